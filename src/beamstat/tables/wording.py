"""A study's answer in plain words, for the report, the terminal and the notebook."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import pandas as pd

from beamstat.model.confidence import too_few_trials
from beamstat.model.quantities import EVERY_CONTRIBUTOR, LEAST_VALUES, SPEC_LIMITS
from beamstat.study.axes import AXES, CONTRIBUTOR_AXES, describe
from beamstat.study.grid import Study
from beamstat.tables.design import size_column
from beamstat.tables.units import number, percent, percents

Row = Mapping[str, Any]

_MOST_LISTED = 8
_SCALED_KEYS = ("sigma_deg", "delta_deg", "amplitude_rms_db", "amplitude_range_db", "failure_rate")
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


def rounded_down(value: float) -> float:
    """Keep two digits of a largest value, on its safe side."""
    if not 0 < value < math.inf:
        return value
    unit = 10.0 ** (math.floor(math.log10(value)) - 1)
    return unit * math.floor(value / unit + 1e-9)


def _scaled_keys(study: Study, row: Row, scale: float) -> str:
    """Give a random contributor's values at a scale, in brackets."""
    keys = study.contributor_keys(row["fix_first"], row)
    scaled = {key: rounded_down(scale * keys[key]) for key in _SCALED_KEYS if keys.get(key)}
    if "bits" in keys and scale > 0:
        scaled["bits"] = max(0, keys["bits"] + math.ceil(-math.log2(scale)))
    return f" ({describe(scaled, CONTRIBUTOR_AXES)})" if scaled else ""


def _fix(study: Study, row: Row, together: Row) -> Iterator[str]:
    name, trials = f"“{row['fix_first']}”", study.simulation.trials
    without, halved = (percent(row[key], trials) for key in ("yield_without", "yield_halved"))
    outcome, scale = row.get("outcome"), rounded_down(row.get("assured_scale", math.nan))
    if row.get("meets") == "pass":
        if outcome == "solved" and scale >= 1:
            yield (
                f"Nothing needs fixing. {name} has the least room: it may grow to {number(scale)} "
                f"times its size{_scaled_keys(study, row, scale)}, the others unchanged."
            )
        return
    if together["yield_without"] == 0:
        yield "The array fails even without errors: change its taper, its geometry or the spec."
        return
    if row["yield_without"] > row["yield_high"]:
        yield f"Fix {name} first: halved, the yield is {halved}, and without it {without}."
    elif row["yield"] < 1:
        yield "Removing any one contributor changes the yield by less than its sampling error."
    if outcome == "solved" and scale > 0:
        yield (
            f"To pass with 95% confidence, bring {name} down to {number(scale)} times its "
            f"size{_scaled_keys(study, row, scale)}, the others unchanged."
        )
    elif together.get("outcome") == "solved":
        doubt = "is shown to be" if outcome in ("solved", "no_margin") else "is"
        yield (
            f"No one contributor {doubt} enough. To pass with 95% confidence, bring all of them "
            f"down to {number(rounded_down(together['assured_scale']))} times their size."
        )
    elif outcome == "too_few_trials":
        yield too_few_trials(study.yield_target or 1)


def _beams(study: Study, row: Row) -> str:
    worst, best = (
        percent(row[key], study.simulation.trials) for key in ("worst_yield", "best_yield")
    )
    if row["worst_is_clear"]:
        place = study.describe({name: row[f"worst_{name}"] for name in study.over})
        return f"The worst beam is {place}, where {worst} pass; at the best, {best} do."
    reach = worst if worst == best else f"{worst} to {best}"
    return f"No beam is clearly the worst: at each alone, {reach} pass."


def passing_size(study: Study, row: Row) -> str:
    """Write the phase error of a solved tolerance, on its safe side and in the study's measure."""
    size = size_column(study)
    largest = row[f"assured_{size}"]
    if math.isnan(largest):
        return "too little margin"
    text = f"up to {AXES[size].symbol} = {number(rounded_down(largest))}°"
    if study.error_axis == "bits" and largest > 0:
        return f"{text}, which takes {max(0, math.ceil(math.log2(360 / largest)))} bits"
    return text


def _tolerance(study: Study, row: Row) -> str:
    if row["outcome"] != "solved":
        return str(row["note"])
    if math.isnan(row[f"assured_{size_column(study)}"]):
        return "The other errors leave too little margin to name a phase error that surely passes."
    return f"To pass with 95% confidence, the phase error may be {passing_size(study, row)}."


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
    sentences = [spec_text(study)]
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
    for each in _rows_of(budget, row, axes):
        sentences += _fix(study, row, each) if each["contributor"] == EVERY_CONTRIBUTOR else []
    sentences += [_tolerance(study, each) for each in _rows_of(tolerance, row, axes)]
    structures = [study.contributor_keys(name, row).get("structure") for name in study.contributors]
    if any(name not in (None, "independent") for name in structures):
        seeming = percent(row["yield_independent"], study.simulation.trials)
        sentences.append(
            f"Were all random errors independent, the yield would seem to be {seeming}."
        )
    return Answer(verdict, headline, sentences)


def study_answer(
    study: Study,
    answers: pd.DataFrame,
    budget: pd.DataFrame | None,
    tolerance: pd.DataFrame | None,
    *,
    list_tolerances: bool = True,
) -> Answer:
    """Answer for a whole study: in full for its one design, or else for its worst."""
    worst = answers.loc[[answers["yield"].idxmin()]].to_dict("records")[0]
    detail = design_answer(study, worst, budget, tolerance)
    if len(answers) == 1:
        return detail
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
    spec, *rest = detail.sentences
    lowest = " ".join([f"The lowest yield is that of {named(worst)}.", *rest])
    return Answer(verdict, headline, [spec, *listed, lowest])
