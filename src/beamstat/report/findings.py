"""What a study shows, in sentences and small tables. What it cannot support is left out."""

import numpy as np
import pandas as pd

from beamstat.model.quantities import PATTERNS, STATISTICS
from beamstat.study.axes import AXES, describe
from beamstat.study.grid import Study
from beamstat.tables.comparison import Comparison, by_structure
from beamstat.tables.units import DISPLAYS, decibels, label, number, shown, span
from beamstat.tables.verdicts import FEWEST_TRIALS

_MOST_LISTED_VALUES = 6
_RULE_HOLDS_WITHIN = 0.1
_ZERO_RATIO = 1e-9  # a smaller ratio is rounding around a cost of exactly nothing


def counted(count: int, noun: str) -> str:
    """Write ``1 cell`` or ``1,200 cells``."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def varied_axes(study: Study) -> list[str]:
    """Name the axes that tell the study's cells apart."""
    return [name for name, values in study.sweep.items() if len(values) > 1] or ["structure"]


def row_names(rows: pd.DataFrame, axes: list[str]) -> list[str]:
    """Name each row by its values on some axes."""
    return [describe(row) for row in rows[axes].to_dict("records")]


def sweep_table(study: Study) -> list[tuple[str, str]]:
    """Return each axis, and the taper, with its values."""

    def listed(values: tuple[object, ...]) -> str:
        words = [
            number(value, 6) if isinstance(value, int | float) else str(value) for value in values
        ]
        many = len(words) > _MOST_LISTED_VALUES
        return f"{len(words):,} values from {words[0]} to {words[-1]}" if many else ", ".join(words)

    taper = study.taper
    kind = "given weights" if taper.weights else taper.kind
    if taper.kind == "taylor":
        kind += f", n̄ = {taper.taylor_nbar}"
    return [
        *((AXES[name].label, listed(values)) for name, values in study.sweep.items()),
        ("taper", kind),
    ]


def agreement(comparison: Comparison, counts: pd.DataFrame) -> tuple[str, str, list[str]]:
    """Return a verdict on the whole study, a headline for it, and the sentences behind it."""
    totals = counts.drop(columns="quantity").sum()
    trials = comparison.study.simulation.trials
    of_patterns = " of statistics and patterns" if counts["quantity"].isin(PATTERNS).any() else ""
    compared = counted(totals.sum(), "comparison") + of_patterns
    sentences = [f"{totals['agrees']:,} of {compared} agree within sampling error."]
    if totals["beyond_approximation"]:
        sentences.append(
            f"In {counted(totals['beyond_approximation'], 'cell')} the simulation resolves the "
            "error of the first-order pointing formula; trust the simulation there."
        )
    if totals["undetermined"]:
        reason = "the statistic does not exist for the cell, or the trials are too few to judge"
        if trials < FEWEST_TRIALS:
            reason = f"{trials} trials are too few to judge"
        sentences.append(f"{totals['undetermined']:,} could not be judged: {reason}.")
    if totals["disagrees"]:
        faulty = ", ".join(counts["quantity"][counts["disagrees"] > 0]).replace("_", " ")
        fault = (
            f"{counted(totals['disagrees'], 'comparison')} of exact values failed ({faulty}). "
            "That is a fault: do not rely on these results."
        )
        return "disagrees", "Theory and simulation disagree", [fault, *sentences]
    if totals["agrees"]:
        return "agrees", "Theory and simulation agree", sentences
    return "undetermined", "Too few trials to judge agreement", sentences[1:]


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
            structure: {
                "Pointing error, rms (×)": span(np.sqrt(ratio(rows, "pointing_variance"))),
                "Beam broadening (×)": span(ratio(rows, "beam_broadening")),
                "Parasitic lobe (dB more)": span(
                    pd.Series(decibels(ratio(rows, "parasitic_lobe").to_numpy())).round(2)
                ),
                "Directivity loss (×)": span(ratio(rows, "directivity_loss")),
            }
            for structure, rows in groups.items()
        }
    )
    return (
        table[(table != number(np.nan)).any(axis=1)]
        .rename_axis("Against independent")
        .reset_index()
    )


def worst_cells(comparison: Comparison) -> dict[str, int]:
    """Return the row of each statistic's worst cell, by theory."""
    worst = {}
    for name, display in DISPLAYS.items():
        values = shown(comparison.cells, name, "analytic").dropna()
        if len(values):
            worst[name] = int(values.idxmin() if display.lower_is_worse else values.idxmax())
    return worst


def worst_table(comparison: Comparison) -> pd.DataFrame:
    """Return each statistic's worst cell, with its value."""
    rows = []
    for name, index in worst_cells(comparison).items():
        cell = comparison.cells.loc[[index]]
        rows.append(
            {
                "Statistic": label(name),
                "Theory": number(shown(cell, name, "analytic").item()),
                "Simulated": number(shown(cell, name, "simulated").item()),
                "Cell": row_names(cell, varied_axes(comparison.study))[0],
            }
        )
    return pd.DataFrame(rows)


def rules_in_study(comparison: Comparison) -> pd.DataFrame:
    """Return how near the paper's short rules come to the model in this study's cells."""
    rows = []
    for structure, cells in comparison.cells.groupby("structure", sort=False):
        for name in STATISTICS:
            analytic = cells[f"{name}_analytic"]
            ratios = (cells[f"{name}_published"] / analytic.where(analytic > 0)).dropna()
            if len(ratios):
                holding = ((ratios - 1).abs() <= _RULE_HOLDS_WITHIN).sum()
                rows.append(
                    {
                        "Statistic": name.replace("_", " "),
                        "Structure": structure,
                        "Rule ÷ model": span(ratios),
                        f"Cells within {_RULE_HOLDS_WITHIN:.0%}": f"{holding:,} of {len(ratios):,}",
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
            "Case": row_names(formulas, axes),
            "Printed ÷ exact": printed.map(number),
            "Corrected ÷ exact": corrected.where(changed).map(number),
            "As printed": holds.map({True: "holds", False: "fails"}),
        }
    )
