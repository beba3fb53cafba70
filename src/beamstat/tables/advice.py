"""What to change and how far, in words. Every size comes from `design.advice`, which has run it."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from beamstat.design.sizes import (
    eirp_from_gain_errors_db,
    has_more_than_gain_errors,
    scaled_keys,
    source_count,
)
from beamstat.model.confidence import too_few_trials, yield_interval
from beamstat.requirements.requirement import Requirement
from beamstat.study.axes import AXES, CONTRIBUTOR_AXES, DELAY_AXES, describe
from beamstat.study.grid import Study
from beamstat.tables.design import size_column
from beamstat.tables.units import in_a_row, number, percent, yield_clause

Row = Mapping[str, Any]

ANY_SIZE = "any size"
NO_MARGIN = "none: the other errors alone are marginal"
RISE_TO_MENTION_DB = 0.05

_NEAR_TIE = 0.9  # of the first contributor's gain in yield
_TO_PASS = "To pass with 95% confidence"


def _sizes(study: Study, name: str, design: Row, scale: float) -> str:
    """Write a contributor's values at a scale; empty if it has none."""
    if name in study.budget and study.budget[name].is_listed:
        return "its listed errors, about their common part"
    keys = scaled_keys(study, name, design, scale)
    text = describe(keys, CONTRIBUTOR_AXES | DELAY_AXES)
    if rate := keys.get("failure_rate"):
        count = source_count(study, name, design)
        text += f", which is {number(rate * count, 2)} of its {count:,} sources on average"
    return text


def _at_scale(study: Study, row: Row) -> str:
    scale = row["advised_scale"]
    sizes = _sizes(study, row["contributor"], row, scale)
    return f"{number(scale)} times its size{f' ({sizes})' if sizes else ''}, the others unchanged"


def _spare_margin(study: Study, tightest: Row) -> Iterator[str]:
    name, scale = tightest["contributor"], tightest["advised_scale"]
    if not math.isfinite(scale):
        return
    opening = f"Nothing needs fixing. “{name}” has the least room:"
    # Bits, tiles and blocks of delay are whole, so a factor above 1 may leave them as they are.
    grown, present = (scaled_keys(study, name, tightest, each) for each in (scale, 1))
    if scale == 1 or (grown and grown == present):
        yield f"{opening} the next larger size is not shown to pass."
    else:
        yield f"{opening} it may grow to {_at_scale(study, tightest)}."


def _room_from_gain(study: Study, rows: Sequence[Row]) -> Iterator[str]:
    """Say so where a contributor may grow because its own gain errors raise the EIRP."""
    rises = eirp_from_gain_errors_db(study, rows[0])
    names = [
        row["contributor"]
        for row in rows
        if row["advised_scale"] > 1
        and rises.get(row["contributor"], 0) * row["advised_scale"] ** 2 > RISE_TO_MENTION_DB
    ]
    if not names:
        return
    listed = in_a_row([f"“{name}”" for name in names])
    said = f"The room to grow of {listed} counts on the EIRP that larger gain errors add."
    if any(has_more_than_gain_errors(study, name, rows[0]) for name in names):
        said += (
            " Other errors alone can have far less; to find it, give the gain errors a "
            "contributor of their own."
        )
    yield said


def _redesign(broken: Sequence[Requirement]) -> str:
    """Name what can be changed in an array that breaks some requirements without errors."""
    parts = ["its taper", "its geometry"]
    if any(each.needs_power for each in broken):
        parts.append("element_power_dbm")
    # More loss would also lower a pattern under a mask, but that mends nothing.
    if any(each.needs_loss and each.is_floor for each in broken):
        parts.append("loss_db")
    return f"The error-free array itself fails: change {', '.join(parts)} or the spec."


def _priority(study: Study, answer: Row, first: Row, others: Sequence[Row]) -> Iterator[str]:
    """Name the first to fix, and any that gain about as much."""
    trials = study.simulation.trials

    def yields(row: Row) -> str:
        halved, without = row["yield_halved"], row["yield_without"]
        ending = " pass" if without == 1 else ""
        return (
            f"halved, {yield_clause(halved, trials)}, "
            f"and without it {percent(without, trials)}{ending}"
        )

    # Where halving shows no gain, removal is all that tells the contributors apart.
    shown = [key for key in ("yield_halved", "yield_without") if first[key] > answer["yield_high"]]
    if not shown:
        if answer["yield"] < 1:
            yield "Halving any one contributor gains less than the yield's sampling error."
        return
    key, present = shown[0], answer["yield"]
    low, _ = yield_interval(round(first[key] * trials), trials)
    near = min(low, present + _NEAR_TIE * (first[key] - present))
    yield f"Fix “{first['contributor']}” first: {yields(first)}."
    for row in sorted(others, key=lambda row: -row[key]):
        if row[key] >= near and row[key] > answer["yield_high"]:
            yield f"“{row['contributor']}” gains about as much: {yields(row)}."


def _remedy(study: Study, first: Row, rows: Sequence[Row], together: Row) -> Iterator[str]:
    """Say how far to go: with the first to fix, or else another that is enough, or else all."""
    enough = [row for row in rows if 0 < row["advised_scale"] < 1]
    if enough:
        row = max(enough, key=lambda row: (row is first, row["advised_scale"]))
        if row is not first:
            yield f"No smaller “{first['contributor']}” is shown to be enough on its own."
        yield f"{_TO_PASS}, bring “{row['contributor']}” down to {_at_scale(study, row)}."
    elif 0 < (scale := together["advised_scale"]) < 1:
        is_sure = all(row["outcome"] == "fails_without_it" for row in rows)
        sizes = {name: _sizes(study, name, together, scale) for name in study.contributors}
        listed = "; ".join(f"“{name}”: {text}" for name, text in sizes.items() if text)
        yield (
            f"No one contributor {'is' if is_sure else 'is shown to be'} enough. {_TO_PASS}, bring "
            f"all of them down to {number(scale)} times their size ({listed})."
        )
    elif together["outcome"] == "too_few_trials":
        yield too_few_trials(study.yield_target or 1)


def _failures(study: Study, rows: Sequence[Row]) -> Iterator[str]:
    for row in rows:
        name = row["contributor"]
        if "max_failed" not in row or "failed" not in study.contributor_keys(name, row):
            continue
        count = source_count(study, name, row)
        sources = f"the {count:,} sources of “{name}”"
        if pd.isna(row["max_failed"]):
            yield f"The design is not shown to pass even if all of {sources} work."
        elif row["max_failed"]:
            yield f"The design passes with up to {row['max_failed']:,.0f} of {sources} failed."
        else:
            yield f"The design passes only if all of {sources} work."


def budget_advice(
    study: Study, answer: Row, budget: Sequence[Row], broken: Sequence[Requirement]
) -> Iterator[str]:
    """Advise on one design, from its row of the answers and its rows of the budget.

    ``broken`` are the requirements that its error-free array does not meet.
    """
    *rows, together = budget
    first = next(row for row in rows if row["contributor"] == answer["fix_first"])
    if answer.get("meets") == "pass":
        yield from _spare_margin(study, first)
        yield from _room_from_gain(study, rows)
    elif together["yield_without"] == 0:
        yield _redesign(broken)
    else:
        yield from _priority(study, answer, first, [row for row in rows if row is not first])
        if study.yield_target:
            yield from _remedy(study, first, rows, together)
    if together["yield_without"]:
        yield from _failures(study, rows)


def passing_size(study: Study, row: Row) -> str:
    """Write the phase error of a solved tolerance, in the study's measure."""
    size = size_column(study)
    largest = row[f"advised_{size}"]
    if not math.isfinite(largest):
        return ANY_SIZE if largest > 0 else NO_MARGIN
    text = f"up to {AXES[size].symbol} = {number(largest)}°"
    if pd.isna(row["advised_bits"]):
        return text
    return f"{text}, which takes {row['advised_bits']:.0f} bits"


def tolerance_advice(study: Study, row: Row) -> str:
    """Advise on one row of the tolerances."""
    largest = row[f"advised_{size_column(study)}"]
    if math.isfinite(largest):
        return f"{_TO_PASS}, the phase error may be {passing_size(study, row)}."
    if math.isnan(largest) and row["outcome"] in ("solved", "any_error_passes"):
        return "The other errors alone are marginal, so no phase error is shown to pass."
    return str(row["note"])
