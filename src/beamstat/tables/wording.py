"""A study's answer in plain words, for the report, the terminal and the notebook."""

from typing import NamedTuple

import pandas as pd

from beamstat.model.quantities import LEAST_VALUES, SPEC_LIMITS
from beamstat.study.axes import AXES
from beamstat.study.grid import Study
from beamstat.tables.advice import Row, budget_advice, passing_size, tolerance_advice
from beamstat.tables.caveats import caveats
from beamstat.tables.units import number, percent, percents

_MOST_LISTED = 8
_UNITS = {"db": " dB", "dbi": " dBi", "deg": "°"}


class Answer(NamedTuple):
    """A verdict (``pass``, ``fail``, ``marginal``, ``mixed`` or empty), and what lies behind it."""

    verdict: str
    headline: str
    sentences: list[str]

    def __str__(self) -> str:
        return "\n".join([self.headline, *self.sentences])


def limit_text(study: Study, name: str) -> str:
    """Write one limit of the spec: ``peak sidelobe ≤ −25 dB``."""
    sign = "≥" if name in LEAST_VALUES else "≤"
    unit = _UNITS[name.rpartition("_")[2]]
    return f"{SPEC_LIMITS[name]} {sign} {number(study.limits[name], 6)}{unit}"


def spec_text(study: Study) -> str:
    """Say what a unit must do to pass."""
    limits = " and ".join(limit_text(study, name) for name in study.limits)
    beams = " and ".join(
        f"{AXES[name].symbol}{' angle' * (name == 'scan_deg')}" for name in study.over
    )
    return f"A unit passes with {limits}{f', at every listed {beams}' * bool(beams)}."


def _beams(study: Study, row: Row) -> str:
    worst, best = (
        percent(row[key], study.simulation.trials) for key in ("worst_yield", "best_yield")
    )
    if row["worst_is_clear"]:
        place = study.describe({name: row[f"worst_{name}"] for name in study.over})
        return f"The worst beam is {place}, where {worst} pass; at the best, {best} do."
    reach = worst if worst == best else f"{worst} to {best}"
    return f"No beam is clearly the worst: at each alone, {reach} pass."


def _yield_text(study: Study, row: Row) -> str:
    share, low, high = percents(row["yield"], study.simulation.trials)
    return f"{share} (95% interval {low} to {high})"


def _rows_of(table: pd.DataFrame | None, design: Row, axes: list[str]) -> list[Row]:
    if table is None:
        return []
    shared = [name for name in axes if name in table]
    return table[(table[shared] == [design[name] for name in shared]).all(axis=1)].to_dict(
        "records"
    )


def design_answer(
    study: Study, row: Row, budget: pd.DataFrame | None, tolerance: pd.DataFrame | None
) -> Answer:
    """Answer for one row of the table of answers."""
    verdict, axes = row.get("meets", ""), list(study.designs().sweep)
    headline = f"The yield is {_yield_text(study, row)}."
    sentences = []
    if verdict:
        required = f"{number(100 * (study.yield_target or 1), 9)}% is required"
        headline = (
            f"{verdict.capitalize()}: the yield is {_yield_text(study, row)}, and {required}."
        )
    if verdict == "marginal":
        sentences.append("The required yield lies within the interval; more trials may settle it.")
    if study.over and study.cells > study.designs().cells and row["yield"] < 1:
        sentences.append(_beams(study, row))
    if pd.notna(row["limited_by"]):
        sentences.append(f"The limit that binds is the {SPEC_LIMITS[row['limited_by']]}.")
    if budget is not None:
        sentences += budget_advice(study, row, _rows_of(budget, row, axes))
    sentences += [tolerance_advice(study, each) for each in _rows_of(tolerance, row, axes)]
    structures = [study.contributor_keys(name, row).get("structure") for name in study.contributors]
    if any(name not in (None, "independent") for name in structures):
        seeming = percent(row["yield_independent"], study.simulation.trials)
        sentences.append(
            f"Were all random errors independent, the yield would seem to be {seeming}."
        )
    return Answer(verdict, headline, sentences)


def study_answer(
    study: Study,
    cells: pd.DataFrame,
    answers: pd.DataFrame,
    budget: pd.DataFrame | None,
    tolerance: pd.DataFrame | None,
    *,
    list_tolerances: bool = True,
) -> Answer:
    """Answer for a whole study: in full for its one design, or else for its worst."""
    worst = answers.loc[[answers["yield"].idxmin()]].to_dict("records")[0]
    detail = design_answer(study, worst, budget, tolerance)
    terms = [spec_text(study), *caveats(study, cells)]
    if len(answers) == 1:
        return detail._replace(sentences=[*terms, *detail.sentences])
    trials, designs = study.simulation.trials, study.designs()
    varied = [name for name, values in designs.sweep.items() if len(values) > 1]
    low, high = (percent(answers["yield"].agg(end), trials) for end in ("min", "max"))
    verdict, headline = "", f"The yield is {low if low == high else f'{low} to {high}'}."
    if study.yield_target:
        counts = answers["meets"].value_counts().reindex(["pass", "marginal", "fail"]).dropna()
        verdict = counts.index[0] if len(counts) == 1 else "mixed"
        tally = ", ".join(f"{name} {count:,.0f}" for name, count in counts.items())
        required = number(100 * study.yield_target, 9)
        headline = (
            f"Of {len(answers):,} designs: {tally}. {headline[:-1]}, and {required}% is required."
        )

    def named(row: Row) -> str:
        return study.describe({name: row[name] for name in varied})

    def in_brief(row: Row) -> str:
        line = f"{named(row)}: {row['meets'] + ', ' if verdict else ''}{_yield_text(study, row)}."
        if not list_tolerances:
            return line
        solved = [each for each in _rows_of(tolerance, row, varied) if each["outcome"] == "solved"]
        return " ".join(
            [line, *(f"Phase error that passes: {passing_size(study, each)}." for each in solved)]
        )

    listed = map(in_brief, answers.to_dict("records") if len(answers) <= _MOST_LISTED else [])
    lowest = " ".join([f"The lowest yield is that of {named(worst)}.", *detail.sentences])
    return Answer(verdict, headline, [*terms, *listed, lowest])
