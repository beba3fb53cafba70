"""The command ``beamstat fit``."""

import argparse
import re
import shlex
import sys
import warnings
from pathlib import Path
from typing import Any

from beamstat.exceptions import StudyError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments to its parser."""
    add = parser.add_argument
    add("measured", type=Path, help="a CSV or Excel table of phases and gains by unit and element")
    add("--K", type=int, required=True, help="the elements of a tile along x; 1 without tiles")
    add("--N", type=int, help="the elements along x, for a panel with numbered elements")
    add("--Ky", type=int, default=1, help="the elements of a tile along y (default: 1)")
    add("--columns", help="what each column holds, as in unit,element,skip,phase_deg,gain_db")
    add("--out", type=Path, default=Path("fit"), help="the folder to write (default: fit)")
    add("--force", action="store_true", help="replace the files of an earlier fit")
    add = parser.add_argument_group("for the study that is written").add_argument
    add("--taper", choices=("taylor", "chebyshev"), help="default: uniform weights")
    add("--sidelobe-db", type=float, metavar="DB", help="the taper's design level")
    add("--spec-sidelobe-db", type=float, metavar="DB", help="the highest sidelobe that passes")


def _design(options: argparse.Namespace) -> dict[str, Any]:
    """Return the keys of the study that measurements cannot give."""
    from beamstat.reading.values import Number

    if (options.taper is None) != (options.sidelobe_db is None):
        raise StudyError("--taper and --sidelobe-db need each other", "Give both, or neither")
    design: dict[str, Any] = {}
    level = Number(-120, -10, level_db=True)
    if options.taper:
        design |= {"sweep": {"sidelobe_db": level(options.sidelobe_db)}, "taper": options.taper}
    if options.spec_sidelobe_db is not None:
        design["spec"] = {
            "peak_sidelobe_db": Number(-200, 0, level_db=True)(options.spec_sidelobe_db)
        }
    return design


def _as_option(message: str) -> str:
    """Rewrite ``columns: [a, b]`` as it is typed on the command line."""
    return re.sub(
        r"(?:columns: )?\[((?:\w+, )*\w+)\]",
        lambda match: f"--columns {match[1].replace(' ', '')}",
        message,
    )


def run(options: argparse.Namespace) -> int:
    """Fit, write the files and print the result. Bad input raises `StudyError`."""
    from beamstat.fitting.api import fit
    from beamstat.fitting.writing import FILES, check_free, write_fit

    design, out = _design(options), options.out
    if options.measured.resolve() in [(out / name).resolve() for name in FILES]:
        raise StudyError("the fit would replace its own measurements", "Choose another --out")
    check_free(out, options.force)
    columns = re.findall(r"[^\s,\[\]]+", options.columns or "") or None
    with warnings.catch_warnings(record=True) as doubts:
        warnings.simplefilter("always")
        try:
            result = fit(options.measured, K=options.K, N=options.N, Ky=options.Ky, columns=columns)
        except StudyError as error:
            error.remedy = _as_option(error.remedy)
            raise
    for doubt in doubts:
        print(f"Warning: {_as_option(str(doubt.message))}", file=sys.stderr)
    written = write_fit(result, out, design)
    print(f"{result!r}\n\nWrote {', '.join(written)} to {out}.")
    print(f"Next: beamstat run {shlex.quote(str(out / 'study.yaml'))}")
    return 0
