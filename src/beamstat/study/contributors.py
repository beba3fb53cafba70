"""From keys to the model's contributors: those of ``budget``, and the error axes of ``sweep``."""

import json
from collections.abc import Mapping
from dataclasses import fields, replace
from functools import lru_cache
from typing import Any

from beamstat.model.array import Array
from beamstat.model.contributors import (
    Contributor,
    FixedErrors,
    RandomErrors,
    Rounding,
    SectionalSteering,
)
from beamstat.model.law import Wavelength
from beamstat.model.laws import laws_from
from beamstat.model.quantities import SWEPT_GAIN, SWEPT_PHASE
from beamstat.model.structures import GROUPED, Sharing
from beamstat.study.axes import ERROR_SIZE_AXES, GAIN_AXES

Keys = Mapping[str, Any]
"""One value for each key that is given."""

SWEEP_CONTRIBUTORS = {SWEPT_PHASE: (*ERROR_SIZE_AXES, "P", "structure"), SWEPT_GAIN: GAIN_AXES}
"""The contributors that the error axes of ``sweep`` make, with their axes."""

_SORTED_JSON = json.JSONEncoder(sort_keys=True)


def _sharing(keys: Keys, array: Array, wavelength: Wavelength) -> Sharing:
    if "group" in keys:
        return Sharing(GROUPED, group=keys["group"])
    lattice = array.aperture.lattice
    K, Ky = (lattice.K, lattice.Ky) if lattice else (1, 1)
    radius = wavelength.in_wavelengths(keys.get("radius", 0.0), "λ")
    if "radius_mm" in keys:
        radius = wavelength.in_wavelengths(keys["radius_mm"], "mm")
    structure = keys.get("steering") or keys.get("structure", "independent")
    return Sharing(structure, keys.get("K", K), keys.get("Ky", Ky), radius)


def _random(name: str, keys: Keys, array: Array, wavelength: Wavelength) -> RandomErrors:
    sharing, laws = _sharing(keys, array, wavelength), laws_from(keys, wavelength)
    return RandomErrors(name, sharing, laws, keys.get("calibrated", False), per_beam="bits" in keys)


def contributor(name: str, keys: Keys, array: Array, wavelength: Wavelength) -> Contributor:
    """Return a contributor of the budget."""
    if "rounding_bits" in keys:
        return Rounding(name, keys["rounding_bits"])
    if "steering" in keys:
        return SectionalSteering(name, _sharing(keys, array, wavelength))
    if "phase_deg" in keys or "amplitude_db" in keys:
        lists = keys.get("phase_deg", ()), keys.get("amplitude_db", ())
        return FixedErrors(name, _sharing(keys, array, wavelength), *lists)
    return _random(name, keys, array, wavelength)


def _spelled(value: object) -> object:
    """Spell numbers so that 4 and 4.0, or 0.3 and 0.1 + 0.2, are the same."""
    if isinstance(value, tuple):
        return [_spelled(item) for item in value]
    return value if isinstance(value, str) else f"{value:.12g}"


def _set_fields(record: Any) -> dict[str, object]:
    """Return the fields of a dataclass that name a stream: those not at their defaults."""
    values = {field.name: (getattr(record, field.name), field.default) for field in fields(record)}
    values.pop("edge_drop_y", None)
    return {name: _spelled(value) for name, (value, default) in values.items() if value != default}


@lru_cache(maxsize=4)
def _array_fields(array: Array) -> dict[str, object]:
    lattice, beam = array.aperture.lattice, array.beam
    named = {"N": _spelled(lattice.N if lattice else array.size)}
    if lattice:
        named["K"] = _spelled(lattice.K)
    if lattice and lattice.spacing != 0.5:
        named["spacing"] = _spelled(lattice.spacing)
    if beam.scan_deg:
        named["scan_deg"] = _spelled(beam.scan_deg)
    taper = _set_fields(beam.taper)
    if beam.taper.kind != "linear":
        taper["kind"] = beam.taper.kind
    if taper:
        named["taper"] = taper
    return named


def _cell_stream(array: Array, phase: RandomErrors, point: Keys) -> str:
    """Name a stream by a cell's own values. Stored results depend on this very text."""
    named = {
        "array": _array_fields(array),
        "structure": phase.sharing.structure,
        "phase": _set_fields(phase.phase),
        "gain": {name: _spelled(point[name]) for name in GAIN_AXES if point.get(name)},
    }
    return _SORTED_JSON.encode({name: value for name, value in named.items() if value})


def sweep_contributors(point: Keys, array: Array, *, reused: bool) -> list[RandomErrors]:
    """Return the contributors of a cell's error axes.

    They share one stream, which is the cell's own, unless its units are ``reused`` in other cells.
    """
    found = [
        _random(name, keys, array, Wavelength())
        for name, axes in SWEEP_CONTRIBUTORS.items()
        if (keys := {axis: point[axis] for axis in axes if axis in point})
    ]
    if reused or not found or found[0].phase is None:
        return found
    stream = _cell_stream(array, found[0], point)
    return [replace(part, stream=stream) for part in found]
