"""From a block's variates to the *excess* b·exp(iφ) − 1 of each element's factor."""

from typing import NamedTuple

import numpy as np

from beamstat.simulation.kernel.abreast import transposed
from beamstat.simulation.kernel.arithmetic import accumulate, to_lanes
from beamstat.simulation.kernel.compiling import compiled, entry_point, inlined
from beamstat.simulation.kernel.lanes import (
    LANES,
    Lanes,
    load,
    paired,
    store,
    where,
    widened,
    zeros,
)


class Layers(NamedTuple):
    """For each class and layer of errors, the column of its variate and that variate's size."""

    columns: np.ndarray
    sizes: np.ndarray


class Terms(NamedTuple):
    """How variates become excesses. The elements of one *class* have all errors in common."""

    phases: Layers
    gains: Layers
    failures: Layers
    """A class fails where a variate is below its size."""
    series: tuple[np.floating, ...]
    """The Taylor coefficients of (exp(w) − 1)/w, highest first."""
    halvings: int
    """The sizes of phases and gains are halved so often, to bring w within the series' range."""
    classes: np.ndarray
    excitations: np.ndarray
    """Like ``classes``, one for each site; or for `write_factors`, one for each element."""


@inlined
def _summed(columns: np.ndarray, sizes: np.ndarray, drawn: np.ndarray, at: int) -> Lanes:
    total = zeros(drawn)
    for layer in range(columns.shape[1]):
        total += load(drawn, columns[at, layer]) * sizes[at, layer]
    return total


@compiled
def find_excesses(
    terms: Terms, variates: np.ndarray, trials: np.ndarray, drawn: np.ndarray, excesses: np.ndarray
) -> None:
    """Write b·exp(iφ) − 1 of each class, for up to eight ``trials``; spare lanes get no errors.

    All contributors add in the exponent, so a class costs one exponential. It is taken less 1
    throughout, which keeps the digits of small errors.
    """
    phases, gains, failures, series, halvings, _, _ = terms
    used = variates.shape[1]  # the row after the variates marks the lanes in use
    for trial in range(LANES):
        drawn[used, trial] = trial < trials.size
    to_lanes(variates, trials, drawn)

    for at in range(len(excesses)):
        exponent = paired(
            _summed(gains.columns, gains.sizes, drawn, at),
            _summed(phases.columns, phases.sizes, drawn, at),
        )
        excess = exponent * series[0]
        for order in range(1, len(series)):
            excess = exponent * (excess + series[order])
        for _ in range(halvings):
            excess *= excess + 2
        for layer in range(failures.columns.shape[1]):
            failed = load(drawn, failures.columns[at, layer]) < failures.sizes[at, layer]
            excess = where(failed, -1 + 0j, excess)
        store(excesses, at, excess * load(drawn, used))


@compiled
def probe(weights: np.ndarray, excesses: np.ndarray, out: np.ndarray) -> None:
    """Write Σ weight·excess for each row of weights, as two real rows of ``out``."""
    for row in range(len(weights)):
        total = zeros(excesses)
        for at in range(len(excesses)):
            total += load(excesses, at) * weights[row, at]
        store(out, 2 * row, widened(total.real))
        store(out, 2 * row + 1, widened(total.imag))


@compiled
def sum_excesses(excesses: np.ndarray, sums: np.ndarray) -> None:
    """Add each class's excesses to its two rows of the sums: the real and the imaginary."""
    for at in range(len(sums) // 2):
        excess = load(excesses, at)
        accumulate(sums, 2 * at, excess.real)
        accumulate(sums, 2 * at + 1, excess.imag)


@inlined
def _factor(terms: Terms, excesses: np.ndarray, element: int) -> Lanes:
    own = np.uintp(min(element, terms.classes.size - 1))
    return load(excesses, terms.classes[own]) * terms.excitations[own] + terms.excitations[own]


@inlined
def _two_factors(terms: Terms, excesses: np.ndarray, element: int) -> tuple[Lanes, ...]:
    one, other = _factor(terms, excesses, element), _factor(terms, excesses, element + 1)
    return one.real, one.imag, other.real, other.imag


@entry_point
def write_factors(
    terms: Terms,
    variates: np.ndarray,
    trials: np.ndarray,
    drawn: np.ndarray,
    excesses: np.ndarray,
    out: np.ndarray,
) -> None:
    """Write excitation·(1 + excess) for the rows ``trials``, into ``out`` (trials, 2·elements).

    Its rows are padded to a multiple of eight numbers, and are written eight at a time.
    """
    for first in range(0, trials.size, LANES):
        block = trials[first : first + LANES]
        find_excesses(terms, variates, block, drawn, excesses)
        for part in range(out.shape[1] // LANES):
            eight = _two_factors(terms, excesses, 4 * part) + _two_factors(
                terms, excesses, 4 * part + 2
            )
            for trial, numbers in enumerate(transposed(eight)):
                if trial < block.size:
                    store(out[first + trial], part, numbers)
