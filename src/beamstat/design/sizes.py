"""Advised sizes as they are printed, which is how they are checked and how a user types them."""

import math
from collections.abc import Mapping
from typing import Any

from beamstat.reading.values import Number
from beamstat.study.axes import CONTRIBUTOR_AXES
from beamstat.study.grid import Point, Study

Keys = Mapping[str, Any]

KEY_DIGITS = 3  # a scale of two digits times a typical size needs no rounding


def rounded_down(value: float, digits: int = 2) -> float:
    """Keep some digits of a largest value, on its safe side."""
    if not 0 < value < math.inf:
        return value
    exponent = math.floor(math.log10(value)) - digits + 1
    return float(f"{math.floor(value / 10.0**exponent * (1 + 1e-13))}e{exponent}")


def accepted(key: str) -> Number:
    """Return the reader of a size, which holds the range that a study accepts."""
    read = CONTRIBUTOR_AXES[key].read
    assert isinstance(read, Number)
    return read


def _scaling_as(kind: str, keys: Keys) -> dict[str, float]:
    """Return those of a contributor's keys that scale in one way; see `Axis.scaling`."""
    axes = {key: axis for key, axis in CONTRIBUTOR_AXES.items() if key in keys}
    return {key: keys[key] for key, axis in axes.items() if axis.scaling == kind}


def largest_scale(keys: Keys) -> float:
    """Return the scale past which a study would refuse a contributor's sizes."""
    sizes = _scaling_as("size", keys)
    return min((accepted(key).high / size for key, size in sizes.items() if size), default=math.inf)


def scaled_keys(
    study: Study, name: str, design: Point, scale: float, digits: int = KEY_DIGITS
) -> dict[str, float]:
    """Return the keys that make a contributor at most ``scale`` times as large; none for a list.

    A size keeps ``digits`` digits and its own unit, and a count is whole. Bits are whole too: b
    becomes b + ⌈−log₂ scale⌉. The error of sectional steering goes with the side of its tile.
    """
    keys, scaled = study.contributor_keys(name, design), dict[str, float]()
    for key, size in _scaling_as("size", keys).items():
        if size:
            smaller = rounded_down(scale * size, digits)
            scaled[key] = math.floor(smaller) if accepted(key).whole else smaller
    for key, bits in _scaling_as("bits", keys).items():
        read = accepted(key)
        scaled[key] = int(min(max(bits + math.ceil(-math.log2(scale)), read.low), read.high))
    for key in ("K", "Ky") if "steering" in keys else ():
        if (tile := {key: 1, **design, **keys}[key]) > 1:
            fitting = (side for side in range(1, tile + 1) if side <= scale * tile)
            scaled[key] = max((side for side in fitting if tile % side == 0), default=1)
    return scaled
