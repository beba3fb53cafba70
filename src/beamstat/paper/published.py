"""Which of the paper's short rules applies to a cell, and what it gives."""

import math

import numpy as np

from beamstat.model.array import Array
from beamstat.model.cell import Cell
from beamstat.model.contributors import RandomErrors
from beamstat.paper import rules
from beamstat.theory.moments import phase_moments

_PSI_PER_SINE = 2 * math.pi


def _pointing_in_psi(array: Array, errors: RandomErrors, uniform: bool) -> float:
    structure, variance = errors.sharing.structure, errors.phase_variance
    N, K, d, taper = array.N, array.K, array.spacing, array.taper
    M = N // (2 * K)
    if structure == "mirrored" and M > 1 and taper.kind == "stepped":
        return rules.pointing_variance_stepped(M, K, d, variance, taper.edge_drop)
    if not uniform and taper.kind != "linear":
        return math.nan
    u = 0.0 if uniform else taper.edge_drop
    if structure == "independent":
        return rules.pointing_variance_independent(N, d, variance, u)
    if M == 1:
        return rules.pointing_variance_two_sections(N, d, variance, u)
    if uniform:
        return rules.pointing_ratio(M) * rules.pointing_variance_independent(N, d, variance)
    return math.nan


def _uniform_taper_rules(array: Array, errors: RandomErrors) -> dict[str, float]:
    structure, variance = errors.sharing.structure, errors.phase_variance
    N, K, d = array.N, array.K, array.spacing
    M = N // (2 * K)
    moments = phase_moments(errors.phase)
    if structure == "independent":
        loss = rules.directivity_loss_independent(N, moments.sigma1_squared)
        values = {"beam_broadening": rules.broadening_independent(N, d, variance) / _PSI_PER_SINE}
    else:
        loss = rules.directivity_loss_mirrored(M, K, moments.sigma1_squared, moments.sigma2_squared)
        values = {
            "peak_power": float(rules.mean_power_mirrored(0, M, K, d, variance)),
            "parasitic_lobe": rules.parasitic_lobe(M, K, variance),
            "beam_broadening": rules.broadening_mirrored(M, K, d, variance) / _PSI_PER_SINE,
        }
    if (2 * d).is_integer():
        values["directivity_loss"] = loss
    return values


def statistics(cell: Cell) -> dict[str, float]:
    """Return the rules' values as printed, in the units of the statistics.

    A rule applies if the structure, taper, spacing and scan are its own. Its limits (small
    errors, N ≫ 1) are not enforced, so that a study shows where they begin to matter.
    """
    array = cell.array
    if len(cell.contributors) != 1 or cell.known or array.scan_deg:
        return {}
    (errors,) = cell.random
    if (
        errors.sharing.structure not in ("independent", "mirrored")
        or errors.gain.present
        or (errors.sharing.structure == "mirrored" and errors.sharing.K != array.K)
        or not array.is_line
        or array.element.kind != "isotropic"
    ):
        return {}
    uniform = bool(np.ptp(array.amplitudes) == 0)
    values = _uniform_taper_rules(array, errors) if uniform else {}
    pointing = _pointing_in_psi(array, errors, uniform)
    return values | {"pointing_variance": pointing / _PSI_PER_SINE**2}
