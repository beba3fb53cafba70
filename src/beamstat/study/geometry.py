"""From a cell's axis values to its array."""

import math
from collections.abc import Mapping
from typing import Any

from beamstat.model.array import Array
from beamstat.model.element import Element
from beamstat.model.tapers import UNIFORM, WINDOW_TAPERS, Taper, edge_drop_per_gamma
from beamstat.reading.values import tidy
from beamstat.study.axes import AXES
from beamstat.study.schema import TaperSettings

Point = Mapping[str, Any]
"""Axis values by name."""

DEFAULTS = {name: axis.default for name, axis in AXES.items() if axis.default is not None}

_MM_PER_NANOSECOND = 299.792458


def elements_of(point: Point) -> int:
    """Return N, however the size is given."""
    return int(point["N"] if "N" in point else 2 * point["M"] * point["K"])


def spacings_of(point: Point, lattice: str | None) -> tuple[float, float]:
    """Return the spacings along x and y in wavelengths, however they are given."""

    def given(name: str, default: float) -> float:
        if f"{name}_mm" in point:
            return tidy(point[f"{name}_mm"] * point["frequency_ghz"] / _MM_PER_NANOSECOND)
        return float(point.get(name, default))

    along_x = given("spacing", DEFAULTS["spacing"])
    return along_x, given(
        "spacing_y", along_x * (math.sqrt(3) / 2 if lattice == "triangular" else 1)
    )


def _named_taper(settings: TaperSettings, point: Point, N: int, K: int, spacing: float) -> Taper:
    kind = settings.kind
    if kind in WINDOW_TAPERS:
        return Taper(kind, sidelobe_db=point["sidelobe_db"], nbar=settings.taylor_nbar)
    from_gamma = point["gamma"] * edge_drop_per_gamma(kind, N, K, spacing)
    return Taper(kind, edge_drop=min(1.0, point.get("edge_drop", from_gamma)))


def array_at(point: Point, taper: TaperSettings, lattice: str | None, element: Element) -> Array:
    """Return the array at one value of each axis."""
    at: dict[str, Any] = {**DEFAULTS, **point}
    N, (spacing, spacing_y) = elements_of(at), spacings_of(at, lattice)
    along_y = UNIFORM
    if taper.weights:
        along_x = Taper(taper.kind, weights=tuple(taper.matrix.ravel().tolist()))
    else:
        along_x = _named_taper(taper, at, N, at["K"], spacing)
        if at["Ny"] > 1:
            along_y = _named_taper(taper, at, at["Ny"], at["Ky"], spacing_y)
    return Array(
        N=N,
        K=at["K"],
        spacing=spacing,
        scan_deg=at["scan_deg"],
        taper=along_x,
        Ny=at["Ny"],
        Ky=at["Ky"],
        spacing_y=spacing_y,
        scan_phi_deg=at["scan_phi_deg"],
        taper_y=along_y,
        lattice=lattice or Array.lattice,
        element=element,
    )
