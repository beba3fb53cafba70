"""Which figures a study has, and their captions. Planning a run needs no plotting library."""

from typing import NamedTuple

from beamstat.model.quantities import STATISTICS
from beamstat.requirements.masks import Mask
from beamstat.requirements.requirement import Requirement
from beamstat.requirements.sectors import Sector
from beamstat.study import limits
from beamstat.study.grid import Study

FORMATS = ("png", "svg", "pdf")

MOST_LISTED_DESIGNS = 8
_FEWEST_IN_HISTOGRAM = 8
_LONGEST_DRAWN = limits.SHAPED_LINE_LENGTH


class Entry(NamedTuple):
    """A figure's place in a report, and what it shows."""

    category: str
    title: str
    caption: str


_LINES_AND_POINTS = "Lines are theory; points are simulation, with two standard errors."
_MEAN_IS_NO_PASS = (
    "Single units have higher sidelobes than the mean, so a mean below a limit does not show that "
    "they pass."
)

_PAIR = "The typical unit has the median margin; the worst is shown only if none of them fails."
_BEST = "the best units. They are as many as the required yield, or 95% if none is required."
_UNITS = f"The blue line is the highest level among {_BEST} {_PAIR}"
_DISC = (
    "A mark grows with the number of units that fail in its lobe, and the rings are at θ = 30° "
    "and 60°."
)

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
    "margins": Entry(
        "Yield",
        "The units against each limit",
        "How many units reach each value. Each requirement is shown in the beam where the fewest "
        "meet it; a unit must meet it in the other beams too.",
    ),
    "sidelobes": Entry(
        "Yield",
        "Distribution of the peak sidelobe",
        "Share of units whose peak sidelobe lies below a level, on a normal probability scale. "
        "Each curve is for one beam alone. The points are simulated; the lines only join them.",
    ),
    "units": Entry(
        "Units", "Units against the sidelobe limit", f"The main lobe is exempt. {_UNITS}"
    ),
    # Numbered in the order of the spec, so that no name of a user's reaches a path.
    **{
        f"mask_{number}": Entry("Units", f"Mask {number} of the spec", _UNITS)
        for number in range(1, limits.MASKS + 1)
    },
    **{
        f"sector_{number}": Entry(
            "Units",
            f"Sector {number} of the spec",
            "The limit holds in the grey band alone, or at its mark. The blue line bounds "
            f"{_BEST} {_PAIR}",
        )
        for number in range(1, limits.SECTORS + 1)
    },
    "failures": Entry(
        "Units",
        "Where units fail",
        "Each of up to 200 failing units, in the direction where it breaks the limit most. It is "
        "put down to the contributor whose removal helps most there, or to the error-free pattern "
        "if that breaks the limit there too.",
    ),
    "difference": Entry(
        "Units",
        "Sum and difference",
        "Both channels on a cut through the beam, over the error-free sum toward it. Below that, "
        "the null from close by: its place is the boresight, and its floor the null depth. On a "
        "panel a unit can fail where no cut shows it: a sidelobe may lie off them, and the "
        "boresight error is that of both axes together.",
    ),
    "aperture": Entry(
        "Array",
        "The aperture",
        "The design's weights, and for each structure or group the elements that share the error "
        "of one element. The greys tell the other tiles or groups apart.",
    ),
    "patterns": Entry(
        "Patterns",
        "Mean power patterns",
        "The mean over all units, in the plane of scan; error power is its random part. "
        f"{_MEAN_IS_NO_PASS}",
    ),
    "maps": Entry(
        "Patterns",
        "Power over the visible disc",
        f"The circle is the horizon and the dotted line the plane of scan. {_MEAN_IS_NO_PASS}",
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


def limits_drawn(study: Study) -> dict[str, Requirement]:
    """Return the requirements that patterns are drawn against, by the name of their figure."""
    drawn = {}
    # The kernel searches one period of a longer line, where a figure would need the whole view.
    if "peak_sidelobe_db" in study.limits and max(study.largest_aperture) <= _LONGEST_DRAWN:
        drawn["units"] = study.requirement("peak_sidelobe_db")
    for prefix, kind in (("mask", Mask), ("sector", Sector)):
        own = (each for each in study.requirements if isinstance(each, kind))
        drawn |= {f"{prefix}_{number}": each for number, each in enumerate(own, 1)}
    return drawn


def located_requirements(study: Study) -> list[Requirement]:
    """Return the drawn requirements that a unit breaks in one direction: all but the means."""
    drawn = limits_drawn(study).values()
    return [each for each in drawn if not (isinstance(each, Sector) and each.kind == "mean")]


def entry_of(study: Study, name: str) -> Entry:
    """Return a figure's entry in one study's report, which may show the user's names."""
    entry, requirement = CATALOGUE[name], limits_drawn(study).get(name)
    if isinstance(requirement, Sector):
        return entry._replace(title=f"Sector “{requirement.name}”")
    if isinstance(requirement, Mask):
        sentences = [entry.caption]
        if requirement.has_planes:
            sentences.append("In the plane of scan, positive angles lead away from broadside.")
        if any(rule.allowance for rule in requirement.rules):
            sentences.append(
                "A unit may cross the mask over a share of the angles, but never the dotted line."
            )
        return entry._replace(title=f"Mask “{requirement.name}”", caption=" ".join(sentences))
    if name == "failures" and study.has_panels:
        return entry._replace(caption=f"{entry.caption} {_DISC}")
    if name == "sidelobes" and "peak_sidelobe_db" not in study.limits:
        caption = f"The spec does not limit it, so it decides no verdict. {entry.caption}"
        return entry._replace(category="Patterns", caption=caption)
    return entry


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
        "margins": study.limits.keys() - {"peak_sidelobe_db"},
        "sidelobes": study.spec,
        **dict.fromkeys(limits_drawn(study), True),
        "failures": located_requirements(study),
        "difference": study.difference,
        "aperture": True,
        "patterns": study.angles,
        "maps": study.map_points,
        "cost": has_baseline and section_axis(study),
        **{name: swept and name in study.statistics for name in STATISTICS},
        "agreement": swept,
        "z_scores": not study.budget or (swept and study.cells >= _FEWEST_IN_HISTOGRAM),
        **dict.fromkeys(("paper_1", "paper_2", "paper_3"), study.paper_figures),
    }
    return [name for name in CATALOGUE if supported.get(name)]
