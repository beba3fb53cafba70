"""What the reader of a valid study's results should be warned of."""

import math

import numpy as np

from beamstat.exceptions import StudyError
from beamstat.model.confidence import too_few_trials, trials_to_show
from beamstat.reading.beam_top import FREE_CELL, ArrayFactor
from beamstat.requirements.masks import Mask
from beamstat.study.aperture_checks import allow_for_heights, heights_rms
from beamstat.study.grating_lobes import grating_lobe
from beamstat.study.grid import Study

_RIPPLE = 10 ** (-15 / 20)  # a shallower first minimum is no null
_OFF_THE_TOP_DB = 3.0  # more than the ripple of a shaped beam
_SLOPE_DB = 0.05
_LEAST_BAND = 1e-4  # of the frequency
_COMMON_GAIN_DB = 0.5


def _shaped_beam(study: Study) -> str | None:
    """Say so if the first minimum beside the beam is a ripple, and no null."""
    if not study.taper.is_shaped:
        return None
    from beamstat.model.mainlobe import main_lobe  # planning a run needs no SciPy

    array = study.array(study.point_at(0))
    beam, rays = array.cut_direction[:, None], np.eye(2)[:, list(array.axes)]
    rays = np.hstack([rays, -rays])
    outline = rays / main_lobe(array).depth(*(beam + rays))
    to_outline = beam[:, :, None] + outline[:, :, None] * np.linspace(0, 1, 65)
    inside = np.abs(array.field(*to_outline))  # shaped (rays, samples)
    dips = np.where(np.hypot(*(beam + outline)) <= 1, inside[:, -1], 0)
    if (level := dips.max() / inside.max()) < _RIPPLE:
        return None
    return (
        f"The first minimum beside the beam is only {-20 * math.log10(level):.1f} dB down, so the "
        "beam's own ripple counts as a sidelobe, and its peak can jump from one ripple to the "
        "next. Hold a shaped beam to spec.masks or spec.sectors instead."
    )


def _steered_by_weights(study: Study) -> str | None:
    """Say so if given phases point the beam elsewhere, on top of the study's own steering."""
    if not study.taper.is_shaped:
        return None
    array = study.array(study.point_at(0))
    weights = array.beam.sum_weights(array.aperture).tapered
    factor = ArrayFactor(weights / np.abs(weights).sum(), array.positions.T)
    cell = array.sites.pitch if array.has_sites else np.full(2, FREE_CELL)
    try:
        top = factor.top(cell, np.ones(2)).wavenumber
    except StudyError:  # too large to search
        return None
    drop_db = 20 * math.log10(factor.field(top) / factor.field(np.zeros(2)))
    is_slope = factor.field(top) > 1 - 1e-4 and drop_db > _SLOPE_DB
    if not (is_slope or drop_db > _OFF_THE_TOP_DB):
        return None
    return (
        f"Toward the steered direction, the weights' pattern is {drop_db:.2g} dB under its top. "
        "Their phases stand on top of the steering. If they hold the steering too, take that slope "
        "out, or give them as a file, which sets the scan."
    )


def _lost_sign(study: Study) -> str | None:
    for name, mask in study.masks.items():
        if (highest := max(mask.relative_levels, default=0)) > 0:
            return (
                f"The mask “{name}” allows {highest:g} dB over the beam's peak in places, which is "
                "probably a lost sign."
            )
        if slope := mask.rising_slope:
            return (
                f"A segment of the mask “{name}” rises as +{slope:g}·lg α, which is probably a "
                f"lost sign: a − {slope:g}·lg α is written [from, to, a, {-slope:g}]."
            )
    return None


def _planes_across_line(study: Study) -> str | None:
    if study.has_panels:
        return None
    for each in (each for each in study.requirements if isinstance(each, Mask)):
        planes = [plane for rule in each.rules for plane in rule.planes_deg]
        if (np.add.outer(planes, study.values("skew_deg")) % 180).any():
            return (
                f"The mask “{each.name}” holds in a plane across the line, in which only the "
                "element shapes the beam. Give Ny for a panel."
            )
    return None


def _idle_axes(study: Study) -> str | None:
    """Say so if the spec takes no account of an axis that was probably meant for it."""
    if any(study.values("skew_deg")) and not any(each.has_planes for each in study.requirements):
        return "skew_deg turns the planes of masks, and no mask has planes, so it has no effect."
    has_gain = any(each.needs_loss for each in study.requirements)
    if any(study.values("loss_db")) and "directivity_dbi" in study.limits and not has_gain:
        return "directivity_dbi takes no account of loss_db. To count the loss, limit gain_dbi."
    return None


def _offset_in_ghz(study: Study) -> str | None:
    widest = max(map(abs, study.sweep.get("offset_mhz", [0])))
    if not (widest and widest < _LEAST_BAND * 1000 * study.sweep["frequency_ghz"][0]):
        return None
    return f"The signal is at most {widest:g} MHz from frequency_ghz. offset_mhz is not in GHz."


def _taper_of_a_disc(study: Study) -> str | None:
    if study.taper.kind != "circular_taylor" or study.outline == "circle":
        return None
    if study.positions and study.has_panels:
        return None
    remedy = "Add 'outline: circle', or use taylor" if study.has_panels else "Use another taper"
    return f"circular_taylor gives its design sidelobes only on a disc. {remedy}."


def _ignored_heights(study: Study) -> str | None:
    if not (rms := heights_rms(study)):
        return None
    return (
        f"The listed heights, of {rms:.2g} λ rms, are not modelled: the array is taken as flat. "
        f"{allow_for_heights(study)}."
    )


def _delay_blocks(study: Study) -> str | None:
    if not study.time_delay:
        return None
    if not study.has_squint:
        return "Time delay is given, but no offset_mhz, so no bandwidth is checked."
    sides = study.time_delay.among(["K", "Ky"])
    if study.has_panels and len(sides) == 1 and np.max(getattr(study.time_delay, sides[0])) > 1:
        other, axis = ("Ky", "y") if sides == ["K"] else ("K", "x")
        result = f"each block of delay is one element long along {axis}"
        return f"time_delay has no {other}, so {result}."
    return None


def _tile_without_a_side(study: Study) -> str | None:
    sides = [side for side in ("K", "Ky") if side in study.sweep]
    if not (study.outline == "circle" and len(sides) == 1 and max(study.sweep[sides[0]]) > 1):
        return None
    other, axis = ("Ky", "y") if sides == ["K"] else ("K", "x")
    return (
        f"sweep has no {other}, so the outline is cut from tiles that are one element long along "
        f"{axis}. If that is meant, give {other} the value 1."
    )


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
    grating_lobe,
    _shaped_beam,
    _steered_by_weights,
    _lost_sign,
    _planes_across_line,
    _idle_axes,
    _offset_in_ghz,
    _taper_of_a_disc,
    _ignored_heights,
    _delay_blocks,
    _tile_without_a_side,
    _common_gain,
    _too_few_trials,
)


def cautions(study: Study) -> list[str]:
    """Return a sentence or two for each warning."""
    return [text for caution in _CAUTIONS if (text := caution(study))]
