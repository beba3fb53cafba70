"""From a realisation's terms to its field on one period of x.

The grid has four samples to a lobe. The fourth power of the field is then still fully
sampled, so every moment of the pattern can be carried exactly to any other direction.
"""

import math
from abc import ABC, abstractmethod
from functools import cache

import numpy as np
import scipy.fft
from threadpoolctl import threadpool_info

from beamstat.model.array import Array
from beamstat.model.structures import Sources, sources_of

SAMPLES_PER_LOBE = 4
_SMALLEST_GRID = 32
_MOST_TERMS_FOR_PRODUCT = {1: 256, 2: 64}  # by planes; an FFT is faster beyond these
_CACHE_LINE = 64
_SMALL_PRODUCT_ROWS = 16
_LARGEST_BASIS = 1 << 23
_BLOCK_BYTES = 1 << 20  # small enough to stay in cache, and few calls a trial


def aligned_zeros(shape: tuple[int, ...], dtype: np.dtype) -> np.ndarray:
    """Return zeros that start on a cache line, which wide vector instructions need for speed."""
    size = math.prod(shape) * dtype.itemsize
    memory = np.zeros(size + _CACHE_LINE, np.uint8)
    start = -memory.ctypes.data % _CACHE_LINE
    return memory[start : start + size].view(dtype).reshape(shape)


@cache
def _small_products_pay() -> bool:
    """Tell whether BLAS multiplies small matrices without repacking them, as on AVX-512."""
    kernels = {pool.get("architecture") for pool in threadpool_info()}
    return not kernels.isdisjoint({"SkylakeX", "Cooperlake", "SapphireRapids"})


def _grid_size(N: int) -> int:
    return max(_SMALLEST_GRID, SAMPLES_PER_LOBE * int(scipy.fft.next_fast_len(N, real=True)))


class Synthesis(ABC):
    """Computes δ = f − f₀ at x = 2πk/size, as one real plane or a real and an imaginary one.

    Phases refer to the point ``centre`` spacings from the first element.
    """

    def __init__(self, array: Array, sources: Sources, dtype: np.dtype, planes: int) -> None:
        self.array, self.sources, self.dtype, self.planes = array, sources, dtype, planes
        self.terms = 2 * len(sources.elements)
        self.size = _grid_size(array.N)
        self.step = 2 * math.pi / self.size
        self.block_trials = max(4, _BLOCK_BYTES // (planes * self.size * dtype.itemsize))
        self.centre = (array.N - 1) / 2 if planes == 1 else array.N // 2
        self.nominal = self._on_grid(array.amplitudes)

        self._source, sign = sources.source, sources.sign
        self._scale = np.stack([array.amplitudes, sign * array.amplitudes], axis=-1).ravel()

    def _on_grid(self, excitations: np.ndarray) -> np.ndarray:
        field = scipy.fft.ifft(excitations, self.size, norm="forward")
        field *= np.exp(-1j * self.centre * self.step * np.arange(self.size))
        planes = aligned_zeros((self.planes, *field.shape), self.dtype)
        return np.stack([field.real, field.imag][: self.planes], out=planes)

    def _element_terms(self, terms: np.ndarray) -> np.ndarray:
        if self.terms == 2 * self.array.N:
            return terms
        return terms.reshape(len(terms), -1, 2).take(self._source, axis=1).reshape(len(terms), -1)

    def excitations(self, terms: np.ndarray) -> np.ndarray:
        """Return each element's deviation in double precision, shaped (trials, N)."""
        return (self._element_terms(terms) * self._scale).view(np.complex128)

    def response(self, element_weights: np.ndarray) -> np.ndarray:
        """Return the vector that turns terms into Σ weight × deviation of each element."""
        weighted = (self.array.amplitudes * element_weights)[self.sources.elements]
        by_term = [weighted.sum(axis=1), 1j * (weighted * self.sources.signs).sum(axis=1)]
        return np.stack(by_term, axis=-1).ravel()

    @abstractmethod
    def deviation(self, terms: np.ndarray, spare: np.ndarray | None = None) -> np.ndarray:
        """Return δ of up to ``block_trials`` trials, shaped (planes, trials, size).

        The result may lie in ``spare``, which is one plane, or where the next call overwrites it.
        """


class ProductSynthesis(Synthesis):
    """Multiplies the terms by the field of each, which is the faster way for few sources."""

    def __init__(self, array: Array, sources: Sources, dtype: np.dtype, planes: int) -> None:
        super().__init__(array, sources, dtype, planes)
        self.basis = self._on_grid(self.excitations(np.eye(self.terms)))
        self._block = aligned_zeros((planes, self.block_trials, self.size), dtype)

    def deviation(self, terms: np.ndarray, spare: np.ndarray | None = None) -> np.ndarray:
        """Return δ by a matrix product."""
        rows = len(terms)
        block = spare[None] if spare is not None and self.planes == 1 else self._block[:, :rows]
        if rows % _SMALL_PRODUCT_ROWS == 0 and _small_products_pay():
            rows = _SMALL_PRODUCT_ROWS
        stacked = block.reshape(self.planes, -1, rows, self.size)
        np.matmul(terms.reshape(-1, rows, self.terms), self.basis[:, None], out=stacked)
        return block


class FourierSynthesis(Synthesis):
    """Transforms the elements' deviations.

    Each plane is a real transform of its own, of the sum or the difference of the elements
    on the two sides of the centre. That is faster than unpicking a complex one.
    """

    def __init__(self, array: Array, sources: Sources, dtype: np.dtype) -> None:
        super().__init__(array, sources, dtype, planes=2)
        self._half_scale = (self._scale / 2).astype(dtype)
        paired = np.result_type(dtype, 1j)
        # An even count of elements leaves the last column empty.
        self._halves = aligned_zeros((self.block_trials, 2 * (array.N // 2) + 1), paired)
        self._spectra = aligned_zeros((2, self.block_trials, self.size // 2 + 1), paired)

    def deviation(self, terms: np.ndarray, spare: np.ndarray | None = None) -> np.ndarray:
        """Return δ by FFT."""
        centre = self.array.N // 2
        halves, spectra = self._halves[: len(terms)], self._spectra[:, : len(terms)]
        filled = halves[:, : self.array.N].view(self.dtype)
        np.multiply(self._element_terms(terms), self._half_scale, out=filled)
        right, left = halves[:, centre:], halves[:, centre::-1].conj()
        np.add(right, left, out=spectra[0, :, : centre + 1])
        left -= right
        np.multiply(left, 1j, out=spectra[1, :, : centre + 1])
        return scipy.fft.irfft(spectra, self.size, norm="forward")


def synthesis_for(array: Array, structure: str, dtype: np.dtype) -> Synthesis:
    """Choose the faster way to the field."""
    sources = sources_of(structure, array.N, 1, array.K, 1)
    source, sign = sources.source, sources.sign
    # Mirror-image elements with conjugate excitations sum to a real field.
    real = (
        np.array_equal(source, source[::-1])
        and np.array_equal(sign, -sign[::-1])
        and np.allclose(array.amplitudes, array.amplitudes[::-1], rtol=1e-13, atol=0)
    )
    terms, planes = 2 * len(sources.elements), 1 if real else 2
    few_terms = terms <= _MOST_TERMS_FOR_PRODUCT[planes]
    if few_terms and planes * terms * _grid_size(array.N) <= _LARGEST_BASIS:
        return ProductSynthesis(array, sources, dtype, planes)
    return FourierSynthesis(array, sources, dtype)
