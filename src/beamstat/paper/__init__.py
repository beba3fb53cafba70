"""The short rules of «Некоторые вопросы статистики линейных антенных решеток».

Each rule is given as printed, under the paper's equation number. Where a rule is off, a
function ending in ``_corrected`` stands beside it. All assume a beam at broadside and no
gain errors.

Symbols: N = 2MK elements in 2M sections of K; ``d`` is the spacing in wavelengths;
``psi`` is ψ = 2π sin θ; ``variance`` is σφ² in rad²; ``u`` is the taper's edge drop.
Powers are relative to the error-free peak.
"""

from beamstat.paper.rules import (
    broadening_angle,
    broadening_angle_corrected,
    broadening_continuous_aperture,
    broadening_continuous_aperture_corrected,
    broadening_independent,
    broadening_mirrored,
    broadening_mirrored_corrected,
    broadening_ratio,
    broadening_ratio_corrected,
    directivity_loss_independent,
    directivity_loss_mirrored,
    mean_phasor,
    mean_power_mirrored,
    normalised_power_independent,
    normalised_power_mirrored,
    normalised_power_mirrored_corrected,
    parasitic_lobe,
    parasitic_lobe_corrected,
    parasitic_lobe_direction,
    phase_variance,
    pointing_ratio,
    pointing_ratio_corrected,
    pointing_variance_independent,
    pointing_variance_stepped,
    pointing_variance_two_sections,
    sigma1_squared,
    sigma2_squared,
    taper_factor,
)

__all__ = [
    "broadening_angle",
    "broadening_angle_corrected",
    "broadening_continuous_aperture",
    "broadening_continuous_aperture_corrected",
    "broadening_independent",
    "broadening_mirrored",
    "broadening_mirrored_corrected",
    "broadening_ratio",
    "broadening_ratio_corrected",
    "directivity_loss_independent",
    "directivity_loss_mirrored",
    "mean_phasor",
    "mean_power_mirrored",
    "normalised_power_independent",
    "normalised_power_mirrored",
    "normalised_power_mirrored_corrected",
    "parasitic_lobe",
    "parasitic_lobe_corrected",
    "parasitic_lobe_direction",
    "phase_variance",
    "pointing_ratio",
    "pointing_ratio_corrected",
    "pointing_variance_independent",
    "pointing_variance_stepped",
    "pointing_variance_two_sections",
    "sigma1_squared",
    "sigma2_squared",
    "taper_factor",
]
