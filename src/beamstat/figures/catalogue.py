"""Which figures a study has, and their captions. Planning a run needs no plotting library."""

from typing import NamedTuple

from beamstat.model.quantities import STATISTICS
from beamstat.study.grid import Study

FORMATS = ("png", "svg")


class Entry(NamedTuple):
    """A figure's place in a report, and what it shows."""

    category: str
    title: str
    caption: str


_LINES_AND_POINTS = "Lines are theory; points are simulation, with two standard errors."

CATALOGUE = {
    "yield": Entry(
        "Yield",
        "Yield against error size",
        "Share of units that meet the spec. Points are the study's cells, with 95% intervals; "
        "where a yield is required, curves run through each solved tolerance.",
    ),
    "sidelobes": Entry(
        "Yield",
        "Distribution of the peak sidelobe",
        "Share of units whose peak sidelobe lies below a level, on a normal probability scale.",
    ),
    "patterns": Entry(
        "Patterns",
        "Mean power patterns",
        "The mean pattern is the weakened error-free pattern plus the field variance. "
        "Triangles mark the parasitic lobes, 1/Kd apart in sin θ.",
    ),
    "cost": Entry(
        "Sweeps",
        "Cost of periodic errors",
        f"Each statistic over its value for independent errors. {_LINES_AND_POINTS}",
    ),
    **{
        name: Entry(
            "Sweeps", statistic.label, f"From the {statistic.description}. {_LINES_AND_POINTS}"
        )
        for name, statistic in STATISTICS.items()
    },
    "agreement": Entry(
        "Agreement",
        "Simulation against theory",
        "A point for each cell; on the diagonal the two are equal.",
    ),
    "z_scores": Entry(
        "Agreement",
        "Distribution of z",
        "Simulation less theory, in standard errors. Exact statistics should follow the normal "
        "curve. Pointing theory is of first order, and falls short as the errors grow.",
    ),
    "paper_1": Entry(
        "Paper",
        "The paper's figure 1",
        "The scattered share of the power, 1 − h², beside the phase variance that it tends to.",
    ),
    "paper_2": Entry("Paper", "The paper's figure 2", "The linear taper and its edge drop u."),
    "paper_3": Entry(
        "Paper",
        "The paper's figure 3",
        "Pointing variance against the edge drop: the rules as lines, the full sums as points.",
    ),
}


def section_axis(study: Study) -> str | None:
    """Name a swept axis that changes the number of sections, if there is one."""
    candidates = ("M",) if "M" in study.sweep else ("K", "N")
    return next((name for name in candidates if len(study.sweep[name]) > 1), None)


def figures_of(study: Study) -> list[str]:
    """Name the figures that a study can support."""
    structures = study.sweep.get("structure", ())
    has_baseline = "independent" in structures and len(structures) > 1
    supported = {
        "yield": study.spec is not None,
        "sidelobes": study.spec is not None,
        "patterns": study.angles is not None,
        "cost": has_baseline and section_axis(study) is not None,
    } | dict.fromkeys(("paper_1", "paper_2", "paper_3"), study.paper_figures)
    return [name for name in CATALOGUE if supported.get(name, True)]
