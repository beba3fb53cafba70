"""Sizes to advise: each has passed in the very study that a user gets by typing it in.

An assured size need not. Its search infers some units, the count of passing units is not monotonic
in the size, bits are whole, and a sweep draws other units at each size. So the advice starts from
the assured size, and steps down until a run passes.
"""

import math
from collections.abc import Callable, Sequence

from beamstat.design.reruns import Reruns
from beamstat.design.sizes import KEY_DIGITS, accepted, largest_scale, rounded_down, scaled_keys
from beamstat.model.quantities import SWEPT_PHASE, Results

_STEPS = (1, 0.99, 0.97, 0.94, 0.9, 0.85, 0.8, 0.7, 0.6, 0.5, 0.35, 0.2)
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

    if math.isfinite(assured):
        assured = min(assured, *(largest_scale(study.contributor_keys(n, design)) for n in names))
    return _first_passing(assured, passes, least=1.0 if reruns.passes() else 0.0)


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
