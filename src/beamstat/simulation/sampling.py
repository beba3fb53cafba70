"""The engine's grid: four samples to a lobe, over one period of the steps."""

import math
from functools import cached_property, lru_cache

import numpy as np

from beamstat.model.aperture import U, V
from beamstat.model.array import Array
from beamstat.model.radiation import lag_means
from beamstat.simulation.kernel.abreast import abreast
from beamstat.simulation.kernel.deviation import MOMENTS, SAMPLES_PER_LOBE, Grid
from beamstat.simulation.kernel.lanes import LANES
from beamstat.simulation.kernel.transform import COLUMN_PADDING, Transform


def _radices(count: int) -> list[int]:
    """Return the factors of the shortest transform that holds ``count`` sites.

    The first is 2 or 4, and the last is 4.
    """
    options = []
    for threes in range(4):
        twos = max(3, math.ceil(math.log2(count / 3**threes)))
        options.append([2 if twos % 2 else 4] + [3] * threes + [4] * ((twos - 1) // 2))
    return min(options, key=math.prod)


@lru_cache(maxsize=32)
def transform_of(
    count: int, dtype: np.dtype, per_lobe: int = SAMPLES_PER_LOBE, *, in_pairs: bool = False
) -> Transform:
    """Return the transform of ``count`` sites to ``per_lobe`` or a few more samples for each."""
    radices = _radices(count)
    size = math.prod(radices)
    harmonics = (np.arange(size) + count // 2) % size - count // 2
    used = harmonics < count - count // 2
    shifts = np.arange(per_lobe)[:, None]
    step = 2 * math.pi / (per_lobe * size)
    turns = np.where(used, np.exp(1j * step * shifts * harmonics), 0)
    digit_reversed = np.arange(size).reshape(radices[::-1]).T.ravel()
    samples = shifts + per_lobe * digit_reversed
    if in_pairs:  # the later half of the transforms become the imaginary parts of the others
        half, off_centre = per_lobe // 2, count // 2 - (count - 1) / 2
        turns = turns[:half] + 1j * np.exp(1j * step * half * off_centre) * turns[half:]
    turns = turns.reshape(-1, abreast(dtype), size).mT
    samples = samples.reshape(-1, len(turns), abreast(dtype), size).transpose(1, 3, 0, 2)
    lengths = size // np.cumprod([1, *radices[:-1]])
    angles = np.concatenate(
        [np.arange(n // radix) / n for n, radix in zip(lengths, radices, strict=True)]
    )
    roots = np.exp(2j * math.pi * np.outer(angles, [1, 2, 3])).astype(dtype)
    sources = np.where(used, harmonics + count // 2, 0)
    return Transform(
        sources[None],
        turns[None].astype(dtype, order="C"),
        np.array(radices),
        roots,
        samples.ravel(),
    )


def _reading(
    plan: Transform, classes: np.ndarray, excitations: np.ndarray, sites: np.ndarray
) -> Transform:
    """Make a transform read the excesses of some lines of sites."""
    read = sites[:, plan.sources[0]]
    turns = plan.turns * excitations[read][:, None, :, None]
    return plan._replace(
        sources=np.ascontiguousarray(classes[read]), turns=np.ascontiguousarray(turns)
    )


class Sampling:
    """An array's grid. Phases refer to the middle site, which keeps the field smooth."""

    def __init__(self, array: Array) -> None:
        self.array = array
        self.sizes = np.array(
            [SAMPLES_PER_LOBE * math.prod(_radices(n)) if n > 1 else 1 for n in array.sites.extent]
        )
        self.shape = int(self.sizes[V]), int(self.sizes[U])
        self.steps = 2 * math.pi / self.sizes
        self.samples_per_sine = array.step_per_sine / self.steps
        self._off_centre = (
            np.array(array.sites.extent) // 2 - (np.array(array.sites.extent) - 1) / 2
        )

    def _wrapped(self, coefficients: np.ndarray) -> np.ndarray:
        rows, columns = (np.arange(count) - count // 2 for count in coefficients.shape)
        padded = np.zeros(self.shape, complex)
        padded[rows[:, None], columns] = coefficients
        return padded

    def field(self, on_sites: np.ndarray) -> np.ndarray:
        """Return the array factor of excitations on the sites."""
        return np.fft.ifft2(self._wrapped(on_sites), norm="forward")

    @cached_property
    def _sphere(self) -> np.ndarray:
        return np.fft.fft2(self._wrapped(lag_means(self.array)), norm="forward").real

    def overlap(self, field: np.ndarray) -> np.ndarray:
        """Return weights on the sites that give the mean over the sphere of conj(field)·δ."""
        rows, columns = (np.arange(count) - count // 2 for count in self.array.sites.extent[::-1])
        return np.fft.ifft2(self._sphere * field.conj(), norm="forward")[rows[:, None], columns]

    def to_centre(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Return the factor that refers a phase to the centre, which may lie between two sites."""
        return np.exp(1j * (self._off_centre[U] * x + self._off_centre[V] * y))

    @cached_property
    def _to_centre(self) -> np.ndarray:
        x, y = (step * np.arange(size) for step, size in zip(self.steps, self.sizes, strict=True))
        return self.to_centre(x, y[:, None])

    def grid(
        self,
        classes: np.ndarray,
        excitations: np.ndarray,
        base: np.ndarray,
        dtype: np.dtype,
        *,
        real: bool,
    ) -> Grid:
        """Return the tables for each site's class and excitation, whose field is ``base``."""
        paired, (columns, rows) = np.result_type(dtype, np.complex64), self.array.sites.extent
        along_x = transform_of(columns, paired, in_pairs=real)
        along_y = transform_of(rows, paired)
        sites = np.arange(rows * columns).reshape(rows, columns)
        if rows > 1:
            along_y = _reading(along_y, classes, excitations, sites.T)
            along_x = along_x._replace(sources=along_x.sources * (self.shape[0] + COLUMN_PADDING))
        else:
            along_x = _reading(along_x, classes, excitations, sites)

        def table(values: np.ndarray, kind: np.dtype) -> np.ndarray:
            return values[:, along_x.samples].astype(kind, order="C")

        to_centre = table(self._to_centre if real else base[:0], paired)
        base = table(base * self._to_centre if real else base, paired)
        return Grid(along_x, along_y, base, table(self._sphere, dtype), to_centre)

    def _in_order(self, grid: Grid, sums: np.ndarray, moments: slice) -> np.ndarray:
        """Return some of the kernel's sums as (moments, rows, samples), the samples in order."""
        parts = 2 if grid.to_centre.size else 1
        laid = sums.reshape(-1, parts, MOMENTS // parts, abreast(grid.base.dtype), LANES)
        by_slot = laid[:, :, moments].transpose(2, 0, 4, 1, 3).reshape(-1, *self.shape)
        return by_slot.take(grid.along_x.samples.argsort(), axis=-1)

    def mean_square(self, grid: Grid, sums: np.ndarray) -> np.ndarray:
        """Return the first of the `moments` alone."""
        return self._in_order(grid, sums, slice(1))[0]

    def moments(self, grid: Grid, sums: np.ndarray) -> np.ndarray:
        """Return the kernel's sums as (`MOMENTS`, rows, samples), in the order of the samples."""
        found = self._in_order(grid, sums, slice(None))
        if not grid.to_centre.size:
            return found
        square, quartic, cubic = found
        re, im = self._to_centre.real, -self._to_centre.imag
        return np.stack(
            [square, quartic, cubic * re, cubic * im, square * re * re, square * re * im]
        )


sampling_of = lru_cache(maxsize=4)(Sampling)
