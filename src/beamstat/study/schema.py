"""The keys of a study file. The JSON schema and the reference page are generated from these."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, WithJsonSchema, model_validator

from beamstat.exceptions import StudyError, quoted
from beamstat.model.array import LATTICES
from beamstat.model.quantities import SPEC_LIMITS
from beamstat.model.tapers import SLOPED_TAPERS, WINDOW_TAPERS, Taper
from beamstat.reading.values import Choice, Number, to_flag
from beamstat.study import limits
from beamstat.study.axes import BEAM_AXES
from beamstat.study.budget import ContributorSettings, read_budget
from beamstat.study.cost import read_cost
from beamstat.study.doubt import read_doubt
from beamstat.study.element import ElementSettings
from beamstat.study.fields import (
    Columns,
    Section,
    Table,
    Text,
    as_list,
    read_doi,
    read_email,
    read_flag,
    read_name,
    read_orcid,
    read_share,
    read_sweep,
    read_weights,
    reads,
    sweep_schema,
)

_KIND = Choice(
    (*SLOPED_TAPERS, *WINDOW_TAPERS, "weights"),
    {"dolph-chebyshev": "chebyshev", "uniform": "linear"},
)
_OVER = Choice(BEAM_AXES, {"scan": "scan_deg"})
_LATTICE = Choice(LATTICES, {"square": "rectangular", "hexagonal": "triangular"})


class TaperSettings(Section):
    """The amplitude distribution; a bare name stands for its kind."""

    short_form = _KIND.schema

    kind: Annotated[str, *reads(_KIND)] = Field(
        default="linear",
        description="`linear`, `stepped`, `taylor` or `chebyshev`; or `weights`, if given",
    )
    nbar: Annotated[int, *reads(Number(1, 100, whole=True))] | None = Field(
        default=None, description="n̄ of the `taylor` taper; 4 if left out"
    )
    file: Text | None = Field(
        default=None, description="a file of weights, relative to the study file"
    )
    columns: Columns = None
    weights: Annotated[Table, BeforeValidator(read_weights)] | None = Field(
        default=None,
        description="the amplitudes themselves; a panel's as a list of rows, from the lowest y",
    )

    @classmethod
    def _expand(cls, given: object) -> object:
        if isinstance(given, str) and "." in given:
            raise StudyError(
                f"{quoted(given)} is not a taper", "Name a file as {file: weights.csv}"
            )
        if isinstance(given, str):
            return {"kind": given}
        if isinstance(given, list | tuple | np.ndarray):
            given = {"weights": given}
        if isinstance(given, Mapping) and ("file" in given or "weights" in given):
            return {"kind": "weights", **given}
        return given

    @property
    def taylor_nbar(self) -> int:
        """n̄, or its default."""
        return self.nbar or Taper.nbar

    @property
    def matrix(self) -> np.ndarray:
        """Any given weights, shaped (Ny, N)."""
        return np.atleast_2d(self.weights or ())

    @model_validator(mode="after")
    def _check_kind(self) -> Self:
        if self.columns and not self.file:
            raise StudyError("only a file has columns", "Remove the key", key="columns")
        if self.nbar is not None and self.kind != "taylor":
            raise StudyError("only the taylor taper has an nbar", "Remove it", key="nbar")
        if (self.file is not None) + (self.weights is not None) != (self.kind == "weights"):
            raise StudyError(
                "a taper is one kind, one file or one list of weights", "Give just one"
            )
        return self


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
    flag = to_flag(given)
    return (
        Number(2, limits.MAP_POINTS, whole=True)(given)
        if flag is None
        else {True: None, False: False}[flag]
    )


class Patterns(Section):
    """The directions of `patterns.nc`; `false` for no patterns."""

    angles: Annotated[int, *reads(Number(2, limits.ANGLES, whole=True))] | None = Field(
        default=None,
        description="directions, even in sin θ over [−1, 1]; if left out, 2049, or more "
        "where the largest array needs them for four to a lobe",
    )
    map: Annotated[Literal[False] | int | None, BeforeValidator(_map_points)] = Field(
        default=None,
        description="points along u and v of a panel's `maps.nc`, or `false`; if left out, "
        "129 to 513, for four to a lobe",
    )


class Spec(Section):
    """Limits that each realisation must meet; any of them."""

    peak_sidelobe_db: Annotated[float, *reads(Number(-200, 0, level_db=True))] | None = Field(
        default=None, description="highest sidelobe over the beam peak; −30 and 30 mean the same"
    )
    pointing_error_deg: Annotated[float, *reads(Number(0, 180))] | None = Field(
        default=None, description="largest angle between the peak and the steered direction"
    )
    directivity_loss_db: Annotated[float, *reads(Number(0, 1000))] | None = Field(
        default=None, description="largest loss of directivity toward θ₀"
    )
    directivity_dbi: Annotated[float, *reads(Number(-100, 100))] | None = Field(
        default=None, description="least directivity toward θ₀"
    )
    over: Annotated[tuple[Annotated[str, *reads(_OVER)], ...], BeforeValidator(as_list)] | None = (
        Field(default=None, description="axes at every value of which a unit must meet the limits")
    )
    target: Annotated[float, BeforeValidator(read_share)] | None = Field(
        default=None,
        alias="yield",
        description="required share of units, as 0.99; asks for tolerances",
    )

    @property
    def limits(self) -> dict[str, float]:
        """The limits that are set, by name."""
        return {
            name: getattr(self, name) for name in SPEC_LIMITS if getattr(self, name) is not None
        }

    @model_validator(mode="after")
    def _check_limits(self) -> Self:
        if not self.limits:
            raise StudyError("the spec sets no limit", f"Give any of: {', '.join(SPEC_LIMITS)}")
        return self


class Creator(Section):
    """An author of the dataset; a bare name is enough."""

    short_form: ClassVar = {"type": "string"}

    name: Text = Field(description="`Family, Given` for a person, or an organisation's name")
    orcid: Annotated[str, BeforeValidator(read_orcid)] | None = Field(
        default=None, description="ORCID iD"
    )
    affiliation: Text | None = Field(default=None, description="institution")
    email: Annotated[str, BeforeValidator(read_email)] | None = Field(
        default=None, description="contact address, which will be public"
    )

    @classmethod
    def _expand(cls, given: object) -> object:
        return {"name": given} if isinstance(given, str) else given


class Dataset(Section):
    """What a deposit says of itself. Publishing needs a title, creators and a licence."""

    title: Text | None = Field(default=None, description="also heads the report")
    creators: Annotated[tuple[Creator, ...], BeforeValidator(as_list)] = Field(
        default=(), description="authors, in order"
    )
    license: Text | None = Field(
        default=None, description="an SPDX identifier, such as `CC-BY-4.0`"
    )
    description: Text | None = Field(
        default=None, description="abstract; made from the sweep if left out"
    )
    keywords: Annotated[tuple[Text, ...], BeforeValidator(as_list)] = Field(
        default=(), description="subjects"
    )
    publisher: Text | None = Field(default=None, description="the repository that will hold it")
    doi: Annotated[str, BeforeValidator(read_doi)] | None = Field(
        default=None, description="a DOI reserved for it"
    )
    version: Text | None = Field(default=None, description="the dataset's own version")


def _patterns(given: object) -> object:
    return {True: {}, False: False, None: given}[to_flag(given)]


class StudyFile(Section):
    """A beamstat study."""

    name: Annotated[str, BeforeValidator(read_name)] = Field(
        default="study", description="names the results folder; the file's own name if left out"
    )
    sweep: Annotated[
        dict[str, tuple[Any, ...]], BeforeValidator(read_sweep), WithJsonSchema(sweep_schema())
    ] = Field(description="the axes, each a value, a list or `{start, stop, num}`")
    lattice: Annotated[str, *reads(_LATTICE)] | None = Field(
        default=None, description="`rectangular` (if left out) or `triangular`"
    )
    taper: TaperSettings = TaperSettings()
    element: ElementSettings = ElementSettings()
    budget: Annotated[dict[str, ContributorSettings], BeforeValidator(read_budget)] = Field(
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
    cost: Annotated[dict[str, dict[str, float]], BeforeValidator(read_cost)] | None = Field(
        default=None,
        description="the price in one unit of each value of some axes, as "
        "`channel_sigma_deg: {2: 900, 3: 500}`; asks for the cheapest design that passes",
    )
    rank_all: Annotated[bool, BeforeValidator(read_flag)] | None = Field(
        default=None,
        description="with `cost`, rank the contributors and solve the tolerance of every design, "
        "and not only of the one that the answer discusses",
    )
    doubt: (
        Annotated[dict[str, dict[str, tuple[float, float]]], BeforeValidator(read_doubt)] | None
    ) = Field(
        default=None,
        description="95% intervals of the budget's sizes, in factors on them, as "
        "`chip: {sigma_deg: [0.9, 1.15]}`; `scale` is the key of a list of known errors",
    )
    dataset: Dataset = Dataset()
    paper_figures: Annotated[bool, BeforeValidator(read_flag)] = Field(
        default=False, description="also draw the paper's three figures"
    )
    readings: Annotated[tuple[Text, ...], BeforeValidator(as_list)] = Field(
        default=(),
        description="how each file was read; beamstat adds these as it takes a file's values in",
    )
