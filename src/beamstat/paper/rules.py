"""The paper's short rules, in the symbols that the package's docstring defines."""

import math

import numpy as np
from numpy.typing import ArrayLike

from beamstat.model.laws import UniformPhase

_HALF_POWER = 1.3915573782515103  # the root of (sin x / x)² = 1/2
_FALL_AT_HALF_POWER = (1 - math.sqrt(2) * math.cos(_HALF_POWER)) / _HALF_POWER


def mean_phasor(P: float, delta_deg: float) -> float:
    """[5]: h = sin((2P + 1)Δ/4P) / ((2P + 1) sin(Δ/4P)), or sin(Δ/2)/(Δ/2) for P = ∞.

    Exact for Δ up to 720°, with its limit where the quotient is 0/0.
    """
    return UniformPhase(delta_deg, P).phase_moments.mean


def sigma1_squared(P: float, delta_deg: float) -> float:
    """[6]: σ₁² = 1 − h², the share of the power that is scattered. Exact."""
    moments = UniformPhase(delta_deg, P).phase_moments
    return moments.quadrature + moments.in_phase


def phase_variance(P: float, delta_deg: float) -> float:
    """[7]: σφ² = Δ²(P + 1)/12P, in rad². Exact; σ₁² and σ₂² tend to it for small Δ."""
    return UniformPhase(delta_deg, P).variance


def sigma2_squared(P: float, delta_deg: float) -> float:
    """[9]: σ₂² = h(P, Δ)² − h(P, 2Δ). Exact."""
    moments = UniformPhase(delta_deg, P).phase_moments
    return moments.quadrature - moments.in_phase


def _dirichlet(x: np.ndarray, n: int) -> np.ndarray:
    """Return sin(nx/2) / n·sin(x/2). Importing SciPy's `diric` took a tenth of a small job."""
    turns = x / (2 * math.pi)
    whole = np.round(turns)
    return (-1) ** (whole * (n - 1)) * np.sinc(n * (turns - whole)) / np.sinc(turns - whole)


def mean_power_mirrored(psi: ArrayLike, M: int, K: int, d: float, variance: float) -> np.ndarray:
    """[8a]: the mean power for small mirrored errors and a uniform taper.

    f₀²(1 − σφ²) + 2σφ² sin²(ψNd/4)/sin²(ψKd/2) · [K − cos(ψNd/2) sin(ψKd)/sin(ψd)],
    over N², with its limit at the parasitic lobes, where it is 0/0.
    """
    x, N = np.asarray(psi, dtype=float) * d, 2 * M * K
    bracket = 1 - np.cos(N * x / 2) * _dirichlet(2 * x, K)
    scattered = _dirichlet(K * x, M) ** 2 * bracket / (2 * K)
    return _dirichlet(x, N) ** 2 * (1 - variance) + variance * scattered


def parasitic_lobe_direction(j: int, K: int, d: float) -> float:
    """[10]: ψ = 2πj/Kd of the j-th parasitic lobe of mirrored errors."""
    return 2 * math.pi * j / (K * d)


def parasitic_lobe(M: int, K: int, variance: float) -> float:
    """[10]: the level σφ²M/N of a parasitic lobe; small mirrored errors, uniform taper."""
    return variance * M / (2 * M * K)


def parasitic_lobe_corrected(M: int, K: int, variance: float, j: int = 1) -> float:
    """[10] for the j-th lobe: twice as high at j = K/2, and absent at j = K."""
    factor = 0 if j % K == 0 else 2 if 2 * j % K == 0 else 1
    return factor * parasitic_lobe(M, K, variance)


def directivity_loss_independent(N: int, sigma1_sq: float) -> float:
    """[13]: σ₁²(1 − 1/N). Exact for a uniform taper with d a multiple of 1/2."""
    return sigma1_sq * (1 - 1 / N)


def directivity_loss_mirrored(M: int, K: int, sigma1_sq: float, sigma2_sq: float) -> float:
    """[13a]: σ₁² − (σ₁² − σ₂²)M/N. Exact for a uniform taper with d a multiple of 1/2."""
    return sigma1_sq - (sigma1_sq - sigma2_sq) * M / (2 * M * K)


def taper_factor(u: float) -> float:
    """Q(u) = (1/3 − u/2 + u²/5)/(1/3 − u/4)² of [17]; it rises from 3 to 4.8."""
    return (1 / 3 - u / 2 + u**2 / 5) / (1 / 3 - u / 4) ** 2


def pointing_variance_independent(N: int, d: float, variance: float, u: float = 0) -> float:
    """[17]: Var ψ = σφ²Q(u) / 2d²(N/2)³; small errors, linear taper, N ≫ 1."""
    return variance * taper_factor(u) / (2 * d**2 * (N / 2) ** 3)


def pointing_variance_two_sections(N: int, d: float, variance: float, u: float = 0) -> float:
    """[17a]: twice [17]; small mirrored errors, M = 1, linear taper, N ≫ 1."""
    return 2 * pointing_variance_independent(N, d, variance, u)


def pointing_variance_stepped(M: int, K: int, d: float, variance: float, u: float = 0) -> float:
    """[17b]: Var ψ = σφ²M(1/2 − u/3)² / d²(N/2)³(1/3 − u/4)².

    For small mirrored errors, a stepped taper, and M, K ≫ 1.
    """
    return variance * M * (1 / 2 - u / 3) ** 2 / (d**2 * (M * K) ** 3 * (1 / 3 - u / 4) ** 2)


def pointing_ratio(M: int) -> float:
    """The text's "about 2M": mirrored over independent pointing variance, uniform taper."""
    return 2 * M


def pointing_ratio_corrected(M: int) -> float:
    """(3M² + 1)/2M, for K ≫ 1: 2 at M = 1, then toward 1.5M."""
    return (3 * M**2 + 1) / (2 * M)


def _nominal_power(psi: ArrayLike, a: np.ndarray, d: float) -> np.ndarray:
    z = d * (np.arange(a.size) - (a.size - 1) / 2)
    return (np.cos(np.multiply.outer(psi, z)) @ a / a.sum()) ** 2


def normalised_power_independent(
    psi: ArrayLike, amplitudes: ArrayLike, d: float, variance: float
) -> np.ndarray:
    """[19], case I: F₀² + σφ²Σa²(1 − F₀²)/f₀(0)²; small errors, symmetric amplitudes."""
    a = np.asarray(amplitudes, dtype=float)
    nominal = _nominal_power(psi, a, d)
    return nominal + variance * (a @ a) * (1 - nominal) / a.sum() ** 2


def normalised_power_mirrored(
    psi: ArrayLike, amplitudes: ArrayLike, K: int, d: float, variance: float
) -> np.ndarray:
    """[19], case II: F₀² + σφ²V/f₀(0)²; small errors, symmetric amplitudes.

    V = Σ_s Σ_p Σ_λ a_sλ a_pλ [cos(ψ_sλ − ψ_pλ) − cos(ψ_sλ + ψ_pλ)], over one half.
    """
    a = np.asarray(amplitudes, dtype=float)
    half = a[a.size // 2 :].reshape(-1, K)
    z = d * (np.arange(half.size).reshape(-1, K) + 0.5)
    sines = (half * np.sin(np.multiply.outer(psi, z))).sum(axis=-2)
    return _nominal_power(psi, a, d) + variance * 2 * (sines**2).sum(axis=-1) / a.sum() ** 2


def normalised_power_mirrored_corrected(
    psi: ArrayLike, amplitudes: ArrayLike, K: int, d: float, variance: float
) -> np.ndarray:
    """[19], case II, with the factor 2 that [4a] has and the printed V lacks."""
    return normalised_power_mirrored(psi, amplitudes, K, d, 2 * variance)


def broadening_independent(N: int, d: float, variance: float) -> float:
    """[20]: the full width grows by 3.7σφ²/N²d in ψ; small errors, uniform taper, N ≫ 1."""
    return 3.7 * variance / (N**2 * d)


def _broadening_unrounded(N: int, d: float, variance: float) -> float:
    """[20] with 3.722 for its 3.7."""
    return 2 / _FALL_AT_HALF_POWER * variance / (N**2 * d)


def broadening_ratio(M: int) -> float:
    """The factor 2M of [20a]: mirrored over independent broadening, uniform taper."""
    return 2 * M


def broadening_ratio_corrected(M: int) -> float:
    """2M·[sin(x/2) / M sin(x/2M)]²·[1 − cos x · sin(x/M)/(x/M)], with x = 1.391557.

    For K ≫ 1: 1.748 at M = 1, then toward 1.395M.
    """
    x = _HALF_POWER
    sections = (math.sin(x / 2) / (M * math.sin(x / (2 * M)))) ** 2
    return 2 * M * sections * (1 - math.cos(x) * math.sin(x / M) / (x / M))


def broadening_mirrored(M: int, K: int, d: float, variance: float) -> float:
    """[20a]: 2M times [20], in ψ; small mirrored errors, uniform taper, N ≫ 1."""
    return broadening_ratio(M) * broadening_independent(2 * M * K, d, variance)


def broadening_mirrored_corrected(M: int, K: int, d: float, variance: float) -> float:
    """[20a] with `broadening_ratio_corrected` for 2M, and 3.722 for 3.7."""
    return broadening_ratio_corrected(M) * _broadening_unrounded(2 * M * K, d, variance)


def broadening_continuous_aperture(c: float, variance: float, length: float) -> float:
    """[21]: the width grows by 0.26cσφ²/L in θ, in radians.

    For small errors on a continuous aperture of L wavelengths, with a relative correlation
    radius c = 2ρ/L ≪ 1, where the correlation is exp(−r²/ρ²). The paper quotes it from Shifrin.
    """
    return 0.26 * c * variance / length


def broadening_continuous_aperture_corrected(c: float, variance: float, length: float) -> float:
    """[21] as it follows from [20]: 0.525cσφ²/L, twice what is printed.

    For c ≪ 1 the errors scatter as independent ones do on elements √π·ρ apart.
    """
    return math.sqrt(math.pi) / 2 * c * broadening_angle_corrected(1, length, variance)


def broadening_angle(N: int, d: float, variance: float) -> float:
    """[22]: the width grows by 0.29σφ²/N²d in θ, in radians; conditions as for [20]."""
    return 0.29 * variance / (N**2 * d)


def broadening_angle_corrected(N: int, d: float, variance: float) -> float:
    """[22] as it follows from [20] with ψ = 2πθ: 0.592σφ²/N²d."""
    return _broadening_unrounded(N, d, variance) / (2 * math.pi)
