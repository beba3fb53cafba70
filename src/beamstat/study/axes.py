"""The axes of a sweep. The schema, files, tables and labels all follow from these entries."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from beamstat.exceptions import StudyError
from beamstat.model.structures import STRUCTURES
from beamstat.reading.values import Choice, Number, spell, to_number, without_arrays
from beamstat.study import limits

DECIBEL = "0.1 lg(re 1)"  # how UDUNITS, and so CF, spells dB


@dataclass(frozen=True)
class Axis:
    """One parameter that can be swept."""

    symbol: str
    description: str
    read: Number | Choice
    unit: str = ""
    default: float | None = None

    @property
    def label(self) -> str:
        """The symbol with its unit, for the axis of a plot."""
        return f"{self.symbol} ({self.unit})" if self.unit else self.symbol

    @property
    def cf_units(self) -> str:
        """The unit as CF spells it."""
        return {"deg": "degree", "dB": DECIBEL}.get(self.unit, "1")

    def values(self, given: object) -> tuple[Any, ...]:
        """Read a value, a list or a range, and return the distinct values in order."""
        given = without_arrays(given)
        if isinstance(given, Mapping):
            given = _expand_range(given)
        if isinstance(given, str) or not isinstance(given, Sequence):
            given = [] if given is None else [given]
        if not given:
            raise StudyError("the axis is empty", "Give it at least one value")
        if len(given) > limits.AXIS_VALUES:
            raise StudyError(
                f"{len(given):,} values are past the limit", f"Use at most {limits.AXIS_VALUES:,}"
            )
        distinct: set[Any] = {self.read(value) for value in given}
        order = self.read.names.index if isinstance(self.read, Choice) else None
        return tuple(sorted(distinct, key=order))


def _expand_range(given: Mapping[str, object]) -> list[float]:
    if set(given) != {"start", "stop", "num"}:
        raise StudyError(
            f"a range has the keys start, stop and num, not {', '.join(map(str, given)) or 'none'}",
            "Write it as {start: 0, stop: 90, num: 10}",
        )
    try:
        num = int(Number(1, limits.AXIS_VALUES, whole=True)(given["num"]))
    except StudyError as error:
        error.cause = f"num: {error.cause}"
        raise
    start, stop = to_number(given["start"]), to_number(given["stop"])
    if math.isinf(start) or math.isinf(stop):
        raise StudyError("a range cannot reach inf", "List the values instead")
    values = np.linspace(start, stop, num)
    values[np.abs(values) < 1e-14 * abs(stop - start)] = 0
    return [float(f"{value:.12g}") for value in values]


_STRUCTURE = Choice(tuple(STRUCTURES), {"i": "independent", "ii": "mirrored"})

AXES = {
    "structure": Axis("structure", "which elements share a phase error", _STRUCTURE),
    "M": Axis("M", "half the number of sections", Number(1, limits.ELEMENTS // 2, whole=True)),
    "N": Axis("N", "number of elements", Number(2, limits.ELEMENTS, whole=True)),
    "K": Axis("K", "elements in a section", Number(1, limits.ELEMENTS, whole=True)),
    "P": Axis(
        "P",
        "uniform phase errors take 2P + 1 levels, or any value if P is inf",
        Number(1, limits.LEVELS_P, whole=True, infinite=True),
        default=math.inf,
    ),
    "delta_deg": Axis("Δ", "full range of uniform phase errors", Number(0, 360), "deg"),
    "sigma_deg": Axis("σ", "rms of Gaussian phase errors", Number(0, 360), "deg"),
    "bits": Axis(
        "bits", "phase errors are uniform over 360/2^bits degrees", Number(0, 32, whole=True)
    ),
    "gamma": Axis(
        "γ",
        "slope of the taper: per wavelength if linear, per section if stepped",
        Number(0, 1000),
        default=0.0,
    ),
    "edge_drop": Axis(
        "edge drop", "fall of a linear or stepped taper from centre to edge", Number(0, 1)
    ),
    "sidelobe_db": Axis(
        "design sidelobe",
        "design sidelobe level of a Taylor or Chebyshev taper",
        Number(-120, -10, level_db=True),
        "dB",
    ),
    "spacing": Axis("spacing", "element spacing in wavelengths", Number(0.01, 100), "λ", 0.5),
    "scan_deg": Axis("scan", "beam direction from broadside", Number(-90, 90), "deg", 0.0),
    "amplitude_rms_db": Axis(
        "gain error", "rms of each element's Gaussian gain error in dB", Number(0, 10), "dB", 0.0
    ),
    "failure_rate": Axis(
        "failure rate", "probability that an element is off", Number(0, 0.99), default=0.0
    ),
}

SIZE_AXES = ("M", "N")
ERROR_SIZE_AXES = ("delta_deg", "sigma_deg", "bits")
SLOPE_AXES = ("gamma", "edge_drop")
WHOLE_AXES = tuple(
    name for name, axis in AXES.items() if isinstance(axis.read, Number) and axis.read.whole
)


def describe(values: Mapping[str, Any]) -> str:
    """Name a cell, or part of one: ``mirrored, M = 4, Δ = 30°``."""

    def one(name: str, value: Any) -> str:
        if isinstance(value, str):
            return value
        unit = {"": "", "deg": "°"}.get(AXES[name].unit, f" {AXES[name].unit}")
        digits = spell(float(f"{value:.6g}")).replace("inf", "∞").replace("-", "−")
        return f"{AXES[name].symbol} = {digits}{unit}"

    return ", ".join(one(name, value) for name, value in values.items())
