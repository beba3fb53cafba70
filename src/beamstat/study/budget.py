"""The keys under ``budget``."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, ValidationError, WithJsonSchema, model_validator

from beamstat.exceptions import StudyError, quoted
from beamstat.model.quantities import EVERY_CONTRIBUTOR
from beamstat.model.structures import CORRELATED, STRUCTURES
from beamstat.reading.values import Choice, Number, without_arrays
from beamstat.study import limits
from beamstat.study.axes import AXES, CONTRIBUTOR_AXES, ERROR_SIZE_AXES, Axis
from beamstat.study.fields import (
    Columns,
    Section,
    Text,
    axis_schema,
    number_table,
    read_text,
    reads,
    refusal_of,
)

_GAIN_LAWS = ("amplitude_rms_db", "amplitude_range_db")
_RANDOM = (*ERROR_SIZE_AXES, *_GAIN_LAWS, "failure_rate")
_LISTS = ("phase_deg", "amplitude_db")
_KNOWN = ("rounding_bits", "steering", "file", *_LISTS)
_LONGEST_NAME = 60


def _one_or_many(axis: Axis, given: object) -> object:
    """Read one value, or else a list or a range as the tuple that makes an axis."""
    given = without_arrays(given)
    return axis.values(given) if isinstance(given, Mapping | list | tuple) else axis.read(given)


def _sweepable(key: str) -> tuple[Any, ...]:
    axis = CONTRIBUTOR_AXES[key]
    reader = BeforeValidator(partial(_one_or_many, axis))
    return reader, WithJsonSchema(axis_schema(axis)), Field(description=axis.description)


def _listed(bound: float) -> BeforeValidator:
    return BeforeValidator(number_table(Number(-bound, bound), limits.ELEMENTS))


class ContributorSettings(Section):
    """One cause of errors, random or known."""

    structure: Annotated[Any, *_sweepable("structure")] = None
    K: Annotated[Any, *_sweepable("K")] = None
    Ky: Annotated[Any, *_sweepable("Ky")] = None
    radius: Annotated[Any, *_sweepable("radius")] = None
    P: Annotated[Any, *_sweepable("P")] = None
    delta_deg: Annotated[Any, *_sweepable("delta_deg")] = None
    sigma_deg: Annotated[Any, *_sweepable("sigma_deg")] = None
    bits: Annotated[Any, *_sweepable("bits")] = None
    amplitude_rms_db: Annotated[Any, *_sweepable("amplitude_rms_db")] = None
    amplitude_range_db: Annotated[Any, *_sweepable("amplitude_range_db")] = None
    failure_rate: Annotated[Any, *_sweepable("failure_rate")] = None
    rounding_bits: Annotated[Any, *_sweepable("rounding_bits")] = None
    steering: Annotated[str, *reads(Choice(("sectional",), {}))] | None = Field(
        default=None, description="`sectional`: each element gets the phase of its tile's centre"
    )
    file: Text | None = Field(default=None, description="known errors, relative to the study")
    columns: Columns = None
    phase_deg: Annotated[tuple[float, ...], _listed(1e6)] | None = Field(
        default=None, description="a known phase error for each source; positive leads"
    )
    amplitude_db: Annotated[tuple[float, ...], _listed(200)] | None = Field(
        default=None, description="a known gain error for each source"
    )

    @property
    def given(self) -> dict[str, Any]:
        """The keys that have values."""
        return {key: value for key, value in vars(self).items() if value is not None}

    @property
    def swept(self) -> dict[str, tuple[Any, ...]]:
        """The keys that are axes, with their values."""
        listed = {key: value for key, value in self.given.items() if isinstance(value, tuple)}
        return {key: values for key, values in listed.items() if key in CONTRIBUTOR_AXES}

    @property
    def structures(self) -> tuple[str, ...]:
        """Each structure that it takes."""
        return self.swept.get("structure") or (self.steering or self.structure or "independent",)

    @property
    def needs_tiles(self) -> bool:
        """Whether K and Ky bear on it."""
        return any(name in STRUCTURES and STRUCTURES[name].needs_tiles for name in self.structures)

    @property
    def is_listed(self) -> bool:
        """Whether it lists a known error for each source."""
        return bool(self._among(_LISTS))

    def _among(self, keys: tuple[str, ...]) -> list[str]:
        return [key for key in keys if key in self.given]

    @model_validator(mode="after")
    def _check_laws(self) -> Self:
        random, known = self._among(_RANDOM), self._among(_KNOWN)
        if not random and not known:
            raise StudyError(
                "the contributor has no error", f"Give any of: {', '.join(_RANDOM + _KNOWN)}"
            )
        exclusive = {
            "two phase laws": self._among(ERROR_SIZE_AXES),
            "two gain laws": self._among(_GAIN_LAWS),
            "a random and a known error": [*random[:1], *known[:1]],
            "two kinds of known error": known[:1] if known == list(_LISTS) else known,
        }
        for what, keys in exclusive.items():
            if len(keys) > 1:
                cause = f"{keys[0]} and {keys[1]} are {what} in one contributor"
                raise StudyError(
                    cause, "Keep one, or make the other a contributor of its own", key=keys[1]
                )

        is_smooth = CORRELATED in self.structures
        owners = {
            "P": (self.delta_deg is not None, "delta_deg"),
            "columns": (self.file is not None, "a file"),
            "radius": (is_smooth, "structure: correlated"),
            "structure": (not self._among(_KNOWN[:2]), "random errors, lists or a file"),
            **dict.fromkeys(
                ("K", "Ky"), (self.needs_tiles, "a sectional, repeated or mirrored structure")
            ),
        }
        for key, (applies, owner) in owners.items():
            if key in self.given and not applies:
                raise StudyError(
                    f"{key} goes only with {owner}", f"Remove it, or give {owner}", key=key
                )
        if is_smooth and (self.radius is None or random != ["sigma_deg"]):
            remedy = "Give those two, and make any other error a contributor of its own"
            raise StudyError(
                "correlated errors are Gaussian phases, with sigma_deg and radius", remedy
            )
        if (
            known
            and (many := [key for key in self.swept if key != "rounding_bits"])
            and not self.steering
        ):
            raise StudyError(
                "known errors belong to one set of sources", "Give one value", key=many[0]
            )
        return self


def axis_name(contributor: str, key: str) -> str:
    """Name the axis of a contributor's key, in the letters that netCDF and Snakemake take."""
    letters = "".join(
        unicodedata.normalize("NFKD", letter).encode("ascii", "ignore").decode()
        or f"u{ord(letter):x}"
        for letter in contributor
    )
    return re.sub(r"^(?![A-Za-z])", "c", re.sub(r"\W+", "_", f"{letters}_{key}"))


def budget_axes(budget: Mapping[str, ContributorSettings]) -> dict[str, Axis]:
    """Return the axes that a budget sweeps, by name."""
    axes: dict[str, Axis] = {}
    for name, settings in budget.items():
        for key in settings.swept:
            axis, called = CONTRIBUTOR_AXES[key], axis_name(name, key)
            if called in axes:
                cause = f"its axis {called} clashes with one of {quoted(axes[called].owner)}"
                raise StudyError(cause, "Rename one of the two", key=name)
            axes[called] = replace(axis, owner=name, description=f"{name}: {axis.description}")
    return axes


def _read_name(given: object) -> str:
    name = unicodedata.normalize("NFC", read_text(given))
    if not (name[0].isalnum() and name.isprintable() and len(name) <= _LONGEST_NAME):
        remedy = f"Start it with a letter or a digit, and use at most {_LONGEST_NAME} characters"
        raise StudyError(f"{quoted(name)} cannot name a contributor", remedy)
    if name in AXES or name in CONTRIBUTOR_AXES:
        remedy = f"Name it after its cause, as in 'channel: {{{name}: ...}}'"
        raise StudyError(f"the name {quoted(name)} clashes with an axis", remedy)
    if name.casefold() == EVERY_CONTRIBUTOR:
        raise StudyError(f"{quoted(name)} is the ranking's name for all together", "Choose another")
    return name


def read_budget(given: object) -> dict[str, ContributorSettings]:
    """Read the contributors, and name the one at fault in any refusal."""
    if not isinstance(given, Mapping):
        cause = f"{quoted(given)} stands where contributors are expected"
        raise StudyError(cause, "Give each a name, as in 'channel: {sigma_deg: 3}'")
    if len(given) > limits.CONTRIBUTORS:
        cause = f"{len(given)} contributors are past the limit of {limits.CONTRIBUTORS}"
        remedy = "Merge those of one structure, whose variances add"
        raise StudyError(cause, remedy, key=str(list(given)[limits.CONTRIBUTORS]))
    budget = {}
    for key, settings in given.items():
        try:
            name = _read_name(key)
            if name in budget:
                raise StudyError("two contributors have this name", "Rename one")
            try:
                budget[name] = ContributorSettings.model_validate(settings or {})
            except ValidationError as error:
                raise refusal_of(error) from None
        except StudyError as refusal:
            refusal.key = ".".join(filter(None, [str(key)[:_LONGEST_NAME], refusal.key]))
            raise
    budget_axes(budget)
    return budget
