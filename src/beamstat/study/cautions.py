"""What the reader of a valid study's results should be warned of."""

import itertools
import math

import numpy as np

from beamstat.model.array import EDGE_SLACK, Array
from beamstat.model.confidence import too_few_trials, trials_to_show
from beamstat.study.aperture_checks import heights_rms
from beamstat.study.axes import SLOPE_AXES, SPACING_AXES
from beamstat.study.geometry import Point
from beamstat.study.grid import Study

_RIPPLE = 10 ** (-15 / 20)  # a shallower first minimum is no null
_COMMON_GAIN_DB = 0.5
_MOST_PLANES = 72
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
    """Return the factor on the spacings that puts each lobe, less a margin, out of view."""
    periods = array.grating_lobes(_FARTHEST_FLANK) - array.direction[:, None]
    if array.is_line:
        periods[1] = 0
    lengths = np.hypot(*periods)
    along = array.direction @ periods / lengths
    cosine_squared = max(0, 1 - np.sum(array.direction[list(array.axes)] ** 2))
    to_horizon = np.sqrt(along**2 + cosine_squared) - along
    return float(np.min((lengths - margin) / np.maximum(to_horizon, 1e-9)))


def _grating_lobe(study: Study) -> str | None:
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

    # The error-free pattern, from the beam on as far as the horizon is from the image.
    toward = -image / math.hypot(*image)
    lobe = 1 / np.max(np.abs(toward) * array.sites.pitch * array.sites.extent)
    away = np.append(lobe * np.linspace(0, 8, 1601), math.hypot(*image) - 1)
    *levels, flank = np.abs(array.field(*(array.direction[:, None] + np.outer(toward, away)))) ** 2
    first = int(np.argmax(np.diff(levels) > 0))
    flank *= array.element_power(*-toward)
    period = math.hypot(*(image - array.cut_direction))
    if not away[-1] < away[first] < period / 2 or flank <= max(levels[first : first + 200]):
        return None
    steering = {"N": lattice.N} | steering
    return (
        f"The flank of a grating lobe is in view with {study.describe(steering)}. "
        f"It rises to {10 * math.log10(flank):.1f} dB, and counts as a sidelobe. A spacing below "
        f"{lattice.spacing * _shrinkage(array, away[first]):.4g} λ{in_proportion} "
        "keeps it out of view."
    )


def _shaped_beam(study: Study) -> str | None:
    """Say so if the first minimum beside the beam is a ripple, and no null."""
    if not study.taper.is_shaped:
        return None
    from beamstat.model.mainlobe import main_lobe  # planning a run needs no SciPy

    array = study.array(study.point_at(0))
    beam, rays = array.cut_direction[:, None], np.eye(2)[:, list(array.axes)]
    rays = np.hstack([rays, -rays])
    outline = rays / main_lobe(array).depth(*(beam + rays))
    inside = np.abs(array.field(*(beam[:, :, None] + outline[:, :, None] * np.linspace(0, 1, 65))))
    dips = np.where(np.hypot(*(beam + outline)) <= 1, inside[:, -1], 0)
    if (level := dips.max() / inside.max()) < _RIPPLE:
        return None
    return (
        f"The first minimum beside the beam is only {-20 * math.log10(level):.1f} dB down, so the "
        "beam's own ripple counts as a sidelobe, and its peak can jump from one ripple to the "
        "next. Hold a shaped beam to spec.masks or spec.sectors instead."
    )


def _level_above_peak(study: Study) -> str | None:
    masks = (study.spec.masks or {}) if study.spec else {}
    for name, mask in masks.items():
        if (highest := max(mask.relative_levels, default=0)) > 0:
            return (
                f"The mask “{name}” allows {highest:g} dB over the beam's peak in places, which is "
                "probably a lost sign."
            )
    return None


def _ignored_heights(study: Study) -> str | None:
    if not (rms := heights_rms(study)):
        return None
    return (
        f"The listed heights, of {rms:.2g} λ rms, are not modelled: the array is taken as flat. "
        f"To allow for them, add a contributor with 'height_rms_wavelengths: {rms:.2g}', or the "
        "same in mm."
    )


def _delay_blocks(study: Study) -> str | None:
    if not study.time_delay:
        return None
    if not study.has_squint:
        return "Time delay is given, but no offset_mhz, so no bandwidth is checked."
    sides = study.time_delay.among(["K", "Ky"])
    if study.has_panels and len(sides) == 1 and np.max(getattr(study.time_delay, sides[0])) > 1:
        other, axis = ("Ky", "y") if sides == ["K"] else ("K", "x")
        return (
            f"time_delay has no {other}, so each block of delay is one element long along {axis}."
        )
    return None


def _common_gain(study: Study) -> str | None:
    """Measured S21 holds the chain's gain, which a level in dBm would count a second time."""
    if not any(each.needs_power for each in study.requirements):
        return None
    for name, settings in study.budget.items():
        if abs(common := np.mean(settings.amplitude_db or 0.0)) > _COMMON_GAIN_DB:
            return (
                f"The known errors of “{name}” have a mean gain of {common:.1f} dB, which counts "
                "toward the EIRP. If element_power_dbm includes it, take it out of the list."
            )
    return None


def _too_few_trials(study: Study) -> str | None:
    if study.yield_target and study.simulation.trials < trials_to_show(study.yield_target):
        return too_few_trials(study.yield_target)
    return None


_CAUTIONS = (
    _grating_lobe,
    _shaped_beam,
    _level_above_peak,
    _ignored_heights,
    _delay_blocks,
    _common_gain,
    _too_few_trials,
)


def cautions(study: Study) -> list[str]:
    """Return a sentence or two for each warning."""
    return [text for caution in _CAUTIONS if (text := caution(study))]
