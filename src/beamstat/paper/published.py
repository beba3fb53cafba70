"""Which of the paper's short rules applies to a cell, and what it gives."""

import math

import numpy as np

from beamstat.model.aperture import Lattice
from beamstat.model.cell import Cell
from beamstat.model.contributors import RandomErrors
from beamstat.model.law import Effect, Moments
from beamstat.model.tapers import LinearTaper, SteppedTaper, Taper
from beamstat.paper import rules

_PSI_PER_SINE = 2 * math.pi


def _pointing_in_psi(line: Lattice, taper: Taper, errors: RandomErrors, uniform: bool) -> float:
    structure, variance = errors.sharing.structure, errors.phase_variance
    N, K, d = line.N, line.K, line.spacing
    M = N // (2 * K)
    if structure == "mirrored" and M > 1 and isinstance(taper, SteppedTaper):
        return rules.pointing_variance_stepped(M, K, d, variance, taper.edge_drop)
    if not (uniform or isinstance(taper, LinearTaper)):
        return math.nan
    u = taper.edge_drop if isinstance(taper, LinearTaper) and not uniform else 0.0
    if structure == "independent":
        return rules.pointing_variance_independent(N, d, variance, u)
    if M == 1:
        return rules.pointing_variance_two_sections(N, d, variance, u)
    if uniform:
        return rules.pointing_ratio(M) * rules.pointing_variance_independent(N, d, variance)
    return math.nan


def _uniform_taper_rules(line: Lattice, errors: RandomErrors) -> dict[str, float]:
    structure, variance = errors.sharing.structure, errors.phase_variance
    N, K, d = line.N, line.K, line.spacing
    M = N // (2 * K)
    moments = errors.phase.phase_moments if errors.phase else Moments()
    sigma1_squared = moments.quadrature + moments.in_phase
    sigma2_squared = moments.quadrature - moments.in_phase
    if structure == "independent":
        loss = rules.directivity_loss_independent(N, sigma1_squared)
        values = {"beam_broadening": rules.broadening_independent(N, d, variance) / _PSI_PER_SINE}
    else:
        loss = rules.directivity_loss_mirrored(M, K, sigma1_squared, sigma2_squared)
        values = {
            "peak_power": 1.0 - variance,  # [8a] at ψ = 0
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
    array, line = cell.array, cell.array.aperture.lattice
    if (
        not line
        or array.beam.nulls
        or len(cell.contributors) != 1
        or cell.known
        or array.beam.scan_deg
    ):
        return {}
    (errors,) = cell.random
    if (
        errors.sharing.structure not in ("independent", "mirrored")
        or any(layer.effect is not Effect.PHASE and layer.size for layer in errors.layers(array))
        or (errors.sharing.structure == "mirrored" and errors.sharing.K != line.K)
        or not array.is_line
        or array.element.kind != "isotropic"
    ):
        return {}
    uniform = bool(np.all(array.weights == array.weights[0]))
    values = _uniform_taper_rules(line, errors) if uniform else {}
    pointing = _pointing_in_psi(line, array.beam.taper, errors, uniform)
    return values | {"pointing_variance": pointing / _PSI_PER_SINE**2}
