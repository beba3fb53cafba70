"""Measurements as instruments leave them."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from beamstat import StudyError, StudyWarning, cli
from beamstat.fitting.api import fit
from fitting.made_up import draw, long_table

INPUTS = Path(__file__).parents[1] / "reading/inputs"
PHASES, GAINS = (
    draw(np.random.default_rng(n), 4, {"independent": rms, "sectional": 2 * rms}, N=12, K=4)
    for n, rms in enumerate([2, 0.2])
)

pytestmark = pytest.mark.filterwarnings("error::beamstat.StudyWarning")


def write_touchstone(folder, name="SN{u}_ch{n}.s2p", form="DB", unit=("GHz", 1)):
    """Two-ports whose S21 has the errors at 9.5 GHz, and three times as much at 9 and 10."""
    for u, n in np.ndindex(PHASES.shape):
        lines = ["! made up", f"# {unit[0]} S {form} R 50"]
        for ghz, scale in ((9, 3), (9.5, 1), (10, 3)):
            s21 = 10 ** (scale * GAINS[u, n] / 20) * np.exp(1j * np.radians(scale * PHASES[u, n]))
            s = np.array([0.1, s21, 0.01j, 0.2])  # the format's order: S11, S21, S12, S22
            size = 20 * np.log10(abs(s)) if form == "DB" else abs(s)
            pairs = np.c_[s.real, s.imag] if form == "RI" else np.c_[size, np.angle(s, deg=True)]
            lines.append(" ".join(map(str, [ghz * unit[1], *pairs.ravel()])))
        path = folder / name.format(u=u, n=n + 1)
        path.parent.mkdir(exist_ok=True)
        path.write_text("\r\n".join(lines))
    return folder


@pytest.mark.parametrize(
    ("name", "form", "unit", "pattern"),
    [
        ("SN{u}_ch{n}.s2p", "DB", ("GHz", 1), None),
        ("unit {u}/{n}.S2P", "RI", ("Hz", 1e9), None),
        ("CH{n:02}-board{u}.s2p", "MA", ("MHz", 1e3), None),
        ("{n}_{u}.s2p", "DB", ("GHz", 1), "{element}_{unit}"),
    ],
)
def test_touchstone_files_give_the_table_s_fit(tmp_path, name, form, unit, pattern):
    folder = write_touchstone(tmp_path, name, form, unit)
    found = fit(folder, K=4, frequency_ghz=9.5, file_names=pattern)
    expected = fit(long_table(phase_deg=PHASES, gain_db=GAINS), K=4)
    pd.testing.assert_frame_equal(found.table, expected.table, atol=1e-4)
    assert "S21 at 9.5 GHz from 48 Touchstone files" in found.reading


def test_doubts_about_touchstone_files_are_named(tmp_path, monkeypatch):
    paths = sorted(write_touchstone(tmp_path).iterdir())
    for keywords, message in (
        ({}, "are at 9, 9.5 and 10 GHz"),
        ({"frequency_ghz": 12}, "nothing at 12 GHz"),
        ({"frequency_ghz": 9, "parameter": "S31"}, "has no S31"),
        ({"frequency_ghz": 9, "file_names": "x{element}"}, "the name is not like"),
        ({"frequency_ghz": 9, "file_names": "*ch{element}"}, "is also in SN0_ch1.s2p"),
        ({"frequency_ghz": 9, "groups": "board"}, "have no columns"),
    ):
        with pytest.raises(StudyError, match=message):
            fit(paths, K=4, **keywords)
    with pytest.warns(StudyWarning, match="S21 is far stronger"), pytest.raises(StudyError):
        fit(paths, K=4, frequency_ghz=9, parameter="S12")
    paths[3].write_text(paths[3].read_text().replace("\n9.5 ", "\n9.501 "))
    with pytest.raises(StudyError, match=r"its nearest point is 9\.501 GHz"):
        fit(paths, K=4, frequency_ghz=9.5)
    with pytest.raises(StudyError, match="does not say which channel"):
        fit(paths[0].rename(tmp_path / "3_4.s2p"), K=4)
    monkeypatch.setitem(sys.modules, "skrf.io.touchstone", None)
    with pytest.raises(StudyError, match="pip install scikit-rf"):
        fit(paths[1:], K=4, frequency_ghz=9)


def test_the_command_picks_one_frequency_of_a_table(tmp_path, capsys):
    path = INPUTS / "bench_three_frequencies.csv"
    arguments = ["fit", str(path), "--K", "4", "--out", str(tmp_path)]
    with pytest.raises(SystemExit, match="2"):
        cli.main(arguments)
    assert "9, 9.5 and 10 GHz. Pick one with --frequency-ghz" in capsys.readouterr().err
    assert not cli.main([*arguments, "--frequency-ghz", "9.5"])
    assert "at 9.5 GHz" in capsys.readouterr().out
    rows = pd.read_csv(path, skiprows=1).query("`Freq (GHz)` == 9.5")
    expected = fit(rows.drop(columns="Freq (GHz)"), K=4).table
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "fit.csv"), expected, atol=1e-5)


def test_amplitudes_are_linear_where_their_headings_say_so():
    path = INPUTS / "bench_amplitudes.csv"
    gains = 20 * np.log10(pd.read_csv(path, index_col=0).to_numpy())
    pd.testing.assert_frame_equal(fit(path, K=2).table, fit(long_table(gain_db=gains), K=2).table)
