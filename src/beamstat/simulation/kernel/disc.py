"""The beam's peak and the highest sidelobe of a panel, over the whole visible disc.

Local maxima of sampled *windows* are the seeds. From the most promising down, each is followed
up the exact field, until none is left that could top the best. One window is the grid itself.
The others lie on a finer *patch* around the beam and its images, where lobes are narrow.
"""

import math
from typing import NamedTuple

import numpy as np

from beamstat.simulation.kernel.abreast import parts_abreast
from beamstat.simulation.kernel.arithmetic import (
    RUN,
    dot,
    from_parts,
    highest_of_run,
    larger,
    vertex_rise,
)
from beamstat.simulation.kernel.ascent import Ascents, View, ascend, drop_maxima_of_the_beam
from beamstat.simulation.kernel.compiling import compiled, inlined
from beamstat.simulation.kernel.deviation import Buffers
from beamstat.simulation.kernel.lanes import (
    LANES,
    Lanes,
    bits,
    converted,
    lane,
    load,
    store,
    where,
    widened,
    zeros,
)
from beamstat.simulation.kernel.terms import Terms
from beamstat.simulation.kernel.transform import ONE, store_four

MOST_VERTEX = 1.25  # two parabolas through a maximum and its neighbours rise no higher over it
_LIKELY_SIDELOBE = 0.1  # of the beam's top; it affects only the speed
_LEAST_RISE = 1e-4  # of the logarithm of the power, at which an ascent ends
_LEAST_RISE_OF_PEAK = 1e-7  # whose place matters too


class Windows(NamedTuple):
    """Rectangles of directions that read the same samples. The first axis counts them."""

    columns: np.ndarray
    """From the second on, they come in runs of neighbouring samples."""
    rows: np.ndarray
    """Added to a column, these give the place among the samples."""
    u: np.ndarray
    v: np.ndarray
    element_power: np.ndarray
    headroom: np.ndarray
    """How far a lobe may top its estimate from the samples; zero where no seed is taken."""
    ceiling: np.ndarray
    """For each run of inner columns, the most that a lobe can reach over its highest |f|²."""
    radius: float
    """Of an ascent's steps, in samples of the grid."""


class Patch(NamedTuple):
    """Interpolation from the grid, along x for some of its rows and then along y."""

    grid_rows: np.ndarray
    taps_x: np.ndarray
    weights_x: np.ndarray
    taps_y: np.ndarray
    weights_y: np.ndarray
    halfway: np.ndarray
    power: np.ndarray
    main: np.ndarray
    """The points in the main lobe and in view."""
    main_places: np.ndarray
    """The u, the v and the element's power of each."""


class DiscSearch(NamedTuple):
    """All that the search of a disc needs."""

    visible: View
    has_element: bool
    patch: Patch
    near: Windows
    far: Windows
    seeds: np.ndarray
    """Space for the bound height, u and v of each lane's seeds."""
    counts: np.ndarray
    ascents: Ascents
    peaks: np.ndarray
    """Space for the u and v of each lane's top of g|f|², shaped (2, lanes)."""


@inlined
def _four_between(
    samples: np.ndarray, lines: tuple[int, int, int, int], taps: np.ndarray, weights: np.ndarray
) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Interpolate four lines at one place. They share the taps, and do not wait for each other."""
    a = b = c = d = parts_abreast(zeros(samples))
    for at in range(taps.size):
        tap, weight = taps[np.uintp(at)], weights[np.uintp(at)]
        a += parts_abreast(load(samples, lines[0] + tap)) * weight
        b += parts_abreast(load(samples, lines[1] + tap)) * weight
        c += parts_abreast(load(samples, lines[2] + tap)) * weight
        d += parts_abreast(load(samples, lines[3] + tap)) * weight
    return from_parts(a), from_parts(b), from_parts(c), from_parts(d)


@compiled
def _fill_patch(patch: Patch, field: np.ndarray) -> None:
    """Interpolate in fours; the last four of a line overlap those before them."""
    rows, taps_x, weights_x, taps_y, weights_y, halfway, power, _, _ = patch
    width = len(taps_x)
    for start in range(0, rows.size, 4):
        row = min(start, rows.size - 4)
        lines = rows[row], rows[row + 1], rows[row + 2], rows[row + 3]
        for k in range(width):
            a, b, c, d = _four_between(field, lines, taps_x[k], weights_x[k])
            store_four(halfway, row * width + k, width, a, b, c, d)
    for start in range(0, width, 4):  # columns outermost, since four of them stay in cache
        k = min(start, width - 4)
        for row in range(len(taps_y)):
            a, b, c, d = _four_between(
                halfway, (k, k + 1, k + 2, k + 3), taps_y[row], weights_y[row]
            )
            store_four(power, row * width + k, ONE, dot(a, a), dot(b, b), dot(c, c), dot(d, d))


@compiled
def _start(search: DiscSearch, trial: int, u: float, v: float, radius: float, floor: float) -> None:
    """Put a lane at a direction, but off the horizon, where every slope along θ is zero."""
    inside = 1 - radius / (2 * max(search.visible.samples_per_sine))
    scale = min(1.0, inside / max(math.sqrt(u * u + v * v), 1e-9))
    places = search.ascents.places
    places[trial, 0], places[trial, 1] = u * scale, v * scale
    places[trial, 2] = math.sqrt(1 - (u * u + v * v) * scale**2)
    search.ascents.radii[trial], search.ascents.floors[trial] = radius, np.log(floor)


@compiled
def _ascend_main_lobe(search: DiscSearch, element: bool) -> None:
    power, main, places = search.patch.power, search.patch.main, search.patch.main_places
    best, chosen = zeros(power) - 1, zeros(power)
    for point in range(main.size):
        level = load(power, main[point]) * (places[point, 2] if element else 1.0)
        best, chosen = larger(best, level), where(level > best, point, chosen)
    for trial in range(LANES):
        point = int(lane(chosen, trial))
        _start(search, trial, places[point, 0], places[point, 1], search.near.radius, 0.0)
    least_rise = _LEAST_RISE if element else _LEAST_RISE_OF_PEAK
    ascend(search.visible, search.ascents, element, np.bool_(True), least_rise)


@inlined
def _is_the_peak(search: DiscSearch, trial: int, u: float, v: float) -> bool:
    """Tell whether a sample is within a step of the grid of a lane's peak, and so leads to it."""
    along_u, along_v = search.visible.samples_per_sine
    away_u, away_v = u - search.peaks[0, trial], v - search.peaks[1, trial]
    return abs(away_u) * along_u < 1 and abs(away_v) * along_v < 1


@inlined
def _add_seeds(
    search: DiscSearch, windows: Windows, window: int, power: np.ndarray, j: int, i: int, bar: Lanes
) -> Lanes:
    """Make a sample a seed of each lane in which it is a local maximum that could top ``bar``.

    Return its level where it is a local maximum, and 0 in the other lanes.
    """
    columns, seeds, counts = windows.columns, search.seeds, search.counts
    u, v, element_power = windows.u[window], windows.v[window], windows.element_power[window]
    below, here, above = windows.rows[j - 1], windows.rows[j], windows.rows[j + 1]
    level = load(power, here + columns[i]) * element_power[j, i]
    left = load(power, here + columns[i - 1]) * element_power[j, i - 1]
    right = load(power, here + columns[i + 1]) * element_power[j, i + 1]
    down = load(power, below + columns[i]) * element_power[j - 1, i]
    up = load(power, above + columns[i]) * element_power[j + 1, i]
    high = (level > larger(left, down)) & (level >= larger(right, up))
    if not bits(high):
        return zeros(power)
    for k in (i - 1, i + 1):
        high &= level > load(power, below + columns[k]) * element_power[j - 1, k]
        high &= level >= load(power, above + columns[k]) * element_power[j + 1, k]
    rise = vertex_rise(level, left, right) + vertex_rise(level, down, up)
    bound = (level + rise) * windows.headroom[window, j, i]
    trials = bits(high & (bound > bar))
    seed_u = u[i] + (u[1] - u[0]) * (right - left) / (4 * level - 2 * (left + right))
    seed_v = v[j] + (v[1] - v[0]) * (up - down) / (4 * level - 2 * (down + up))
    for trial in range(LANES):
        if trials >> trial & 1 and not _is_the_peak(search, trial, u[i], v[j]):
            seed = seeds[trial, counts[trial]]
            seed[0], seed[1] = lane(bound, trial), lane(seed_u, trial)
            seed[2] = lane(seed_v, trial)
            counts[trial] += 1
    return where(high, level, 0)


@compiled
def _collect_seeds(
    search: DiscSearch, windows: Windows, window: int, power: np.ndarray, bar: Lanes, low: Lanes
) -> Lanes:
    """Add the local maxima of a window that could top ``bar`` to the seeds, and return the bar.

    Maxima below ``low`` are taken for sidelobes, and so raise it on the way.
    """
    columns, rows = windows.columns, windows.rows
    for j in range(1, rows.size - 1):
        here, ceiling = rows[j], windows.ceiling[window, j]
        for run in range(ceiling.size):
            first = 1 + RUN * run
            if bits(highest_of_run(power, here + columns[first], ONE) * ceiling[run] > bar):
                for i in range(first, min(first + RUN, columns.size - 1)):
                    level = _add_seeds(search, windows, window, power, j, i, bar)
                    bar = where(level < low, larger(bar, level), bar)
    return bar


@compiled
def _next_seed(search: DiscSearch, trial: int, best: float, radius: float) -> bool:
    """Start a lane from its most promising seed, and drop those that cannot top ``best``."""
    seeds, kept, top = search.seeds[trial], 0, 0
    for at in range(search.counts[trial]):
        if seeds[at, 0] > best:
            for entry in range(3):
                seeds[kept, entry] = seeds[at, entry]
            top = kept if seeds[kept, 0] > seeds[top, 0] else top
            kept += 1
    search.counts[trial], search.ascents.radii[trial] = kept, 0
    if kept:
        _start(search, trial, seeds[top, 1], seeds[top, 2], radius, best)
        seeds[top, 0] = 0
    return kept > 0


@compiled
def _ascend_seeds(search: DiscSearch, radius: float, best: np.ndarray) -> None:
    """Raise ``best`` to the highest sidelobe that the seeds lead to."""
    while True:
        started = False
        for trial in range(LANES):
            started |= _next_seed(search, trial, best[trial], radius)
        if not started:
            return
        ascend(search.visible, search.ascents, search.has_element, np.bool_(False), _LEAST_RISE)
        drop_maxima_of_the_beam(search.visible, search.ascents, search.peaks, best)
        for trial in range(LANES):
            best[trial] = max(best[trial], math.exp(search.ascents.levels[trial]))


@compiled
def _search_windows(
    search: DiscSearch, windows: Windows, power: np.ndarray, top: np.ndarray, best: np.ndarray
) -> None:
    """Raise ``best`` to the highest sidelobe of the windows, for beams whose tops are given."""
    for window in range(len(windows.element_power)):
        for share in (_LIKELY_SIDELOBE, 0.0):  # a second time if a maximum was taken wrongly
            bar, low = converted(load(best, 0), power), converted(load(top, 0), power) * share
            bar = _collect_seeds(search, windows, window, power, bar, low)
            _ascend_seeds(search, windows.radius, best)
            if not bits(bar > converted(load(best, 0), power)):
                break


def search_disc(
    search: DiscSearch, terms: Terms, excesses: np.ndarray, buffers: Buffers, out: np.ndarray
) -> None:
    """Write the peak's place in samples along x and y, the beam's top and the highest sidelobe."""
    view, ascents = search.visible, search.ascents
    for site, base in enumerate(terms.excitations):
        deviation = load(excesses, terms.classes[site]) * base
        store(ascents.excitations, site, deviation + base)
        store(ascents.exact_excitations, site, widened(deviation) + base)
    _fill_patch(search.patch, buffers.field)
    _ascend_main_lobe(search, np.bool_(False))
    for trial in range(LANES):
        out[0, trial] = (ascents.places[trial, 0] - view.beam[0]) * view.samples_per_sine[0]
        out[1, trial] = (ascents.places[trial, 1] - view.beam[1]) * view.samples_per_sine[1]
    if search.has_element:
        _ascend_main_lobe(search, search.has_element)
    for trial in range(LANES):
        out[2, trial] = math.exp(ascents.levels[trial])
        out[3, trial] = 0
        search.peaks[0, trial] = ascents.places[trial, 0]
        search.peaks[1, trial] = ascents.places[trial, 1]
    _search_windows(search, search.near, search.patch.power, out[2], out[3])
    _search_windows(search, search.far, buffers.power, out[2], out[3])
