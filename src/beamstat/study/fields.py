"""Readers for the fields of a study, each refusing with a cause and a remedy."""

import re
import unicodedata
from collections.abc import Callable, Mapping
from functools import partial
from numbers import Real
from pathlib import PurePath
from typing import Annotated, Any, NamedTuple, TypeVar

import numpy as np
from pydantic import (
    BeforeValidator,
    Field,
    WithJsonSchema,
)

from beamstat.exceptions import StudyError, quoted
from beamstat.reading.values import Choice, Number, tidy, to_flag, to_number, without_arrays
from beamstat.study import limits
from beamstat.study.axes import AXES, Axis
from beamstat.study.section import known_keys, under

Table = tuple[float, ...] | tuple[tuple[float, ...], ...]

Entry = TypeVar("Entry")

_LONGEST_LABEL = 60
_NAME = re.compile(r"\w([\w .+-]{0,98}[\w+-])?")


class Accepts(NamedTuple):
    """An annotation that tells the reference a key's values, where no reader does."""

    wording: str


def at_most(count: int) -> Accepts:
    """Return the annotation of a key that holds up to so many entries."""
    return Accepts(f"up to {count:,}")


def reads(reader: Number | Choice) -> tuple[Any, ...]:
    """Return the annotations that make a field use a reader, and tell the reference of it."""
    return BeforeValidator(reader.__call__), WithJsonSchema(reader.schema), reader


def optional_number(reader: Number, description: str) -> tuple[Any, Any]:
    """Return the type and the default of a generated key that holds one number."""
    return Annotated[float, *reads(reader)] | None, Field(default=None, description=description)


def _one_or_many(axis: Axis, given: object) -> object:
    given = without_arrays(given)
    return axis.values(given) if isinstance(given, Mapping | list | tuple) else axis.read(given)


def sweepable(axis: Axis) -> Any:
    """Return the type of a key that is one value, or else a list or a range that makes an axis."""
    return Annotated[
        Any,
        BeforeValidator(partial(_one_or_many, axis)),
        WithJsonSchema(axis_schema(axis)),
        Field(description=axis.description),
        axis.read,
    ]


def read_text(value: object) -> str:
    """Read some text, or a number or a path as text."""
    if isinstance(value, list | tuple | Mapping):
        remedy = "Give one, in quotes if it holds brackets, ':' or '#'"
        raise StudyError(f"{quoted(value)} is not text", remedy)
    if not isinstance(value, str | Real | PurePath) or not str(value).strip():
        remedy = "Write text, in quotes if it holds ':' or '#'"
        raise StudyError(f"{quoted(value)} is not text", remedy)
    text = str(value).strip()
    if re.search(r"[\x00-\x08\x0b-\x1f\x7f\ud800-\udfff]", text) or len(text) > 10_000:
        raise StudyError("the text has a control character or is too long", "Remove or shorten it")
    return text


def read_label(given: object, noun: str) -> str:
    """Read the name that a user gives to a contributor, a mask, a sector or a group."""
    name = unicodedata.normalize("NFC", read_text(given))
    if not (name[0].isalnum() and name.isprintable() and len(name) <= _LONGEST_LABEL):
        remedy = f"Start it with a letter or a digit, and use at most {_LONGEST_LABEL} characters"
        raise StudyError(f"{quoted(name)} cannot name a {noun}", remedy)
    return name


def read_named(
    given: object, read: Callable[[str, Any], Entry], noun: str, example: str, most: int, fewer: str
) -> dict[str, Entry]:
    """Read up to ``most`` entries under names of the user's choice, and name any that is at fault.

    ``read`` takes a name and its value. ``fewer`` is the remedy where there are too many.
    """
    if not isinstance(given, Mapping):
        cause = f"{quoted(given)} stands where {noun}s are expected"
        raise StudyError(cause, f"Give each a name, as in '{example}'")
    if len(given) > most:
        cause = f"{len(given)} {noun}s are past the limit of {most}"
        raise StudyError(cause, fewer, key=str(list(given)[most]))
    entries = {}
    for key, value in given.items():
        with under(str(key)[:_LONGEST_LABEL]):
            if (name := read_label(key, noun)) in entries:
                raise StudyError(f"two {noun}s have this name", "Rename one")
            entries[name] = read(name, value)
    return entries


def as_list(value: object) -> object:
    """Let a single value stand for a list of one."""
    value = without_arrays(value)
    return value if isinstance(value, list | tuple) else [value]


def name_from(text: str) -> str:
    """Make a valid name out of that of a file or folder."""
    return re.sub(r"[^\w+-]+", "_", text).lstrip("+-")[:50] or "study"


def read_name(value: object) -> str:
    """Read a study's name, which becomes a folder and so may hold nothing special."""
    name = unicodedata.normalize("NFC", read_text(value))
    if not _NAME.fullmatch(name) or len(name.encode()) > 200:
        raise StudyError(
            f"{quoted(value)} cannot name a folder",
            "Use up to 100 letters, digits, spaces and _ + - . with a letter or digit first",
        )
    return name


def read_sweep(given: object) -> dict[str, tuple[Any, ...]]:
    """Read the axes, and put them in their standard order."""
    known = known_keys(given, list(AXES))
    sweep = {}
    for name in filter(known.__contains__, AXES):
        with under(name):
            sweep[name] = AXES[name].values(known[name])
    return sweep


def axis_schema(axis: Axis) -> dict[str, Any]:
    """Return the JSON Schema of a value, a list or a range."""
    parts = {"start": {"type": "number"}, "stop": {"type": "number"}, "num": {"type": "integer"}}
    span = {"type": "object", "properties": parts, "required": list(parts)}
    options = [axis.read.schema, {"type": "array", "items": axis.read.schema}, span]
    return {"description": axis.description, "anyOf": options}


def sweep_schema() -> dict[str, Any]:
    """Return the JSON Schema of a sweep."""
    axes = {name: axis_schema(axis) for name, axis in AXES.items()}
    return {"type": "object", "properties": axes, "additionalProperties": False}


def _read_list(read: Number, most: int, given: object) -> tuple[float, ...]:
    values = without_arrays(given)
    if not isinstance(values, list | tuple):
        raise StudyError(f"{quoted(given)} is not a usable list", "Write numbers in brackets")
    if not 0 < len(values) <= most:
        cause = f"{len(values):,} values are past the limit" if values else "the list is empty"
        raise StudyError(cause, f"List 1 to {most:,} numbers")
    if any(isinstance(value, complex) for value in values):
        raise StudyError("the values are complex", "Give their magnitudes, and their phase_deg")
    return tuple(map(read, values))


def _read_table(read: Number, most: int, given: object) -> Table:
    """Read a list or a matrix of up to ``most`` numbers. A matrix of one row is a list."""
    values = without_arrays(given)
    rows: list[Any] = list(map(without_arrays, values)) if isinstance(values, list | tuple) else []
    if not (rows and all(isinstance(row, list | tuple) for row in rows)):
        return _read_list(read, most, values)
    for number, row in enumerate(rows, start=1):
        if len(row) != len(rows[0]):
            raise StudyError(
                f"the matrix is ragged: row {number} has {len(row)} values, "
                f"and row 1 has {len(rows[0])}",
                "Give every row as many; an absent element has the weight 0",
            )
    if (count := len(rows) * len(rows[0])) > most:
        raise StudyError(f"{count:,} values are past the limit", f"Give at most {most:,}")
    matrix = tuple(_read_list(read, most, row) for row in rows)
    return matrix if len(matrix) > 1 else matrix[0]


def lists(read: Number, most: int, *, rows: bool = False, lone: bool = False) -> tuple[Any, ...]:
    """Return the annotations of a list of up to ``most`` numbers.

    With ``rows``, it may be a matrix. With ``lone``, one number is a list too.
    """
    table = partial(_read_table if rows else _read_list, read, most)
    reader = (lambda given: table(as_list(given))) if lone else table
    return BeforeValidator(reader), Accepts(f"up to {most:,}, each {read.wording}")


def read_weights(given: object) -> Table:
    """Read a list of weights, or a list of rows of them."""
    weights = _read_table(Number(-1e100, 1e100), limits.ELEMENTS, given)
    if np.shape(weights)[-1] < 2:
        raise StudyError("the weights are not a usable list", "List at least 2 along x")
    if np.abs(weights).max() < 1e-100:
        raise StudyError("every weight is zero", "Make at least one positive")
    return weights


def read_share(value: object) -> float:
    """Read a share, as 0.99 or 99%."""
    if isinstance(value, str) and value.strip().endswith("%"):
        return tidy(Number(1e-4, 100)(value.strip()[:-1]) / 100)
    if to_number(value) > 1:
        raise StudyError(f"{quoted(value)} is more than all", "Write a share, as 0.99, or 99%")
    return Number(1e-6, 1)(value)


def read_flag(value: object) -> bool:
    """Read true or false."""
    flag = to_flag(value)
    if flag is None:
        raise StudyError(f"{quoted(value)} is neither true nor false", "Write true or false")
    return flag


Text = Annotated[str, BeforeValidator(read_text)]
Flag = Annotated[bool, BeforeValidator(read_flag), Accepts("`true`, `false`")]
Share = Annotated[float, BeforeValidator(read_share), Accepts("0.000001 to 1, or a percentage")]
GroupName = Annotated[str, BeforeValidator(partial(read_label, noun="group"))]
Columns = Annotated[
    Annotated[tuple[Text, ...], BeforeValidator(as_list)] | None,
    Field(
        description="what each column of the file holds, in place of any guess; `skip` ignores one"
    ),
]
