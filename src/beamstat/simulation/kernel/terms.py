"""From a block's variates to the *excess* b·exp(iφ) − 1 of each element's factor."""

from typing import NamedTuple

import numpy as np

from beamstat.simulation.kernel.arithmetic import add_totals
from beamstat.simulation.kernel.compiling import compiled, entry_point, inlined
from beamstat.simulation.kernel.lanes import (
    LANES,
    Lanes,
    lane,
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
    for column in range(used):
        for trial in range(LANES):
            drawn[column, trial] = variates[np.uintp(trials[min(trial, trials.size - 1)]), column]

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
    """Add each class's excesses to the first two entries of its row."""
    for at in range(len(sums)):
        excess = load(excesses, at)
        add_totals(sums, at, (excess.real, excess.imag))


@entry_point
def write_factors(
    terms: Terms,
    variates: np.ndarray,
    trials: np.ndarray,
    drawn: np.ndarray,
    excesses: np.ndarray,
    out: np.ndarray,
) -> None:
    """Write excitation·(1 + excess) for the rows ``trials``, into ``out`` (trials, 2·elements)."""
    for first in range(0, trials.size, LANES):
        block = trials[first : first + LANES]
        find_excesses(terms, variates, block, drawn, excesses)
        for element, base in enumerate(terms.excitations):
            factor = load(excesses, terms.classes[element]) * base + base
            for trial in range(block.size):
                out[first + trial, 2 * element] = lane(factor.real, trial)
                out[first + trial, 2 * element + 1] = lane(factor.imag, trial)
