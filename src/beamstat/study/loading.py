"""From a file or a mapping to a checked study."""

import re
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from beamstat.exceptions import StudyError
from beamstat.reading import limits, text, yamlfile
from beamstat.reading.keys import weights_keys
from beamstat.study.axes import AXES, WHOLE_AXES
from beamstat.study.checks import check
from beamstat.study.fields import name_from
from beamstat.study.grid import Study

Check = Callable[[Study], None]


def _refusal(error: ValidationError) -> StudyError:
    first = error.errors()[0]
    # Besides keys, pydantic lists positions and the types that it tried.
    path = [str(part) for part in first["loc"] if re.fullmatch("[a-z_]+", str(part))]
    refusal = first.get("ctx", {}).get("error")
    if not isinstance(refusal, StudyError):
        missing = first["type"] == "missing"
        refusal = StudyError(
            *(("it is missing", "Add it") if missing else (first["msg"], "Mend it"))
        )
    refusal.key = ".".join(filter(None, [*path, refusal.key]))
    return refusal


def _validated(data: object) -> Study:
    try:
        return Study.model_validate(data)
    except ValidationError as error:
        raise _refusal(error) from None


def study_from(data: object, folder: Path = Path(), checks: Iterable[Check] = ()) -> Study:
    """Return the checked study of a mapping whose paths are relative to ``folder``."""
    study = _validated(data)
    if study.taper.file:
        keys = weights_keys(folder / Path(study.taper.file).expanduser(), study.sweep).keys
        given = study.model_dump(by_alias=True, exclude_none=True)
        study = _validated(given | keys | {"sweep": study.sweep | keys["sweep"]})
    if study.taper.weights and not {"M", "N"} & set(study.sweep):
        sweep = study.sweep | {"N": len(study.taper.weights)}
        study = _validated(study.model_dump(by_alias=True, exclude_none=True) | {"sweep": sweep})
    for run_check in (check, *checks):
        run_check(study)
    return study


def _merged(data: Any, overrides: Any) -> Any:
    if not (isinstance(data, dict) and isinstance(overrides, Mapping)):
        return overrides
    merged = data | {key: _merged(data.get(key), value) for key, value in overrides.items()}
    return {key: value for key, value in merged.items() if overrides.get(key, ...) is not None}


def _suspect_decimal_comma(error: StudyError, source: str) -> None:
    """Add to the remedy if the refused axis is like ``[0,5]``, which YAML reads as two numbers."""
    section, _, axis = error.key.partition(".")
    pair = re.search(rf"\b{re.escape(axis)}: *\[(\d+),(\d+)\]", source)
    if section == "sweep" and pair and axis in AXES and axis not in WHOLE_AXES:
        error.remedy += f". If {pair[1]},{pair[2]} has a decimal comma, write {pair[1]}.{pair[2]}"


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
            data = _merged(data, overrides or {})
            if data.get("name") is None:
                data["name"] = name_from(path.stem)
        return study_from(data, path.parent, checks)
    except StudyError as error:
        if error.file in ("", str(path)):
            error.file = str(path)
            error.line = error.line or lines.get(error.key) or lines.get(error.key.split(".")[0])
            _suspect_decimal_comma(error, source)
        raise
