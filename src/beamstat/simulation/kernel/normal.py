"""Normal variates by Box and Muller's method, in a loop that the compiler vectorises.

NumPy's own take as long as all the rest of a trial, and the compiler has no vector logarithm or
sine to call, so both are short series here. They are good to single precision.
"""

import math

import numpy as np

from beamstat.simulation.kernel.compiling import entry_point, inlined

_F = np.float32
_ROOT_HALF_BITS = np.int32(_F(0.5**0.5).view(np.int32))
_MANTISSA_BITS = np.int32(23)
_ATANH = tuple(_F(2 / order) for order in (9, 7, 5, 3, 1))
_SINE = tuple(_F((-1) ** (order // 2) / math.factorial(order)) for order in (11, 9, 7, 5, 3, 1))
_COSINE = tuple(
    _F((-1) ** (order // 2) / math.factorial(order)) for order in (12, 10, 8, 6, 4, 2, 0)
)


@inlined
def _series(coefficients: tuple[np.float32, ...], x: np.float32) -> np.float32:
    total = coefficients[0]
    for order in range(1, len(coefficients)):
        total = total * x + coefficients[order]
    return total


@inlined
def _logarithm(x: np.float32) -> np.float32:
    """Split x into 2^exponent·m with m near 1, and sum ln m = 2 atanh((m − 1)/(m + 1))."""
    pattern = _F(x).view(np.int32)
    exponent = np.int32(np.int32(pattern - _ROOT_HALF_BITS) >> _MANTISSA_BITS)
    m = np.int32(pattern - (exponent << _MANTISSA_BITS)).view(_F)
    ratio = (m - _F(1)) / (m + _F(1))
    return _F(exponent) * _F(math.log(2)) + ratio * _series(_ATANH, ratio * ratio)


@entry_point
def to_normal(words: np.ndarray, out: np.ndarray) -> None:
    """Turn each pair of random 32-bit integers into a pair of variates. Their tails end at 6.6σ."""
    for k in range(words.size // 2):
        uniform = (_F(np.int32(words[2 * k] & 0x7FFFFFFF)) + _F(0.5)) * _F(2.0**-31)
        radius = np.sqrt(_F(-2) * _logarithm(uniform))
        half_angle = _F(words[2 * k + 1]) * _F(math.pi * 2.0**-32)
        square = half_angle * half_angle
        sine, cosine = half_angle * _series(_SINE, square), _series(_COSINE, square)
        out[2 * k] = radius * (cosine - sine) * (cosine + sine)
        out[2 * k + 1] = radius * _F(2) * sine * cosine
