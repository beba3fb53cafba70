"""From a file or a mapping to a checked study."""

import re
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from beamstat.exceptions import StudyError
from beamstat.reading import limits, text, yamlfile
from beamstat.reading.keys import Reading, errors_keys, pattern_keys, weights_keys
from beamstat.study.axes import AXES, WHOLE_AXES
from beamstat.study.checks import check
from beamstat.study.fields import name_from, refusal_of
from beamstat.study.grid import Study

Check = Callable[[Study], None]

_DETAILS = {"nbar", "power_exponent"}
"""Keys that add to a taper or an element given by its bare name."""


def _validated(data: object) -> Study:
    try:
        return Study.model_validate(data)
    except ValidationError as error:
        raise refusal_of(error) from None


def _with_files(study: Study, folder: Path) -> Study:
    """Return the study with the contents of its files inside it, and a note on each."""
    data, notes = study.resolved(complete=False), {}

    def read(key: str, settings: Any, reader: Callable[..., Reading]) -> dict[str, Any]:
        try:
            keys, note = reader(folder / Path(settings.file).expanduser(), columns=settings.columns)
        except StudyError as error:
            error.key = error.key or key * key.startswith("budget")  # which contributor
            raise
        notes[f"{key}.file"] = f"{key}.file: {note}"
        return keys

    if study.element.file:
        data["element"] = read("element", study.element, pattern_keys)
    for name, settings in study.budget.items():
        if settings.file:
            others = {
                key: value
                for key, value in data["budget"][name].items()
                if key not in ("file", "columns")
            }
            data["budget"][name] = others | read(f"budget.{name}", settings, errors_keys)
    if study.taper.file:
        reader = partial(weights_keys, sweep=study.sweep, lattice=study.lattice)
        keys = read("taper", study.taper, reader)
        for name in keys.get("budget", {}).keys() & study.budget.keys():
            raise StudyError(
                "the weights file's phases take this name", "Choose another", key=f"budget.{name}"
            )
        data |= keys | {key: data.get(key, {}) | keys.get(key, {}) for key in ("sweep", "budget")}
    earlier = {note.partition(": ")[0]: note for note in study.readings}
    return _validated(data | {"readings": list((earlier | notes).values())}) if notes else study


def study_from(data: object, folder: Path = Path(), checks: Iterable[Check] = ()) -> Study:
    """Return the checked study of a mapping whose paths are relative to ``folder``."""
    study = _with_files(_validated(data), folder)
    for run_check in (check, *checks):
        run_check(study)
    return study


def merged(data: Any, overrides: Any) -> Any:
    """Return data with some keys replaced, at any depth; a value of None removes its key."""
    if isinstance(data, str) and isinstance(overrides, Mapping) and overrides.keys() & _DETAILS:
        data = {"kind": data}
    if not (isinstance(data, dict) and isinstance(overrides, Mapping)):
        return overrides
    both = data | {key: merged(data.get(key), value) for key, value in overrides.items()}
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
