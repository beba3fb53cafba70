"""From a realisation's terms to its field on one period of x.

The grid has four samples to a lobe. The fourth power of the field is then still fully
sampled, so every moment of the pattern can be carried exactly to any other direction.
"""

import math

import numpy as np
import scipy.fft

from beamstat.model.array import Array
from beamstat.model.structures import STRUCTURES

SAMPLES_PER_LOBE = 4
_SMALLEST_GRID = 32
_MOST_TERMS_FOR_PRODUCT = {1: 256, 2: 64}  # by planes; an FFT is faster beyond these
_CACHE_LINE = 64
_PRODUCT_ROWS = 16  # BLAS skips repacking its operands for products this small
_LARGEST_BASIS = 1 << 23
_BLOCK_BYTES = 1 << 19  # of one plane, so that a block's work stays in the L2 cache


def aligned_zeros(shape: tuple[int, ...], dtype: np.dtype) -> np.ndarray:
    """Return zeros that start on a cache line, which wide vector instructions need for speed."""
    size = math.prod(shape) * dtype.itemsize
    memory = np.zeros(size + _CACHE_LINE, np.uint8)
    start = -memory.ctypes.data % _CACHE_LINE
    return memory[start : start + size].view(dtype).reshape(shape)


class Synthesis:
    """Computes δ = f − f₀ at x = 2πk/size, as one real plane or a real and an imaginary one.

    Phases refer to the point ``centre`` spacings from the first element.
    """

    def __init__(self, array: Array, structure: str, dtype: np.dtype) -> None:
        self.array, self.dtype = array, dtype
        self.sources = STRUCTURES[structure].sources(array.N, array.K)
        self.terms = 2 * len(self.sources.elements)
        self.size = max(_SMALLEST_GRID, SAMPLES_PER_LOBE * scipy.fft.next_fast_len(array.N, True))
        self.step = 2 * math.pi / self.size
        self.block_trials = max(4, _BLOCK_BYTES // (self.size * dtype.itemsize))

        source, sign = self.sources.per_element()
        self._source = source if self.terms < 2 * array.N else None
        self._scale = np.stack([array.amplitudes, sign * array.amplitudes], axis=-1).ravel()
        # Mirror-image elements with conjugate excitations sum to a real field.
        conjugate_pairs = (
            np.array_equal(source, source[::-1])
            and np.array_equal(sign, -sign[::-1])
            and np.allclose(array.amplitudes, array.amplitudes[::-1], rtol=1e-13, atol=0)
        )
        real = conjugate_pairs and self._suits_product(planes=1)
        self.planes = 1 if real else 2
        self.centre = (array.N - 1) / 2 if real else array.N // 2
        self.nominal = self._as_planes(self._transform(array.amplitudes))
        self._basis = None
        if self._suits_product(self.planes):
            self._basis = self._as_planes(self._transform(self.excitations(np.eye(self.terms))))
        self._padded = aligned_zeros((self.block_trials, 2 * self.size), dtype)
        self._block = aligned_zeros((self.planes, self.block_trials, self.size), dtype)

    def _suits_product(self, planes: int) -> bool:
        few_terms = self.terms <= _MOST_TERMS_FOR_PRODUCT[planes]
        return few_terms and planes * self.terms * self.size <= _LARGEST_BASIS

    def _transform(self, excitations: np.ndarray) -> np.ndarray:
        field = scipy.fft.ifft(excitations, self.size, norm="forward")
        return field * np.exp(-1j * self.centre * self.step * np.arange(self.size))

    def _as_planes(self, field: np.ndarray) -> np.ndarray:
        planes = aligned_zeros((self.planes, *field.shape), self.dtype)
        return np.stack([field.real, field.imag][: self.planes], out=planes)

    def _element_terms(self, terms: np.ndarray) -> np.ndarray:
        if self._source is None:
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

    def deviation(self, terms: np.ndarray) -> np.ndarray:
        """Return δ of up to ``block_trials`` trials, shaped (planes, trials, size).

        The next call overwrites the result.
        """
        block = self._block[:, : len(terms)]
        if self._basis is not None:
            rows = _PRODUCT_ROWS if len(terms) % _PRODUCT_ROWS == 0 else len(terms)
            stacked = block.reshape(self.planes, -1, rows, self.size)
            np.matmul(terms.reshape(-1, rows, self.terms), self._basis[:, None], out=stacked)
            return block
        padded, split = self._padded[: len(terms)], 2 * int(self.centre)
        elements, scale = self._element_terms(terms), self._scale.astype(self.dtype)
        np.multiply(elements[:, split:], scale[split:], out=padded[:, : scale.size - split])
        np.multiply(elements[:, :split], scale[:split], out=padded[:, -split:])
        field = scipy.fft.ifft(padded.view(np.result_type(self.dtype, 1j)), norm="forward")
        block[0], block[1] = field.real, field.imag
        return block
