"""From a cell's axis values to its array."""

import math
from collections.abc import Mapping
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

from beamstat.model.aperture import Aperture, Lattice
from beamstat.model.array import Array
from beamstat.model.beam import Beam, Null
from beamstat.model.difference import Bayliss, Difference, GivenDifference, Split
from beamstat.model.law import Wavelength
from beamstat.model.structures import GROUPED, Sharing
from beamstat.model.tapers import NBAR_TAPERS, SLOPED_TAPERS, ChebyshevTaper, Taper
from beamstat.reading.spacing import LIGHT_MM_GHZ, row_ratio
from beamstat.reading.values import tidy
from beamstat.study.axes import AXES, DELAY_KEYS
from beamstat.study.beam import DifferenceSettings, TaperSettings, flat
from beamstat.study.element import signal_ghz
from beamstat.study.fields import Table

if TYPE_CHECKING:
    from beamstat.study.grid import Study

Point = Mapping[str, Any]
"""Axis values by name."""

DEFAULTS = {name: axis.default for name, axis in AXES.items() if axis.default is not None}


def elements_of(point: Point) -> int:
    """Return N, however the size is given."""
    return int(point["N"] if "N" in point else 2 * point["M"] * point["K"])


def spacings_of(point: Point, lattice: str | None) -> tuple[float, float]:
    """Return the spacings along x and y in wavelengths, however they are given."""

    def given(name: str, default: float) -> float:
        if f"{name}_mm" in point:
            return tidy(point[f"{name}_mm"] * point["frequency_ghz"] / LIGHT_MM_GHZ)
        return float(point.get(name, default))

    along_x = given("spacing", DEFAULTS["spacing"])
    return along_x, given("spacing_y", along_x * row_ratio(lattice == "triangular"))


def frequency_ratio(point: Point) -> float:
    """Return the signal's frequency over that at which the beam is set."""
    offset = point.get("offset_mhz")
    return 1 + offset / (1000 * point["frequency_ghz"]) if offset else 1.0


def wavelength_at(point: Point) -> Wavelength:
    """Return the signal's wavelength."""
    frequency = signal_ghz(point)
    mm = LIGHT_MM_GHZ / frequency if frequency else math.nan
    return Wavelength(mm, 1 / frequency_ratio(point))


def wavelengths_per_unit(unit: str, point: Point) -> float:
    """Return what turns listed positions into wavelengths of the set frequency."""
    return point["frequency_ghz"] / LIGHT_MM_GHZ if unit == "mm" else 1.0


def aperture_at(study: "Study", point: Point) -> Aperture:
    """Return the aperture, in wavelengths of the frequency at which the beam is set."""
    if study.positions:
        listed = study.positions.listed
        x, y = (listed.plane.T * wavelengths_per_unit(listed.unit, point)).tolist()
        return Aperture(None, tuple(x), tuple(y), study.numbered_groups)
    at = {**DEFAULTS, **point}
    spacing, spacing_y = spacings_of(at, study.lattice)
    kind, outline = study.lattice or Lattice.kind, study.outline or Lattice.outline
    tiles = (elements_of(at), at["K"], spacing, at["Ny"], at["Ky"], spacing_y)
    return Aperture(Lattice(*tiles, kind, outline), groups=study.numbered_groups)


def _taper(settings: TaperSettings, point: Point, lattice: Lattice | None) -> Taper:
    if settings.weights:
        return settings.listed
    if settings.kind in NBAR_TAPERS:
        return NBAR_TAPERS[settings.kind](point["sidelobe_db"], settings.taylor_nbar)
    if settings.kind == "chebyshev":
        return ChebyshevTaper(point["sidelobe_db"])
    sloped = SLOPED_TAPERS[settings.kind]
    if "edge_drop" in point or not lattice:
        return sloped(point.get("edge_drop", 0.0))

    def drop(N: int, K: int, spacing: float) -> float:
        return min(1.0, point["gamma"] * sloped.edge_drop_per_gamma(N, K, spacing))

    along_y = drop(lattice.Ny, lattice.Ky, lattice.spacing_y) if lattice.Ny > 1 else None
    return sloped(drop(lattice.N, lattice.K, lattice.spacing), along_y)


def _turned(table: Table | None, lattice: Lattice | None) -> tuple[float, ...]:
    """Exchange x and y in a square panel's table. A value for each column is one for each row."""
    values = np.array(flat(table))
    if lattice and values.size == lattice.N * lattice.Ny:
        values = values.reshape(lattice.Ny, lattice.N).T
    return tuple(values.ravel().tolist())


def _difference(settings: DifferenceSettings, lattice: Lattice | None) -> Difference:
    if settings.sidelobe_db is not None:
        return Bayliss(settings.sidelobe_db, settings.nbar or Bayliss.nbar)
    if not settings.weights:
        return Split()
    if settings.weights_y:
        weights_y, phase_y_deg = flat(settings.weights_y), flat(settings.phase_y_deg)
    else:
        weights_y = _turned(settings.weights, lattice)
        phase_y_deg = _turned(settings.phase_deg, lattice)
    return GivenDifference(flat(settings.weights), flat(settings.phase_deg), weights_y, phase_y_deg)


def delay_blocks(study: "Study", point: Point) -> Sharing | None:
    """Return the blocks of time delay. Advice may put their size into ``point``."""
    keys = study.time_delay.given if study.time_delay else {}
    if study.time_delay or study.has_squint:  # else such an axis is a contributor's
        keys |= {key: point[name] for name, key in DELAY_KEYS.items() if name in point}
    if keys.keys() & {"K", "Ky"}:
        return Sharing("sectional", keys.get("K", 1), keys.get("Ky", 1))
    return Sharing(GROUPED, group=keys["group"]) if keys else None


@lru_cache(maxsize=8)
def _cached(array: Array) -> Array:
    """Return an equal array that was made before, with the weights that it has computed."""
    return array


def array_at(study: "Study", point: Point) -> Array:
    """Return the array at one value of each axis."""
    at: dict[str, Any] = {**DEFAULTS, **point}
    aperture = aperture_at(study, at)
    beam = Beam(
        scan_deg=at["scan_deg"],
        scan_phi_deg=at["scan_phi_deg"],
        taper=_taper(study.taper, at, aperture.lattice),
        nulls=tuple(Null(each.theta_deg, each.phi_deg) for each in study.nulls or ()),
        difference=_difference(study.difference, aperture.lattice) if study.difference else None,
        frequency_ratio=frequency_ratio(at),
        time_delay=delay_blocks(study, at),
        skew_deg=at["skew_deg"],
    )
    power = at.get("element_power_dbm")
    return _cached(Array(aperture, beam, study.element.at(point), power, at["loss_db"]))


def remaining(study: "Study") -> str:
    """Say how many elements and tiles an outline leaves of the largest array."""
    array = array_at(study, study.last_point)
    lattice, kept = array.aperture.lattice, int(array.present.sum())
    assert lattice
    text = f"{kept:,} of {array.size:,} elements remain"
    tiles = array.sources(Sharing("sectional", lattice.K, lattice.Ky))
    if tiles.count < array.size:
        text += f", in {tiles.feeding(array.present).sum():,} of {tiles.count:,} tiles"
    return text
