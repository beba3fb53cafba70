"""The beam's peak and the highest sidelobe of a line, on its cut.

*near*  Beside the main lobe and its images, lobes are narrow or mere shoulders. There, and at
        the ends of the view, the field and its slope are interpolated at close knots, and a
        cubic between each two finds the maxima.
*far*   Elsewhere lobes have about their natural width, so the grid shows each one, and only
        those that could be the highest are refined.
"""

from typing import NamedTuple

import numpy as np

from beamstat.simulation.kernel.arithmetic import between, dot, larger, vertex_rise
from beamstat.simulation.kernel.compiling import compiled, inlined
from beamstat.simulation.kernel.deviation import Buffers
from beamstat.simulation.kernel.lanes import (
    LANES,
    Lanes,
    bits,
    lane,
    load,
    square_root,
    store,
    where,
    widened,
    zeros,
)
from beamstat.simulation.kernel.terms import Terms

FINE_SHIFTS = np.arange(-LANES, LANES) / LANES
"""Where a far lobe is interpolated, in samples from its highest one."""

_SAMPLE_MARGIN = 0.65  # a far lobe's best sample is above this share of its peak
_PARABOLA_MARGIN = 0.9  # and a parabola through three samples, above this share
_NEWTON_STEPS = 2
_ROUNDING_OF_A_NULL = 1e-16


class Knots(NamedTuple):
    """Stretches of close knots. Lengths are in samples."""

    taps: np.ndarray
    to_value: np.ndarray
    to_slope: np.ndarray
    element: np.ndarray
    element_slope: np.ndarray
    spans: np.ndarray
    """From the knot before; zero where the two bound nothing."""
    ends: np.ndarray
    """−1 or 1 at a low or a high end that counts where the pattern rises into it."""


class Far(NamedTuple):
    """The samples of the far zone, which is clear of the ends of the grid."""

    samples: np.ndarray
    element: np.ndarray
    """At each sample, the one before it and the one after it, shaped (3, samples)."""
    fine_element: np.ndarray
    to_fine: np.ndarray
    fine: np.ndarray
    """Space for one lobe at `FINE_SHIFTS`."""
    band: tuple[int, int]
    """A range of the grid that holds all samples. With ``most_element`` it bounds them."""
    most_element: float


class Beam(NamedTuple):
    """Knots across the main lobe, each with the bracket around it."""

    taps: np.ndarray
    to_value: np.ndarray
    places: np.ndarray
    """For each knot: its nearest sample, and from there the knot and its bracket's two ends."""
    to_polynomial: np.ndarray
    scratch: np.ndarray


class CutSearch(NamedTuple):
    """All that the search of a cut needs."""

    beam: Beam
    has_element: bool
    counts_inside: bool
    """Whether a maximum inside the main lobe can be a sidelobe; in a difference channel none is."""
    main: Knots
    """Across the error-free main lobe."""
    near: Knots
    far: Far


@compiled
def _beam_peak(beam: Beam, power: np.ndarray) -> tuple[Lanes, Lanes]:
    """Return the place and the height of the array factor's peak in the main lobe.

    A dense scan brackets it first, since Newton's method alone can leave the main lobe.
    """
    taps, to_value, places, to_polynomial, scratch = beam
    best, chosen = zeros(power) - 1, zeros(power)
    for knot in range(len(taps)):
        level = between(power, np.intp(0), taps, to_value, knot)
        best, chosen = larger(best, level), where(level > best, knot, chosen)

    orders, count = to_polynomial.shape
    for trial in range(LANES):
        knot = int(lane(chosen, trial))
        for tap in range(count):
            scratch[tap, trial] = power[taps[knot, tap], trial]
        for entry in range(4):
            scratch[count + entry, trial] = places[knot, entry]
    first = count + 4
    for order in range(orders):
        coefficient = zeros(scratch)
        for tap in range(count):
            coefficient += load(scratch, tap) * to_polynomial[order, tap]
        store(scratch, first + order, coefficient)

    shift, low, high = load(scratch, count + 1), load(scratch, count + 2), load(scratch, count + 3)
    value = zeros(scratch)
    for step in range(_NEWTON_STEPS + 1):
        value = slope = bend = zeros(scratch)
        for order in range(orders - 1, -1, -1):
            bend, slope = bend * shift + slope, slope * shift + value
            value = value * shift + load(scratch, first + order)
        if step < _NEWTON_STEPS:
            # Where the power is not concave, this steps uphill to the bracket's end.
            shift = larger(low, shift + slope / where(bend < -1e-100, -2 * bend, 1e-100))
            shift = where(shift > high, high, shift)
    return load(scratch, count) + shift, value


@inlined
def _at_knot(knots: Knots, field: np.ndarray, knot: int) -> tuple[Lanes, Lanes]:
    """Return |f|² and its slope."""
    value = change = zeros(field)
    for tap in range(knots.taps.shape[1]):
        sample = load(field, knots.taps[knot, tap])
        value += sample * knots.to_value[knot, tap]
        change += sample * knots.to_slope[knot, tap]
    return dot(value, value), 2 * dot(value, change)


@inlined
def _maximum_between(
    start: Lanes, first: Lanes, level: Lanes, slope: Lanes, span: float
) -> tuple[Lanes, Lanes]:
    """Fit a cubic to the levels and slopes at two knots.

    Return its local maximum, or zero, and the middle Bernstein coefficient of its slope. The
    outer two are ``first`` and ``slope``.
    """
    middle = (level - start) * (3 / span) - first - slope
    turning = ((first > 0) & (middle <= 0)) | ((middle > 0) & (slope <= 0))
    height = start * 0
    if bits(turning):
        b = middle - first
        a = slope - middle - b
        root = square_root(b * b - a * first)
        t = where(b > 0, (b + root) / (0 - a), first / (root - b))
        height = larger(height, where(turning, start + t * (first + t * (b + t * a / 3)) * span, 0))
    return height, middle


@compiled
def _highest_on_knots(knots: Knots, field: np.ndarray, power: np.ndarray) -> Lanes:
    """Return the highest local maximum of the cubics between the knots; zero if there is none."""
    element, element_slope = knots.element, knots.element_slope
    spans, ends = knots.spans, knots.ends
    best = level = slope = zeros(power)
    for knot in range(len(spans)):
        start, first = level, slope
        factor, rise = _at_knot(knots, field, knot)
        level, slope = factor * element[knot], rise * element[knot] + factor * element_slope[knot]
        if spans[knot] == 0:
            continue
        height, middle = _maximum_between(start, first, level, slope, spans[knot])
        best = larger(best, height)
        # The slope at an end can be zero by symmetry; the one just inside then decides.
        if ends[knot - 1] < 0:
            best = larger(best, where(first + middle / 1000 < 0, start, 0))
        if ends[knot] > 0:
            best = larger(best, where(slope + middle / 1000 > 0, level, 0))
    return best


@compiled
def _inside_main_lobe(knots: Knots, field: np.ndarray, power: np.ndarray) -> tuple[Lanes, Lanes]:
    """Return the top of g|f|² in the error-free main lobe, and the highest sidelobe in it.

    The dips of the unit's own array factor cut the main lobe into stretches. The one with the top
    is the unit's beam, and a maximum in any other is a sidelobe. An edge of the main lobe can be
    the top, but it is a maximum only on the horizon.
    """
    element, element_slope = knots.element, knots.element_slope
    spans, ends = knots.spans, knots.ends
    factor, rise = _at_knot(knots, field, 0)
    level, slope = factor * element[0], rise * element[0] + factor * element_slope[0]
    crest = level  # the highest value of the present stretch, where ``peak`` is its highest maximum
    peak = top = top_peak = sidelobe = zeros(power)
    for knot in range(1, len(spans)):
        start, first, factor_before, rise_before = level, slope, factor, rise
        factor, rise = _at_knot(knots, field, knot)
        level, slope = factor * element[knot], rise * element[knot] + factor * element_slope[knot]
        height, middle = _maximum_between(start, first, level, slope, spans[knot])
        if ends[knot - 1] < 0:
            peak = where(first + middle / 1000 < 0, start, 0)
        if ends[knot] > 0:
            height = larger(height, where(slope + middle / 1000 > 0, level, 0))
        bend = (factor - factor_before) * (3 / spans[knot]) - rise_before - rise
        dips = ((rise_before < 0) & (bend >= 0)) | ((bend < 0) & (rise >= 0))
        if bits(dips):
            ended = larger(peak, where(rise_before > 0, height, 0))  # a maximum before the dip
            height = where(dips & (rise_before > 0), 0, height)
            is_top = dips & (larger(crest, ended) > top)
            sidelobe = larger(sidelobe, where(is_top, top_peak, where(dips, ended, 0)))
            top, top_peak = where(is_top, larger(crest, ended), top), where(is_top, ended, top_peak)
            peak, crest = where(dips, 0, peak), where(dips, 0, crest)
        peak = larger(peak, height)
    crest = larger(larger(crest, peak), level)
    sidelobe = larger(sidelobe, where(crest > top, top_peak, peak))
    return larger(top, crest), where(sidelobe > _ROUNDING_OF_A_NULL, sidelobe, 0)


@compiled
def _refine(far: Far, power: np.ndarray, at: int, trials: int, best: np.ndarray) -> None:
    """Raise ``best`` to the local maxima around a far sample, for the trials whose bit is set."""
    samples, fine_element, to_fine, fine = far.samples, far.fine_element, far.to_fine, far.fine
    taps = len(to_fine) // 2
    for trial in range(LANES):
        if trials >> trial & 1:
            before = after = zeros(power)
            for tap in range(taps):
                sample = power[np.uintp(samples[at] + tap - taps // 2), trial]
                before += load(to_fine, 2 * tap) * sample
                after += load(to_fine, 2 * tap + 1) * sample
            store(fine, 0, before * load(fine_element, 2 * at))
            store(fine, 1, after * load(fine_element, 2 * at + 1))
            for k in range(1, fine.size - 1):
                if fine[k - 1] < fine[k] >= fine[k + 1]:
                    height = fine[k] + vertex_rise(fine[k], fine[k - 1], fine[k + 1])
                    best[trial] = max(best[trial], height)


@compiled
def _search_far(far: Far, power: np.ndarray, near: Lanes, best: np.ndarray) -> None:
    """Write the higher of ``near`` and the highest lobe of the far zone into ``best``."""
    samples, element = far.samples, far.element
    store(best, 0, widened(near))
    top = other = zeros(power)
    for at in range(far.band[0], far.band[1], 2):
        top, other = larger(top, load(power, at)), larger(other, load(power, at + 1))
    if not bits(larger(top, other) * far.most_element > _SAMPLE_MARGIN * near):
        return
    top = zeros(power)
    for at in range(samples.size):
        top = larger(top, load(power, samples[at]) * element[0, at])
    bar = larger(near, top)
    for at in range(samples.size):
        level = load(power, samples[at]) * element[0, at]
        if bits(level > _SAMPLE_MARGIN * bar):
            before = load(power, samples[at] - 1) * element[1, at]
            after = load(power, samples[at] + 1) * element[2, at]
            high = level + vertex_rise(level, before, after) > _PARABOLA_MARGIN * bar
            trials = bits((level > before) & (level >= after) & high)
            if trials:
                _refine(far, power, at, trials, best)

    # Where the main lobe spreads into the far zone, the top sample is no sidelobe, and a mere
    # shoulder below it may be the highest.
    spread = bits(load(best, 0) < 0.999 * widened(top))
    if spread:
        for at in range(samples.size):
            level = widened(load(power, samples[at]) * element[0, at])
            trials = spread & bits(level > _SAMPLE_MARGIN * load(best, 0))
            if trials:
                _refine(far, power, at, trials, best)


def search_cut(
    search: CutSearch, terms: Terms, excesses: np.ndarray, buffers: Buffers, out: np.ndarray
) -> None:
    """Write the peak's place in samples along x and y, the beam's top and the highest sidelobe."""
    field, power = buffers.field, buffers.power
    place, top = _beam_peak(search.beam, power)
    shaped_top, inside = _inside_main_lobe(search.main, field, power)
    store(out, 0, place)
    store(out, 2, widened(shaped_top) if search.has_element else top)
    near = _highest_on_knots(search.near, field, power)
    if search.counts_inside:
        near = larger(inside, near)
    _search_far(search.far, power, near, out[3])
