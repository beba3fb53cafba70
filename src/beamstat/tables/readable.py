"""Tables of text for a reader: in engineers' units, with the digits that the trials support."""

import math
from collections.abc import Iterable

import numpy as np
import pandas as pd

from beamstat.model.quantities import SIDELOBE_PERCENTILES
from beamstat.study.grid import Study
from beamstat.tables.advice import ANY_SIZE, NO_MARGIN, passing_size
from beamstat.tables.answers import discussed_row, merits
from beamstat.tables.units import (
    LEAST_SHOWN,
    fixed,
    money,
    number,
    percent,
    percent_range,
    value_text,
)

_MOST_COLUMNS = 4
_MOST_OPTIONS = 7
_TRIALS_FOR_P99 = 1000
_FAILS_ANYWAY = "none: the other errors fail the spec"
_OUTCOMES = {
    "fails_without_it": _FAILS_ANYWAY,
    "fails_without_phase_error": _FAILS_ANYWAY,
    "no_margin": NO_MARGIN,
    "too_few_trials": "too few trials to tell",
}


def varied_axes(study: Study) -> list[str]:
    """Name the axes that tell a study's cells apart."""
    return [name for name, values in study.sweep.items() if len(values) > 1]


def row_names(study: Study, rows: pd.DataFrame) -> list[str]:
    """Name each row by its values on the axes that vary; empty if none does."""
    axes = [name for name in varied_axes(study) if name in rows]
    return [study.describe(row) for row in rows[axes].to_dict("records")] or [""] * len(rows)


def with_names(table: pd.DataFrame, heading: str) -> pd.DataFrame:
    """Make the names of a table's rows its first column, unless they are empty."""
    return table.rename_axis(heading).reset_index() if any(table.index) else table


def fits_sideways(table: pd.DataFrame) -> bool:
    """Tell whether a table has so few rows that they read better as columns."""
    return len(table) <= _MOST_COLUMNS


def shown_percentiles(study: Study, cells: pd.DataFrame, usual: Iterable[int]) -> dict[str, float]:
    """Name some percentiles of the peak sidelobe, and the first that reaches a required yield."""
    stored = {name: share for name, share in SIDELOBE_PERCENTILES.items() if name in cells}
    required = round(100 * (study.yield_target or math.inf), 9)
    wanted = {*usual, min((share for share in stored.values() if share >= required), default=None)}
    return {name: share for name, share in stored.items() if share in wanted}


def data_sheet(study: Study, cells: pd.DataFrame) -> pd.DataFrame:
    """Return the figures of some cells, a row for each, indexed by its name."""
    trials, rms = study.simulation.trials, cells["pointing_error_deg_rms"]
    usual = (90, 99) if trials >= _TRIALS_FOR_P99 else (90,)
    columns = {
        "Directivity, error-free (dBi)": [fixed(x, 2) for x in cells["directivity_dbi_nominal"]],
        "Directivity, mean (dBi)": [fixed(x, 2) for x in cells["directivity_dbi_analytic"]],
        "Beamwidth (deg)": [number(x, 4) for x in cells["beamwidth_deg_nominal"]],
        "Beamwidth across (deg)": [number(x, 4) for x in cells["beamwidth_cross_deg_nominal"]],
        "Peak sidelobe, error-free (dB)": [fixed(x, 1) for x in cells["peak_sidelobe_db_nominal"]],
        "Peak sidelobe, median (dB)": [fixed(x, 1) for x in cells["peak_sidelobe_db_p50"]],
        **{
            f"Peak sidelobe, {share:g}% below (dB)": [fixed(x, 1) for x in cells[name]]
            for name, share in shown_percentiles(study, cells, usual).items()
        },
        "Pointing error, rms (deg)": [number(x, 2) for x in rms.mask(rms < LEAST_SHOWN, 0)],
    }
    if "squint_deg" in cells:
        columns["Squint (deg)"] = [number(x if x > LEAST_SHOWN else 0) for x in cells["squint_deg"]]
    if not study.has_panels:
        del columns["Beamwidth across (deg)"]
    if study.spec:
        heading = "Yield, this beam alone" if study.over else "Yield"
        columns[heading] = [percent(share, trials) for share in cells["yield"]]
    return pd.DataFrame(columns, row_names(study, cells))


def data_columns(study: Study, cells: pd.DataFrame) -> pd.DataFrame:
    """Return `data_sheet` with a column for each cell, under its values on the varied axes."""
    places = {
        study.axes[name].label: [value_text(value) for value in cells[name]]
        for name in varied_axes(study)
    }
    figures = data_sheet(study, cells).reset_index(drop=True)
    return pd.concat([pd.DataFrame(places), figures], axis=1).set_axis([""] * len(cells)).T


def yields(study: Study, designs: pd.DataFrame) -> pd.DataFrame:
    """Return the yields of some designs, with their intervals and any verdicts."""
    columns = {
        "Yield": [percent(share, study.simulation.trials) for share in designs["yield"]],
        "95% interval": list(map(percent_range, designs["yield_low"], designs["yield_high"])),
    }
    if "doubt_low" in designs:
        columns["With the doubt"] = [
            "–" if math.isnan(low) else percent_range(low, high)
            for low, high in zip(designs["doubt_low"], designs["doubt_high"], strict=True)
        ]
    if "meets" in designs:
        columns["Verdict"] = designs["meets"].tolist()
    return pd.DataFrame(columns, row_names(study, designs))


def tolerances(study: Study, solved: pd.DataFrame) -> pd.DataFrame:
    """Return the largest phase error with which each of some designs passes."""
    columns = {
        "Phase error that passes": [
            _OUTCOMES.get(row["outcome"]) or passing_size(study, row)
            for row in solved.to_dict("records")
        ],
        "Limited by": [
            study.requirement(name).label if pd.notna(name) else "–"
            for name in solved["limited_by"]
        ],
    }
    return pd.DataFrame(columns, row_names(study, solved))


def ranked(budget: pd.DataFrame, trials: int | None) -> pd.DataFrame:
    """Order one design's rows of the budget: the first to fix first, and all together last."""
    rows = budget[:-1].reset_index(drop=True)
    keys = merits(rows, np.zeros(len(rows)), trials)
    order = keys.sort_values(list(keys), ascending=False, kind="stable").index
    return budget.iloc[[*order, -1]]


def _passing_scale(scale: float, owner: str) -> str:
    if math.isnan(scale):
        return NO_MARGIN
    if scale == 1:
        return f"{owner} present size"
    return ANY_SIZE if math.isinf(scale) else f"{number(scale)} times {owner} size"


def ranking(study: Study, budget: pd.DataFrame) -> pd.DataFrame:
    """Return one design's rows of the budget, in the order of `ranked`."""
    rows = ranked(budget, study.simulation.trials)
    shares = [f"{x:.0%}" if math.isfinite(x) else "–" for x in rows["scatter_share"]]
    columns = {"Share of error power": shares}
    for name, label in (("yield_halved", "Yield if halved"), ("yield_without", "Yield without")):
        if name in rows:
            columns[label] = [percent(share, study.simulation.trials) for share in rows[name]]
    if "outcome" in rows:
        owners = [*["its"] * (len(rows) - 1), "their"]
        sizes = [
            _OUTCOMES.get(row["outcome"]) or _passing_scale(row["advised_scale"], owner)
            for row, owner in zip(rows.to_dict("records"), owners, strict=True)
        ]
        if rows["yield_without"].iloc[-1] == 0:
            sizes = ["none: the error-free array fails"] * len(rows)
        columns["Size that passes"] = sizes
    if "max_failed" in rows and rows["max_failed"].notna().any():
        columns["Most that may fail"] = [number(count, 9) for count in rows["max_failed"]]
    return pd.DataFrame(columns, rows["contributor"].tolist())


def options(study: Study, answers: pd.DataFrame) -> pd.DataFrame:
    """Return the designs that are worth their cost, and are nearest to the one discussed."""
    own, trials = discussed_row(answers), study.simulation.trials
    rows = answers[answers["on_front"] | answers["chosen"]].sort_values("cost", kind="stable")
    place = int(rows["cost"].searchsorted(own["cost"]))
    first = max(0, min(place - _MOST_OPTIONS // 2, len(rows) - _MOST_OPTIONS))
    rows = rows[first : first + _MOST_OPTIONS]
    columns = {
        "Cost": rows["cost"].map(money).tolist(),
        "Yield": [percent(share, trials) for share in rows["yield"]],
        "Per good unit": rows["cost_per_good_unit"].map(money).tolist(),
        "Verdict": rows["meets"].mask(rows["chosen"], "chosen").tolist(),
    }
    return pd.DataFrame(columns, row_names(study, rows))
