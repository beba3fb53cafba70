"""Which figures a study has, and their captions. Planning a run needs no plotting library."""

from typing import NamedTuple

from beamstat.model.quantities import STATISTICS
from beamstat.study.grid import Study

FORMATS = ("png", "svg", "pdf")

MOST_LISTED_DESIGNS = 8
_FEWEST_IN_HISTOGRAM = 8


class Entry(NamedTuple):
    """A figure's place in a report, and what it shows."""

    category: str
    title: str
    caption: str


_LINES_AND_POINTS = "Lines are theory; points are simulation, with two standard errors."

CATALOGUE = {
    "options": Entry(
        "Yield",
        "Cost against yield",
        "A point for each design. The line is the front: the highest yield that each cost buys.",
    ),
    "passing": Entry(
        "Yield",
        "Where the designs pass",
        "A design passes if the whole 95% interval of its yield reaches the required one, and "
        "fails if none of it does. Where no yield is required, the yield itself is shown.",
    ),
    "budget": Entry(
        "Yield",
        "Ranking of the contributors",
        "Each bar runs from the present yield to that with one contributor halved or removed, on "
        "the same units. Without a spec, each one's share of the error power.",
    ),
    "yield": Entry(
        "Yield",
        "Yield",
        "Share of units that meet the spec, with 95% intervals. Lines join simulated values, and "
        "show nothing of what lies between them.",
    ),
    "sidelobes": Entry(
        "Yield",
        "Distribution of the peak sidelobe",
        "Share of units whose peak sidelobe lies below a level, on a normal probability scale. "
        "Each curve is for one beam alone. The points are simulated; the lines only join them.",
    ),
    "aperture": Entry(
        "Array",
        "The aperture",
        "The amplitudes, and for each structure the elements that share the error of one "
        "element. The two greys tell tiles apart.",
    ),
    "patterns": Entry(
        "Patterns",
        "Mean power patterns",
        "The mean over all units, in the plane of scan; error power is its random part. "
        "Single units have higher sidelobes than "
        "the mean, so a mean below a limit does not show that they pass.",
    ),
    "maps": Entry(
        "Patterns",
        "Power over the visible disc",
        "The circle is the horizon and the dotted line the plane of scan. Single units have higher "
        "sidelobes than the mean, so a mean below a limit does not show that they pass.",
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
        "A point for each case; on the diagonal the two are equal.",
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
    return next((name for name in candidates if len(study.sweep.get(name, ())) > 1), None)


def figures_of(study: Study) -> list[str]:
    """Name the figures that a study can support."""
    structures = study.sweep.get("structure", ())
    has_baseline = "independent" in structures and len(structures) > 1
    designs = study.designs()
    varied = sum(len(values) > 1 for values in designs.sweep.values())
    # A study without a budget has every figure of the comparison, which programs rely on.
    swept = varied > 0 or not study.budget
    supported = {
        "options": study.cost,
        "passing": study.spec and varied > 1 and designs.cells > MOST_LISTED_DESIGNS,
        "budget": study.has_ranking,
        "yield": study.spec and (swept or study.cells > 1 or study.has_tolerance),
        "sidelobes": study.spec,
        "aperture": True,
        "patterns": study.angles,
        "maps": study.map_points,
        "cost": has_baseline and section_axis(study),
        **{name: swept and name in study.statistics for name in STATISTICS},
        "agreement": swept,
        "z_scores": not study.budget or (swept and study.cells >= _FEWEST_IN_HISTOGRAM),
        **dict.fromkeys(("paper_1", "paper_2", "paper_3"), study.paper_figures),
    }
    return [name for name in CATALOGUE if supported[name]]
