"""From a file or a mapping to a checked study."""

import re
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from beamstat.exceptions import StudyError
from beamstat.reading import limits, text, yamlfile
from beamstat.reading.frequencies import check_reach
from beamstat.reading.keys import Reading, errors_keys, pattern_keys, weights_keys
from beamstat.study.axes import AXES, WHOLE_AXES
from beamstat.study.budget import budget_axes
from beamstat.study.checks import check
from beamstat.study.element import signal_ghz
from beamstat.study.fields import name_from, refusal_of
from beamstat.study.geometry import DEFAULTS, elements_of
from beamstat.study.grid import Study

Check = Callable[[Study], None]

_DETAILS = {"nbar", "power_exponent"}
"""Keys that add to a taper or an element given by its bare name."""


def _validated(data: object) -> Study:
    try:
        return Study.model_validate(data)
    except ValidationError as error:
        raise refusal_of(error) from None


def _signals_ghz(study: Study) -> list[float]:
    points = study.points("frequency_ghz", "offset_mhz")
    return sorted(filter(None, set(map(signal_ghz, points))))


def _check_shape(study: Study, name: str, shape: tuple[int, int]) -> None:
    """Refuse known errors whose rows and columns are not those of their sources."""
    for point in study.points("M", "N", "Ny", "K", "Ky", *budget_axes({name: study.budget[name]})):
        at, keys = DEFAULTS | point, study.contributor_keys(name, point)
        N, Ny, K, Ky = elements_of(at), at["Ny"], keys.get("K", at["K"]), keys.get("Ky", at["Ky"])
        structure = keys.get("structure", "independent")
        shapes = {"independent": (Ny, N), "sectional": (Ny // Ky, N // K)}
        shapes |= dict.fromkeys(("repeated", "mirrored"), (Ky, K))
        rows, columns = shapes.get(structure, shape)
        if shape != (rows, columns) and not min(shape) == min(rows, columns) == 1:
            raise StudyError(
                f"the file has {shape[0]} row(s) of {shape[1]} errors, but the {structure} "
                f"sources stand in {rows} of {columns}",
                "Check the array's size, and that a row runs along x",
                key=f"budget.{name}",
            )


def _refuse_unmodelled(keys: Mapping[str, Any]) -> None:
    if "positions" in keys:
        remedy = "Give evenly spaced ones, with the weight 0 for an absent element"
        raise StudyError("the positions fit no lattice", remedy, key="taper.file")
    if "phase_deg" in keys["taper"] or np.min(keys["taper"]["weights"]) < 0:
        remedy = "Give the amplitudes alone, and set scan_deg"
        raise StudyError("the signs or phases are not a linear slope", remedy, key="taper.file")


def _check_budget_names(keys: Mapping[str, Any], study: Study) -> None:
    for name in keys.get("budget", {}).keys() & study.budget.keys():
        raise StudyError(
            "the weights file's phases take this name", "Choose another", key=f"budget.{name}"
        )


def _with_files(study: Study, folder: Path) -> tuple[Study, dict[str, tuple[int, int]]]:
    """Return the study with its files' contents and a note on each; and known errors' shapes."""
    data, notes, shapes = study.resolved(complete=False), {}, {}

    def read(key: str, settings: Any, reader: Callable[..., Reading]) -> Reading:
        try:
            reading = reader(folder / Path(settings.file).expanduser(), columns=settings.columns)
        except StudyError as error:
            if key.startswith("budget"):
                error.key = error.key or key  # which contributor
            raise
        notes[f"{key}.file"] = f"{key}.file: {reading.note}"
        return reading

    if study.element.file:
        (pick,) = study.element.frequency_ghz or (None,)
        reader = partial(pattern_keys, signal_ghz=_signals_ghz(study), pick_ghz=pick)
        data["element"] = read("element", study.element, reader).keys
    for name, settings in study.budget.items():
        if settings.file:
            others = {
                key: value
                for key, value in data["budget"][name].items()
                if key not in ("file", "columns")
            }
            errors = read(f"budget.{name}", settings, errors_keys)
            data["budget"][name] = others | errors.keys
            if errors.shape:
                shapes[name] = errors.shape
    if study.taper.file:
        reader = partial(weights_keys, sweep=study.sweep, lattice=study.lattice)
        keys = read("taper", study.taper, reader).keys
        _refuse_unmodelled(keys)
        _check_budget_names(keys, study)
        data |= keys | {key: data.get(key, {}) | keys.get(key, {}) for key in ("sweep", "budget")}
    if notes:
        earlier = {note.partition(": ")[0]: note for note in study.readings}
        study = _validated(data | {"readings": list((earlier | notes).values())})
    return study, shapes


def study_from(data: object, folder: Path = Path(), checks: Iterable[Check] = ()) -> Study:
    """Return the checked study of a mapping whose paths are relative to ``folder``."""
    study, shapes = _with_files(_validated(data), folder)
    if len(study.element.frequency_ghz or ()) > 1:
        check_reach(study.element.frequency_ghz or (), _signals_ghz(study))
    check(study)
    for name, shape in shapes.items():
        _check_shape(study, name, shape)
    for run_check in checks:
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
