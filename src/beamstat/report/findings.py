"""What a study shows, in sentences and small tables. What it cannot support is left out."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from beamstat.model.quantities import DIFFERENCE_PREFIXES, PATTERNS
from beamstat.study.axes import describe, in_words
from beamstat.study.grid import Study
from beamstat.tables.comparison import Comparison, by_structure
from beamstat.tables.readable import row_names
from beamstat.tables.summary import self_check, without_rounding
from beamstat.tables.units import DISPLAYS, counted, decibels, label, number, shown, span
from beamstat.tables.verdicts import FEWEST_TRIALS

_RULE_HOLDS_WITHIN = 0.1
_ZERO_RATIO = 1e-9  # a smaller ratio is rounding around a cost of exactly nothing


class Agreement(NamedTuple):
    """A verdict on theory against simulation in a whole study, and what lies behind it."""

    verdict: str
    headline: str
    in_brief: str
    sentences: list[str]


def agreement(comparison: Comparison, counts: pd.DataFrame) -> Agreement:
    """Judge a whole study from the counts of `Comparison.existing`."""
    totals = counts.drop(columns="quantity").sum()
    trials = comparison.study.simulation.trials
    of_patterns = " of statistics and patterns" if counts["quantity"].isin(PATTERNS).any() else ""
    compared = counted(totals.sum(), "comparison") + of_patterns
    tally, agreeing = self_check(counts), totals["agrees"]
    how_many = "All" if agreeing == totals.sum() else f"{agreeing:,} of"
    sentences = [f"{how_many} {compared} agree within sampling error."]
    if totals["beyond_approximation"]:
        sentences.append(
            f"In {counted(totals['beyond_approximation'], 'comparison')} the simulation resolves "
            "the error of the first-order pointing formula; trust the simulation there."
        )
    if totals["undetermined"]:
        reason = "the trials are too few for the check to find a fault"
        if trials < FEWEST_TRIALS:
            reason = f"{trials} trials are too few to judge"
        sentences.append(f"{totals['undetermined']:,} could not be judged: {reason}.")
    if totals["disagrees"]:
        faulty = ", ".join(counts["quantity"][counts["disagrees"] > 0]).replace("_", " ")
        fault = (
            f"{counted(totals['disagrees'], 'comparison')} of exact values failed ({faulty}). "
            "That is a fault: do not rely on these results."
        )
        return Agreement("disagrees", "Theory and simulation disagree", tally, [fault, *sentences])
    if totals["agrees"]:
        return Agreement("agrees", "Theory and simulation agree", tally, sentences)
    return Agreement("undetermined", "Too few trials to judge agreement", tally, sentences[1:])


def verdicts_table(study: Study, counts: pd.DataFrame) -> pd.DataFrame:
    """Return the counts of the verdicts under the names that a reader knows."""
    labels = {name: statistic.label for name, statistic in study.statistics.items()}
    labels |= {name: f"Pattern of the {words}" for name, words in PATTERNS.items()}
    for prefix, axis in zip(DIFFERENCE_PREFIXES, "xy", strict=True):
        labels[f"{prefix}power"] = f"Pattern of the difference along {axis}"
    named = counts.assign(quantity=counts["quantity"].map(labels))
    return named.rename(columns=lambda name: name.replace("_", " ").capitalize())


def cost_table(comparison: Comparison) -> pd.DataFrame:
    """Return the range of each structure's statistics over those of independent errors."""
    groups = by_structure(comparison.cells)
    base = groups.pop("independent", None)
    if base is None:
        return pd.DataFrame()

    def ratio(rows: pd.DataFrame, name: str) -> pd.Series:
        divisor = base[f"{name}_analytic"]
        ratios = rows[f"{name}_analytic"] / divisor.where(divisor > 0)
        return ratios.mask(ratios.abs() < _ZERO_RATIO, 0)

    table = pd.DataFrame(
        {
            in_words(structure): {
                "Pointing spread (times)": span(np.sqrt(ratio(rows, "pointing_variance"))),
                "Beam broadening (times)": span(ratio(rows, "beam_broadening")),
                "Parasitic lobe (dB more)": span(
                    pd.Series(decibels(ratio(rows, "parasitic_lobe").to_numpy())).round(2)
                ),
                "Directivity loss (times)": span(ratio(rows, "directivity_loss")),
            }
            for structure, rows in groups.items()
        }
    )
    has_values = (table != number(np.nan)).any(axis=1)
    return table[has_values].rename_axis("Against independent").reset_index()


def worst_cells(comparison: Comparison) -> dict[str, int]:
    """Return the row of each statistic's worst cell, by theory."""
    worst = {}
    for name in comparison.study.statistics:
        values = shown(comparison.cells, name, "analytic").dropna()
        if len(values):
            worst[name] = int(values.idxmin() if DISPLAYS[name].lower_is_worse else values.idxmax())
    return worst


def worst_table(comparison: Comparison) -> pd.DataFrame:
    """Return each statistic's worst cell, with its value."""
    rows = []
    for name, index in worst_cells(comparison).items():
        cell = without_rounding(comparison.cells.loc[[index]], name)
        rows.append(
            {
                "Statistic": label(name),
                "Theory": number(shown(cell, name, "analytic").item()),
                "Simulated": number(shown(cell, name, "simulated").item()),
                "Case": row_names(comparison.study, cell)[0],
            }
        )
    return pd.DataFrame(rows)


def rules_in_study(comparison: Comparison) -> pd.DataFrame:
    """Return how near the paper's short rules come to the model in this study's cells."""
    rows = []
    for structure, cells in by_structure(comparison.cells).items():
        for name in comparison.study.statistics:
            analytic = cells[f"{name}_analytic"]
            ratios = (cells[f"{name}_published"] / analytic.where(analytic > 0)).dropna()
            if len(ratios):
                holding = ((ratios - 1).abs() <= _RULE_HOLDS_WITHIN).sum()
                rows.append(
                    {
                        "Statistic": comparison.study.statistics[name].label,
                        "Structure": in_words(structure) or "–",
                        "Rule ÷ model": span(ratios),
                        f"Cases within {_RULE_HOLDS_WITHIN:.0%}": f"{holding:,} of {len(ratios):,}",
                    }
                )
    return pd.DataFrame(rows)


def rules_on_test_cases(formulas: pd.DataFrame) -> pd.DataFrame:
    """Return each short rule over the exact model, as printed and as corrected."""
    axes = ["structure", "M", "K", "P", "delta_deg", "edge_drop"]
    printed, corrected = (formulas[name] / formulas["exact"] for name in ("published", "corrected"))
    changed = formulas["corrected"] != formulas["published"]
    holds = (printed - 1).abs() <= _RULE_HOLDS_WITHIN
    return pd.DataFrame(
        {
            "Rule": formulas["rule"],
            "Quantity": formulas["quantity"],
            "Case": [describe(row) for row in formulas[axes].to_dict("records")],
            "Printed ÷ exact": printed.map(number),
            "Corrected ÷ exact": corrected.where(changed).map(number),
            "As printed": holds.map({True: "holds", False: "fails"}),
        }
    )
