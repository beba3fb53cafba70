"""Sizes to advise: each has passed in the very study that a user gets by typing it in.

An assured size need not. Its search infers some units, the count of passing units is not monotonic
in the size, bits are whole, and a sweep draws other units at each size. So the advice starts from
the assured size, and steps down until a run passes.
"""

import math
from bisect import bisect_left
from collections.abc import Callable, Sequence

from beamstat.design.reruns import Reruns
from beamstat.design.sizes import (
    KEY_DIGITS,
    accepted,
    largest_scale,
    rounded_down,
    scaled_keys,
    smaller_block_scales,
    source_count,
)
from beamstat.model.quantities import SQUINT, SWEPT_PHASE, Results

_STEPS = (1, 0.99, 0.97, 0.94, 0.9, 0.85, 0.8, 0.7, 0.6, 0.5, 0.35, 0.2, 0.1, 0.03, 0.01, 0.001)
_UNROUNDED = 12  # digits
_MOST_EXTRA_BITS = 4


def _first_passing(start: float, passes: Callable[[float], bool], least: float = 0.0) -> float:
    """Step down through sizes of two digits, to no less than ``least``; NaN if none passes."""
    if start == math.inf:
        return start
    if not start > 0:
        return least or math.nan
    sizes = dict.fromkeys(max(least, rounded_down(step * start)) for step in _STEPS)
    return next(filter(passes, sizes), least or math.nan)


def advised_scale(reruns: Reruns, names: Sequence[str], assured: float) -> float:
    """Return the factor to advise on some contributors' sizes; at least 1 if the design passes.

    It passes both as that factor, and as the rounded sizes that are printed beside it. It is NaN
    if none does, and ∞ if any size passes.
    """
    study, design = reruns.study, reruns.design
    listed = [name for name in names if name in study.budget and study.budget[name].is_listed]

    def passes(scale: float) -> bool:
        return all(
            reruns.passes(
                {name: scaled_keys(study, name, design, scale, digits) for name in names},
                dict.fromkeys(listed, scale),
            )
            for digits in (KEY_DIGITS, _UNROUNDED)
        )

    if list(names) == [SQUINT] and study.has_squint and 0 < assured < 1:
        # A block of half the side leaves far less than half of the squint, so each is tried.
        assured = next(filter(passes, smaller_block_scales(study, design)), assured)
    if math.isfinite(assured):
        assured = min(assured, *(largest_scale(study, name, design) for name in names))
    return _first_passing(assured, passes, least=1.0 if reruns.passes() else 0.0)


def most_failed(reruns: Reruns, name: str) -> float:
    """Return how many of a contributor's sources may fail, with the design still passing.

    It is NaN if the contributor has no ``failed``, or if the design does not pass with none. A
    unit's k + 1 failures include its k, so the yield falls with k, and a bisection finds the last.
    """
    study, design = reruns.study, reruns.design
    if "failed" not in study.contributor_keys(name, design):
        return math.nan
    counts = range(source_count(study, name, design))
    first_failing = bisect_left(
        counts, True, key=lambda k: not reruns.passes({name: {"failed": k}})
    )
    return first_failing - 1 if first_failing else math.nan


def advised_tolerance(reruns: Reruns, assured_deg: float) -> Results:
    """Return the phase error to advise for a sweep, in degrees; if that is over bits, those too."""
    axis = reruns.study.error_axis

    def passes(key: str, size: float) -> bool:
        return reruns.passes({SWEPT_PHASE: {key: size}})

    measure = "sigma_deg" if axis == "sigma_deg" else "delta_deg"
    size, bits = _first_passing(assured_deg, lambda size: passes(measure, size)), math.nan
    if axis == "bits" and math.isfinite(size):
        fewest = math.ceil(math.log2(360 / size))
        tried = range(fewest, min(fewest + _MOST_EXTRA_BITS, int(accepted("bits").high)) + 1)
        bits = next((each for each in tried if passes("bits", each)), math.nan)
    return {"advised_deg": size, "advised_bits": bits}
