"""Ascent from a direction to the local maximum above it, by Newton's method on the exact field.

The ascent is on the sphere, with the back mirroring the front. The horizon is then no border: a
pattern that rises into it has an ordinary maximum there. Each lane follows its own slope, on the
logarithm of the power, within a radius that shrinks when a step fails.
"""

import math
from typing import NamedTuple

import numpy as np

from beamstat.simulation.kernel.arithmetic import dot, larger, turned
from beamstat.simulation.kernel.compiling import compiled, inlined
from beamstat.simulation.kernel.lanes import (
    LANES,
    Lanes,
    bits,
    converted,
    load,
    paired,
    store,
    where,
    widened,
    zeros,
)

Vector = tuple[float, float, float]
Model = tuple[float, float, float, float, float]
"""A gradient (a, b) and a Hessian (aa, ab, bb), along θ and across it."""

_MOST_STEPS = 60
_LEAST_RADIUS = 1e-4  # in samples
_DIFFERENCE = 1e-3  # radians, for the element's derivatives
_TINY = 1e-300
_STEPS_TO_FIND_A_DIP = 64
_LEAST_DIP = 1 + 1e-9
_ROUNDING_OF_A_NULL = 1e-16


class View(NamedTuple):
    """The view, the main lobe and the element. Pairs are along u and v."""

    beam: tuple[float, float]
    step_per_sine: tuple[float, float]
    samples_per_sine: tuple[float, float]
    main_reach: tuple[float, float]
    main_radii: np.ndarray
    """The main lobe's outline in the scale of ``main_reach``, on even rays over a whole turn."""
    counts_inside: bool
    """Whether a maximum inside the main lobe can be a sidelobe; in a difference channel none is."""
    exponent: float
    log_element: np.ndarray
    """Over even θ in [0, π/2] and φ in [−π, π]. The element is this times cos θ^exponent."""


class Ascents(NamedTuple):
    """The state of each lane, and the excitations (sites, lanes) that they ascend on."""

    excitations: np.ndarray
    exact_excitations: np.ndarray
    """In double precision, for the place of the beam's peak."""
    columns: int
    places: np.ndarray
    """Unit vectors (lanes, 3): the start, and afterwards the maximum."""
    levels: np.ndarray
    """The logarithm of the power there; −inf for a lane that is idle, or has failed."""
    floors: np.ndarray
    """A lane gives up if it plainly cannot rise above this level."""
    tried: np.ndarray
    models: np.ndarray
    radii: np.ndarray
    rows: np.ndarray
    """Lanes that carry the phasors of the steps in, and the derivatives out."""


@compiled
def _derivatives(excitations: np.ndarray, columns: int, rows: np.ndarray) -> None:
    """Turn exp(ix) and exp(iy) in ``rows`` into |f|², and the derivatives of its logarithm.

    The last ``columns`` rows of the excitations are space for the powers of exp(ix).
    """
    along = converted(paired(load(rows, 0), load(rows, 1)), excitations)
    across = converted(paired(load(rows, 2), load(rows, 3)), excitations)
    sites, power = len(excitations) - columns, zeros(excitations) + 1
    for column in range(columns):
        store(excitations, sites + column, power)
        power = power * along
    f = x = y = xx = xy = yy = zeros(excitations)
    for row in range(sites // columns - 1, -1, -1):
        # Running sums weight each term by its column k, and by k(k − 1)/2.
        value = slope = bend = zeros(excitations)
        for column in range(columns - 1, -1, -1):
            bend, slope = bend + slope, slope + value
            value += load(excitations, row * columns + column) * load(excitations, sites + column)
        f, y, yy = f * across + value, y * across + value * row, yy * across + value * row**2
        x, xy = x * across + slope, xy * across + slope * row
        xx = xx * across + slope + 2 * bend
    _logarithmic(rows, widened(f), widened(x), widened(y), widened(xx), widened(xy), widened(yy))


@inlined
def _logarithmic(
    rows: np.ndarray, f: Lanes, x: Lanes, y: Lanes, xx: Lanes, xy: Lanes, yy: Lanes
) -> None:
    """Write the derivatives, from sums that weight each site by its column or row."""
    power = dot(f, f) + _TINY
    along_x, along_y = 2 * dot(f, turned(x)) / power, 2 * dot(f, turned(y)) / power
    store(rows, 0, power)
    store(rows, 1, along_x)
    store(rows, 2, along_y)
    store(rows, 3, 2 * (dot(x, x) - dot(f, xx)) / power - along_x * along_x)
    store(rows, 4, 2 * (dot(x, y) - dot(f, xy)) / power - along_x * along_y)
    store(rows, 5, 2 * (dot(y, y) - dot(f, yy)) / power - along_y * along_y)


@compiled
def _frame(place: Vector) -> tuple[float, float, float, float, float]:
    """Return how u and v change along θ, how they change across it, and sin θ."""
    u, v, w = place
    sine = math.sqrt(u * u + v * v)
    cos_phi, sin_phi = (u / sine, v / sine) if sine > 0 else (1.0, 0.0)
    return w * cos_phi, w * sin_phi, -sin_phi, cos_phi, sine


@compiled
def _moved(place: Vector, a: float, b: float) -> Vector:
    (u, v, w), (u_a, v_a, u_b, v_b, sine) = place, _frame(place)
    scale = 1 / math.sqrt(1 + a * a + b * b)
    return (
        (u + a * u_a + b * u_b) * scale,
        (v + a * v_a + b * v_b) * scale,
        abs(w - a * sine) * scale,
    )


@compiled
def _log_element(exponent: float, table: np.ndarray, place: Vector) -> float:
    u, v, w = place
    level = exponent * math.log(max(w, 1e-9))
    if table.size == 1:
        return level + table[0, 0]
    down = math.acos(min(w, 1.0)) / (math.pi / 2) * (table.shape[0] - 1)
    around = (math.atan2(v, u) / (2 * math.pi) + 0.5) * (table.shape[1] - 1)
    row, column = min(int(down), table.shape[0] - 2), min(int(around), table.shape[1] - 2)
    down, around = down - row, around - column
    upper = (1 - around) * table[row, column] + around * table[row, column + 1]
    lower = (1 - around) * table[row + 1, column] + around * table[row + 1, column + 1]
    return level + (1 - down) * upper + down * lower


@compiled
def _in_main_lobe(view: View, place: Vector) -> bool:
    x = (place[0] - view.beam[0]) / view.main_reach[0]
    y = (place[1] - view.beam[1]) / view.main_reach[1]
    radii = view.main_radii
    at = math.atan2(y, x) / (2 * math.pi) % 1 * (radii.size - 1)
    ray = min(int(at), radii.size - 2)
    return math.sqrt(x * x + y * y) <= radii[ray] + (at - ray) * (radii[ray + 1] - radii[ray])


@compiled
def _with_element(
    slope: float, bend: float, ahead: float, behind: float, has_corners: bool
) -> tuple[float, float]:
    """Add the element's derivatives along one way, from its changes a small step to each side."""
    forward, backward = slope + ahead / _DIFFERENCE, slope - behind / _DIFFERENCE
    if has_corners and forward * backward > 0:
        # On a slope, a table's corner would pass for the sharp bend of a maximum.
        return (forward if forward > 0 else backward), bend
    return (forward + backward) / 2, bend + (forward - backward) / _DIFFERENCE


@inlined
def _on_sphere(view: View, place: Vector, rows: np.ndarray, trial: int, element: bool) -> Model:
    """Carry a lane's derivatives from the steps to the sphere, and add the element's."""
    x, y = view.step_per_sine
    u, v = rows[1, trial] * x, rows[2, trial] * y
    uu, uv, vv = rows[3, trial] * x * x, rows[4, trial] * x * y, rows[5, trial] * y * y
    u_a, v_a, u_b, v_b, _ = _frame(place)
    curving = place[0] * u + place[1] * v
    a, b = u * u_a + v * v_a, u * u_b + v * v_b
    aa = uu * u_a * u_a + 2 * uv * u_a * v_a + vv * v_a * v_a - curving
    ab = uu * u_a * u_b + uv * (u_a * v_b + u_b * v_a) + vv * v_a * v_b
    bb = uu * u_b * u_b + 2 * uv * u_b * v_b + vv * v_b * v_b - curving
    if element:
        h, here = _DIFFERENCE, _log_element(view.exponent, view.log_element, place)
        down = _log_element(view.exponent, view.log_element, _moved(place, h, 0.0)) - here
        up = _log_element(view.exponent, view.log_element, _moved(place, -h, 0.0)) - here
        left = _log_element(view.exponent, view.log_element, _moved(place, 0.0, h)) - here
        right = _log_element(view.exponent, view.log_element, _moved(place, 0.0, -h)) - here
        a, aa = _with_element(a, aa, down, up, view.log_element.size > 1)
        b, bb = _with_element(b, bb, left, right, view.log_element.size > 1)
    return a, b, aa, ab, bb


@inlined
def _step(
    view: View, place: Vector, model: np.ndarray, radius: float
) -> tuple[Vector, float, float]:
    """Return the next place, its distance in samples, and the rise if it is the model's maximum."""
    a, b, aa, ab, bb = model[0], model[1], model[2], model[3], model[4]
    (u_a, v_a, u_b, v_b, _), (x, y) = _frame(place), view.samples_per_sine
    # Near the horizon a step along θ changes u and v by its square alone.
    m_aa = (x * u_a) ** 2 + (y * v_a) ** 2 + max(x, y) / 2 + 10
    m_ab = x * x * u_a * u_b + y * y * v_a * v_b
    m_bb = (x * u_b) ** 2 + (y * v_b) ** 2 + 10
    damping = 0.0
    while damping < 1e12:
        p, q, r = damping * m_aa - aa, damping * m_ab - ab, damping * m_bb - bb
        determinant = p * r - q * q
        if p > 0 and determinant > 0:
            s, t = (r * a - q * b) / determinant, (p * b - q * a) / determinant
            length = math.sqrt(m_aa * s * s + 2 * m_ab * s * t + m_bb * t * t)
            if length <= radius and damping == 0:
                return _moved(place, s, t), length, (a * s + b * t) / 2
            if 0 < length <= 2 * radius:
                return _moved(place, s * radius / length, t * radius / length), radius, math.inf
        damping = max(3 * damping, 1e-3)
    return place, 0.0, 0.0


@inlined
def _aim(view: View, rows: np.ndarray, trial: int, u: float, v: float) -> None:
    """Give a lane the phasors from which `_derivatives` finds the field toward (u, v)."""
    x, y = (u - view.beam[0]) * view.step_per_sine[0], (v - view.beam[1]) * view.step_per_sine[1]
    rows[0, trial], rows[1, trial] = math.cos(x), math.sin(x)
    rows[2, trial], rows[3, trial] = math.cos(y), math.sin(y)


@compiled
def drop_maxima_of_the_beam(
    view: View, state: Ascents, peaks: np.ndarray, best: np.ndarray
) -> None:
    """Fail the lanes whose maximum is part of the unit's beam, if it would top ``best``.

    Such a one lies in the error-free main lobe, and the unit's array factor has no dip on the
    straight way to it from the unit's peak. ``peaks`` holds their u and v, shaped (2, lanes).
    """
    places, levels, rows, in_doubt = state.places, state.levels, state.rows, 0
    for trial in range(LANES):
        place = places[trial, 0], places[trial, 1], places[trial, 2]
        if math.exp(levels[trial]) > best[trial] and _in_main_lobe(view, place):
            in_doubt |= 1 << trial
    if not in_doubt:
        return
    highest = zeros(rows)
    lowest, dipped = highest + math.inf, 0
    for step in range(_STEPS_TO_FIND_A_DIP + 1 if view.counts_inside else 0):
        share = 1 - step / _STEPS_TO_FIND_A_DIP  # from the maximum, beside which a dip mostly lies
        for trial in range(LANES):
            u = peaks[0, trial] + share * (places[trial, 0] - peaks[0, trial])
            v = peaks[1, trial] + share * (places[trial, 1] - peaks[1, trial])
            _aim(view, rows, trial, u, v)
        _derivatives(state.exact_excitations, state.columns, rows)
        power = load(rows, 0)
        dipped |= bits(power > lowest * _LEAST_DIP)
        if not in_doubt & ~dipped:
            return
        has_fallen = (power * _LEAST_DIP < highest) & (highest > _ROUNDING_OF_A_NULL)
        lowest = where(has_fallen & (power < lowest), power, lowest)
        highest = larger(highest, power)
    for trial in range(LANES):
        if (in_doubt & ~dipped) >> trial & 1:
            levels[trial] = -math.inf


@compiled
def ascend(view: View, state: Ascents, element: bool, main: bool, least_rise: float) -> None:
    """Take the lanes with a positive radius up to their maxima, with the element or without.

    An ascent in the ``main`` lobe stays inside it.
    """
    excitations, exact_excitations, columns, places, levels, _, tried, _, radii, rows = state
    for trial in range(LANES):
        levels[trial] = -math.inf
        tried[trial, 0], tried[trial, 1] = places[trial, 0], places[trial, 1]
        tried[trial, 2] = places[trial, 2]
    for _ in range(_MOST_STEPS):
        is_active = False
        for trial in range(LANES):
            if radii[trial] > 0:
                is_active = True
                _aim(view, rows, trial, tried[trial, 0], tried[trial, 1])
        if not is_active:
            return
        if main and not element:
            _derivatives(exact_excitations, columns, rows)
        else:
            _derivatives(excitations, columns, rows)
        for trial in range(LANES):
            if radii[trial] > 0:
                _advance(view, state, trial, element, main, least_rise)


@inlined
def _advance(
    view: View, state: Ascents, trial: int, element: bool, main: bool, least_rise: float
) -> None:
    """Keep or drop the place that a lane has tried, and choose its next."""
    _, _, _, places, levels, floors, tried, models, radii, rows = state
    place = tried[trial, 0], tried[trial, 1], tried[trial, 2]
    level = math.log(rows[0, trial])
    if element:
        level += _log_element(view.exponent, view.log_element, place)
    started = levels[trial] > -math.inf
    if started and (level < levels[trial] or (main and not _in_main_lobe(view, place))):
        radii[trial] = tried[trial, 3] / 3
        place = places[trial, 0], places[trial, 1], places[trial, 2]
    else:
        levels[trial] = level
        model = _on_sphere(view, place, rows, trial, element)
        for entry in range(5):
            models[trial, entry] = model[entry]

    ahead, tried[trial, 3], rise = _step(view, place, models[trial], radii[trial])
    if rise < least_rise:
        place, radii[trial] = ahead, 0
        levels[trial] += rise
    elif radii[trial] < _LEAST_RADIUS or levels[trial] + 4 * rise < floors[trial]:
        radii[trial] = 0
    for axis in range(3):
        places[trial, axis], tried[trial, axis] = place[axis], ahead[axis]
