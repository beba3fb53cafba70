"""Masks, beams and apertures mean the same in a file, in ``eval``, in Python and in a shard."""

import json
import re

import jsonschema
import numpy as np
import pandas as pd
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

import beamstat
from beamstat import StudyError
from beamstat.cli import main
from beamstat.study.cautions import cautions
from beamstat.study.loading import load_study, study_from
from beamstat.study.templates import cell_template, from_template, spec_template
from beamstat.terminal import study_of
from running import ROOT

pytestmark = pytest.mark.filterwarnings("error::beamstat.StudyWarning")

LABELS = ["007", "7", "1.10", "1.1", "NA", "=SUM(1)"]
X, Y = [0, 0.53, 1.2, 1.71, 2.3, 2.9], [0, 0.7, 0.11, 0.93, 0.3, 1.5]
FREE = f"""
sweep: {{frequency_ghz: 10, offset_mhz: [-100, 100], skew_deg: [0, 30], element_power_dbm: 8}}
positions: {{x_wavelengths: {X}, y_wavelengths: {Y}}}
groups: {{board: [A, A, B, B, C, C], rail: [1, 2, 1, 2, 1, 2]}}
taper: {{weights: [0.5, 1, 1, 1, 1, -0.1], phase_deg: [10, 0, 0, 0, 0, 10]}}
nulls: [{{theta_deg: 20, phi_deg: 10}}]
difference: {{kind: split}}
time_delay: {{group: board}}
budget:
  mount: {{group: board, height_rms_mm: [0.1, 0.2], tilt_rms_deg: 0.5, calibrated: true}}
  warp: {{structure: correlated, radius_mm: [20, 40], position_rms_mm: 0.1}}
  dead: {{group: rail, failed: [0, 1]}}
spec:
  eirp_dbm: 20
  masks:
    own: {{planes_deg: [0, 90], points_db: [[30, -4], [90, -8]]}}
    licence: {{standard: fcc-25.218-ku, input_density_dbw: -24}}
  sectors: {{sky: {{theta_deg: [30, 90], phi_deg: [0, 180], mean_dbi: 5}}}}
"""
ROUND = """
sweep: {N: 8, Ny: 8, K: 2, Ky: 2, frequency_ghz: [10, 11], spacing_mm: 14, offset_mhz: [0, 100],
  sidelobe_db: -25, loss_db: [1, 2], sigma_deg: [1, 2]}
outline: circle
taper: {kind: circular_taylor, nbar: 3}
difference: {kind: bayliss, sidelobe_db: -25}
time_delay: {K: [1, 4], Ky: [2, 8]}
spec:
  boresight_error_deg: 1
  masks:
    other: {segments_dbi: [[20, 48, 32, -25]], allow: {from_deg: 7, share: 0.1, excess_db: 3}}
"""
EVERY_KEY = pytest.mark.parametrize("text", [FREE, ROUND], ids=["free", "round"])


def cells(study):
    return [study.cell(point) for point in study.points(*study.sweep)]


def pairs(keys, prefix=""):
    for key, value in keys.items():
        if isinstance(value, dict):
            yield from pairs(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}={json.dumps(value)}"


def with_arrays(keys):
    if isinstance(keys, dict):
        return {key: with_arrays(value) for key, value in keys.items()}
    if isinstance(keys, str):
        return keys
    return np.array(keys) if isinstance(keys, list) else np.array(keys)[()]


@EVERY_KEY
def test_every_way_in_gives_the_same_cells(text, tmp_path):
    (path := tmp_path / "study.yaml").write_text(text)
    study, keys = load_study(path), yaml.safe_load(text)
    resolved = json.loads(json.dumps(study.resolved()))
    schema = json.loads((ROOT / "workflow/schemas/study.schema.json").read_text(encoding="utf-8"))
    for each in (keys, resolved):
        jsonschema.validate(each, schema)
    typed = study_of([*pairs(keys), "trials=2"])
    for other in (typed, study_from(with_arrays(keys)), study_from(resolved)):
        assert cells(other) == cells(study)
        assert other.requirements == study.requirements


@EVERY_KEY
def test_a_shard_has_the_study_s_cells_whatever_it_is_split_by(text):
    study = study_from(yaml.safe_load(text))
    varied = [name for name, values in study.sweep.items() if len(values) > 1]
    for axes in [*([name] for name in varied), list(study.sweep)]:
        template = cell_template(study, axes) | {"spec": spec_template(study)}
        template = json.loads(json.dumps(template, sort_keys=True))
        point = {name: study.sweep[name][-1] for name in axes}
        shard = from_template(template, point)
        assert cells(shard) == cells(study.narrowed(point))
        assert shard.requirements == study.requirements


def test_names_and_labels_stay_text(tmp_path):
    names = ["007", "1.10", "NA", "yes", "null", "天线"]
    rows = [f"{x},{y},{label}" for x, y, label in zip(X, Y, LABELS, strict=True)]
    (tmp_path / "layout.csv").write_text("\n".join(["x_wavelengths,y_wavelengths,007", *rows]))
    (tmp_path / "w.csv").write_text("amplitude,天线\n" + "1,yes\n1,no\n" * 3, encoding="utf-8")
    sectors = ", ".join(f"{name}: {{theta_deg: 30, max_db: -3}}" for name in names)
    (tmp_path / "s.yaml").write_text(
        "positions: {file: layout.csv}\ntaper: {file: w.csv}\n"
        f"groups: {{1.10: [{', '.join(LABELS)}], no: [01,01,1,1,02,02]}}\n"
        "budget: {a: {group: 007, failed: 1}, b: {group: 天线, sigma_deg: 1}}\n"
        f"spec: {{sectors: {{{sectors}}}}}\nsimulation: {{trials: 8}}",
        encoding="utf-8",
    )
    study = study_from(json.loads(json.dumps(load_study(tmp_path / "s.yaml").resolved())))
    assert study.labels == {
        "1.10": LABELS,
        "no": ["01", "01", "1", "1", "02", "02"],
        "007": LABELS,
        "天线": ["yes", "no"] * 3,
    }
    assert set(names) < set(beamstat.sample(study))


def test_python_s_own_types_serve():
    weights = np.hanning(8)[1:-1] * np.exp(1j * np.linspace(-1, 1, 6) ** 2)
    keys = {
        "positions": pd.DataFrame({"x_wavelengths": X, "y_wavelengths": Y}),
        "groups": {"each": range(6), "board": pd.Series(list("AABBCC"), dtype="category")},
        "taper": pd.Series(weights),
        "difference": {"weights": 1j * (X - np.mean(X)), "weights_y": 1j * (Y - np.mean(Y))},
        "budget": {"a": {"group": "each", "sigma_deg": 0}},
    }
    excitations = beamstat.sample(keys, trials=1)["excitation"][0]
    np.testing.assert_allclose(excitations, weights / weights.sum(), atol=1e-6)
    for gap in (np.nan, pd.NA, None, " "):
        with pytest.raises(StudyError, match="a label is missing"):
            study_from(keys | {"groups": {"each": [1, 2, 3, 4, 5, gap]}})


def test_one_channel_of_a_square_panel_is_turned_for_the_other():
    matrix = np.outer([1, 2, 3, 4], [-1, -2, 2, 1])
    for weights in (matrix, matrix.ravel()):
        study = study_from({"sweep": {"N": 4, "Ny": 4, "bits": 4}, "difference": weights})
        found = study.array(study.point_at(0)).channel(1).weights.reshape(4, 4)
        np.testing.assert_allclose(found / found[0, 0], -matrix.T)


@pytest.mark.parametrize(
    ("block", "detail"),
    [
        ("difference=bayliss", "difference.sidelobe_db=-30"),
        ("element=cosine", "element.power_exponent=2"),
        ("taper=[1,1,1,1]", "taper.phase_deg=[9,0,0,9]"),
        ("masks.a=fcc-25.218-ku", "masks.a.input_density_dbw=-24"),
    ],
)
def test_eval_adds_a_key_to_a_short_form_in_either_order(block, detail):
    one, other = (study_of(["N=4", *words]) for words in ([block, detail], [detail, block]))
    assert one.resolved() == other.resolved()
    assert detail.partition("=")[0].rpartition(".")[2] in json.dumps(one.resolved())


def test_check_describes_the_array_the_beam_and_the_spec(tmp_path, capsys):
    for text in (FREE, ROUND):
        (tmp_path / "s.yaml").write_text(text)
        assert main(["check", str(tmp_path / "s.yaml")]) == 0
    said = capsys.readouterr().out
    for line in (
        "Array:  6 listed positions, 2.9 by 1.5 wavelengths across, off a grid",
        "Groups: board has 3 labels, rail has 2 labels",
        "Taper:  6 weights with phases, ending at 0.5 and -0.1 of the peak",
        "nulls toward θ = 20° at φ = 10°; split difference along x and y; a time delay for each",
        "Budget: mount, warp, dead, squint",
        "EIRP at least 20 dBm; the mask “own”; the mask “licence” (fcc-25.218-ku); mean level in",
        "Array:  48 of 64 elements remain, in 12 of 16 tiles",
        "time delay in blocks of 1 or 4 by 2 or 8",
    ):
        assert line in said


@pytest.mark.parametrize("kind", ["radar", "terminal"])
def test_a_starter_runs_with_its_hints_switched_on(kind, tmp_path):
    assert main(["init", str(tmp_path), f"--{kind}"]) == 0
    text = (path := tmp_path / "study.yaml").read_text(encoding="utf-8")
    hint = r"(?m)^( *)# (?=\w+: [-\[{])"
    hints = list(re.finditer(hint, text))
    assert len(hints) >= 3
    for each in hints:
        path.write_text(text[: each.end(1)] + text[each.end() :], encoding="utf-8")
        assert not cautions(load_study(path))
    path.write_text(re.sub(hint, r"\1", text), encoding="utf-8")
    study = load_study(path)
    units = beamstat.sample(study, trials=8, **study.last_point)
    assert all(np.isfinite(units[name]).all() for name in study.limits)


@pytest.mark.parametrize("kind", ["radar", "terminal"])
def test_a_starter_s_units_mostly_pass(kind):
    study = load_study(ROOT / f"config/starters/{kind}.yaml")
    for point in study.points(*study.over):
        assert beamstat.sample(study, trials=16, **point)["passes"].mean() > 0.5


JUNK = st.recursive(
    st.none() | st.booleans() | st.integers(-3, 40) | st.floats() | st.text(max_size=4),
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(st.sampled_from("aK"), inner),
    max_leaves=4,
)


def places(keys, path=()):
    for key, value in keys.items() if isinstance(keys, dict) else enumerate(keys[:1]):
        yield (*path, key)
        if isinstance(value, dict | list):
            yield from places(value, (*path, key))


STUDIES = [json.dumps(yaml.safe_load(text)) for text in (FREE, ROUND)]
PLACES = [(text, place) for text in STUDIES for place in places(json.loads(text))]


@settings(max_examples=300)
@given(at=st.sampled_from(range(len(PLACES))), value=JUNK)
def test_any_value_anywhere_is_refused_clearly_or_survives_resolving(at, value):
    text, (*path, last) = PLACES[at]
    parent = keys = json.loads(text)
    for key in path:
        parent = parent[key]
    parent[last] = value
    try:
        study = study_from(keys)
    except StudyError as error:
        refusal = error
    else:
        assert study_from(json.loads(json.dumps(study.resolved()))).resolved() == study.resolved()
        assert all(cautions(study))
        return
    assert refusal.key
    assert refusal.remedy != "Mend it"


def some(**keys):
    return st.fixed_dictionaries({}, optional=keys)


def six(low, high):
    return st.lists(st.floats(low, high), min_size=6, max_size=6)


ANGLES = st.integers(-90, 90)
APERTURES = st.sampled_from(
    [
        {"sweep": {"N": 6}},
        {"sweep": {"N": 3, "Ny": 2}, "lattice": "triangular"},
        {"sweep": {"N": 2, "Ny": 3, "spacing": 0.9}, "outline": "circle"},
        {"sweep": {}, "positions": {"x_wavelengths": X}},
        {"sweep": {}, "positions": {"x_wavelengths": X, "y_wavelengths": Y}},
        {"sweep": {}, "positions": {"x_wavelengths": X, "y_wavelengths": [*X[:-1], 2.5]}},
    ]
)
BEAMS = some(
    nulls=st.lists(st.fixed_dictionaries({"theta_deg": ANGLES, "phi_deg": ANGLES}), max_size=2),
    difference=st.just("split"),
    time_delay=st.sampled_from([{"K": 1}, {"group": "board"}]),
    element=st.just("cosine"),
)
CAUSES = st.fixed_dictionaries(
    {"sigma_deg": st.floats(0, 60), "group": st.sampled_from(["board", "each"])},
    optional={
        "failed": st.integers(0, 2),
        "position_rms_mm": st.floats(0, 3),
        "height_rms_wavelengths": st.floats(0, 0.1),
        "tilt_rms_deg": st.floats(0, 3),
    },
)
REQUIREMENTS = st.sampled_from(
    [
        *({key: -10} for key in ("rms_sidelobe_db", "null_depth_db", "difference_sidelobe_db")),
        *({key: 5} for key in ("eirp_dbm", "beam_peak_error_deg", "boresight_error_deg")),
        {"masks": {"m": "fcc-25.209-ku"}},
        {"masks": {"m": {"points_db": [[20, -5], [40, -5], [40, -9], [180, -9]]}}},
        {"sectors": {"s": {"theta_deg": [-30, 60], "min_dbi": -9}}},
        {"sectors": {"s": {"theta_deg": [0, 90], "mean_dbm": 9}}},
    ]
)


@settings(max_examples=30)
@given(
    aperture=APERTURES,
    beam=BEAMS,
    axes=some(scan_deg=st.integers(-80, 80), skew_deg=ANGLES),
    offset=st.integers(-2000, 2000),
    weights=st.none() | st.tuples(six(0.1, 1), six(-60, 60)),
    cause=CAUSES,
    spec=REQUIREMENTS,
)
def test_any_study_is_refused_or_gives_finite_results(
    aperture, beam, axes, offset, weights, cause, spec
):
    axes = aperture["sweep"] | axes | {"frequency_ghz": 10, "offset_mhz": offset}
    keys = aperture | beam | {"sweep": axes | {"element_power_dbm": 0}, "spec": spec}
    keys |= {"groups": {"board": list("AABBCC"), "each": range(6)}, "budget": {"a": cause}}
    if spec.keys() & {"null_depth_db", "difference_sidelobe_db", "boresight_error_deg"}:
        keys["difference"] = "split"
    if weights:
        sizes, phases = np.reshape(weights, (2, axes.get("Ny", 1), -1))
        keys["taper"] = {"weights": sizes, "phase_deg": phases}
    try:
        study = study_from(
            keys | {"simulation": {"trials": 40}, "patterns": {"angles": 9, "map": 5}}
        )
    except StudyError as error:
        assert error.key in ("nulls", "spec.rms_sidelobe_db", "budget.a.tilt_rms_deg")  # noqa: PT017
        return
    result = beamstat.evaluate(study, progress=False)
    for name in ("peak_power", "power"):
        for source in ("analytic", "simulated"):
            values = result.data[f"{name}_{source}"].values
            assert np.isfinite(values).all()
            assert (values >= -1e-9).all()
    assert result.margins["yield"].between(0, 1).all()
    assert result.faults == 0
    assert not re.search(r"\bnan\b", str(result))
