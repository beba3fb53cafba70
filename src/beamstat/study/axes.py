"""The axes of a sweep. The schema, files, tables and labels all follow from these entries."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from beamstat.exceptions import StudyError
from beamstat.model.law import Key
from beamstat.model.laws import law_keys
from beamstat.model.structures import CORRELATED, STRUCTURES
from beamstat.reading.values import Choice, Number, spell, to_number, without_arrays
from beamstat.study import limits

DECIBEL = "0.1 lg(re 1)"  # how UDUNITS, and so CF, spells dB
_CF_UNITS = {"deg": "degree", "dB": DECIBEL, "dBm": "0.1 lg(re 1 mW)"}
_CF_UNITS |= {unit: unit for unit in ("mm", "MHz", "GHz")}


@dataclass(frozen=True)
class Axis:
    """One parameter that can be swept."""

    symbol: str
    description: str
    read: Number | Choice
    unit: str = ""
    default: float | None = None
    owner: str = ""
    """The contributor whose key this is, if any."""
    scaling: str | None = None
    """How an error follows this key; see `Key`."""

    @property
    def label(self) -> str:
        """The symbol with its unit, for the axis of a plot."""
        return f"{self.title} ({self.unit})" if self.unit else self.title

    @property
    def title(self) -> str:
        """The symbol, after the name of any owner."""
        return f"{self.owner} {self.symbol}".strip()

    @property
    def cf_units(self) -> str:
        """The unit as CF spells it."""
        return _CF_UNITS.get(self.unit, "1")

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
            cause = f"{len(given):,} values are past the limit"
            raise StudyError(cause, f"Use at most {limits.AXIS_VALUES:,}")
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


def _axis_of(key: Key) -> Axis:
    read = Number(0, key.most, whole=key.whole)
    return Axis(key.symbol, key.description, read, key.unit, scaling=key.scaling)


_LAW_AXES = {name: _axis_of(key) for name, key in law_keys().items()}
_STRUCTURE = Choice(tuple(STRUCTURES), {"i": "independent", "ii": "mirrored"})
SPACING = Number(0.01, 100)

AXES = {
    "structure": Axis("structure", "which elements share a phase error", _STRUCTURE),
    "M": Axis("M", "half the number of sections", Number(1, limits.ELEMENTS // 2, whole=True)),
    "N": Axis("N", "number of elements along x", Number(2, limits.ELEMENTS, whole=True)),
    "Ny": Axis(
        "Ny", "number of elements along y", Number(1, limits.PANEL_SIDE, whole=True), default=1
    ),
    "K": Axis(
        "K",
        "elements of a tile or section along x",
        Number(1, limits.ELEMENTS, whole=True),
        default=1,
    ),
    "Ky": Axis(
        "Ky", "elements of a tile along y", Number(1, limits.PANEL_SIDE, whole=True), default=1
    ),
    "P": Axis(
        "P",
        "uniform phase errors take 2P + 1 levels, or any value if P is inf",
        Number(1, limits.LEVELS_P, whole=True, infinite=True),
        default=math.inf,
    ),
    **{name: _LAW_AXES[name] for name in ("delta_deg", "sigma_deg", "bits")},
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
        "design sidelobe level of a Taylor, circular Taylor or Chebyshev taper",
        Number(-120, -10, level_db=True),
        "dB",
    ),
    "spacing": Axis("spacing", "element spacing along x in wavelengths", SPACING, "λ", 0.5),
    "spacing_y": Axis(
        "row spacing",
        "row spacing in wavelengths; that along x if left out, times √3/2 if triangular",
        SPACING,
        "λ",
    ),
    "frequency_ghz": Axis(
        "frequency",
        "frequency, at each of which the beam is steered anew",
        Number(1e-3, 1e6),
        "GHz",
    ),
    "offset_mhz": Axis(
        "offset",
        "of the signal from frequency_ghz, at which the beam stays set",
        Number(-1e9, 1e9),
        "MHz",
    ),
    "spacing_mm": Axis("spacing", "element spacing along x", Number(1e-4, 1e6), "mm"),
    "spacing_y_mm": Axis("row spacing", "row spacing", Number(1e-4, 1e6), "mm"),
    "scan_deg": Axis(
        "scan",
        "beam direction from broadside; positive toward +x where scan_phi_deg is 0",
        Number(-90, 90),
        "deg",
        0.0,
    ),
    "scan_phi_deg": Axis(
        "scan plane", "plane of scan, from +x toward +y", Number(-360, 360), "deg", 0.0
    ),
    "skew_deg": Axis(
        "skew", "turns the planes of masks about the beam", Number(-360, 360), "deg", 0.0
    ),
    "element_power_dbm": Axis(
        "element power", "power into the most strongly driven element", Number(-200, 200), "dBm"
    ),
    "loss_db": Axis("loss", "what lies between directivity and gain", Number(0, 100), "dB", 0.0),
    "amplitude_rms_db": replace(
        _LAW_AXES["amplitude_rms_db"],
        description="rms of each element's Gaussian gain error in dB",
        default=0.0,
    ),
    "failure_rate": replace(
        _LAW_AXES["failure_rate"], description="probability that an element is off", default=0.0
    ),
}

SIZE_AXES = ("M", "N")
ERROR_SIZE_AXES = ("delta_deg", "sigma_deg", "bits")
SLOPE_AXES = ("gamma", "edge_drop")
GAIN_AXES = ("amplitude_rms_db", "failure_rate")
ERROR_AXES = ("P", *ERROR_SIZE_AXES, *GAIN_AXES)
SPACING_AXES = ("spacing", "spacing_y", "frequency_ghz", "spacing_mm", "spacing_y_mm")
BEAM_AXES = (*SPACING_AXES, "offset_mhz", "scan_deg", "scan_phi_deg", "skew_deg")
"""The axes over which one unit can be used."""

CONTRIBUTOR_AXES = {
    "structure": Axis(
        "structure",
        "which elements share an error",
        replace(_STRUCTURE, names=(*STRUCTURES, CORRELATED)),
    ),
    "K": replace(
        AXES["K"], description="its own tile along x, in place of the array's", default=None
    ),
    "Ky": replace(AXES["Ky"], description="its own tile along y", default=None),
    "radius": Axis("radius", "of `correlated` errors, in wavelengths", Number(1e-3, 1e6), "λ"),
    "radius_mm": Axis("radius", "the same in mm", Number(1e-4, 1e9), "mm"),
    "P": AXES["P"],
    **_LAW_AXES,
    "rounding_bits": Axis(
        "rounding bits",
        "the steering phases are rounded to 2^bits states",
        Number(1, 32, whole=True),
        scaling="bits",
    ),
}
"""The keys of a contributor that can be swept."""

DELAY_AXES = {
    "time_delay_K": Axis(
        "delay block along x", "elements along x that share one true time delay", AXES["K"].read
    ),
    "time_delay_Ky": Axis(
        "delay block along y", "elements along y that share one true time delay", AXES["Ky"].read
    ),
}
"""The axes that lists under ``time_delay`` make."""
DELAY_KEYS = {name: name.removeprefix("time_delay_") for name in DELAY_AXES}
"""The key under ``time_delay`` of each of those."""

WHOLE_AXES = tuple(
    name
    for name, axis in (AXES | CONTRIBUTOR_AXES).items()
    if isinstance(axis.read, Number) and axis.read.whole
)


def in_words(name: str) -> str:
    """Write a named value, such as a structure, as an engineer would say it."""
    return "per tile" if name == "sectional" else name


def describe(values: Mapping[str, Any], axes: Mapping[str, Axis] = AXES) -> str:
    """Name a cell, or part of one: ``mirrored, M = 4, Δ = 30°``."""

    def one(axis: Axis, value: Any) -> str:
        if isinstance(value, str):
            return f"{axis.owner} {in_words(value)}".strip()
        unit = {"": "", "deg": "°"}.get(axis.unit, f" {axis.unit}")
        digits = spell(float(f"{value:.6g}")).replace("inf", "∞").replace("-", "−")
        return f"{axis.title} = {digits}{unit}"

    return ", ".join(one(axes[name], value) for name, value in values.items())
