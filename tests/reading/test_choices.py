"""A refusal of an open choice offers each reading, and every line that it offers works."""

import numpy as np
import pytest
import yaml

from beamstat import StudyError
from beamstat.reading.keys import errors_keys, pattern_keys, weights_keys
from beamstat.reading.masks import read_mask
from beamstat.reading.measurements import read_measurements
from beamstat.reading.positions import read_positions

pytestmark = pytest.mark.filterwarnings("ignore::beamstat.StudyWarning")

A, B = np.array([0.5, 0.8, 1.5, 0.6]), np.array([0.0, 0.25, 0.5, 0.75])
COUNT, ANGLES = np.arange(1, 5), np.array([0, 30, 60, 90])


def written(path, header, *columns):
    rows = (",".join(map(str, row)) for row in zip(*columns, strict=True))
    path.write_text("\n".join([header, *rows]))
    return path


def refusal_of(read, path):
    with pytest.raises(StudyError) as refusal:
        read(path, None)
    return refusal.value


def offered(refusal):
    lines = [line for line in refusal.remedy.splitlines() if line.strip().startswith("columns:")]
    return [yaml.safe_load(line)["columns"] for line in lines]


def named(names, columns):
    """Each column under its name, as the manual defines a line."""
    runs = ([name] if name[:5] != "skip_" else ["skip"] * int(name[5:]) for name in names)
    return dict(zip((name for run in runs for name in run), columns, strict=True))


def field(given):
    """The complex number that some named columns stand for."""
    value = given.get("amplitude", 1) * np.sqrt(given.get("power", 1))
    value = value * (given.get("real", 1) + 1j * given.get("imag", 0))
    level = sum(given.get(name, 0) for name in ("amplitude_db", "gain_db", "power_db"))
    phase = np.radians(given.get("phase_deg", 0)) + given.get("phase_rad", 0)
    return value * 10 ** (level / 20) * np.exp(1j * phase) * np.ones(4)


def assert_weights(path, names, given):
    keys = weights_keys(path, {"spacing": (0.5,)}, names).keys
    sine = np.sin(np.radians(keys["sweep"].get("scan_deg", [0])))
    phases = np.radians(keys["taper"].get("phase_deg", 0)) - np.pi * sine * COUNT
    found = np.multiply(keys["taper"]["weights"], np.exp(1j * phases))
    ratios = found / field(given)[np.argsort(given.get("x", COUNT))]
    np.testing.assert_allclose(ratios, ratios[0], atol=1e-3)


def assert_errors(path, names, given):
    np.testing.assert_allclose(
        field({k: np.array(v) for k, v in errors_keys(path, names).keys.items()}), field(given)
    )


def assert_measured(path, names, given):
    np.testing.assert_allclose(field(read_measurements(path, names).values), field(given))


def assert_pattern(path, names, given):
    keys = pattern_keys(path, names).keys
    assert keys["theta_deg"] == given["theta_deg"].tolist()
    np.testing.assert_allclose(keys["gain_db"], 20 * np.log10(abs(field(given))))


def assert_mask(path, names, given):
    (level,) = given.keys() - {"angle_deg", "skip"}
    points = np.c_[given["angle_deg"], given[level]].tolist()
    assert read_mask(path, names).keys == {level.replace("level", "points"): points}


def assert_positions(path, names, given):
    found = read_positions(path, names)
    (unit,) = {name[2:] for name in given if name[:2] == "x_"}
    np.testing.assert_allclose(found.positions.x, given[f"x_{unit}"] * {"m": 1e3}.get(unit, 1))
    assert found.positions.unit == {"m": "mm"}.get(unit, unit)


KINDS = {
    "weights": (lambda path, names: weights_keys(path, {}, names), assert_weights),
    "errors": (errors_keys, assert_errors),
    "measurements": (read_measurements, assert_measured),
    "pattern": (pattern_keys, assert_pattern),
    "mask": (read_mask, assert_mask),
    "positions": (read_positions, assert_positions),
}


@pytest.mark.parametrize(
    ("kind", "header", "columns", "truth"),
    [
        ("weights", "", [A, B], "amplitude phase_rad"),
        ("weights", "", [COUNT, A], "element amplitude_db"),
        ("weights", "", [COUNT, A, B], "element real imag"),
        ("weights", "amplitude,phase", [A, B], "amplitude phase_rad"),
        ("weights", "Pwr,phase", [A, B], "power phase_deg"),
        ("weights", "element,value", [COUNT, A], "element power"),
        ("weights", "weight,taper", [A, A**2], "skip amplitude"),
        ("errors", "", [A], "gain_db"),
        ("errors", "", [COUNT, A, B], "element gain_db phase_deg"),
        ("errors", "channel,gain,phase", [COUNT, A, B], "element amplitude phase_rad"),
        ("measurements", "unit,element,gain", [0 * COUNT, COUNT, A], "unit element power"),
        ("measurements", "unit,element,value", [0 * COUNT, COUNT, A], "unit element gain_db"),
        ("pattern", "", [ANGLES, A], "theta_deg amplitude"),
        ("pattern", "theta_deg,gain", [ANGLES, A], "theta_deg power"),
        ("pattern", "theta_deg,p,q", [ANGLES, A, A**2], "theta_deg skip gain_db"),
        (
            "pattern",
            "Angle (deg),Port 1 (dB),Port 2 (dB)",
            [ANGLES, A, -A],
            "theta_deg skip gain_db",
        ),
        ("mask", "", [ANGLES, -A], "angle_deg level_dbm"),
        ("mask", "angle_deg,Co (dBi),Cross (dBi)", [ANGLES, A, B], "angle_deg level_dbi skip"),
        ("positions", "x,y", [A, B], "x_wavelengths y_wavelengths"),
        ("positions", "", [A, B - 1], "x_m y_m"),
    ],
)
def test_every_offered_line_gives_what_it_says(tmp_path, kind, header, columns, truth):
    (read, check), path = KINDS[kind], written(tmp_path / "f", header, *columns)
    refusal = refusal_of(read, path)
    lines = offered(refusal)
    assert len(lines) > 1
    assert truth.split() in lines
    assert " | ".join(str(column[0]) for column in columns) in refusal.remedy
    assert header.replace(",", " | ") in refusal.remedy
    for names in lines:
        check(path, names, named(names, columns))


def test_a_wide_table_is_refused_in_a_few_short_lines(tmp_path):
    header = ",".join(["theta_deg", *(f"Prototype {n} on the far range (dB)" for n in range(300))])
    columns = [ANGLES, *(n * A for n in range(1, 301))]
    refusal = refusal_of(pattern_keys, path := written(tmp_path / "f", header, *columns))
    assert len(lines := str(refusal).splitlines()) <= 14
    assert max(map(len, lines[1:])) < 280
    assert "and 293 more" in refusal.remedy
    for names in offered(refusal):
        assert_pattern(path, names, named(names, columns))


@pytest.mark.parametrize(
    ("text", "has_commas"),
    [
        ("element,amplitude\n1,0,5\n2,1,0\n", True),
        ("element,amplitude\n1,0.5,x\n2,1.0,y\n", False),
        ("element amplitude\n1 0.5 7\n2 1.0 8\n", False),
    ],
)
def test_decimal_commas_are_suspected_only_where_there_may_be_some(tmp_path, text, has_commas):
    (tmp_path / "f").write_text(text)
    refusal = refusal_of(errors_keys, tmp_path / "f")
    assert "more values than the header" in refusal.cause
    assert ("decimal commas" in refusal.remedy) == has_commas
