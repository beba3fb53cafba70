"""Amplitude distributions."""

import warnings
from dataclasses import dataclass

import numpy as np

SLOPED_TAPERS = ("linear", "stepped")
WINDOW_TAPERS = ("taylor", "chebyshev")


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
        return self._window(N)

    def _window(self, N: int) -> np.ndarray:
        from scipy.signal import windows  # slow to import, and most studies never need it

        if self.kind == "taylor":
            return windows.taylor(N, nbar=self.nbar, sll=abs(self.sidelobe_db), norm=False)
        with warnings.catch_warnings():
            # SciPy's caution about levels above -45 dB concerns spectral analysis.
            warnings.filterwarnings("ignore", "This window is not suitable")
            return windows.chebwin(N, at=abs(self.sidelobe_db))


UNIFORM = Taper()


def edge_drop_per_gamma(kind: str, N: int, K: int, spacing: float) -> float:
    """Return the edge drop that a slope γ = 1 gives: Nd/2 if linear, M if stepped."""
    return N * spacing / 2 if kind == "linear" else N / (2 * K)
