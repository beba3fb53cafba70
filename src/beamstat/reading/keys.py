"""What a file says, as keys of a study.

Each function returns a `Reading`, or raises `StudyError`.

    weights_keys     taper, and the sweep, lattice or positions, groups and budget that follow
    positions_keys   positions and groups; with amplitudes or phases, taper and sweep too
    difference_keys  weights, and perhaps phase_deg, of a difference channel
    errors_keys      phase_deg and amplitude_db of a contributor
    pattern_keys     the table of an element

A mask is read by `masks.read_mask`. ``columns`` is the user's own list of what each column holds,
which replaces every guess. ``sweep`` holds the axes that the study gives, and a file that conflicts
with them is refused. ``groups`` names the columns of labels to return, under those same names.
"""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from beamstat.exceptions import StudyError, StudyWarning
from beamstat.reading.choices import with_tried_advice
from beamstat.reading.difference import difference_channel
from beamstat.reading.errors import read_errors
from beamstat.reading.files import naming
from beamstat.reading.free_positions import Positions
from beamstat.reading.patterns.reader import PatternFile, read_pattern_file
from beamstat.reading.patterns.table import element_table
from beamstat.reading.places import in_file_order
from beamstat.reading.positions import read_positions
from beamstat.reading.spacing import LIGHT_MM_GHZ, Axes, Sweep, implied_spacings
from beamstat.reading.steering import Steering, find_steering
from beamstat.reading.values import tidy
from beamstat.reading.weights import Weights, read_weights


class Reading(NamedTuple):
    """Plain data to put into a study, and a sentence or two on how the file was read."""

    keys: dict[str, Any]
    note: str
    shape: tuple[int, int] | None = None
    """The rows and columns in which a flat list was given, if it was."""


def _steering_facts(steering: Steering) -> list[str]:
    facts = [f"{axis} = {values[0]:g}" for axis, values in steering.axes.items()]
    if steering.rest_deg is not None:
        rms = np.sqrt(np.mean(steering.rest_deg**2))
        facts.append(
            f"phases in steps of {steering.step_deg:g}°, whose rounding "
            f"({rms:.2g}° rms) is the known error weights_phase"
        )
    if steering.design is not None:
        facts.append(
            "signs or phases off the slope, which are part of the design, "
            "so that the beam's direction is taken from the top of their pattern"
        )
    return facts if steering.axes else [*facts, "no steering"]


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
    facts += [f"{axis} = {values[0]:g}" for axis, values in spacings.items()]
    facts += _steering_facts(steering)
    return f"{count}, read as {weights.layout}. The file gives {'; '.join(facts)}."


def _listed(values: np.ndarray) -> dict[str, Any]:
    """Return complex weights, shaped (Ny, N), as signed ``weights`` or else with ``phase_deg``."""
    values = values if len(values) > 1 else values[0]
    # A phase that all share means nothing. Without it, Σw is positive, or else Σw² is.
    total, largest = values.sum(), np.abs(values).max()
    is_sum = abs(total) > 0.05 * np.abs(values).sum()
    turn = np.angle(total) if is_sum else np.angle(np.sum((values / largest) ** 2)) / 2
    values = values * np.exp(-1j * turn)
    if np.abs(values.imag).max() <= 1e-6 * largest:
        return {"weights": np.copysign(np.abs(values), values.real).tolist()}
    phases = np.angle(values, deg=True).round(6) + 0.0
    return {"weights": np.abs(values).tolist(), "phase_deg": phases.tolist()}


def _beam_keys(weights: Weights, spacings: Axes, steering: Steering) -> dict[str, Any]:
    values = np.abs(weights.values) if steering.design is None else steering.design
    keys: dict[str, Any] = {"sweep": spacings | steering.axes, "taper": _listed(values)}
    if steering.rest_deg is not None:
        keys["budget"] = {"weights_phase": {"phase_deg": steering.rest_deg.round(6).tolist()}}
    return keys


def _coordinate_keys(positions: Positions, sweep: Sweep, file_ghz: float | None) -> dict[str, Any]:
    """Return ``x_mm`` and so on; in wavelengths if only the file states a frequency."""
    unit, scale = positions.unit, 1.0
    if unit == "mm" and file_ghz and "frequency_ghz" not in sweep:
        unit, scale = "wavelengths", file_ghz / LIGHT_MM_GHZ
    axes = {"x": positions.x, "y": positions.y, "z": positions.z}
    return {
        f"{axis}_{unit}": [tidy(value) for value in (scale * values).tolist()]
        for axis, values in axes.items()
        if values is not None
    }


def _at_positions(weights: Weights, positions: Positions | None) -> Weights:
    """Give a plain list of weights the positions that the study has."""
    if positions is None:
        return weights
    if weights.positions or weights.places.steps:
        cause = "the study gives positions, and so does this file"
        remedy = "Remove one of the two, or name only this file's weights in columns"
        raise StudyError(cause, remedy)
    if weights.values.size != positions.x.size:
        cause = f"there are {weights.values.size:,} weights, but {positions.x.size:,} positions"
        raise StudyError(cause, "Give a weight for each position, in the same order")
    values, places = weights.values.reshape(1, -1), in_file_order(positions.x.size)
    return replace(weights, values=values, places=places, positions=positions)


def _is_triangular(weights: Weights, lattice: str | None) -> bool:
    if len(weights.values) == 1 or not weights.places.steps:
        return len(weights.values) > 1 and lattice == "triangular"
    if lattice and (lattice == "triangular") != weights.places.triangular:
        cause = f"the positions in the weights file are not on a {lattice} lattice"
        raise StudyError(cause, "Remove lattice, or the positions", key="lattice")
    return weights.places.triangular


def weights_keys(
    path: Path,
    sweep: Sweep,
    columns: Sequence[str] | None = None,
    *,
    lattice: str | None = None,
    positions: Positions | None = None,
    groups: Sequence[str] = (),
) -> Reading:
    """Return ``taper``, and the keys that the file implies. ``positions`` are the study's own.

    The taper stands on top of the steering in ``sweep``. Its ``weights`` are positive where the
    file's phases are a slope; otherwise they have signs, or else a ``phase_deg``. Positions that
    fit no lattice come back as ``positions``, with ``z_mm`` or ``z_wavelengths`` for any heights.
    """
    with naming(path):
        read = with_tried_advice(lambda names: read_weights(path, sweep, names, groups), columns)
        weights = _at_positions(read, positions)
    triangular, spacings = _is_triangular(weights, lattice), implied_spacings(sweep, weights)
    steering = find_steering(weights, {**sweep, **spacings}, triangular)
    if weights.signs_in_doubt and steering.design is not None:
        warnings.warn(
            "Some weights in the file are negative, and are read as amplitudes with a phase of "
            "180°. To confirm that, call them amplitude in columns; if they are levels, "
            "amplitude_db.",
            StudyWarning,
            stacklevel=2,
        )
    keys, note = _beam_keys(weights, spacings, steering), _weights_note(weights, spacings, steering)
    if weights.places.triangular:
        keys["lattice"] = "triangular"
    if read.positions:
        keys["positions"] = _coordinate_keys(read.positions, sweep, read.frequency_ghz)
        note += " Its positions fit no lattice, and are taken as they are."
    if groups:
        keys["groups"] = dict(weights.labels)
    return Reading(keys, note)


def positions_keys(
    path: Path,
    sweep: Sweep,
    columns: Sequence[str] | None = None,
    *,
    unit: str | None = None,
    groups: Sequence[str] = (),
) -> Reading:
    """Return ``positions`` and ``groups``; and for any weights, the keys of `weights_keys`."""
    file = read_positions(path, columns, unit=unit, groups=groups)
    count, frequency = file.positions.x.size, file.frequency_ghz
    keys = {"positions": _coordinate_keys(file.positions, sweep, frequency)}
    spans = " by ".join(f"{np.ptp(values):.5g}" for values in keys["positions"].values())
    across = f"{spans} {next(iter(keys['positions'])).removeprefix('x_')} across"
    note = f"{count:,} positions, {across}, read as {file.layout}."
    if file.weights is not None:
        places = in_file_order(count)
        weights = Weights(file.weights[None], places, frequency, "", file.positions)
        steering = find_steering(weights, sweep, triangular=False)
        keys |= _beam_keys(weights, {}, steering)
        note += f" The file gives weights; {'; '.join(_steering_facts(steering))}."
    return Reading(keys | ({"groups": file.labels} if groups else {}), note)


def difference_keys(
    path: Path,
    sweep: Sweep,
    columns: Sequence[str] | None = None,
    *,
    lattice: str | None = None,
    positions: Positions | None = None,
) -> Reading:
    """Return the ``weights`` of a difference channel, with signs or else with ``phase_deg``.

    They stand on top of the steering: a file that is steered to the study's one scan loses that
    slope. A panel's are Ny rows of N. Their count is left for the study to check.
    """
    with naming(path):
        weights = with_tried_advice(partial(read_weights, path, sweep, is_difference=True), columns)
        weights = _at_positions(weights, positions)
        sweep = {**sweep, **implied_spacings(sweep, weights)}
        channel = difference_channel(weights, sweep, _is_triangular(weights, lattice))
    is_list = len(channel.weights) == 1 and not weights.positions  # for columns, or for rows
    along = "" if is_list else f" along {channel.axis}"
    steering = "the steering to the study's scan, which is taken out"
    note = (
        f"{channel.weights.size:,} weights with a null{along}, read as "
        f"{weights.layout}. The file gives {steering if channel.was_steered else 'no steering'}."
    )
    return Reading(_listed(channel.weights), note)


def errors_keys(path: Path, columns: Sequence[str] | None = None) -> Reading:
    """Return ``phase_deg``, ``amplitude_db`` or both, for each element or source in turn."""
    with naming(path):
        errors = with_tried_advice(lambda names: read_errors(path, names), columns)
    count = len(next(iter(errors.values.values())))
    keys = {name: values.tolist() for name, values in errors.values.items()}
    return Reading(keys, f"{count:,} known errors, read as {errors.layout}.", errors.shape)


def pattern_keys(
    path: Path,
    columns: Sequence[str] | None = None,
    *,
    signal_ghz: Sequence[float] = (),
    pick_ghz: float | None = None,
) -> Reading:
    """Return ``theta_deg`` and ``gain_db``, and ``phi_deg`` unless every plane is alike.

    θ ascends from 0 and φ within [0, 360). With ``phi_deg``, the gains are a row for each θ. Of a
    file's several frequencies, ``pick_ghz`` takes one; otherwise ``frequency_ghz`` lists those
    around the study's ``signal_ghz``, and their tables follow one another.
    """

    def read(names: Sequence[str] | None) -> PatternFile:
        file = read_pattern_file(path, names)
        if len(file.frequencies) < 2:
            file.pattern(None)  # so that no line is offered whose directions make no sense
        return file

    with naming(path):
        return Reading(*element_table(with_tried_advice(read, columns), signal_ghz, pick_ghz))
