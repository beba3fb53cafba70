"""What a file says, as keys of a study.

``columns`` is the user's own list of what each column holds, which replaces every guess.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from beamstat.exceptions import StudyError
from beamstat.reading.errors import read_errors
from beamstat.reading.files import naming
from beamstat.reading.patterns import read_pattern
from beamstat.reading.spacing import Axes, Sweep, implied_spacings
from beamstat.reading.steering import Steering, find_steering
from beamstat.reading.weights import Weights, read_weights


class Reading(NamedTuple):
    """Plain data to put into a study, and a sentence or two on how the file was read."""

    keys: dict[str, Any]
    note: str


def _weights_note(weights: Weights, spacings: Axes, steering: Steering) -> str:
    places = weights.places
    (Ny, N), listed = places.shape, places.i.size
    count = f"{N:,} weights" if Ny == 1 else f"{N:,} × {Ny:,} weights"
    if listed < N * Ny:
        count += f", {N * Ny - listed:,} of them not listed and so zero"
    facts = []
    if places.steps:
        steps = " by ".join(f"{step:.5g}" for step in places.steps)
        lattice = " on a triangular lattice" if places.triangular else ""
        frequency = f" at {weights.frequency_ghz:g} GHz" if weights.frequency_ghz else ""
        facts.append(f"positions {steps} {places.unit or 'units'} apart{lattice}{frequency}")
    facts += [f"{axis} = {values[0]:g}" for axis, values in (spacings | steering.axes).items()]
    if steering.rest_deg is not None:
        rms = np.sqrt(np.mean(steering.rest_deg**2))
        facts.append(
            f"phases in steps of {steering.step_deg:g}°, whose rounding "
            f"({rms:.2g}° rms) is the known error weights_phase"
        )
    if not steering.axes:
        facts.append("no steering")
    return f"{count}, read as {weights.layout}. The file gives {'; '.join(facts)}."


def weights_keys(
    path: Path, sweep: Sweep, columns: Sequence[str] | None = None, *, lattice: str | None = None
) -> Reading:
    """Return ``taper.weights``, and the ``sweep``, ``lattice`` and ``budget`` that a file implies.

    ``sweep`` and ``lattice`` are as far as the study gives them; a file that conflicts is refused.
    """
    with naming(path):
        weights = read_weights(path, sweep, columns)
    is_panel, triangular = len(weights.values) > 1, lattice == "triangular"
    if is_panel and weights.places.steps:
        if lattice and triangular != weights.places.triangular:
            cause = f"the positions in the weights file are not on a {lattice} lattice"
            raise StudyError(cause, "Remove lattice, or the positions", key="lattice")
        triangular = weights.places.triangular
    spacings = implied_spacings(sweep, weights)
    steering = find_steering(weights, {**sweep, **spacings}, triangular and is_panel)
    amplitudes = np.abs(weights.values if is_panel else weights.values[0])
    keys: dict[str, Any] = {
        "sweep": spacings | steering.axes,
        "taper": {"weights": amplitudes.tolist()},
    }
    if weights.places.triangular:
        keys["lattice"] = "triangular"
    if steering.rest_deg is not None:
        keys["budget"] = {"weights_phase": {"phase_deg": steering.rest_deg.round(6).tolist()}}
    return Reading(keys, _weights_note(weights, spacings, steering))


def errors_keys(path: Path, columns: Sequence[str] | None = None) -> Reading:
    """Return ``phase_deg``, ``amplitude_db`` or both, for each element or source in turn."""
    with naming(path):
        errors, layout = read_errors(path, columns)
    count = len(next(iter(errors.values())))
    keys = {name: values.tolist() for name, values in errors.items()}
    return Reading(keys, f"{count:,} known errors, read as {layout}.")


def pattern_keys(path: Path, columns: Sequence[str] | None = None) -> Reading:
    """Return ``theta_deg`` and ``gain_db``, and ``phi_deg`` unless every plane is alike.

    θ ascends from 0 and φ within [0, 360). With ``phi_deg``, the gains are a row for each θ.
    """
    with naming(path):
        pattern, layout = read_pattern(path, columns)
    theta, phi = pattern.theta_deg, pattern.phi_deg
    keys = {"theta_deg": theta.tolist(), "gain_db": pattern.gain_db[:, 0].tolist()}
    planes = "the same in every plane"
    if phi.size > 1:
        keys |= {"phi_deg": phi.tolist(), "gain_db": pattern.gain_db.tolist()}
        planes = " ".join(filter(None, [f"in {phi.size:,} half-planes", pattern.remark]))
    return Reading(
        keys, f"{theta.size:,} angles to θ = {theta[-1]:g}°, {planes}, read as {layout}."
    )
