"""Advised sizes as they are printed, which is how they are checked and how a user types them."""

import math
from collections.abc import Mapping
from decimal import ROUND_UP, Context
from typing import Any, NamedTuple

from beamstat.model.quantities import SQUINT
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


def _first_beam(study: Study, design: Point) -> Point:
    """Return a cell of a design, which may be a table's row with other columns too."""
    return {name: design.get(name, values[0]) for name, values in study.sweep.items()}


def source_count(study: Study, name: str, design: Point) -> int:
    """Count the sources of a random contributor that feed any element."""
    cell = study.cell(_first_beam(study, design))
    (part,) = (each for each in cell.random if each.name == name)
    return int(cell.array.sources(part.sharing).feeding(cell.array.present).sum())


def eirp_from_gain_errors_db(study: Study, design: Point) -> dict[str, float]:
    """Return what each random contributor adds to an EIRP that must be reached; empty if none must.

    Gains b with a mean of 0 dB have a mean field of about exp(Var ln b / 2), which is above 1.
    """
    if not any(each.needs_power and each.is_floor for each in study.requirements):
        return {}
    cell, rises = study.cell(_first_beam(study, design)), {}
    for part in cell.random:
        sources = cell.array.sources(part.sharing)
        gains = [law for law in part.laws if law.quantity == "gain"]
        variance = sum(law.variance_on(cell.array, sources) for law in gains)
        rises[part.name] = 10 * math.log10(math.e) * variance
    return rises


def has_more_than_gain_errors(study: Study, name: str, design: Point) -> bool:
    """Tell whether a random contributor has a law of something else than gain."""
    (part,) = (each for each in study.cell(_first_beam(study, design)).random if each.name == name)
    return any(law.quantity != "gain" for law in part.laws)


def largest_scale(study: Study, name: str, design: Point) -> float:
    """Return the scale past which a study would refuse a contributor's sizes."""
    sizes = _scaling_as("size", study.contributor_keys(name, design))
    most = {key: accepted(key).high for key in sizes}
    if "failed" in sizes:
        most["failed"] = source_count(study, name, design) - 1
    return min((most[key] / size for key, size in sizes.items() if size), default=math.inf)


def _largest_divisor(count: int, most: float) -> int:
    return max(
        (side for side in range(1, count + 1) if count % side == 0 and side <= most), default=1
    )


class _Side(NamedTuple):
    """The elements along one axis: of the array, and of a block of time delay."""

    of_array: int
    of_block: int


def _delay_sides(study: Study, design: Point) -> dict[str, _Side]:
    """Return the sides of a block of time delay by their keys; none if blocks have no sides."""
    array = study.array(_first_beam(study, design))
    lattice, blocks = array.aperture.lattice, array.beam.time_delay
    if not lattice or (blocks and blocks.group):
        return {}
    sides = {"time_delay_K": _Side(lattice.N, blocks.K if blocks else lattice.N)}
    if lattice.Ny > 1:
        sides["time_delay_Ky"] = _Side(lattice.Ny, blocks.Ky if blocks else lattice.Ny)
    return sides


def smaller_block_scales(study: Study, design: Point) -> list[float]:
    """Return a scale of two digits for each smaller block of time delay, the largest first."""
    ratios = {
        smaller / side.of_block
        for side in _delay_sides(study, design).values()
        for smaller in range(1, side.of_block)
        if side.of_array % smaller == 0
    }
    upward = Context(prec=2, rounding=ROUND_UP)  # since a block's side is then rounded down
    return sorted({float(upward.create_decimal(str(ratio))) for ratio in ratios}, reverse=True)


def _delay_keys(study: Study, design: Point, scale: float) -> dict[str, float]:
    """Return the blocks of time delay whose sides are at most ``scale`` times as long.

    The band is a requirement, so it is the blocks that an engineer can change.
    """
    sides = _delay_sides(study, design)
    if not sides:
        return {"time_delay_K": 1} if scale < 1 else {}
    return {
        key: _largest_divisor(side.of_array, scale * side.of_block) for key, side in sides.items()
    }


def scaled_keys(
    study: Study, name: str, design: Point, scale: float, digits: int = KEY_DIGITS
) -> dict[str, float]:
    """Return the keys that make a contributor at most ``scale`` times as large; none for a list.

    A size keeps ``digits`` digits and its own unit, and a count is whole. Bits are whole too: b
    becomes b + ⌈−log₂ scale⌉. The error of sectional steering goes with the side of its tile,
    and the squint with that of a block of time delay.
    """
    if name == SQUINT and study.has_squint:
        return _delay_keys(study, design, scale)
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
            scaled[key] = _largest_divisor(tile, scale * tile)
    return scaled
