"""Which elements share a phase error, and with what sign."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Sources:
    """The elements fed by each independent error; both arrays are (sources, members)."""

    elements: np.ndarray
    signs: np.ndarray

    def per_element(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the source and the sign of each element, in order along the array."""
        order = np.argsort(self.elements, axis=None)
        return order // self.elements.shape[1], self.signs.ravel()[order]


def _one_sign(elements: np.ndarray) -> Sources:
    return Sources(elements, np.ones(elements.shape))


def _mirrored(N: int, K: int) -> Sources:
    right = np.arange(N // 2, N).reshape(-1, K).T
    ones = np.ones(right.shape)
    return Sources(np.hstack([right, N - 1 - right]), np.hstack([ones, -ones]))


@dataclass(frozen=True)
class Structure:
    """A way for errors to repeat. ``sources`` takes N and K."""

    description: str
    sources: Callable[[int, int], Sources]
    needs_section_pairs: bool = False
    periodic: bool = False
    """Whether the errors repeat every K elements, and so raise parasitic lobes."""


STRUCTURES = {
    "independent": Structure(
        "every element has its own error",
        lambda N, _: _one_sign(np.arange(N)[:, None]),
    ),
    "mirrored": Structure(
        "errors repeat from section to section, with opposite signs in the two halves",
        _mirrored,
        needs_section_pairs=True,
        periodic=True,
    ),
    "repeated": Structure(
        "identical tiles, all facing one way",
        lambda N, K: _one_sign(np.arange(N).reshape(-1, K).T),
        periodic=True,
    ),
    "sectional": Structure(
        "one error a section, as from its cable or oscillator",
        lambda N, K: _one_sign(np.arange(N).reshape(-1, K)),
    ),
}
