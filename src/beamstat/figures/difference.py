"""A monopulse's sum and difference patterns together, and its null from close by."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from beamstat.figures import style
from beamstat.figures.limits import poor_noun, unit_label
from beamstat.figures.selection import discussed_cell, named
from beamstat.figures.units import ShownUnits, choose, scope, tightest_first, worst_beam
from beamstat.model.array import Array, angle_between_deg, cosine_of
from beamstat.requirements.limits import Limit
from beamstat.requirements.requirement import Requirement, decibels
from beamstat.study.grid import Study
from beamstat.tables.stored import StoredRun

_MOST_UNITS = 300
_SAMPLES = 4001
_LOBES = 12  # on each side, unless the sidelobes are limited
_NEAR_SAMPLES = 601
_FLOOR_DB, _LOWEST_DB = -60.0, -300
_CHANNELS = {"sum": style.PALETTE[0], "difference": style.PALETTE[4]}


def cut(array: Array, axis: int, reach: float, samples: int) -> tuple[np.ndarray, np.ndarray]:
    """Return true angles from the beam in degrees, and their directions (3, samples).

    They run along u or v through the beam, up to ``reach`` from it or to the horizon.
    """
    beam = array.cut_direction
    horizon = np.sqrt(1 - beam[1 - axis] ** 2)
    sines = np.repeat(beam[:, None], samples, axis=1)
    low, high = np.clip([beam[axis] - reach, beam[axis] + reach], -horizon, horizon)
    sines[axis] = np.linspace(low, high, samples)
    angles = np.sign(sines[axis] - beam[axis]) * angle_between_deg(sines, beam)
    return angles, np.array([*sines, cosine_of(*sines)])


def _power(units: ShownUnits, directions: np.ndarray, channel: int | None) -> np.ndarray:
    return np.vstack(list(units.power(directions, channel)))


def _level(power: np.ndarray) -> np.ndarray:
    return np.maximum(decibels(power), _LOWEST_DB)


def _draw_patterns(
    axes: Axes, study: Study, axis: int, units: ShownUnits, poor: int, label: str
) -> list[Artist]:
    """Draw both channels, error-free and as the mean, with one unit's difference channel."""
    array, handles = units.array, list[Artist]()
    limit = study.limits.get("difference_sidelobe_db")
    reach = _LOBES / array.span[axis] if limit is None else 2
    angles, directions = cut(array, axis, reach, _SAMPLES)
    for channel, (name, colour) in zip((None, axis), _CHANNELS.items(), strict=True):
        (nominal,) = _power(ShownUnits.error_free(array), directions, channel)
        handles += axes.plot(angles, _level(nominal), **style.ERROR_FREE, alpha=0.6)
        power = _power(units, directions, channel)
        handles += axes.plot(angles, _level(power.mean(axis=0)), c=colour, label=f"{name}, mean")
    floor = _FLOOR_DB
    if limit is not None:
        handles += axes.plot(angles, _level(power[poor]), label=label, **style.FAILING)
        (own,) = units.only([poor]).measured()
        level = decibels(own.channel(axis).peak_power).item() + limit
        handles.append(axes.axhline(level, label="that unit's sidelobe limit", **style.LIMIT))
        floor = min(floor, limit - 20)
    along = "" if array.is_line else f", along {'xy'[axis]}"
    axes.set(xlabel=f"Angle from the beam{along} (deg)", ylabel="Power (dB)")
    axes.set(xlim=angles[[0, -1]], ylim=(floor, 3))
    return handles


def _draw_null(
    axes: Axes, study: Study, axis: int, units: ShownUnits, looks: list[dict[str, Any]]
) -> list[Artist]:
    """Draw |Δ/Σ|² of a few units near the beam, and the box that their nulls must reach."""
    array = units.array
    error, depth = (study.limits.get(key) for key in ("boresight_error_deg", "null_depth_db"))
    errors = np.concatenate([each.boresight.error_deg for each in units.measured()])
    widest = np.radians(2.5 * max([error or 0, *errors[np.isfinite(errors)]]))
    reach = np.clip(widest, 0.01 / array.span[axis], 1 / array.span[axis])
    angles, directions = cut(array, axis, reach, _NEAR_SAMPLES)
    handles, floor = list[Artist](), min(_FLOOR_DB, (depth or 0) - 20)
    for shown, own in ((ShownUnits.error_free(array), [style.ERROR_FREE]), (units, looks)):
        ratios = _level(_power(shown, directions, axis)) - _level(_power(shown, directions, None))
        for ratio, look in zip(ratios, own, strict=True):
            handles += axes.plot(angles, ratio, **look)
    top = max(axes.dataLim.ymax, floor + 20, depth or floor) + 3
    if error is not None or depth is not None:
        left, right = angles[[0, -1]] if error is None else (-error, error)
        height = (top if depth is None else depth) - floor
        box = Rectangle((left, floor), right - left, height, fc="#0173b21c", ec="black", ls="--")
        box.set_label("where the null must lie")
        handles.append(axes.add_patch(box))
    along = "" if array.is_line else f", along {'xy'[axis]}"
    axes.set(xlabel=f"Angle from the beam{along} (deg)", ylabel="Difference over sum (dB)")
    half = max(np.degrees(reach), 1.2 * (error or 0))
    axes.set(xlim=(max(angles[0], -half), min(angles[-1], half)), ylim=(floor, top))
    return handles


def difference_figure(run: StoredRun) -> Figure:
    """Draw each difference channel, in the worst beam of the tightest limit on a monopulse."""
    study = run.study
    limits: list[Requirement] = [
        each
        for each in study.requirements
        if isinstance(each, Limit) and each.figure.needs_difference
    ]
    if limits:
        requirement = tightest_first(run, limits)[0]
        point, name, _ = worst_beam(run, requirement)
        name += f"\nUnits and margins are by {requirement.label}"
    else:  # the units are then ranked by their boresight alone
        requirement, point = Limit.on("boresight_error_deg", 180), discussed_cell(run)
        name = named(study, point)
    units = ShownUnits.first(study, point, _MOST_UNITS)
    values = units.values(requirement)
    choice, labels = choose(requirement, values, 1), ["typical unit", "unit of worst boresight"]
    pair = [choice.typical, choice.poor]
    if limits:
        nouns = "typical unit", poor_noun(requirement, values[choice.poor])
        labels = [
            unit_label(noun, requirement, values[unit])
            for noun, unit in zip(nouns, pair, strict=True)
        ]
    looks = [style.TYPICAL | {"label": labels[0]}, style.FAILING | {"label": labels[1]}]
    axes_of = units.array.axes
    figure, panels = style.panels(2 * len(axes_of), 1, (style.WIDTH, 2.6 if axes_of == (0,) else 2))
    handles = []
    for axis, wide, near in zip(axes_of, panels[::2], panels[1::2], strict=True):
        handles += _draw_patterns(wide, study, axis, units, choice.poor, labels[1])
        handles += _draw_null(near, study, axis, units.only(pair), looks)
    distinct = {handle.get_label(): handle for handle in handles}
    held = f"{name}\nDrawn from {scope(study, units.count)}"
    return style.finish(figure, "Sum and difference", list(distinct.values()), held)
