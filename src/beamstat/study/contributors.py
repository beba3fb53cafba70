"""From keys to the model's contributors: those of ``budget``, and the error axes of ``sweep``."""

import json
import math
from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any

from beamstat.model.array import Array
from beamstat.model.contributors import (
    Contributor,
    FixedErrors,
    RandomErrors,
    Rounding,
    SectionalSteering,
    Sharing,
)
from beamstat.model.errors import GainErrors, GaussianPhase, PhaseErrors, UniformPhase
from beamstat.model.quantities import SWEPT_GAIN, SWEPT_PHASE
from beamstat.study.axes import ERROR_SIZE_AXES, GAIN_AXES

Keys = Mapping[str, Any]
"""One value for each key that is given."""

SWEEP_CONTRIBUTORS = {SWEPT_PHASE: (*ERROR_SIZE_AXES, "P", "structure"), SWEPT_GAIN: GAIN_AXES}
"""The contributors that the error axes of ``sweep`` make, with their axes."""


def _phase(keys: Keys) -> PhaseErrors | None:
    if "sigma_deg" in keys:
        return GaussianPhase(keys["sigma_deg"])
    if "bits" in keys:
        return UniformPhase(360 / 2 ** keys["bits"])
    return UniformPhase(keys["delta_deg"], keys.get("P", math.inf)) if "delta_deg" in keys else None


def _sharing(keys: Keys, array: Array) -> Sharing:
    structure = keys.get("steering") or keys.get("structure", "independent")
    return Sharing(
        structure, keys.get("K", array.K), keys.get("Ky", array.Ky), keys.get("radius", 0.0)
    )


def _random(name: str, keys: Keys, array: Array) -> RandomErrors:
    gain = GainErrors(**{field.name: keys.get(field.name, 0.0) for field in fields(GainErrors)})
    return RandomErrors(name, _sharing(keys, array), _phase(keys), gain, per_beam="bits" in keys)


def contributor(name: str, keys: Keys, array: Array) -> Contributor:
    """Return a contributor of the budget."""
    if "rounding_bits" in keys:
        return Rounding(name, keys["rounding_bits"])
    if "steering" in keys:
        return SectionalSteering(name, _sharing(keys, array))
    if "phase_deg" in keys or "amplitude_db" in keys:
        lists = keys.get("phase_deg", ()), keys.get("amplitude_db", ())
        return FixedErrors(name, _sharing(keys, array), *lists)
    return _random(name, keys, array)


def _spelled(value: object) -> object:
    """Spell numbers so that 4 and 4.0, or 0.3 and 0.1 + 0.2, are the same."""
    if isinstance(value, tuple):
        return [_spelled(item) for item in value]
    return value if isinstance(value, str) else f"{value:.12g}"


def _set_fields(record: Any) -> dict[str, object]:
    values = {field.name: (getattr(record, field.name), field.default) for field in fields(record)}
    return {name: _spelled(value) for name, (value, default) in values.items() if value != default}


def _cell_stream(array: Array, phase: RandomErrors, gain: GainErrors) -> str:
    """Name a stream by a cell's own values. Stored results depend on this very text."""
    geometry = {
        "N": _spelled(array.N),
        "K": _spelled(array.K),
        "spacing": array.spacing != 0.5 and _spelled(array.spacing),
        "scan_deg": array.scan_deg != 0 and _spelled(array.scan_deg),
        "taper": _set_fields(array.taper),
    }
    named = {
        "array": {name: value for name, value in geometry.items() if value},
        "structure": phase.sharing.structure,
        "phase": _set_fields(phase.phase),
        "gain": _set_fields(gain),
    }
    return json.dumps({name: value for name, value in named.items() if value}, sort_keys=True)


def sweep_contributors(point: Keys, array: Array, *, reused: bool) -> list[RandomErrors]:
    """Return the contributors of a cell's error axes.

    They share one stream, which is the cell's own, unless its units are ``reused`` in other cells.
    """
    found = [
        _random(name, keys, array)
        for name, axes in SWEEP_CONTRIBUTORS.items()
        if (keys := {axis: point[axis] for axis in axes if axis in point})
    ]
    if reused or not found or found[0].phase is None:
        return found
    stream = _cell_stream(array, found[0], found[-1].gain)
    return [replace(part, stream=stream) for part in found]
