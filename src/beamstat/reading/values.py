"""Numbers and names as people type them."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from beamstat.exceptions import StudyError, quoted, suggestion

_INFINITY = {"inf", ".inf", "+inf", "+.inf", "infinity", "∞"}
_LONGEST_RANGE = 1_000_000  # a longer one is past every limit, and is not expanded
_DECIMAL = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?")


def comma_error(text: str) -> StudyError:
    """Return the refusal of a number written with a comma."""
    return StudyError(
        f"{quoted(text)} has a decimal comma or a thousands separator",
        "Write decimals with a point (0.5), thousands without a comma (10000), "
        "and a list in brackets with a space after each comma ([1, 2])",
    )


def _clamped(number: float) -> float:
    """Keep an absurd value finite, so that it is refused as too large and not taken for ∞."""
    return float(min(max(number, -1e300), 1e300))


def to_number(value: object) -> float:
    """Read a finite number or +∞."""
    if isinstance(value, int | float | np.integer | np.floating) and not isinstance(value, bool):
        number = value.item() if isinstance(value, np.generic) else value
        if number == math.inf:
            return math.inf
        if isinstance(number, int) or not math.isnan(number):
            return _clamped(number)
    if isinstance(value, str):
        text = value.strip().casefold().replace("−", "-").replace("_", "")
        if text in _INFINITY:
            return math.inf
        if _DECIMAL.fullmatch(text):
            return _clamped(float(text))
        if re.search(r"\d, +[-+.\d]|\.\d+,\d*\.", text):
            raise StudyError(f"the list {quoted(value)} has no brackets", "Write it as [1, 2]")
        if re.search(r"\d,\d", text):
            raise comma_error(value)
    if isinstance(value, list | tuple):
        raise StudyError("a list stands where one number is expected", "Only axes can be swept")
    cause = "the value is missing" if value is None else f"{quoted(value)} is not a number"
    raise StudyError(cause, "Write a plain number, such as 4, 0.5 or 1e5, without a unit")


def without_arrays(given: object) -> object:
    """Turn an array of NumPy, xarray or pandas, or a range, into plain values; leave all else."""
    if isinstance(given, range) and not given[_LONGEST_RANGE:]:
        return list(given)
    return np.asarray(given).tolist() if hasattr(given, "__array__") else given


def tidy(number: float) -> float:
    """Remove rounding error, as in 0.30000000000000004, and the sign of zero."""
    short = number if number.is_integer() else float(f"{number:.12g}")
    return (short if math.isclose(short, number, rel_tol=4e-15) else number) + 0.0


def spell(value: object) -> str:
    """Write a value as it stands in paths, tables and messages: 4, 0.5, inf."""
    return repr(float(value)).removesuffix(".0") if isinstance(value, float) else str(value)


@dataclass(frozen=True)
class Number:
    """Reads a number between two inclusive bounds."""

    low: float
    high: float
    whole: bool = False
    infinite: bool = False
    level_db: bool = False
    """A level below the peak, which may be written with either sign."""
    in_thousands: bool = False
    """A count so large that the point in ``10.000`` may well separate thousands."""

    def __call__(self, value: object) -> float:
        """Return the number, as an int if it is whole and cannot be infinite."""
        if self.in_thousands and re.fullmatch(r"\d{1,3}(\.\d{3})+", str(value)):
            cause = f"the point in {quoted(value)} may mark decimals or thousands"
            raise StudyError(cause, "Write the number without it")
        number = tidy(to_number(value))
        if self.level_db:
            number = -abs(number) + 0.0
        if number == math.inf and self.infinite:
            return number
        if not self.low <= number <= self.high:
            side = "below the least value" if number < self.low else "past the limit"
            sign = "negative, " if number < 0 <= self.low else ""
            raise StudyError(f"{number:.12g} is {sign}{side}", f"Use {self.wording}")
        if self.whole and not number.is_integer():
            raise StudyError(f"{spell(number)} is not a whole number", f"Use {self.wording}")
        return int(number) if self.whole and not self.infinite else number

    @property
    def wording(self) -> str:
        """The accepted values, in prose."""
        kind = "a whole number" if self.whole else "a number"
        extra = ", or inf" if self.infinite else ", with either sign" if self.level_db else ""
        return f"{kind} from {self.low:,.16g} to {self.high:,.16g}{extra}"

    @property
    def schema(self) -> dict[str, Any]:
        """The accepted values, as JSON Schema."""
        high = -self.low if self.level_db else self.high
        number = {
            "type": "integer" if self.whole else "number",
            "minimum": self.low,
            "maximum": high,
        }
        return {"anyOf": [number, {"enum": ["inf"]}]} if self.infinite else number


@dataclass(frozen=True)
class Choice:
    """Reads one of some names, in any letter case."""

    names: tuple[str, ...]
    aliases: Mapping[str, str] = field(hash=False)

    def __call__(self, value: object) -> str:
        """Return the name in its standard spelling."""
        word = value.strip().casefold() if isinstance(value, str) else ""
        name = self.aliases.get(word, word)
        if name not in self.names:
            raise StudyError(f"{quoted(value)} is not known", suggestion(word, self.names))
        return name

    @property
    def wording(self) -> str:
        """The accepted values, in prose."""
        return ", ".join(f"`{name}`" for name in self.names)

    @property
    def schema(self) -> dict[str, Any]:
        """The accepted values, as JSON Schema."""
        return {"enum": list(self.names)}


def to_flag(value: object) -> bool | None:
    """Read true or false; None if the value is neither."""
    words = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
    return words.get(str(value).casefold()) if isinstance(value, str | bool | np.bool_) else None
