"""The choice among a study's priced designs, in words."""

from collections.abc import Iterator

import pandas as pd

from beamstat.study.axes import BEAM_AXES
from beamstat.study.grid import Study
from beamstat.tables.advice import Row
from beamstat.tables.units import counted, money, yield_clause


def design_name(study: Study, row: Row) -> str:
    """Name a design by the axes that tell designs apart."""
    varied = [name for name, values in study.designs().sweep.items() if len(values) > 1]
    return study.describe({name: row[name] for name in varied})


def _priced(row: Row) -> str:
    if not row["yield"]:
        return f"costs {money(row['cost'])}"
    return f"costs {money(row['cost'])}, or {money(row['cost_per_good_unit'])} for each good unit"


def choice_headline(study: Study, answers: pd.DataFrame, row: Row) -> str:
    """Name the chosen design, or else the nearest, with its cost."""
    name, designs = design_name(study, row), counted(len(answers), "design")
    if len(answers) == 1:
        return f"{row['meets'].capitalize()}: the one design {_priced(row)}."
    if row["chosen"]:
        return f"Pass: of {designs}, the cheapest that passes {_priced(row)}. It has {name}."
    if not row["yield"]:
        return f"Fail: no unit passes in any of the {designs}. The cheapest has {name}."
    none = "passes" if row["meets"] == "fail" else "is shown to pass"
    return (
        f"{row['meets'].capitalize()}: none of the {designs} {none}. The nearest {_priced(row)}. "
        f"It has {name}."
    )


def _cheaper(study: Study, answers: pd.DataFrame, choice: Row) -> Iterator[str]:
    """Say why no cheaper design is chosen."""
    cheaper = answers[answers["cost"] < choice["cost"]]
    if cheaper.empty:
        return
    best = cheaper.sort_values(["yield", "cost"], ascending=[False, True]).to_dict("records")[0]
    yield (
        f"The best of the cheaper designs has {design_name(study, best)}: it costs "
        f"{money(best['cost'])}, and {yield_clause(best['yield'], study.simulation.trials)}."
    )
    if marginal := int((cheaper["meets"] == "marginal").sum()):
        remedy = "more trials or measurements" if study.doubt else "more trials"
        yield f"{remedy.capitalize()} may show a pass for {counted(marginal, 'cheaper design')}."


def _free_axes(study: Study) -> Iterator[str]:
    sweep, priced = study.designs().sweep, study.cost or {}
    free = [name for name, values in sweep.items() if len(values) > 1 and name not in priced]
    if free:
        titles = ", ".join(study.axes[name].title for name in free)
        yield f"What has no price was chosen freely: {titles}."
    # The easiest beam would win, though a unit may have to serve them all.
    if beams := [name for name in free if name in BEAM_AXES]:
        yield f"If a unit must pass at every {' and '.join(beams)}, list that under “spec.over”."


def choice_sentences(study: Study, answers: pd.DataFrame, row: Row) -> Iterator[str]:
    """Say how the choice was confirmed, and what it passed over."""
    trials, seed = study.simulation.trials, study.simulation.fresh_seed
    if row["chosen"]:
        fresh = yield_clause(row["fresh_yield"], trials)
        yield f"It passed again on fresh units (seed {seed}), where {fresh}."
    if unconfirmed := int((answers["fresh_yield"].notna() & ~answers["chosen"]).sum()):
        yield (
            f"{counted(unconfirmed, 'design')} passed at first but not on fresh units "
            f"(seed {seed}), which counts as marginal."
        )
    if row["chosen"]:
        yield from _cheaper(study, answers, row)
    yield from _free_axes(study)
