"""The warning of a grating lobe in view, with the spacing that would keep it out."""

import itertools
import math

import numpy as np

from beamstat.model.array import EDGE_SLACK, Array
from beamstat.study.axes import SLOPE_AXES, SPACING_AXES
from beamstat.study.geometry import Point
from beamstat.study.grid import Study

_MOST_PLANES = 72
_LOBE_SAMPLES = 200
_FARTHEST_FLANK = 2.0  # from broadside, in sin θ


def _nearest_image(array: Array) -> np.ndarray | None:
    images = array.grating_lobes(_FARTHEST_FLANK)
    return images[:, np.hypot(*images).argmin()] if images.size else None


def _widest_beam(study: Study) -> Point:
    """Return the cell whose grating lobes come nearest to broadside, and are the widest."""
    last = (*SLOPE_AXES, *SPACING_AXES, "offset_mhz")
    point = {name: values[-1 if name in last else 0] for name, values in study.sweep.items()}
    scans, planes = study.values("scan_deg"), study.values("scan_phi_deg")
    steerings = itertools.product(
        study.values("Ny")[:2],  # the first may be a line
        (scans[0], scans[-1]),
        planes[:: math.ceil(len(planes) / _MOST_PLANES)],
    )

    def distance(cell: Point) -> float:
        image = _nearest_image(study.array(cell))
        return math.inf if image is None else math.hypot(*image)

    keys = ("Ny", "scan_deg", "scan_phi_deg")
    return min((point | dict(zip(keys, each, strict=True)) for each in steerings), key=distance)


def _shrinkage(array: Array, margin: float) -> float:
    """Return the factor on the spacings that puts each lobe, less a margin, out of view.

    A lobe stands at d₀ + p/s for the factor s, where p is its period in (u, v). The horizon lies
    √((d₀·p̂)² + cos²θ₀) − d₀·p̂ from the beam d₀ along p. The margin is in sin θ.
    """
    periods = array.grating_lobes(_FARTHEST_FLANK) - array.direction[:, None]
    if array.is_line:
        periods[1] = 0
    lengths = np.hypot(*periods)
    along = array.direction @ periods / lengths
    cosine_squared = max(0, 1 - np.sum(array.direction[list(array.axes)] ** 2))
    to_horizon = np.sqrt(along**2 + cosine_squared) - along
    return float(np.min((lengths - margin) / np.maximum(to_horizon, 1e-9)))


def grating_lobe(study: Study) -> str | None:
    """Say so if a grating lobe is in view, or a flank of one that tops the first sidelobe."""
    point = _widest_beam(study)
    array = study.array(point)
    if (image := _nearest_image(array)) is None:
        return None
    scans = ["scan_deg", "scan_phi_deg"] if study.has_panels else ["scan_deg"]
    if not (lattice := array.aperture.lattice):
        scan = study.describe({name: point[name] for name in scans})
        in_view = f"A grating lobe is in view with {scan}, and counts as a sidelobe."
        return in_view if math.hypot(*image) <= 1 + EDGE_SLACK else None
    shown = [name for name in (*SPACING_AXES, "offset_mhz") if name in point] or ["spacing"]
    steering = {name: point.get(name, lattice.spacing) for name in (*shown, *scans)}
    in_proportion = "" if array.is_line else ", with the rows in proportion,"
    if math.hypot(*image) <= 1 + EDGE_SLACK:
        return (
            f"A grating lobe is in view with {study.describe(steering)}, and counts as a sidelobe. "
            f"A spacing below {lattice.spacing * _shrinkage(array, 0):.4g} λ{in_proportion} "
            "keeps its peak out of view."
        )

    # The flank at the horizon has the level that the beam has as far from its own top. So sample
    # the beam over eight lobes, to find its first null and sidelobe, and then at that distance.
    toward = -image / math.hypot(*image)
    lobe = 1 / np.max(np.abs(toward) * array.sites.pitch * array.sites.extent)
    away = np.append(lobe * np.linspace(0, 8, 8 * _LOBE_SAMPLES + 1), math.hypot(*image) - 1)
    *levels, flank = np.abs(array.field(*(array.direction[:, None] + np.outer(toward, away)))) ** 2
    null = int(np.argmax(np.diff(levels) > 0))
    flank *= array.element_power(*-toward)
    period = math.hypot(*(image - array.cut_direction))
    sidelobe = max(levels[null : null + _LOBE_SAMPLES])
    if not away[-1] < away[null] < period / 2 or flank <= sidelobe:
        return None
    steering = {"N": lattice.N} | steering
    return (
        f"The flank of a grating lobe is in view with {study.describe(steering)}. "
        f"It rises to {10 * math.log10(flank):.1f} dB, and counts as a sidelobe. A spacing below "
        f"{lattice.spacing * _shrinkage(array, away[null]):.4g} λ{in_proportion} "
        "keeps it out of view."
    )
