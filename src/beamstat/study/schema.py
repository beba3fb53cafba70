"""The keys of a study file. The JSON schema and the reference page are generated from these."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, WithJsonSchema

from beamstat.model.aperture import LATTICES, OUTLINES
from beamstat.reading.values import Choice, Number, to_flag
from beamstat.study import limits
from beamstat.study.aperture import Labels, PositionsSettings, read_groups
from beamstat.study.beam import (
    DifferenceSettings,
    NullSettings,
    TaperSettings,
    TimeDelaySettings,
    read_nulls,
)
from beamstat.study.budget import ContributorSettings, read_budget
from beamstat.study.cost import PRICE, read_cost
from beamstat.study.dataset import Dataset
from beamstat.study.doubt import MOST_FACTOR, read_doubt
from beamstat.study.element import ElementSettings
from beamstat.study.fields import (
    Accepts,
    Flag,
    Text,
    as_list,
    at_most,
    read_name,
    read_sweep,
    reads,
    sweep_schema,
)
from beamstat.study.section import Section
from beamstat.study.spec import Spec

_LATTICE = Choice(LATTICES, {"square": "rectangular", "hexagonal": "triangular"})
_MAP_POINTS = Number(2, limits.MAP_POINTS, whole=True)
_OUTLINE = Choice(OUTLINES, {"circular": "circle", "round": "circle", "ellipse": "circle"})

_Sweep = Annotated[
    dict[str, tuple[Any, ...]], BeforeValidator(read_sweep), WithJsonSchema(sweep_schema())
]
_Groups = Annotated[dict[str, Labels], BeforeValidator(read_groups), at_most(limits.GROUPS)]
_Nulls = Annotated[tuple[NullSettings, ...], BeforeValidator(read_nulls), at_most(limits.NULLS)]
_Budget = Annotated[
    dict[str, ContributorSettings], BeforeValidator(read_budget), at_most(limits.CONTRIBUTORS)
]
_Cost = Annotated[
    dict[str, dict[str, float]],
    BeforeValidator(read_cost),
    Accepts(f"prices from 0 to {PRICE.high:.0e}"),
]
_Doubt = Annotated[
    dict[str, dict[str, tuple[float, float]]],
    BeforeValidator(read_doubt),
    Accepts(f"a low factor from 0 to 1, and a high one from 1 to {MOST_FACTOR:,}"),
]


class Simulation(Section):
    """The Monte Carlo experiment."""

    trials: Annotated[int, *reads(Number(2, limits.TRIALS, whole=True, in_thousands=True))] = Field(
        default=10_000, description="realisations of each cell"
    )
    seed: Annotated[int, *reads(Number(0, 2**53 - 1, whole=True))] = Field(
        default=1, description="with a cell's own values, it fixes the cell's random stream"
    )
    parts: Annotated[int, *reads(Number(1, 1000, whole=True))] = Field(
        default=1, description="jobs that share the trials of each shard"
    )

    @property
    def fresh_seed(self) -> int:
        """The seed of the other units on which a priced choice is confirmed."""
        return (self.seed + 1) % 2**53


def _map_points(given: object) -> object:
    if (flag := to_flag(given)) is None:
        return _MAP_POINTS(given)
    return None if flag else False  # true stands for the default


class Patterns(Section):
    """The directions of `patterns.nc`; `false` for no patterns."""

    angles: Annotated[int, *reads(Number(2, limits.ANGLES, whole=True))] | None = Field(
        default=None,
        description="directions, even in sin θ over [−1, 1]; if left out, 2049, or more "
        "where the largest array needs them for four to a lobe",
    )
    map: Annotated[Literal[False] | int | None, BeforeValidator(_map_points), _MAP_POINTS] = Field(
        default=None,
        description="points along u and v of a panel's `maps.nc`, or `false`; if left out, "
        "129 to 513, for four to a lobe",
    )


def _patterns(given: object) -> object:
    if (flag := to_flag(given)) is None:
        return given
    return {} if flag else False  # true stands for the defaults


class StudyFile(Section):
    """A beamstat study."""

    name: Annotated[str, BeforeValidator(read_name)] = Field(
        default="study", description="names the results folder; the file's own name if left out"
    )
    sweep: _Sweep = Field(
        default_factory=dict, description="the axes, each a value, a list or `{start, stop, num}`"
    )
    lattice: Annotated[str, *reads(_LATTICE)] | None = Field(
        default=None, description="`rectangular` if left out"
    )
    outline: Annotated[str, *reads(_OUTLINE)] | None = Field(
        default=None,
        description="`circle` keeps the tiles whose centres lie in the ellipse that the sides hold",
    )
    positions: PositionsSettings | None = None
    groups: _Groups | None = Field(
        default=None,
        description="under each name, a label for each element; or the heading of the column of "
        "the positions or weights file that holds them",
    )
    taper: TaperSettings = TaperSettings()
    nulls: _Nulls | None = None
    difference: DifferenceSettings | None = None
    time_delay: TimeDelaySettings | None = None
    element: ElementSettings = ElementSettings()
    budget: _Budget = Field(
        default_factory=dict,
        description="the contributors to the errors, under names of your choice",
    )
    simulation: Simulation = Simulation()
    patterns: Annotated[Patterns | Literal[False], BeforeValidator(_patterns)] = Patterns()
    split_by: Annotated[tuple[Text, ...], BeforeValidator(as_list)] | None = Field(
        default=None,
        description="axes with one job for each combination; structure, M or N, and K if left out",
    )
    spec: Spec | None = None
    cost: _Cost | None = Field(
        default=None,
        description="the price in one unit of each value of some axes, as "
        "`channel_sigma_deg: {2: 900, 3: 500}`; asks for the cheapest design that passes",
    )
    rank_all: Flag | None = Field(
        default=None,
        description="with `cost`, rank the contributors and solve the tolerance of every design, "
        "and not only of the one that the answer discusses",
    )
    doubt: _Doubt | None = Field(
        default=None,
        description="95% intervals of the budget's sizes, in factors on them, as "
        "`chip: {sigma_deg: [0.9, 1.15]}`; `scale` is the key of a list of known errors",
    )
    dataset: Dataset = Dataset()
    paper_figures: Flag = Field(default=False, description="also draw the paper's three figures")
    readings: Annotated[tuple[Text, ...], BeforeValidator(as_list)] = Field(
        default=(),
        description="how each file was read; beamstat adds these as it takes a file's values in",
    )
