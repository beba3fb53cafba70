"""Which of the paper's short rules applies to a cell, and what it gives."""

import math

import numpy as np

from beamstat import paper
from beamstat.model.cell import Cell
from beamstat.theory.moments import phase_moments

_PSI_PER_SINE = 2 * math.pi


def _pointing_in_psi(cell: Cell, uniform: bool) -> float:
    array, variance = cell.array, cell.phase.variance
    N, K, d, taper = array.N, array.K, array.spacing, array.taper
    M = N // (2 * K)
    if cell.structure == "mirrored" and M > 1 and taper.kind == "stepped":
        return paper.pointing_variance_stepped(M, K, d, variance, taper.edge_drop)
    if not uniform and taper.kind != "linear":
        return math.nan
    u = 0.0 if uniform else taper.edge_drop
    if cell.structure == "independent":
        return paper.pointing_variance_independent(N, d, variance, u)
    if M == 1:
        return paper.pointing_variance_two_sections(N, d, variance, u)
    if uniform:
        return paper.pointing_ratio(M) * paper.pointing_variance_independent(N, d, variance)
    return math.nan


def _uniform_taper_rules(cell: Cell) -> dict[str, float]:
    array, variance = cell.array, cell.phase.variance
    N, K, d = array.N, array.K, array.spacing
    M = N // (2 * K)
    moments = phase_moments(cell.phase)
    if cell.structure == "independent":
        loss = paper.directivity_loss_independent(N, moments.sigma1_squared)
        values = {"beam_broadening": paper.broadening_independent(N, d, variance) / _PSI_PER_SINE}
    else:
        loss = paper.directivity_loss_mirrored(M, K, moments.sigma1_squared, moments.sigma2_squared)
        values = {
            "peak_power": float(paper.mean_power_mirrored(0, M, K, d, variance)),
            "parasitic_lobe": paper.parasitic_lobe(M, K, variance),
            "beam_broadening": paper.broadening_mirrored(M, K, d, variance) / _PSI_PER_SINE,
        }
    if (2 * d).is_integer():
        values["directivity_loss"] = loss
    return values


def statistics(cell: Cell) -> dict[str, float]:
    """Return the rules' values as printed, in the units of the statistics.

    A rule applies if the structure, taper, spacing and scan are its own. Its limits (small
    errors, N ≫ 1) are not enforced, so that a study shows where they begin to matter.
    """
    if (
        cell.structure not in ("independent", "mirrored")
        or cell.array.scan_deg
        or cell.gain.present
    ):
        return {}
    uniform = bool(np.ptp(cell.array.amplitudes) == 0)
    values = _uniform_taper_rules(cell) if uniform else {}
    return values | {"pointing_variance": _pointing_in_psi(cell, uniform) / _PSI_PER_SINE**2}
