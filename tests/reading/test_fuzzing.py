"""Whatever is done to a file, it gives a result or a refusal."""

import json
import os
import random
import re
from contextlib import suppress
from pathlib import Path

import pytest

from beamstat import StudyError
from beamstat.reading import keys
from beamstat.reading.masks import read_mask
from beamstat.reading.measurements import read_measurements
from beamstat.reading.touchstone import read_touchstone
from reading import tools

INPUTS = Path(__file__).parent / "inputs"
ROUNDS = int(os.environ.get("FUZZ_ROUNDS", 25))
WORDS = ["", "0", "-1", "2", "1e308", "-1e308", "1e-320", "999999999", "nan", "inf", "1+2j", "x"]
WORDS += [
    "9" * 400,
    "#",
    '"',
    ",",
    ";",
    "\t",
    "\n",
    "[",
    ")",
    "²",
    "5dB",
    "3W",
    "dB",
    "phase",
    "\0",
]

pytestmark = pytest.mark.filterwarnings("ignore::beamstat.StudyWarning")


def sample(name, lines=None):
    return "".join((INPUTS / name).read_text().splitlines(keepends=True)[:lines])


def spoilt(text, rng):
    """The text with a few words or lines replaced, dropped, repeated or swapped."""
    for _ in range(rng.randint(1, 3)):
        by_word = rng.random() < 0.7
        parts = (re.split(r"([\s,]+)", text) if by_word else text.splitlines(keepends=True)) or [""]
        # Headers come first, and hold the most to go wrong.
        at, other = (int(len(parts) * rng.random() ** 3) for _ in range(2))
        change = rng.choice(["replace"] * 4 + ["throughout", "copy", "drop", "cut"])
        if change == "throughout":
            parts = [
                word if part == parts[at] else part
                for word in rng.sample(WORDS, 1)
                for part in parts
            ]
        elif change == "cut":
            del parts[at:]
        else:
            parts[at] = {"replace": rng.choice(WORDS), "copy": parts[other], "drop": ""}[change]
        text = "".join(parts)
    return text


def pattern(path):
    return keys.pattern_keys(path, signal_ghz=[9.5]).keys


def weights(path):
    return keys.weights_keys(path, {"frequency_ghz": (3.0,)}).keys


def positions(path):
    return keys.positions_keys(path, {"frequency_ghz": (3.0,)}, groups=["board"]).keys


def bench(path):
    return read_measurements(path, frequency_ghz=9.5).serials


LAYOUT = "x_m,y_m,z_mm,amplitude,phase_deg,board\n" + "".join(
    f"{n * n % 7 / 20},{n / 30},{n % 3},1,{9 * n * n},B{n % 2}\n" for n in range(8)
)
AZIMUTHS = "az_deg,el_deg,gain_db\n" + "".join(
    f"{az},{el},{-abs(az + el) / 9}\n" for az in (-90, 0, 90) for el in (-90, 0, 90)
)
CASES = {
    "cst": (pattern, tools.cst()),
    "hfss": (pattern, tools.hfss_planes([8, 10])),
    "hfss variables": (pattern, sample("hfss_angle_variable.csv")),
    "ffd": (pattern, tools.ffd([8, 10])),
    "ffe": (pattern, tools.ffe([8, 10])),
    "grasp": (pattern, tools.grasp([8, 10])),
    "nec": (pattern, tools.nec()),
    "msi": (pattern, "FREQUENCY 9500\nHORIZONTAL 2\n0 0\n180 20\nVERTICAL 2\n0 0\n180 20\n"),
    "cut": (pattern, sample("cut_copol_xpol.csv")),
    "elevation": (pattern, sample("cut_elevation.csv")),
    "azimuth": (pattern, AZIMUTHS),
    "octave": (weights, sample("octave_objects.mat")),
    "octave vectors": (weights, sample("octave_vectors.mat")),
    "complex": (weights, sample("hfss_optimised.csv", 9)),
    "labels": (weights, sample("hfss_finite_array.csv", 17)),
    "free weights": (weights, LAYOUT),
    "positions": (positions, LAYOUT),
    "bare": (lambda p: keys.positions_keys(p, {}, unit="m").keys, sample("tile_positions.txt")),
    "difference": (lambda p: keys.difference_keys(p, {}).keys, sample("difference_halves.txt")),
    "errors": (lambda p: keys.errors_keys(p).keys, sample("errors_real_imag.csv")),
    "mask": (lambda p: read_mask(p).keys, "angle_deg,level_dbi\n2,20\n7,8\n7,9\n90,-10\n"),
    "bench": (bench, sample("bench_three_frequencies.csv", 20)),
    "wide": (lambda p: read_measurements(p).serials, sample("bench_amplitudes.csv")),
    "touchstone": (
        lambda p: read_touchstone([p], 9.5, "S21", None).serials,
        "# GHz S DB R 50\n9 -20 0 -1 30 -40 0 -20 0\n9.5 -20 0 -2 20 -40 0 -20 0\n",
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_a_spoilt_file_gives_finite_numbers_or_a_refusal(tmp_path, name):
    (read, text), path, rng = CASES[name], tmp_path / "SN1_ch1.s2p", random.Random(name)
    path.write_text(text)
    assert read(path)
    for _ in range(ROUNDS):
        path.write_text(spoilt(text, rng))
        with suppress(StudyError):
            json.dumps(read(path), allow_nan=False)
