"""Units' patterns against a mask, a sector or the limit on the peak sidelobe."""

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from beamstat.figures import style
from beamstat.figures.units import (
    MOST_UNITS,
    Choice,
    Findings,
    ShownUnits,
    choose,
    level_kind,
    level_unit,
    scope,
    worst_beam,
)
from beamstat.figures.views import Sweep, View, views_of
from beamstat.requirements.masks import Mask
from beamstat.requirements.requirement import Requirement, decibels
from beamstat.requirements.sectors import Sector
from beamstat.study.grid import Study
from beamstat.tables.margin_words import margin_text, plane_name, share_text
from beamstat.tables.stored import StoredRun

_MOST_PLANES = 3
_MOST_EVALUATIONS = 60_000_000  # units times directions, which take about 3 s
_LEAST_BELOW_DB, _MOST_AWAY_DB, _LOWEST_DB = 18, 45, -300
_STRETCHED_WITHIN_DEG = 5
_STRETCHED_TICKS = np.array([0, 3, 10, 30, 90])
_LIMIT: dict[str, Any] = {"color": "black", "linewidth": 1.4, "zorder": 3}
_SECTOR_LIMITS = {"max": "upper limit", "mean": "limit on the mean", "min": "lower limit"}
_LEVEL_LABELS = {"dB": "Power over the peak (dB)", "dBi": "Gain (dBi)", "dBm": "EIRP (dBm)"}


class _Scale(NamedTuple):
    """The label of a figure's levels, and what is added to those of the requirement."""

    label: str
    shift_db: float = 0.0


class _Shown(NamedTuple):
    """Some units, and what they have of the figure's requirement."""

    units: ShownUnits
    found: Findings

    def own_levels(self) -> np.ndarray:
        return self.units.own_levels_db(self.found.directions) + self.found.offsets_db

    def levels(self, sweep: Sweep, kind: str) -> np.ndarray:
        """Return levels shaped (units, angles). A unit's own worst direction is among them."""
        powers = np.vstack([sweep.reduced(lot, kind) for lot in self.units.power(sweep.directions)])
        levels = decibels(powers) + self.found.offsets_db[:, None]
        places = sweep.locate(self.found.directions)
        if (seen := np.flatnonzero(np.isfinite(places))).size:
            at = np.interp(places[seen], sweep.angles, np.arange(sweep.angles.size)).round()
            worse, own = np.minimum if kind == "min" else np.maximum, (seen, at.astype(int))
            levels[own] = worse(levels[own], self.own_levels()[seen])
        return np.maximum(levels, _LOWEST_DB)


def _scale(study: Study, requirement: Requirement) -> _Scale:
    """Show a limit on the density of EIRP in the regulator's own unit."""
    mask = study.masks.get(requirement.name)
    if mask and mask.published and mask.input_density_dbw is not None:
        return _Scale(f"EIRP density ({mask.published.density_unit})", mask.input_density_dbw)
    return _Scale(_LEVEL_LABELS[level_unit(requirement)])


def _binding_views(views: list[View], found: Findings, poor: int) -> list[View]:
    """Keep the plane in which the poor unit binds, and those in which most others do."""
    binds = np.array([np.isfinite(view.sweep.locate(found.directions)) for view in views])
    order = np.lexsort((-binds.sum(axis=1), ~binds[:, poor]))
    return [views[at] for at in sorted(order[:_MOST_PLANES])]


def unit_label(noun: str, requirement: Requirement, value: float) -> str:
    """Write ``typical unit, margin +1.20 dB``."""
    return f"{noun}, margin {margin_text(requirement, value)}"


def poor_noun(requirement: Requirement, value: float) -> str:
    """Name the poor unit of a `Choice`."""
    return "worst unit" if requirement.meets(np.array(value)) else "failing unit"


def _marked(view: View, marker: str) -> dict[str, Any]:
    """Return the options that mark a line over a limit's angles, if those are too few to see."""
    angles, holds = view.sweep.angles, np.isfinite(view.limit)
    if np.ptp(angles[holds]) > np.ptp(angles) / 100:
        return {}
    return {"marker": marker, "markersize": 7, "markevery": [holds.argmax()]}


def _draw_limit(axes: Axes, view: View, requirement: Requirement, shift: float) -> list[Artist]:
    angles, holds = view.sweep.angles, np.isfinite(view.limit)
    kind, name = level_kind(requirement), "mask" if isinstance(requirement, Mask) else "limit"
    look = _LIMIT | _marked(view, "^" if kind == "min" else "v")
    if isinstance(requirement, Sector):
        name = _SECTOR_LIMITS[kind]
        axes.axvspan(angles[holds].min(), angles[holds].max(), color="0.5", alpha=0.1, lw=0)
    handles: list[Artist] = [*axes.plot(angles, view.limit + shift, label=name, **look)]
    if np.isfinite(view.ceiling).any():
        label = "with the allowance"
        handles += axes.plot(angles, view.ceiling + shift, "k:", linewidth=1, label=label)
    return handles


def _draw_share(
    axes: Axes, study: Study, view: View, requirement: Requirement, level: np.ndarray
) -> Artist:
    """Draw the level that the best units stay within, all of them at every angle."""
    angles, share = view.sweep.angles, share_text(study)
    if (kind := level_kind(requirement)) == "mean":
        label = f"{share} of means stay under"
        look: dict[str, Any] = style.SHARE | {"linewidth": 2} | _marked(view, "_")
        return axes.plot(angles, level, label=label, **look)[0]
    if kind == "max":
        axes.fill_between(angles, level, _LOWEST_DB, color=style.SHARE["color"], alpha=0.13, lw=0)
    label = f"{share} of units stay {'above' if kind == 'min' else 'under'}"
    return axes.plot(angles, level, label=label, **style.SHARE)[0]


def _draw_units(
    axes: Axes, study: Study, view: View, requirement: Requirement, shown: _Shown, choice: Choice
) -> list[Artist]:
    kind = level_kind(requirement)
    sweep, values, shift = view.sweep, shown.found.values, _scale(study, requirement).shift_db
    perfect = ShownUnits.error_free(shown.units.array)
    (nominal,) = _Shown(perfect, perfect.held_to(requirement)).levels(sweep, kind) + shift
    levels, holds = shown.levels(sweep, kind) + shift, ~np.isnan(view.limit)
    if kind == "mean":
        bound = np.where(holds, values[choice.best[-1]], np.nan)
    else:
        bound = (np.min if kind == "min" else np.max)(levels[choice.best], axis=0)
    handles: list[Artist] = [
        *axes.plot(sweep.angles, nominal, **style.ERROR_FREE),
        _draw_share(axes, study, view, requirement, bound),
    ]
    pair = (
        (choice.typical, "typical unit", style.TYPICAL),
        (choice.poor, poor_noun(requirement, values[choice.poor]), style.FAILING),
    )
    for unit, noun, look in pair:
        label = unit_label(noun, requirement, values[unit])
        handles += axes.plot(sweep.angles, levels[unit], label=label, **look)
    if kind == "mean":
        its_mean, colour = np.where(holds, values[choice.poor], np.nan), style.FAILING["color"]
        return [*handles, *axes.plot(sweep.angles, its_mean, "--", c=colour, label="its mean")]
    if math.isfinite(place := sweep.locate(shown.found.directions)[choice.poor]):
        level = shown.own_levels()[choice.poor] + shift
        handles += axes.plot(place, level, label="where it binds", **style.RING)
    return handles


def _frame(axes: Axes, view: View) -> None:
    """Set the limits, and stretch the angles near the beam if a mask falls steeply there."""
    angles = view.sweep.angles
    limit, *curves = (np.asarray(line.get_ydata()) for line in axes.lines)
    top = min(max(np.nanmax(curve) for curve in curves), np.nanmax(limit) + _MOST_AWAY_DB)
    # Low enough for the top of each curve where the limit holds, and for the place that binds.
    tops = [np.nanmax(curve[np.isfinite(limit)] if curve.size > 1 else curve) for curve in curves]
    below = np.clip(np.nanmin(limit) - min(tops) + 3, _LEAST_BELOW_DB, _MOST_AWAY_DB)
    axes.set(xlabel=view.label, ylim=(np.nanmin(limit) - below, max(top, np.nanmax(limit)) + 3))
    is_near = np.abs(angles) < _STRETCHED_WITHIN_DEG
    if np.unique(view.limit[is_near & np.isfinite(view.limit)]).size > 1 and np.ptp(angles) > 45:
        axes.set_xscale("asinh", linear_width=_STRETCHED_WITHIN_DEG)
        ticks = np.union1d(-_STRETCHED_TICKS, _STRETCHED_TICKS)
        axes.set_xticks(ticks, [f"{tick}".replace("-", "−") for tick in ticks])
        axes.minorticks_off()
        axes.set_xlabel("Angle from the beam (deg, stretched near it)")
    axes.set_xlim(angles[0], angles[-1])


def heading(requirement: Requirement) -> str:
    """Name a requirement at the start of a title."""
    if isinstance(requirement, Mask | Sector):
        return f"{type(requirement).__name__} “{requirement.name}”"
    return requirement.label[0].upper() + requirement.label[1:]


def limit_figure(run: StoredRun, requirement: Requirement) -> Figure:
    """Draw the units of a requirement's worst beam against it, with a panel for each plane."""
    study, beam = run.study, worst_beam(run, requirement)
    views = views_of(requirement, study.array(beam.point), partial(plane_name, study, requirement))
    directions = sum(view.sweep.directions.shape[1] for view in views[:_MOST_PLANES])
    units = ShownUnits.first(study, beam.point, min(MOST_UNITS, _MOST_EVALUATIONS // directions))
    shown = _Shown(units, units.held_to(requirement))
    choice = choose(requirement, shown.found.values, study.margin_share)
    scale = _scale(study, requirement)
    kept = _binding_views(views, shown.found, choice.poor)
    figure, panels = style.panels(len(kept), 1, (style.WIDTH, 2.2 + 1.3 / len(kept)))
    handles = dict[Any, Artist]()
    for axes, view in zip(panels, kept, strict=True):
        drawn = _draw_limit(axes, view, requirement, scale.shift_db)
        drawn += _draw_units(axes, study, view, requirement, shown, choice)
        handles |= {handle.get_label(): handle for handle in drawn}
        _frame(axes, view)
        axes.set(title=view.title, ylabel=scale.label)
    planes = f", in {len(kept)} of its {len(views)} planes" if len(kept) < len(views) else ""
    title = f"{heading(requirement)}: {beam.own_yield} meet it in this beam"
    held = f"{beam.name}\nDrawn from {scope(study, units.count)}{planes}"
    return style.finish(figure, title, list(handles.values()), held)
