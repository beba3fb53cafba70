"""From a file or a mapping to a checked study."""

import math
import re
import warnings
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from beamstat.exceptions import StudyError, StudyWarning
from beamstat.study import limits, text, yamlfile
from beamstat.study.axes import AXES, WHOLE_AXES
from beamstat.study.checks import check
from beamstat.study.fields import name_from
from beamstat.study.grid import Study
from beamstat.study.weights import Weights, read_weights_file

Check = Callable[[Study], None]

_SCAN_TOLERANCE_DEG = 0.05
_PLAUSIBLE_SPACINGS = (0.2, 4.0)  # a step between these could well be in wavelengths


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


def _check_positions(study: Study, step: float) -> None:
    spacings = study.values("spacing")
    if all(math.isclose(step, spacing, rel_tol=0.01) for spacing in spacings):
        return
    cause = f"the weights file has positions {step:.6g} apart, in metres, wavelengths or any unit"
    if "spacing" not in study.sweep and _PLAUSIBLE_SPACINGS[0] <= step <= _PLAUSIBLE_SPACINGS[1]:
        raise StudyError(cause, "Set sweep.spacing, in wavelengths", key="taper.file")
    used = ", ".join(f"{spacing:g}" for spacing in spacings[:5])
    warnings.warn(f"{cause}; sweep.spacing is used: {used} λ.", StudyWarning, stacklevel=2)


def _steering(study: Study, phase_step: float) -> tuple[float, ...]:
    """Return the scan axis that a slope in the weights' phases stands for."""
    spacing, *others = study.values("spacing")
    if others:
        cause = "the weights are steered, and their slope means another angle at each spacing"
        raise StudyError(cause, "Give one spacing, or weights without phases", key="sweep.spacing")
    turns = range(-math.ceil(spacing) - 1, math.ceil(spacing) + 2)
    sines = sorted(((turn - phase_step / (2 * math.pi)) / spacing for turn in turns), key=abs)
    angles = [math.degrees(math.asin(max(-1, min(1, s)))) for s in sines if abs(s) <= 1 + 1e-6]
    if not angles:
        cause = f"the phase slope of the weights steers out of view at a spacing of {spacing:g} λ"
        raise StudyError(cause, "Check sweep.spacing", key="taper.file")
    scans = study.sweep.get("scan_deg", (round(angles[0], 3) + 0.0,))
    for scan in scans:
        if min(abs(scan - angle) for angle in angles) > _SCAN_TOLERANCE_DEG:
            raise StudyError(
                f"scan_deg = {scan:g} conflicts with the phases in the weights file, "
                f"which steer to {angles[0]:.2f}°",
                "Remove scan_deg, or the phases",
                key="sweep.scan_deg",
            )
    return scans


def _with_weights(study: Study, weights: Weights) -> Study:
    """Return the study with the weights inside it, and the axes that they imply."""
    sweep = dict(study.sweep)
    if "M" not in sweep:
        sweep.setdefault("N", (len(weights.amplitudes),))
    if weights.position_step:
        _check_positions(study, weights.position_step)
    if weights.phase_step:
        sweep["scan_deg"] = _steering(study, weights.phase_step)
    data = study.model_dump(by_alias=True, exclude_none=True)
    return _validated(data | {"sweep": sweep, "taper": {"weights": weights.amplitudes}})


def study_from(data: object, folder: Path = Path(), checks: Iterable[Check] = ()) -> Study:
    """Return the checked study of a mapping whose paths are relative to ``folder``."""
    study = _validated(data)
    if study.taper.file:
        path = folder / Path(study.taper.file).expanduser()
        study = _with_weights(study, read_weights_file(path))
    elif study.taper.weights:
        study = _with_weights(study, Weights(study.taper.weights, 0.0, None))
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
        data, lines = yamlfile.parse(source)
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
