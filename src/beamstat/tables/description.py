"""The array, its errors and the model's assumptions, as beamstat understood them."""

from typing import Any

import numpy as np
import pandas as pd

from beamstat.model.quantities import SWEPT_GAIN
from beamstat.model.structures import CORRELATED, STRUCTURES
from beamstat.study.axes import (
    CONTRIBUTOR_AXES,
    ERROR_SIZE_AXES,
    GAIN_AXES,
    SPACING_AXES,
    Axis,
    in_words,
)
from beamstat.study.grid import Study
from beamstat.tables.units import number, value_text

_MOST_LISTED_VALUES = 6
_COUNTS = {
    "M": "pairs of sections (M)",
    "N": "elements along x (N)",
    "Ny": "elements along y (Ny)",
    "K": "tile along x (K)",
    "Ky": "tile along y (Ky)",
}
_PHASES = {
    "sigma_deg": "{} rms, Gaussian",
    "delta_deg": "uniform over a range of {}",
    "P": "on 2P + 1 levels, P = {}",
    "bits": "{} bits, as a random error",
    "rounding_bits": "steering rounded to {} bits",
}
_GAINS = {"amplitude_rms_db": "{} rms", "amplitude_range_db": "uniform over a range of {}"}


def _listed(values: Any, axis: Axis | None = None) -> str:
    """Write one value or several, with their unit."""
    values = values if isinstance(values, tuple) else (values,)
    words = [value_text(value) for value in values]
    unit = {"": "", "deg": "°"}.get(axis.unit, f" {axis.unit}") if axis else ""
    if len(words) > _MOST_LISTED_VALUES:
        return f"{len(words):,} values from {words[0]} to {words[-1]}{unit}"
    return ", ".join(word + unit for word in words)


def _taper(study: Study) -> str:
    taper = study.taper
    if taper.weights:
        return "given weights"
    return f"taylor, n̄ = {taper.taylor_nbar}" if taper.kind == "taylor" else taper.kind


def _element(study: Study) -> str:
    if study.element.kind == "cosine":
        return f"cosine, exponent {number(study.element.built().power_exponent, 6)} on the power"
    return "given pattern" if study.element.gain_db else study.element.kind


def array_facts(study: Study) -> list[tuple[str, str]]:
    """Return the name and the values of all that fixes the error-free array."""
    errors = ("structure", "P", *ERROR_SIZE_AXES, *GAIN_AXES)
    values = {name: (value,) for name, value in study.fixed_axes.items()} | study.sweep
    axes = [
        (_COUNTS.get(name, axis.title), _listed(values[name], axis))
        for name, axis in study.axes.items()
        if name in values and name not in errors and not axis.owner
    ]
    sides = " × ".join(number(side, 4) for side in study.largest_aperture if side)
    counts = ("M", "K", "Ny") if "M" in study.sweep else ("N", "Ny")
    varies = any(len(study.sweep.get(name, ())) > 1 for name in (*counts, *SPACING_AXES))
    return [
        (
            "largest aperture" if varies else "aperture",
            f"{sides} λ, {study.largest_elements:,} elements",
        ),
        *axes,
        *([("lattice", study.lattice or "rectangular")] if study.has_panels else []),
        ("taper", _taper(study)),
        ("element", _element(study)),
    ]


def _laws(keys: dict[str, Any], phrases: dict[str, str], listed: str, unit: str) -> str:
    found = [
        phrase.format(_listed(keys[key], CONTRIBUTOR_AXES[key]))
        for key, phrase in phrases.items()
        if key in keys
    ]
    if known := keys.get(listed):
        found.append(f"known, {number(np.sqrt(np.mean(np.square(known))))}{unit} rms")
    return "; ".join(found)


def _contributor(study: Study, name: str) -> dict[str, str]:
    keys = study.contributor_keys(name, study.sweep)
    sharing = [_listed(keys.get("steering") or keys.get("structure", "independent"))]
    sharing += [
        f"{key} = {_listed(keys[key], CONTRIBUTOR_AXES[key])}"
        for key in ("K", "Ky", "radius")
        if key in keys
    ]
    phase = _laws(keys, _PHASES, "phase_deg", "°")
    return {
        "Structure": "–" if "rounding_bits" in keys else "; ".join(sharing),
        "Phase": "that of the tile's centre" if "steering" in keys else phase or "–",
        "Gain": _laws(keys, _GAINS, "amplitude_db", " dB") or "–",
        "Failure rate": _listed(keys.get("failure_rate", "–")),
    }


def contributors_table(study: Study) -> pd.DataFrame:
    """Return each contributor's errors with their units, indexed by its name."""
    return pd.DataFrame(
        [_contributor(study, name) for name in study.contributors], study.contributors
    )


def structures_of(study: Study, name: str) -> tuple[str, ...]:
    """Name each structure that a contributor takes."""
    if name in study.budget:
        return study.budget[name].structures
    return ("independent",) if name == SWEPT_GAIN else study.sweep["structure"]


def structure_meanings(study: Study) -> dict[str, str]:
    """Say what each structure of a study means."""
    meanings = {name: structure.description for name, structure in STRUCTURES.items()}
    meanings[CORRELATED] = "phases that vary smoothly over the aperture"
    used = {each for name in study.contributors for each in structures_of(study, name)}
    return {in_words(name): meaning for name, meaning in meanings.items() if name in used}


def assumptions(study: Study) -> list[str]:
    """Return what a reader must accept before relying on a study's numbers."""
    keys = {key for name in study.contributors for key in study.contributor_keys(name, study.sweep)}
    searched = "the whole visible disc" if study.has_panels else "the cut along the line"
    applies = {
        "The listed errors are the only ones, they have the stated sizes and laws, and the random "
        "ones are independent of each other.": True,
        "There is no mutual coupling, mismatch, polarisation or error of position. Directivity is "
        "not gain: it leaves out all losses.": True,
        "The elements are isotropic, and radiate to both sides."
        if study.element.kind == "isotropic"
        else "Every element has the same pattern, at every frequency.": True,
        f"A unit's peak sidelobe is the highest in {searched}, over that unit's own beam peak. "
        "Grating lobes and the horizon count.": True,
        "“bits” treats rounding as a random error, as where calibration offsets scramble it. It "
        "shows no quantisation lobes; “rounding_bits” does.": "bits" in keys,
        "A failure switches off every element that shares the failed source.": "failure_rate"
        in keys,
        "A unit keeps its errors from beam to beam, except for random rounding. Only the listed "
        "beams are checked, and none between them.": study.over,
        "Each yield holds for one beam direction and one frequency. Fewer units may pass at "
        "several; “spec.over” asks for that.": study.spec and not study.over,
        f"Intervals cover the sampling error of {study.simulation.trials:,} trials, and not any "
        "doubt about the inputs.": study.spec and not study.doubt,
        "The answer's range covers sampling error and the stated doubt about the sizes, taken as "
        "independent. Every other yield on this page is for the sizes as stated.": study.doubt,
        "A cost is the sum of the listed prices. The cost for each good unit takes failing units "
        "to be scrapped.": study.cost,
    }
    return [sentence for sentence, holds in applies.items() if holds]
