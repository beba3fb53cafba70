"""The top of the pattern of any complex weights.

Positions r are in any unit of length, and a *wavenumber* k is in cycles per that unit: for r in
wavelengths, k is the direction (u, v). The array factor is F(k) = Σ wₙ exp(i2π k·rₙ).
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from beamstat.exceptions import StudyError

FREE_CELL = 0.25
"""In wavelengths: the grid for positions that have none, which turns a phase by 45° an axis."""

_SAMPLES_TO_A_LOBE = 4
_MOST_SAMPLES = 2**23
_MOST_PEAKS = 32
_EQUAL = 10 ** (-0.05 / 20)  # tops this close are those of one flat or symmetric beam
_IN_THE_BEAM = 10 ** (-6 / 20)
_SECOND_LOBE = 10 ** (-3 / 20)
_NULL = 10 ** (-20 / 20)


class Top(NamedTuple):
    """Where a beam points."""

    wavenumber: np.ndarray
    """Of its top; of the null between the two lobes, if it is a difference beam."""
    split: np.ndarray | None = None
    """Of a difference beam only: the step from one lobe to the other."""


@dataclass(frozen=True)
class ArrayFactor:
    """Complex weights, shaped (elements,), at points about their centre, shaped (elements, 2)."""

    weights: np.ndarray
    points: np.ndarray

    def field(self, wavenumber: np.ndarray) -> float:
        """Return |F| at one wavenumber."""
        return float(abs(self.weights @ np.exp(2j * np.pi * (self.points @ wavenumber))))

    def fields_between(self, start: np.ndarray, end: np.ndarray) -> np.ndarray:
        """Return |F| on the straight way between two wavenumbers, with its middle."""
        lobes = np.ptp(self.points @ (end - start))
        count = 2 * int(np.clip(2 * lobes, 16, 200)) + 1
        return np.array([self.field(k) for k in np.linspace(start, end, count)])

    def is_in_beam(self, wavenumber: np.ndarray, top: np.ndarray) -> bool:
        """Tell whether the pattern stays within 6 dB of a top, all the way to a wavenumber."""
        least = _IN_THE_BEAM * self.field(top)
        if self.field(wavenumber) < least:
            return False
        return bool(self.fields_between(top, wavenumber).min() >= least)

    def nearest_peak(self, start: np.ndarray) -> np.ndarray:
        """Return the maximum of |F| beside a wavenumber, to rounding."""
        from scipy.optimize import minimize  # slow to import, and seldom needed

        # Ten steps to a lobe, so that the first one stays in its own.
        step = 0.1 / np.where(np.ptp(self.points, axis=0) > 0, np.ptp(self.points, axis=0), 1)
        weights = self.weights / self.field(start)

        def loss(steps: np.ndarray) -> tuple[float, np.ndarray]:
            terms = weights * np.exp(2j * np.pi * (self.points @ (start + steps * step)))
            gradient = 2j * np.pi * (terms @ self.points) * step
            return -(abs(terms.sum()) ** 2), -2 * (terms.sum().conj() * gradient).real

        return start + step * minimize(loss, np.zeros(2), jac=True, tol=1e-9).x

    def rough_peaks(self, cell: np.ndarray, view: np.ndarray) -> np.ndarray:
        """Return the highest samples of the highest lobes in view, shaped (peaks, 2).

        The elements are moved to the nearest points of a grid of ``cell``, for an FFT. The view is
        the ellipse of wavenumbers with the semi-axes ``view``.
        """
        from scipy import fft, ndimage

        places = np.rint((self.points - self.points.min(axis=0)) / cell)
        counts = np.where(places.any(axis=0), _SAMPLES_TO_A_LOBE * places.max(axis=0) + 32, 1)
        if counts.prod() > _MOST_SAMPLES:
            cause = "the array is too large to find where the phases in the file steer"
            raise StudyError(cause, "Check the positions' unit, or give the amplitudes alone")
        grid = np.zeros([fft.next_fast_len(int(count)) for count in counts], dtype=np.complex64)
        np.add.at(grid, tuple(places.astype(int).T), self.weights)
        fields = np.abs(fft.ifft2(grid, overwrite_x=True))
        along_x, along_y = (fft.fftfreq(n, d) for n, d in zip(grid.shape, cell, strict=True))
        fields[np.hypot(along_x[:, None] / view[0], along_y / view[1]) > 1] = 0
        is_peak = fields == ndimage.maximum_filter(fields, 3, mode="wrap")
        i, j = np.nonzero(is_peak & (fields >= _IN_THE_BEAM * fields.max()))
        highest = np.argsort(-fields[i, j], kind="stable")[:_MOST_PEAKS]
        return np.stack([along_x[i[highest]], along_y[j[highest]]], axis=1)

    def top(self, cell: np.ndarray, view: np.ndarray) -> Top:
        """Return the highest point in view, as `rough_peaks` takes its arguments.

        Of equal lobes, the one nearest broadside counts. Of equal ripples on one beam, their
        middle does. Two lobes within 3 dB, with only a null between them, are a difference beam.
        """
        rough = self.rough_peaks(cell, view)
        peaks = np.array([self.nearest_peak(k) if self.field(k) else k for k in rough])
        fields = np.array([self.field(peak) for peak in peaks])
        equal = peaks[fields >= _EQUAL * fields.max()]
        first = equal[np.argmin(np.hypot(*(equal / view).T))]
        for second in peaks[fields >= _SECOND_LOBE * fields.max()]:
            between = self.fields_between(first, second)
            dips = np.count_nonzero(np.diff(np.sign(np.diff(between))) > 0)
            if dips == 1 and between.min() < _NULL * fields.max():
                return Top((first + second) / 2, second - first)
        ripples = [peak for peak in equal if self.is_in_beam(peak, first)]
        middle = np.mean(ripples, axis=0)
        return Top(middle if self.is_in_beam(middle, first) else first)
