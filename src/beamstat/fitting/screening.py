"""What must be kept out of an rms: phase wraps, dead channels and outliers."""

import warnings

import numpy as np
from scipy import sparse, special

from beamstat.fitting.likelihood import FALSE_ALARM
from beamstat.fitting.reml import Solution, deviations, variance_left

DEAD_BELOW_UNIT_DB = 20
DEAD_BELOW_USUAL_DB = 10
_NO_SIGNAL_DB = -1e6  # stands for −∞, whose differences are undefined
_CENTRAL_SHARE = 0.9  # of the residuals, which sets their scale


def _wrapped(degrees: np.ndarray) -> np.ndarray:
    return (degrees + 180) % 360 - 180


def unwrap(phases_deg: np.ndarray) -> np.ndarray:
    """Take out each unit's reference, and put each phase within 180° of its element's mean.

    Both tables are shaped (units, elements), in degrees, with NaN in the gaps. The references
    cᵤ and the means fₙ maximise Σ cos(yᵤₙ − cᵤ − fₙ), which no wrap can change.
    """
    phasors = np.nan_to_num(np.exp(1j * np.radians(phases_deg)))
    fixed = phasors[np.count_nonzero(phasors, axis=1).argmax()]
    for _ in range(20):  # the circular means over elements and over units, in turn
        common = np.exp(1j * np.angle(phasors @ fixed.conj()))
        fixed = np.where(phasors.any(axis=0), np.exp(1j * np.angle(common.conj() @ phasors)), 0)
    errors = _wrapped(phases_deg - np.angle(np.outer(common, fixed), deg=True))
    return errors + np.angle(fixed * np.exp(-1j * np.angle(fixed.sum())), deg=True)


def median(values: np.ndarray, axis: int) -> np.ndarray:
    """Return the median of what was measured along an axis, which is kept; NaN if nothing was."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        return np.nanmedian(values, axis=axis, keepdims=True)


def find_dead(gains_db: np.ndarray) -> np.ndarray:
    """Mark gains far below their unit's median, or far below what is usual for their element.

    The gains are in dB, shaped (units, elements), with NaN in the gaps and −inf for no signal.
    """
    gains_db = np.maximum(gains_db, _NO_SIGNAL_DB)
    relative = gains_db - median(gains_db, axis=1)
    dead = (relative < -DEAD_BELOW_UNIT_DB) | (gains_db == _NO_SIGNAL_DB)
    unusual = relative - median(np.where(dead, np.nan, relative), axis=0)
    return dead | (unusual < -DEAD_BELOW_USUAL_DB)


def find_outliers(solution: Solution, source: np.ndarray) -> np.ndarray:
    """Mark the groups of elements, by unit, that lie too far from what the rest predict.

    With P = V⁻¹, z a group's members and r a unit's deviations, its score is zᵀPr / √(zᵀPz), which
    is Gaussian with the variance 1 − 1/units. The limit is Bonferroni's, over all the scores.

    ``source``, shaped (elements,), gives each element's group. The worst is taken out before the
    next is judged, so that one bad channel does not mark its whole tile. Clean Gaussian data have
    about the chance `FALSE_ALARM` of any mark.
    """
    units, size = solution.filled.shape
    members = sparse.csr_array((np.ones(size), (source, np.arange(size))))
    by_group = members @ solution.strata.precision(solution.variances)
    precision, weighted = members @ by_group.T, deviations(solution.filled) @ by_group.T
    seen = (members @ solution.seen.T).T > 0
    own = variance_left(units)
    sigma = np.sqrt(np.diag(precision) * own)
    gaussian_quantile = special.ndtri((1 + _CENTRAL_SHARE) / 2)
    scale = np.quantile(np.abs(weighted / sigma)[seen], _CENTRAL_SHARE) / gaussian_quantile
    # A quantile is about half as efficient as an rms.
    freedom = max(units - 1, 1) * (len(precision) - 1) * seen.mean() / 2
    limit = -special.stdtrit(freedom, FALSE_ALARM / 2 / seen.sum()) * max(scale, 0.1)
    marked = np.zeros(seen.shape, dtype=bool)
    for _ in range(int((1 - _CENTRAL_SHARE) * seen.sum()) + 1):
        scores = np.where(seen, np.abs(weighted) / sigma, 0)
        unit, group = np.unravel_index(scores.argmax(), scores.shape)
        if not scores[unit, group] > limit:
            break
        marked[unit, group] = True
        shift = precision[group] * weighted[unit, group] / sigma[group] ** 2
        weighted += (1 - own) * shift
        weighted[unit] -= shift
    return marked[:, source] & solution.seen
