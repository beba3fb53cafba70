"""The keys that shape a beam: ``taper``, ``nulls``, ``difference`` and ``time_delay``."""

from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from beamstat.exceptions import StudyError, quoted
from beamstat.model.difference import Bayliss
from beamstat.model.tapers import (
    NBAR_TAPERS,
    SLOPED_TAPERS,
    WINDOW_TAPERS,
    GivenWeights,
    TaylorTaper,
)
from beamstat.reading.values import Choice, Number, without_arrays
from beamstat.study import limits
from beamstat.study.axes import DELAY_AXES
from beamstat.study.fields import (
    Accepts,
    Columns,
    GroupName,
    Table,
    Text,
    as_list,
    lists,
    read_weights,
    reads,
    sweepable,
)
from beamstat.study.section import Section, under

_KIND = Choice(
    (*SLOPED_TAPERS, *WINDOW_TAPERS, "weights"),
    {"dolph-chebyshev": "chebyshev", "uniform": "linear"},
)
_PHASE_KEYS = {"weights": "phase_deg", "weights_y": "phase_y_deg"}
"""The key of the phases that go with each key of weights."""

_DIFFERENCE = Choice(("split", "bayliss", "weights"), {})
_Weights = Annotated[
    Table, BeforeValidator(read_weights), Accepts(f"2 to {limits.ELEMENTS:,} numbers, on any scale")
]
_Phases = Annotated[Table, *lists(Number(-1e6, 1e6), limits.ELEMENTS, rows=True)]


def flat(table: Table | None) -> tuple[float, ...]:
    """Return a list as it is, and a matrix row after row."""
    return tuple(np.ravel(table or ()).tolist())


def _as_keys(given: object, noun: str) -> object:
    """Let a name stand for a kind, and a list for weights. Split complex weights into two keys."""
    if isinstance(given, str) and "." in given:
        raise StudyError(f"{quoted(given)} is not a {noun}", "Name a file as {file: weights.csv}")
    if isinstance(given, str):
        return {"kind": given}
    if isinstance(without_arrays(given), list | tuple):
        given = {"weights": given}
    if not (isinstance(given, Mapping) and given.keys() & {"file", "weights"}):
        return given
    keys = {"kind": "weights", **given}
    for weights_key, phase_key in _PHASE_KEYS.items():
        with suppress(ValueError):  # a ragged matrix, which its reader refuses
            if np.iscomplexobj(keys.get(weights_key, ())) and keys.get(phase_key) is None:
                weights = np.asarray(keys[weights_key])
                keys |= {weights_key: np.abs(weights), phase_key: np.angle(weights, deg=True)}
    return keys


def _check_phases(section: Section, weights_key: str) -> None:
    phase_key = _PHASE_KEYS[weights_key]
    weights, phases = getattr(section, weights_key), getattr(section, phase_key)
    section.refuse_unless(phase_key, weights, weights_key)
    if phases and np.shape(phases) != np.shape(weights):
        cause = f"{phase_key} has the shape {np.shape(phases)}, and the weights {np.shape(weights)}"
        raise StudyError(cause, "Give a phase for each weight", key=phase_key)


class TaperSettings(Section):
    """The weights of the beam, on top of its steering; a bare name stands for its kind."""

    short_form = _KIND.schema

    kind: Annotated[str, *reads(_KIND)] = Field(
        default="linear", description="`weights` if any are given"
    )
    nbar: Annotated[int, *reads(Number(1, 100, whole=True))] | None = Field(
        default=None, description="n̄ of the two Taylor tapers; 4 if left out"
    )
    file: Text | None = Field(
        default=None, description="a file of weights, relative to the study file"
    )
    columns: Columns = None
    weights: _Weights | None = Field(
        default=None,
        description="the weights themselves, of either sign; a panel's as a list of rows, from the "
        "lowest y",
    )
    phase_deg: _Phases | None = Field(
        default=None, description="a phase for each weight, as part of the design; positive leads"
    )

    @classmethod
    def _expand(cls, given: object) -> object:
        return _as_keys(given, "taper")

    @property
    def taylor_nbar(self) -> int:
        """n̄, or its default."""
        return self.nbar or TaylorTaper.nbar

    @cached_property
    def listed(self) -> GivenWeights:
        """Any given weights, as the model's taper."""
        return GivenWeights(flat(self.weights), flat(self.phase_deg))

    @property
    def is_shaped(self) -> bool:
        """Whether any given weight has a sign or a phase."""
        return bool(self.weights) and (any(self.listed.phase_deg) or min(self.listed.weights) < 0)

    @property
    def matrix(self) -> np.ndarray:
        """Any given weights, shaped (Ny, N)."""
        return np.atleast_2d(self.weights or ())

    @model_validator(mode="after")
    def _check_kind(self) -> Self:
        if self.columns and not self.file:
            raise StudyError("only a file has columns", "Remove the key", key="columns")
        if self.nbar is not None and self.kind not in NBAR_TAPERS:
            cause = "only the taylor taper and circular_taylor have an nbar"
            raise StudyError(cause, "Remove it", key="nbar")
        if len(self.among(["file", "weights"])) != (1 if self.kind == "weights" else 0):
            cause = "a taper is one kind, one file or one list of weights"
            raise StudyError(cause, "Give just one")
        _check_phases(self, "weights")
        if self.weights and not self.phase_deg and self.matrix.max() <= 0:
            remedy = "Give linear amplitudes, which are 10^(dB/20); or else turn every sign"
            raise StudyError("no weight is positive, as if they were in dB", remedy, key="weights")
        return self


class NullSettings(Section):
    """A direction, fixed to the array, in which the beam has no field; a bare number is θ."""

    short_form: ClassVar = {"type": "number"}

    theta_deg: Annotated[float, *reads(Number(-90, 90))] = Field(
        description="from broadside; signed on a line"
    )
    phi_deg: Annotated[float, *reads(Number(-360, 360))] = Field(
        default=0, description="from +x toward +y"
    )

    @classmethod
    def _expand(cls, given: object) -> object:
        if isinstance(given := without_arrays(given), list | tuple):
            raise StudyError("a null is one direction", "Write it as {theta_deg: 20, phi_deg: 45}")
        if isinstance(given, Mapping) and isinstance(given.get("theta_deg"), list | tuple):
            remedy = "List a null for each, as in [{theta_deg: 20}, {theta_deg: 21}]"
            raise StudyError("a null is one direction", remedy, key="theta_deg")
        return given if isinstance(given, Mapping) else {"theta_deg": given}


def read_nulls(given: object) -> list[NullSettings]:
    """Read one null or a list. A refusal's key has the number of the null, from 1."""
    listed: Any = as_list(given)
    if len(listed) > limits.NULLS:
        cause = f"{len(listed):,} nulls are past the limit of {limits.NULLS}"
        raise StudyError(cause, "Design the weights elsewhere, and give them as the taper")
    nulls = []
    for number, keys in enumerate(listed, start=1):
        with under(str(number) if len(listed) > 1 else ""):
            nulls.append(NullSettings.model_validate(keys))
    return nulls


class DifferenceSettings(Section):
    """A monopulse's difference channels, along x and on a panel along y; a bare name is a kind."""

    short_form = _DIFFERENCE.schema

    kind: Annotated[str, *reads(_DIFFERENCE)] = Field(description="`weights` if any are given")
    sidelobe_db: Annotated[float, *reads(Number(-45, -15, level_db=True))] | None = Field(
        default=None, description="design sidelobe level of `bayliss`"
    )
    nbar: Annotated[int, *reads(Number(3, 100, whole=True))] | None = Field(
        default=None, description=f"n̄ of `bayliss`; {Bayliss.nbar} if left out"
    )
    file: Text | None = Field(default=None, description="a file of the weights along x")
    file_y: Text | None = Field(default=None, description="one of those along y")
    columns: Columns = None
    weights: _Weights | None = Field(
        default=None,
        description="of the channel along x: for each element, or for each column of a panel",
    )
    phase_deg: _Phases | None = Field(default=None, description="their phases")
    weights_y: _Weights | None = Field(
        default=None,
        description="of the channel along y; on a square panel, those along x turned if left out",
    )
    phase_y_deg: _Phases | None = Field(default=None, description="their phases")

    @classmethod
    def _expand(cls, given: object) -> object:
        if isinstance(given, Mapping) and "sidelobe_db" in given:
            given = {"kind": "bayliss", **given}
        return _as_keys(given, "kind of difference")

    @model_validator(mode="after")
    def _check_kind(self) -> Self:
        for key in ("sidelobe_db", "nbar"):
            self.refuse_unless(key, self.kind == "bayliss", "kind: bayliss")
        for key in ("columns", "file_y"):
            self.refuse_unless(key, self.file, "a file")
        self.refuse_unless("weights_y", self.weights, "weights")
        if self.kind == "bayliss" and self.sidelobe_db is None:
            remedy = "Write {kind: bayliss, sidelobe_db: -30}"
            raise StudyError("a Bayliss difference needs its sidelobe_db", remedy)
        if len(self.among(["file", "weights"])) != (1 if self.kind == "weights" else 0):
            cause = "a difference is one kind, one file or one list of weights"
            raise StudyError(cause, "Give just one")
        _check_phases(self, "weights")
        _check_phases(self, "weights_y")
        return self


class TimeDelaySettings(Section):
    """The blocks that each have one true time delay. Within a block, phase shifters steer."""

    K: sweepable(DELAY_AXES["time_delay_K"]) = None  # type: ignore[valid-type]
    Ky: sweepable(DELAY_AXES["time_delay_Ky"]) = None  # type: ignore[valid-type]
    group: GroupName | None = Field(
        default=None, description="in place of K and Ky: a block for each label of a group"
    )

    @classmethod
    def _expand(cls, given: object) -> object:
        if not isinstance(given, Mapping):
            remedy = "Write {K: 4} for blocks of 4 along x, or {K: 1} for a delay at each element"
            raise StudyError(f"{quoted(given)} does not say which elements share a delay", remedy)
        return given

    @property
    def swept(self) -> dict[str, tuple[int, ...]]:
        """The keys that are axes, with their values."""
        return {key: value for key, value in self.given.items() if isinstance(value, tuple)}

    @model_validator(mode="after")
    def _check_blocks(self) -> Self:
        if bool(self.group) == bool(self.among(["K", "Ky"])):
            remedy = "Give one of the two; 'K: 1' is a delay at each element"
            raise StudyError("blocks of time delay are K × Ky elements, or a group", remedy)
        return self
