"""Amplitude distributions."""

import math
from dataclasses import dataclass

import numpy as np

SLOPED_TAPERS = ("linear", "stepped")
WINDOW_TAPERS = ("taylor", "chebyshev")


# These are SciPy's windows, whose module takes each job a second to import.
def _taylor(N: int, ratio: float, nbar: int) -> np.ndarray:
    """Sample the line source whose first n̄ − 1 nulls are those of an ideal equal-lobe pattern."""
    orders, level = np.arange(1, nbar), (math.acosh(ratio) / math.pi) ** 2
    nulls_squared = nbar**2 * (level + (orders - 0.5) ** 2) / (level + (nbar - 0.5) ** 2)
    moved = 1 - orders[:, None] ** 2 / nulls_squared
    uniform = 1 - (orders[:, None] / orders) ** 2 + np.eye(orders.size)
    harmonics = -((-1.0) ** orders) * np.prod(moved / uniform, axis=1)
    places = (np.arange(N) - (N - 1) / 2) / N
    return 1 + harmonics @ np.cos(2 * math.pi * np.outer(orders, places))


def _chebyshev(N: int, ratio: float) -> np.ndarray:
    """Transform N samples of the pattern, a Chebyshev polynomial of degree N − 1."""
    halves = math.pi * np.arange(N) / N
    x = math.cosh(math.acosh(ratio) / (N - 1)) * np.cos(halves)
    beyond = np.sign(x) ** (N - 1) * np.cosh((N - 1) * np.arccosh(np.maximum(np.abs(x), 1)))
    pattern = np.where(np.abs(x) > 1, beyond, np.cos((N - 1) * np.arccos(x.clip(-1, 1))))
    # With an even count the elements stand half a step off the transform's points.
    outward = np.fft.fft(pattern * np.exp(-1j * halves * (N % 2 == 0))).real[: (N + 1) // 2]
    return np.append(outward[N % 2 :][::-1], outward) / outward.max()


@dataclass(frozen=True)
class Taper:
    """An amplitude distribution; each ``kind`` reads only its own fields.

    ``linear`` and ``stepped`` read ``edge_drop``, ``taylor`` reads ``sidelobe_db`` and
    ``nbar``, ``chebyshev`` reads ``sidelobe_db``, and ``weights`` reads ``weights``.
    """

    kind: str = "linear"
    edge_drop: float = 0.0
    sidelobe_db: float = 0.0
    nbar: int = 4
    weights: tuple[float, ...] = ()

    def amplitudes(self, N: int, K: int) -> np.ndarray:
        """Return the N amplitudes, in no particular scale."""
        from_centre = np.abs(np.arange(N) - (N - 1) / 2)
        if self.kind == "linear":
            return 1 - self.edge_drop * from_centre / (N / 2)
        if self.kind == "stepped":
            return 1 - self.edge_drop * ((from_centre // K + 1) / (N // (2 * K)))
        if self.kind == "weights":
            return np.array(self.weights)
        ratio = 10 ** (abs(self.sidelobe_db) / 20)
        return _taylor(N, ratio, self.nbar) if self.kind == "taylor" else _chebyshev(N, ratio)


UNIFORM = Taper()


def edge_drop_per_gamma(kind: str, N: int, K: int, spacing: float) -> float:
    """Return the edge drop that a slope γ = 1 gives: Nd/2 if linear, M if stepped."""
    return N * spacing / 2 if kind == "linear" else N / (2 * K)
