"""What the reader of a valid study's results should be warned of."""

import math

from beamstat.model.confidence import too_few_trials, trials_to_show
from beamstat.study.axes import SLOPE_AXES, describe
from beamstat.study.grid import Study


def _grating_lobe(study: Study) -> str | None:
    """Say so if a grating lobe is in view, or a flank of one that tops the first sidelobe."""
    spacing, scan = study.values("spacing")[-1], max(study.values("scan_deg"), key=abs)
    steering = {"spacing": spacing, "scan_deg": scan}
    reach = 1 + abs(math.sin(math.radians(scan)))
    if spacing * reach >= 1 - 1e-12:
        return (
            f"A grating lobe is in view with {describe(steering)}, and counts as a sidelobe. "
            f"A spacing below {1 / reach:.4g} λ keeps its peak out of view."
        )
    if spacing * reach <= 0.5:
        return None

    from beamstat.model.beam import nominal_minima  # SciPy is slow to import

    # The smallest array with the strongest taper has the widest lobes.
    point = {name: values[-1 if name in SLOPE_AXES else 0] for name, values in study.sweep.items()}
    array = study.cell(point | steering).array
    minima = nominal_minima(array)
    clear = (1 - minima[0] / (2 * math.pi)) / reach
    flank = abs(array.field(2 * math.pi * spacing * reach))
    first_sidelobe = abs(array.field(minima[:2].mean()))
    if spacing <= clear or flank <= first_sidelobe:
        return None
    return (
        f"The flank of a grating lobe is in view with {describe({'N': array.N} | steering)}. "
        f"It rises to {20 * math.log10(flank):.1f} dB, and counts as a sidelobe. "
        f"A spacing below {clear:.4g} λ keeps it out of view."
    )


def cautions(study: Study) -> list[str]:
    """Return a sentence or two for each warning."""
    found = list(filter(None, [_grating_lobe(study)]))
    if study.yield_target and study.simulation.trials < trials_to_show(study.yield_target):
        found.append(too_few_trials(study.yield_target))
    return found
