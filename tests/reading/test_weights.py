import io

import numpy as np
import openpyxl
import pytest
import xarray as xr

import beamstat
from beamstat import StudyError, StudyWarning
from beamstat.study.loading import study_from

WEIGHTS = np.array([0.25, 0.5, 0.875, 1, 0.75, 0.625])
COLUMN = "".join(f"{w:g}\n" for w in WEIGHTS)
TABLE = "element,amplitude\n" + "".join(f"{n},{w:g}\n" for n, w in enumerate(WEIGHTS))
DECIBELS = "".join(f"{20 * np.log10(w):.9f}\n" for w in WEIGHTS)


def export(scan_deg=0.0, spacing=0.5, metres=1.0, extra_deg=0.0, x=None):
    """The layout that the phased-array-modeling package writes."""
    z = spacing * (np.arange(6) - 2.5)
    weights = WEIGHTS * np.exp(
        1j * (np.radians(extra_deg) - 2 * np.pi * z * np.sin(np.radians(scan_deg)))
    )
    rows = [
        f"{n},{at:.6f},0.000000,{w.real:.8f},{w.imag:.8f},{abs(w):.8f},"
        f"{np.angle(w, deg=True):.4f}\n"
        for n, (at, w) in enumerate(zip(z * metres if x is None else x, weights, strict=True))
    ]
    header = "element,x,y,weight_real,weight_imag,weight_mag,weight_phase_deg\n"
    return "# Weights\n# N_elements: 6\n#\n" + header + "".join(rows)


def npy(array):
    buffer = io.BytesIO()
    np.save(buffer, array)
    return buffer.getvalue()


def xlsx(*sheets):
    workbook, buffer = openpyxl.Workbook(), io.BytesIO()
    for rows in sheets:
        sheet = workbook.create_sheet()
        for row in rows:
            sheet.append(row)
    workbook.save(buffer)
    return buffer.getvalue()


def load(tmp_path, content, **axes):
    (tmp_path / "w").write_bytes(content.encode() if isinstance(content, str) else content)
    return study_from({"sweep": {"K": 3, "bits": 4} | axes, "taper": {"file": "w"}}, tmp_path)


@pytest.mark.parametrize(
    "content",
    [
        COLUMN,
        COLUMN.replace(".", ","),
        "Taylor -35 dB weights\n\n" + COLUMN.replace("\n", "\r\n\r\n"),
        *(COLUMN.strip().replace("\n", gap) for gap in (",", ", ", " ", "\t", ";")),
        COLUMN.replace(".", ",").replace("\n", ";"),
        COLUMN.replace(".", ",").replace("\n", " "),
        TABLE,
        *(f"n,1,2,3,4,5,6\n{name},{','.join(COLUMN.split())}" for name in ("weight", "Taylor")),
        f"```csv\n{TABLE}```\n",
        TABLE.upper().replace(",", "\t"),
        TABLE.replace(",", " "),
        "sep=;\nWeights, 2026;\n;\n" + TABLE.replace(",", ";").replace(".", ","),
        "element,amplitude\n" + "".join(reversed(TABLE.splitlines(keepends=True)[1:])),
        *(TABLE.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-le")),
        ("Амплитуды решётки\n" + TABLE).encode("cp1251"),
        "Amplitude (dB)\n" + DECIBELS,
        ("Amplitude (dB)\n" + DECIBELS.replace("-", "–")).encode("cp1252"),
        "# weight_db\n" + DECIBELS.replace("-", "−"),
        "Power (dBm)\n" + DECIBELS,
        "Magnitude (W)\n" + "".join(f"{w**2}\n" for w in WEIGHTS),
        "Steered to 0 deg\n" + COLUMN,
        f"[{' '.join(f'{w}+0i' for w in WEIGHTS)}];",
        "attenuation_dB\n" + DECIBELS.replace("-", ""),
        *(
            f"{heading}\n" + DECIBELS.replace("-", "")
            for heading in ("Insertion loss (dB)", "Taper (dB down)", "DSA_dB")
        ),
        *(f"{heading}\n{DECIBELS}" for heading in ("Amplitude (decibels)", "Amplitude дБ")),
        "Element   Amplitude (linear)\n" + TABLE.partition("\n")[2].replace(",", "   "),
        TABLE.replace("element", ""),
        TABLE.replace("amplitude", '"amplitude\n(linear)",note').replace("875", '875,"a\n2,3"'),
        TABLE.replace("\n", ',"\n').replace('amplitude,"', "amplitude,note"),
        ",".join(f"{w}V" for w in WEIGHTS),
        "Port,weight\n" + "".join(f"E{n + 8},{WEIGHTS[n]}\n" for n in (2, 3, 4, 5, 0, 1)),
        "# sidelobes in dB: -30\n" + TABLE,
        export(),
        export(extra_deg=77),
        export().replace(",", ";").replace(".", ","),
        export().split("phase_deg\n")[1],
        npy(WEIGHTS),
        npy(WEIGHTS[:, None] * 1j),
        xlsx(
            [
                ["My array"],
                [],
                [None, "No.", "Weight"],
                *([None, n + 1, w] for n, w in enumerate(WEIGHTS)),
            ]
        ),
        xlsx([list(WEIGHTS)], [["notes"]]),
    ],
    ids=lambda _: "",
)
@pytest.mark.filterwarnings("error::beamstat.StudyWarning")
def test_every_form_gives_the_same_weights(tmp_path, content):
    study = load(tmp_path, content)
    np.testing.assert_allclose(study.taper.weights, WEIGHTS, rtol=1e-7)
    assert study.sweep["N"] == (6,)
    assert "scan_deg" not in study.sweep


@pytest.mark.parametrize(("scan", "spacing"), [(25, 0.5), (-61.5, 0.5), (12, 0.7)])
def test_a_phase_slope_sets_the_scan(tmp_path, scan, spacing):
    assert load(tmp_path, export(scan, spacing), spacing=spacing).sweep["scan_deg"] == (scan,)
    assert load(tmp_path, export(scan, spacing), spacing=spacing, scan_deg=scan).sweep[
        "scan_deg"
    ] == (scan,)


def test_a_degree_sign_in_a_legacy_code_page_is_still_the_unit(tmp_path):
    rows = "".join(f"{w};{-90 * n}\n" for n, w in enumerate(WEIGHTS))
    assert load(tmp_path, f"Amplitude;Phase (°)\n{rows}".encode("cp1252")).sweep["scan_deg"] == (
        30,
    )


def with_column(heading, step):
    rows = "".join(f"{n},{w},{step * n}\n" for n, w in enumerate(WEIGHTS))
    return f"n,amplitude,{heading}\n{rows}"


@pytest.mark.parametrize("heading", ["Ang", "PhaseShift", "φ", "Фаза"])
def test_other_names_for_phase_are_not_passed_over(tmp_path, heading):
    with pytest.raises(StudyError, match="phase column has no unit"):
        load(tmp_path, with_column(heading, -90))


@pytest.mark.parametrize("heading", ["Steering", "Delay (ps)", "Temp (deg C)", ""])
def test_an_unused_column_of_numbers_is_named(tmp_path, heading):
    with pytest.warns(StudyWarning, match="Column 3 of the weights file, .* is not used"):
        assert "scan_deg" not in load(tmp_path, with_column(heading, 2.5)).sweep


def test_levels_that_look_like_attenuations_are_warned_of(tmp_path):
    with pytest.warns(StudyWarning, match="strongest at the edges"):
        load(tmp_path, "Taper (dB)\n" + DECIBELS.replace("-", ""))


def test_positions_in_metres_are_not_taken_for_wavelengths(tmp_path):
    with pytest.warns(StudyWarning, match="0.015 apart"):
        assert load(tmp_path, export(25, metres=0.03)).sweep["scan_deg"] == (25,)


@pytest.mark.parametrize(
    ("content", "axes", "message"),
    [
        (export(25), {"scan_deg": 0}, "conflicts with the phases"),
        (export(25), {"spacing": [0.5, 0.6]}, "another angle at each spacing"),
        (export(x=[0, 0.5, 1, 1.5, 2.5, 3]), {}, "fit no lattice, and have no unit"),
        (export(spacing=0.7), {}, "Set sweep.spacing"),
        (
            export().replace("0.87500000,0.0000\n", "0.5,0.0000\n"),
            {},
            "columns give different weights",
        ),
        (COLUMN, {"N": 12}, "there are 6 weights, but N = 12"),
        (COLUMN.replace("0.5", ""), {}, "line 2: there is a gap after weight 1"),
        ("w\n" + COLUMN.replace("0.75", '""'), {}, "line 6: there is a gap after weight 4"),
        (COLUMN.replace("0.5", "n/a"), {}, "line 2: 'n/a' is not a number"),
        (COLUMN.replace("0.5", "weight"), {}, "line 2: 'weight' is not a number"),
        (COLUMN.replace("0.25", "0.2S"), {}, "line 1: '0.2S' is not a number"),
        (COLUMN.replace("0.25", "#DIV/0!"), {}, "line 1: '#DIV/0!' is not a number"),
        (COLUMN.replace("0.25", "about 0.25"), {}, "line 1: 'about 0.25' is not a number"),
        ("dB\n(12.5)\n0\n(12.5)\n", {}, "line 2: '(12.5)' is not a number"),
        (COLUMN.replace("0.5", "inf"), {}, "weight 2 is not a finite number"),
        ("0.2,0.4,,1,0.4,0.2", {}, "there is a gap"),
        (TABLE.replace("2,0.875", "2,"), {}, "line 4: there is a gap"),
        (TABLE.replace("2,0.875\n", ""), {}, "a gap between elements 1 and 3"),
        ("port,weight\nE1,1\nE2,2\nE4,1\n", {}, "a gap between elements 2 and 4"),
        ("# units: dB\nn,gain\n0,18\n1,30\n2,18\n", {}, "line 1: the file speaks of dB"),
        ("amplitude,unit\n18,dB\n30,dB\n18,dB\n", {}, "line 2: the file speaks of dB"),
        ("Pwr\n" + COLUMN, {}, "may be in dB or linear"),
        (TABLE.replace(".", ","), {}, "more values than the header"),
        (TABLE.replace("amplitude", "power"), {}, "columns: [element, power_db]"),
        (TABLE.replace("amplitude", "value"), {}, "columns: [element, amplitude]"),
        (TABLE.partition("\n")[2], {}, "no heading says which"),
        (DECIBELS, {}, "look like levels in dB"),
        ("amplitude,phase\n1,0\n1,1\n1,2\n", {}, "phase column has no unit"),
        ("weight;note\n750;\n1,000;\n750;\n", {}, "decimals or thousands"),
        ("0\n0\n0\n", {}, "every weight is zero"),
        ("", {}, "no numbers"),
        ("5dB", {}, "the count of weights, 1,"),
        ('w,note\n1,"two\nlines"\nx,y\n', {}, "line 4: 'x' is not a number"),
        (b"\xd0\xcf\x11\xe0\0\0\x01\x02\x03\x04\x05\x06", {}, "not a text file"),
        (npy(np.ones((3, 2))), {}, "set sweep.Ny to 3"),
        (npy(np.ones((3, 2, 2))), {}, "not a vector or a matrix"),
        (npy(np.array([{}, {}])), {}, "cannot be read"),
        (npy(np.ones(70_000)), {}, "outside the limits"),
        (xlsx([[1, 2, 3]], [[4, 5, 6]]), {}, "several sheets"),
        (xlsx([[1, 2, 3]])[:300], {}, "workbook cannot be read"),
    ],
    ids=lambda _: "",
)
@pytest.mark.filterwarnings("ignore::beamstat.StudyWarning")
def test_a_doubtful_file_is_refused_with_the_cause(tmp_path, content, axes, message):
    with pytest.raises(StudyError) as refusal:
        load(tmp_path, content, **axes)
    assert message in str(refusal.value)


def test_a_file_of_a_known_taper_gives_that_taper_s_results(tmp_path):
    np.savetxt(tmp_path / "w.txt", 7 * (1 - 0.6 * abs(np.arange(12) - 5.5) / 6))
    axes = {"N": 12, "K": 3, "delta_deg": 40, "scan_deg": 15, "angles": 33}
    from_file = beamstat.predict(taper={"file": tmp_path / "w.txt"}, **axes)
    xr.testing.assert_allclose(
        from_file, beamstat.predict(edge_drop=0.6, **axes).isel(edge_drop=0, drop=True)
    )
