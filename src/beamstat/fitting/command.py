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
    add(
        "measured",
        type=Path,
        nargs="+",
        help="a CSV or Excel table of phases and gains by unit and element; or Touchstone files, "
        "one for each unit and channel, or their folder",
    )
    add("--K", type=int, required=True, help="the elements of a tile along x; 1 without tiles")
    add("--N", type=int, help="the elements along x, for a panel with numbered elements")
    add("--Ky", type=int, default=1, help="the elements of a tile along y (default: 1)")
    add("--columns", help="what each column holds, as in unit,element,skip,phase_deg,gain_db")
    add("--frequency-ghz", type=float, metavar="GHZ", help="which of several frequencies to fit")
    add(
        "--group",
        action="append",
        default=[],
        metavar="HEADING",
        help="a column of labels, whose sets of elements may share an error; may be repeated",
    )
    add("--groups-from", type=Path, metavar="STUDY", help="a study whose groups are fitted too")
    add("--out", type=Path, default=Path("fit"), help="the folder to write (default: fit)")
    add("--force", action="store_true", help="replace the files of an earlier fit")
    add = parser.add_argument_group("for Touchstone files").add_argument
    add("--parameter", help="what to fit (default: S21)")
    add("--file-names", metavar="PATTERN", help="how they are named, as in {unit}_{element}")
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
        limit = Number(-200, 0, level_db=True)(options.spec_sidelobe_db)
        design["spec"] = {"peak_sidelobe_db": limit}
    return design


def _groups(options: argparse.Namespace) -> dict[str, list[str] | None]:
    """Return the labels of a study's groups, and None for each that is a column."""
    from beamstat.study.loading import load_study

    path = options.groups_from
    groups = load_study(path).labels if path else {}
    if path and not groups:
        raise StudyError("the study has no groups", "Add them, or use --group", file=str(path))
    return {**groups, **dict.fromkeys(options.group)}


def _column_names(text: str) -> list[str]:
    """Split ``a,b`` or ``[a, b]``; or ``a b``, if there are no commas."""
    names = re.split("," if "," in text else r"\s", text.strip("[] "))
    return [name.strip(' "') for name in names if name.strip()]


def _as_options(message: str) -> str:
    """Rewrite ``columns: [a, b]`` and the like as they are typed on the command line."""
    message = re.sub(r"(?<=with |give )(frequency_ghz|file_names)", r"--\1", message)
    message = re.sub(r"--\w+", lambda match: match[0].replace("_", "-"), message)
    return re.sub(
        r"columns: \[([^]\n]*)\]",
        lambda match: f"--columns {shlex.quote(','.join(_column_names(match[1])))}",
        message,
    )


def run(options: argparse.Namespace) -> int:
    """Fit, write the files and print the result. Bad input raises `StudyError`."""
    from beamstat.fitting.api import fit
    from beamstat.fitting.writing import FILES, check_free, write_fit

    design, out = _design(options), options.out
    replaced = {(out / name).resolve() for name in FILES}
    for what, paths in (("measurements", options.measured), ("study", [options.groups_from])):
        if any(path and path.resolve() in replaced for path in paths):
            raise StudyError(f"the fit would replace its own {what}", "Choose another --out")
    check_free(out, options.force)
    groups = _groups(options)
    with warnings.catch_warnings(record=True) as doubts:
        warnings.simplefilter("always")
        try:
            result = fit(
                options.measured,
                K=options.K,
                N=options.N,
                Ky=options.Ky,
                columns=_column_names(options.columns or "") or None,
                groups=groups,
                frequency_ghz=options.frequency_ghz,
                parameter=options.parameter,
                file_names=options.file_names,
            )
        except StudyError as error:
            error.remedy = _as_options(error.remedy)
            raise
    for doubt in doubts:
        print(f"Warning: {_as_options(str(doubt.message))}", file=sys.stderr)
    written = write_fit(result, out, design)
    print(f"{result!r}\n\nWrote {', '.join(written)} to {out}.")
    print(f"Next: beamstat run {shlex.quote(str(out / 'study.yaml'))}")
    return 0
