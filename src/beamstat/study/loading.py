"""From a file or a mapping to a checked study."""

import os
import re
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from beamstat.exceptions import StudyError
from beamstat.reading import limits, text, yamlfile
from beamstat.reading.frequencies import check_reach
from beamstat.study.axes import AXES, WHOLE_AXES
from beamstat.study.checks import check
from beamstat.study.fields import name_from
from beamstat.study.files import Files, signals_ghz, validated
from beamstat.study.grid import Study

Check = Callable[[Study], None]

_DETAILS = {
    "nbar",
    "power_exponent",
    "sidelobe_db",
    "phase_deg",
    "weights_y",
    "phase_y_deg",
    "input_density_dbw",
}
"""Keys that add to a block that is given in its short form, and do not replace it."""


def study_from(data: object, folder: Path = Path(), checks: Iterable[Check] = ()) -> Study:
    """Return the checked study of a mapping whose paths are relative to ``folder``."""
    files = Files(validated(data), folder)
    with files.naming_file_keys():
        study = files.taken_in()
        if len(study.element.frequency_ghz or ()) > 1:
            check_reach(study.element.frequency_ghz or (), signals_ghz(study))
        check(study)
    files.check_shapes(study)
    for run_check in checks:
        run_check(study)
    return study


def checked(
    study: "str | os.PathLike[str] | Mapping[str, Any] | Study", checks: Iterable[Check] = ()
) -> Study:
    """Return the checked study of a path or a mapping; a study is taken as it is."""
    if isinstance(study, str | os.PathLike):
        return load_study(Path(study), checks)
    return study if isinstance(study, Study) else study_from(study, checks=checks)


def expanded(value: Any, place: tuple[str, ...]) -> Any:
    """Return the keys that a bare name or list stands for, at some path in a study."""
    if isinstance(value, str) and place[:-1] == ("spec", "masks"):
        return {"standard": value}
    if isinstance(value, str) and place in (("taper",), ("difference",), ("element",)):
        return {"kind": value}
    if isinstance(value, list) and place in (("taper",), ("difference",)):
        return {"weights": value}
    return value


def merged(data: Any, overrides: Any, place: tuple[str, ...] = ()) -> Any:
    """Return data with some keys replaced, at any depth; a value of None removes its key."""
    if isinstance(overrides, Mapping) and overrides.keys() & _DETAILS:
        data = expanded(data, place)
    if not (isinstance(data, dict) and isinstance(overrides, Mapping)):
        return overrides
    both = data | {
        key: merged(data.get(key), value, (*place, key)) for key, value in overrides.items()
    }
    return {key: value for key, value in both.items() if overrides.get(key, ...) is not None}


def _suspect_decimal_comma(error: StudyError, source: str) -> None:
    """Add to the remedy if the refused axis is like ``[0,5]``, which YAML reads as two numbers."""
    section, _, axis = error.key.partition(".")
    pair = re.search(rf"\b{re.escape(axis)}: *\[(\d+),(\d+)\]", source)
    if section == "sweep" and pair and axis in AXES and axis not in WHOLE_AXES:
        error.remedy += f". If {pair[1]},{pair[2]} has a decimal comma, write {pair[1]}.{pair[2]}"


def _line_of(key: str, lines: Mapping[str, int]) -> int | None:
    while key and key not in lines:
        key = key.rpartition(".")[0]
    return lines.get(key)


def keys_in(path: Path) -> dict[str, Any]:
    """Return a study file's keys as they stand; none if it is unreadable, as `load_study` says."""
    with suppress(StudyError):
        source = text.decode(text.read_bytes(path, limits.STUDY_FILE_BYTES))
        if isinstance(data := yamlfile.parse(source, WHOLE_AXES)[0], dict):
            return data
    return {}


def load_study(
    path: Path, checks: Iterable[Check] = (), overrides: Mapping[str, Any] | None = None
) -> Study:
    """Return the checked study of a YAML or JSON file, or raise `StudyError`.

    ``overrides`` replace keys of the file; one whose value is None removes its key.
    """
    lines: dict[str, int] = {}
    source = ""
    try:
        source = text.decode(text.read_bytes(path, limits.STUDY_FILE_BYTES))
        data, lines = yamlfile.parse(source, WHOLE_AXES)
        if isinstance(data, dict):
            data = merged(data, overrides or {})
            if data.get("name") is None:
                data["name"] = name_from(path.stem)
        return study_from(data, path.parent, checks)
    except StudyError as error:
        if error.file in ("", str(path)):
            error.file = str(path)
            error.line = error.line or _line_of(error.key, lines)
            _suspect_decimal_comma(error, source)
        raise
