"""A study's answer in plain words, for the report, the terminal and the notebook."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import pandas as pd

from beamstat.requirements.masks import Mask
from beamstat.study.axes import AXES
from beamstat.study.grid import Study
from beamstat.tables.advice import Row, budget_advice, passing_size, tolerance_advice
from beamstat.tables.answers import discussed_row, rows_at
from beamstat.tables.caveats import caveats
from beamstat.tables.choice import choice_headline, choice_sentences, design_name
from beamstat.tables.margin_words import broken, broken_without_errors, limit_text, where_they_bind
from beamstat.tables.units import in_a_row, number, percent, percent_range, yield_clause

_MOST_LISTED = 8


class Answer(NamedTuple):
    """A verdict (``pass``, ``fail``, ``marginal``, ``mixed`` or empty), and what lies behind it."""

    verdict: str
    headline: str
    sentences: list[str]

    def __str__(self) -> str:
        return "\n".join([self.headline, *self.sentences])


def spec_text(study: Study) -> str:
    """Say what a unit must do to pass."""
    masks = [f"“{each.name}”" for each in study.requirements if isinstance(each, Mask)]
    others = [each for each in study.requirements if not isinstance(each, Mask)]
    terms = [f"{each.label} {limit_text(each)}" for each in others]
    if masks:
        terms.append(f"its pattern under the {'masks' if masks[1:] else 'mask'} {in_a_row(masks)}")
    limits = in_a_row(terms)
    if not study.over:
        return f"A unit passes with {limits}."
    beams = ("scan angle" if name == "scan_deg" else AXES[name].symbol for name in study.over)
    return f"A unit passes with {limits}, at every listed {in_a_row(beams)}."


def _beams(study: Study, cells: pd.DataFrame, row: Row) -> str:
    trials = study.simulation.trials
    worst, best = percent(row["worst_yield"], trials), percent(row["best_yield"], trials)
    if row["worst_is_clear"]:
        place = study.describe({name: row[f"worst_{name}"] for name in study.over})
        beams = rows_at(cells, {name: row[name] for name in study.designs().sweep})
        if (failing := (beams["yield"] == 0).sum()) > 1:
            return (
                f"No unit passes in {failing:,} of the {len(beams):,} beams, such as {place}; "
                f"in the best beam, {best} do."
            )
        return f"The worst beam is {place}, where {worst} pass; at the best, {best} do."
    if row["best_yield"] == 0:
        return "No unit passes in any of the beams."
    reach = worst if worst == best else f"from {worst} to {best}"
    return f"No beam is clearly the worst: at each alone, {reach} pass."


def _sampled(study: Study, row: Row) -> str:
    """Write a design's yield with its sampling error."""
    interval = percent_range(row["yield_low"], row["yield_high"])
    return f"{yield_clause(row['yield'], study.simulation.trials)} (95% interval {interval})"


def _is_in_doubt(row: Row) -> bool:
    return bool(pd.notna(row.get("doubt_low")))


def _yield_text(study: Study, row: Row) -> str:
    """Write a design's yield, and its range with any doubt about the sizes first."""
    if not _is_in_doubt(row):
        return _sampled(study, row)
    reach = percent_range(row["doubt_low"], row["doubt_high"])
    return f"the yield is {reach} (95% range, with the doubt about the budget's sizes)"


def _required(study: Study) -> str:
    target = study.yield_target
    return f", and {number(100 * target, 9)}% is required" if target else ""


def _sentence(text: str) -> str:
    return f"{text[0].upper()}{text[1:]}."


def _rows_of(table: pd.DataFrame | None, design: Row, axes: Iterable[str]) -> list[Row]:
    if table is None:
        return []
    return rows_at(table, {name: design[name] for name in axes}).to_dict("records")


def _certainty(study: Study, row: Row) -> Iterator[str]:
    """Say how sure the yield is, and what would make it surer."""
    if _is_in_doubt(row):
        yield f"If the sizes are exactly as stated, {_sampled(study, row)}."
    if row.get("meets") != "marginal":
        return
    if row["yield_low"] < study.yield_target <= row["yield_high"] and not _is_in_doubt(row):
        yield "The required yield lies within the interval; more trials may settle it."
    elif _is_in_doubt(row) and row["doubt_low"] < study.yield_target:
        yield "The required yield lies within the range; measuring more units may settle it."


def _binding(study: Study, margins: pd.DataFrame) -> str:
    """Name the limit that the fewest units meet, and any that just as few do."""
    least = margins["requirement"][margins["yield"] == margins["yield"].min()]
    names = [
        f"the mask “{each.name}”" if isinstance(each, Mask) else f"the {each.label}"
        for each in map(study.requirement, least)
    ]
    subject = "The limits that bind are" if len(names) > 1 else "The limit that binds is"
    return f"{subject} {in_a_row(names)}."


def _diagnosis(
    study: Study,
    cells: pd.DataFrame,
    row: Row,
    margins: pd.DataFrame,
    budget: pd.DataFrame | None,
    tolerance: pd.DataFrame | None,
) -> Iterator[str]:
    """Say where and why one design's units fail, and what to do about it."""
    axes = study.designs().sweep
    if study.over and study.cells > study.designs().cells and row["yield"] < 1:
        yield _beams(study, cells, row)
    if pd.notna(row["limited_by"]):
        yield _binding(study, margins)
    yield from where_they_bind(study, margins)
    if budget is not None:
        yield from budget_advice(study, row, _rows_of(budget, row, axes), broken(study, margins))
    yield from (tolerance_advice(study, each) for each in _rows_of(tolerance, row, axes))
    keys = [study.contributor_keys(name, row) for name in study.contributors]
    is_shared = any(
        each.get("structure", "independent") != "independent" or "group" in each for each in keys
    )
    trials = study.simulation.trials
    actual, seeming = percent(row["yield"], trials), percent(row["yield_independent"], trials)
    if is_shared and seeming != actual:
        aside = (
            " Here, shared ones do less harm."
            if row["yield_independent"] < row["yield_low"]
            else ""
        )
        yield f"Were all random errors independent, {seeming} would seem to pass.{aside}"


def _overview(study: Study, answers: pd.DataFrame) -> Answer:
    """Sum up several designs that have no prices."""
    low, high = (answers["yield"].agg(end) for end in ("min", "max"))
    reach, trials = yield_clause(low, study.simulation.trials), study.simulation.trials
    if study.doubt:
        ends = {"doubt_low": answers["doubt_low"].min(), "doubt_high": answers["doubt_high"].max()}
        reach = _yield_text(study, ends)
    elif percent(low, trials) != percent(high, trials):
        reach += f" to {percent(high, trials)}{' units' if high == 1 else ''}"
    if not study.yield_target:
        return Answer("", _sentence(reach), [])
    counts = answers["meets"].value_counts().reindex(["pass", "marginal", "fail"]).dropna()
    tally = ", ".join(f"{name} {count:,.0f}" for name, count in counts.items())
    headline = f"Of {len(answers):,} designs: {tally}. {_sentence(reach + _required(study))}"
    return Answer(counts.index[0] if len(counts) == 1 else "mixed", headline, [])


def _in_brief(study: Study, row: Row, tolerance: pd.DataFrame | None) -> str:
    verdict = f"{row['meets']}, " if "meets" in row else ""
    words = [f"{design_name(study, row)}: {verdict}{_yield_text(study, row)}."]
    for each in _rows_of(tolerance, row, study.designs().sweep):
        if each["outcome"] == "solved":
            words.append(f"Phase error that passes: {passing_size(study, each)}.")
    return " ".join(words)


def study_answer(
    study: Study,
    cells: pd.DataFrame,
    answers: pd.DataFrame,
    margins: pd.DataFrame,
    budget: pd.DataFrame | None,
    tolerance: pd.DataFrame | None,
    *,
    list_tolerances: bool = True,
) -> Answer:
    """Answer for a whole study, and in full for the design of `discussed_row`."""
    row, terms = discussed_row(answers), [spec_text(study), *caveats(study, cells)]
    verdict, stated = row.get("meets", ""), _yield_text(study, row) + _required(study)
    margins = rows_at(margins, {name: row[name] for name in study.designs().sweep})
    certainty = [*broken_without_errors(study, margins), *_certainty(study, row)]
    diagnosis = _diagnosis(study, cells, row, margins, budget, tolerance)
    if study.cost:
        choice = choice_sentences(study, answers, row)
        sentences = [_sentence(stated), *certainty, *choice, *terms, *diagnosis]
        return Answer(verdict, choice_headline(study, answers, row), sentences)
    if len(answers) == 1:
        headline = _sentence(f"{verdict}: {stated}" if verdict else stated)
        return Answer(verdict, headline, [*certainty, *terms, *diagnosis])
    listed = answers.to_dict("records") if len(answers) <= _MOST_LISTED else []
    briefs = [_in_brief(study, each, tolerance if list_tolerances else None) for each in listed]
    lowest = f"What follows is about the design of lowest yield: {design_name(study, row)}."
    sentences = [*terms, *briefs, lowest, *certainty, *diagnosis]
    # Advice for the worst design can ask for more than a listed one that already passes.
    if verdict in ("fail", "marginal") and len(passing := answers[answers["meets"] == "pass"]):
        nearest = design_name(study, discussed_row(passing))
        sentences.append(f"Or take a design that passes as it stands, such as {nearest}.")
    return _overview(study, answers)._replace(sentences=sentences)
