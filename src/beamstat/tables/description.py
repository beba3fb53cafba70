"""The array, its errors and the model's assumptions, as beamstat understood them."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from beamstat.model.difference import Bayliss
from beamstat.model.laws import LAWS
from beamstat.model.quantities import SWEPT_PHASE
from beamstat.model.structures import CORRELATED, STRUCTURES
from beamstat.model.tapers import NBAR_TAPERS
from beamstat.study.axes import (
    CONTRIBUTOR_AXES,
    DELAY_AXES,
    ERROR_AXES,
    SPACING_AXES,
    Axis,
    in_words,
)
from beamstat.study.beam import DifferenceSettings
from beamstat.study.geometry import remaining
from beamstat.study.grid import Study
from beamstat.tables.units import counted, number, value_text

_MOST_LISTED_VALUES = 6
_COUNTS = {
    "M": "pairs of sections (M)",
    "N": "elements along x (N)",
    "Ny": "elements along y (Ny)",
    "K": "tile along x (K)",
    "Ky": "tile along y (Ky)",
}
_OTHER_PHASES = {"P": "on 2P + 1 levels, P = {}", "rounding_bits": "steering rounded to {} bits"}
_KNOWN_LISTS = {"Phase": ("phase_deg", "°"), "Gain": ("amplitude_db", " dB")}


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
        return "given weights, with signs or phases" if taper.is_shaped else "given weights"
    if study.positions and taper.kind == "linear":
        return "uniform"
    kind = taper.kind.replace("_", " ")
    return f"{kind}, n̄ = {taper.taylor_nbar}" if taper.kind in NBAR_TAPERS else kind


def _element(study: Study) -> str:
    if study.element.kind == "cosine":
        exponent = study.element.built().cosine_exponent or 0
        return f"cosine, exponent {number(exponent, 6)} on the power"
    return "given pattern" if study.element.gain_db else study.element.kind


def _difference(settings: DifferenceSettings) -> str:
    if settings.sidelobe_db is not None:
        return f"Bayliss, {number(settings.sidelobe_db, 6)} dB, n̄ = {settings.nbar or Bayliss.nbar}"
    return "given weights" if settings.weights else "the sum's weights, split"


def _time_delay(study: Study) -> str:
    if not (delay := study.time_delay):
        return "none; phase shifters alone"
    if delay.group:
        return f"one for each label of “{delay.group}”"
    keys = ("K", "Ky") if study.has_panels else ("K",)
    sides = [_listed(delay.given.get(key, 1)) for key in keys]
    return f"one for each block of {' by '.join(sides)} elements"


def _further_facts(study: Study) -> Iterator[tuple[str, str]]:
    if study.positions:
        yield "layout", "listed positions"
    elif study.has_panels:
        yield "lattice", study.lattice or "rectangular"
    if study.outline == "circle":
        yield "outline", f"circle: {remaining(study)}"
    for name, labels in study.labels.items():
        yield f"group “{name}”", counted(len(set(labels)), "label")
    yield "taper", _taper(study)
    if study.nulls:
        places = [
            f"θ = {number(each.theta_deg, 6)}°"
            + (f" at φ = {number(each.phi_deg, 6)}°" if study.has_panels or each.phi_deg else "")
            for each in study.nulls
        ]
        yield "nulls", "; ".join(places)
    if study.difference:
        yield "difference", _difference(study.difference)
    if study.time_delay or study.has_squint:
        yield "time delay", _time_delay(study)
    yield "element", _element(study)


def array_facts(study: Study) -> list[tuple[str, str]]:
    """Return the name and the values of all that fixes the error-free array."""
    elsewhere = {"structure", *ERROR_AXES, *DELAY_AXES}
    if study.positions:
        elsewhere.add("N")
    values = {name: (value,) for name, value in study.fixed_axes.items()} | study.sweep
    axes = [
        (_COUNTS.get(name, axis.title), _listed(values[name], axis))
        for name, axis in study.axes.items()
        if name in values and name not in elsewhere and not axis.owner
    ]
    sides = " × ".join(number(side, 4) for side in study.largest_aperture if side)
    counts = ("M", "K", "Ny") if "M" in study.sweep else ("N", "Ny")
    varies = any(len(study.sweep.get(name, ())) > 1 for name in (*counts, *SPACING_AXES))
    heading = "largest aperture" if varies else "aperture"
    has_band = study.has_squint or len(study.sweep.get("frequency_ghz", ())) > 1
    where = " at the highest frequency" if has_band else ""
    size = f"{sides} λ{where}, {study.largest_elements:,} elements"
    return [(heading, size), *axes, *_further_facts(study)]


def _phrases() -> dict[str, dict[str, str]]:
    """Return how each key is described, under the heading of its column."""
    phrases: dict[str, dict[str, str]] = {}
    for law in LAWS:
        phrases.setdefault(law.heading, {}).update({key.name: key.phrase for key in law.keys})
    phrases["Phase"] |= _OTHER_PHASES
    return phrases


def _sharing(keys: dict[str, Any]) -> str:
    if "group" in keys:
        return f"by the group “{keys['group']}”"
    sizes = [
        f"{CONTRIBUTOR_AXES[key].symbol} = {_listed(keys[key], CONTRIBUTOR_AXES[key])}"
        for key in ("K", "Ky", "radius", "radius_mm")
        if key in keys
    ]
    structure = keys.get("steering") or keys.get("structure", "independent")
    return "; ".join([_listed(structure), *sizes])


def _contributor(study: Study, name: str) -> dict[str, str]:
    keys = study.contributor_keys(name, study.sweep)
    found = {
        heading: [
            phrase.format(_listed(keys[key], CONTRIBUTOR_AXES[key]))
            for key, phrase in phrases.items()
            if key in keys
        ]
        for heading, phrases in _phrases().items()
    }
    for heading, (key, unit) in _KNOWN_LISTS.items():
        if key in keys:
            rms = np.sqrt(np.mean(np.square(keys[key])))
            found[heading].append(f"known, {number(rms)}{unit} rms")
    if keys.get("calibrated"):
        found["Mechanical"].append("calibrated at broadside")
    if "steering" in keys:
        found["Phase"] = ["that of the tile's centre"]
    if not keys:
        found["Phase"] = ["what phase shifters get wrong at the offset"]
    shared = "–" if "rounding_bits" in keys or not keys else _sharing(keys)
    errors = {heading: "; ".join(words) or "–" for heading, words in found.items()}
    return {"Structure": shared} | errors


def contributors_table(study: Study) -> pd.DataFrame:
    """Return each contributor's errors with their units, indexed by its name."""
    rows = [_contributor(study, name) for name in study.contributors]
    table = pd.DataFrame(rows, study.contributors)
    return table.loc[:, (table != "–").any()]


def structures_of(study: Study, name: str) -> tuple[str, ...]:
    """Name each structure that a contributor takes."""
    if name in study.budget:
        return study.budget[name].structures
    return study.sweep["structure"] if name == SWEPT_PHASE else ("independent",)


def structure_meanings(study: Study) -> dict[str, str]:
    """Say what each structure of a study means."""
    meanings = {name: structure.description for name, structure in STRUCTURES.items()}
    meanings[CORRELATED] = "errors that vary smoothly over the aperture"
    used = {each for name in study.contributors for each in structures_of(study, name)}
    return {in_words(name): meaning for name, meaning in meanings.items() if name in used}


def _of_the_hardware(study: Study) -> Iterator[str]:
    yield (
        "The listed errors are the only ones, they have the stated sizes and laws, and the random "
        "ones are independent of each other."
    )
    yield (
        "The array is designed flat. There is no mutual coupling, mismatch, radome or polarisation."
    )
    if study.has_mechanical_errors:
        yield (
            "Mechanical errors are Gaussian. A displaced element keeps its pattern, and a tilt "
            "only raises its elements."
        )
    else:
        yield "Every element stands exactly in its place."
    if study.element.kind == "isotropic":
        yield "The elements are isotropic, and radiate to both sides."
    elif len(study.element.frequency_ghz or ()) > 1:
        yield "Every element has the same pattern."
    else:
        yield "Every element has the same pattern, at every frequency."
    if study.nulls:
        yield (
            "Nulls are set from the design at the set frequency, and are not adapted to a unit's "
            "errors."
        )
    if study.difference:
        yield (
            "The difference channels see the same errors as the sum; their own combiners are ideal."
        )
    if study.has_squint:
        yield (
            "Only the listed offsets are checked. Phase shifters hold their phase over the band, "
            "and time delays are exact."
        )


def _of_the_errors(study: Study) -> Iterator[str]:
    contributors = [study.contributor_keys(name, study.sweep) for name in study.contributors]
    keys = {key for each in contributors for key in each}
    if "bits" in keys:
        yield (
            "“bits” treats rounding as a random error, as where calibration offsets scramble it. "
            "It shows no quantisation lobes; “rounding_bits” does."
        )
    if keys & {"failure_rate", "failed"}:
        yield "A failure switches off every element that shares the failed source."
    if "failed" in keys:
        yield (
            "“failed” puts its dead sources at random in each unit. The worst placing of so many "
            "is not sought, and may fail where the design passes."
        )
    if any(each.get("calibrated") for each in contributors):
        yield (
            "“calibrated” takes back the phase of a height at broadside alone, so a scanned beam "
            "keeps part of it."
        )
    if study.has_squint or len(study.sweep.get("frequency_ghz", ())) > 1:
        yield (
            "A phase or gain error has the same degrees or dB at every frequency, although that "
            "of a cable grows with it."
        )


def _of_the_measures(study: Study) -> Iterator[str]:
    if any(each.needs_loss for each in study.requirements):
        yield (
            "Gain is the unit's directivity less the stated loss. It rests on the element's "
            "pattern alone, and so leaves out any mismatch that grows with the scan."
        )
    else:
        yield "Directivity is not gain: it leaves out all losses."
    if any(each.needs_power for each in study.requirements):
        yield "EIRP takes every amplifier to be linear, so a gain error changes its power."
    searched = "the whole visible disc" if study.has_panels else "the cut along the line"
    yield (
        f"A unit's peak sidelobe is the highest in {searched}, over that unit's own beam peak. "
        "Grating lobes and the horizon count."
    )
    if study.spec and (study.spec.masks or study.spec.sectors):
        yield "Masks and sectors ask nothing behind the array."


def _of_the_yields(study: Study) -> Iterator[str]:
    if not study.spec:
        return
    if study.over:
        yield (
            "A unit keeps its errors from beam to beam, except for random rounding. Only the "
            "listed beams are checked, and none between them."
        )
    else:
        yield (
            "Each yield holds for one beam direction and one frequency. Fewer units may pass at "
            "several; “spec.over” asks for that."
        )
    if study.doubt:
        yield (
            "The answer's range covers sampling error and the stated doubt about the sizes, taken "
            "as independent. Every other yield on this page is for the sizes as stated."
        )
    else:
        yield (
            f"Intervals cover the sampling error of {study.simulation.trials:,} trials, and not "
            "any doubt about the inputs."
        )
    if study.cost:
        yield (
            "A cost is the sum of the listed prices. The cost for each good unit takes failing "
            "units to be scrapped."
        )


def assumptions(study: Study) -> list[str]:
    """Return what a reader must accept before relying on a study's numbers."""
    topics = (_of_the_hardware, _of_the_errors, _of_the_measures, _of_the_yields)
    return [sentence for topic in topics for sentence in topic(study)]
