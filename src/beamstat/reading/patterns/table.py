"""A pattern file as the table of an element, at the frequencies that a study needs."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from beamstat.exceptions import StudyError, StudyWarning
from beamstat.reading import frequencies, limits
from beamstat.reading.patterns.grid import resampled
from beamstat.reading.patterns.reader import PatternFile, warn_of_odd_shapes


def _chosen(
    stated: Sequence[float], wanted: Sequence[float], pick: float | None
) -> tuple[list[float], str]:
    """Return the frequencies to keep, and a sentence on how they serve the study's."""
    if pick is not None:
        if not stated:
            raise StudyError("the file states no frequency", "Remove element.frequency_ghz")
        taken = frequencies.picked(stated, pick)
        return [taken], f" Every cell has the pattern at {taken:g} GHz."
    if not stated:
        return [], ""
    if len(stated) == 1:
        for far in frequencies.far_outside(stated, wanted)[:1]:
            warnings.warn(
                f"The element's pattern is that at {stated[0]:g} GHz, but is used at {far:g} GHz. "
                f"To confirm that, give element.frequency_ghz: {stated[0]:g}.",
                StudyWarning,
                stacklevel=2,
            )
        return list(stated), ""
    frequencies.check_reach(stated, wanted)
    kept, rule = frequencies.neighbours(stated, wanted), "each cell has that of its own frequency"
    if len(kept) == 1:
        rule = f"every cell has that at {kept[0]:g} GHz, the nearest"
    elif not all(np.isclose(kept, frequency, rtol=1e-9, atol=0).any() for frequency in wanted):
        rule = f"each cell's is interpolated in dB between those at {frequencies.listing(kept)}"
        if min(wanted) < kept[0] or max(wanted) > kept[-1]:
            rule += ", or is the nearest where it lies outside them"
    return kept, f" Of the patterns at {frequencies.listing(stated)}, {rule}."


def element_table(
    file: PatternFile, wanted: Sequence[float], pick: float | None
) -> tuple[dict[str, Any], str]:
    """Return the keys under ``element``, and a note on how they were found."""
    kept, on_frequencies = _chosen(file.frequencies, wanted, pick)
    if len(kept) > limits.PATTERN_FREQUENCIES:
        cause = f"{len(kept):,} frequencies are past the limit of {limits.PATTERN_FREQUENCIES:,}"
        raise StudyError(cause, "Export fewer")
    patterns = [file.pattern(frequency) for frequency in kept] or [file.pattern(None)]
    for pattern in patterns:
        warn_of_odd_shapes(pattern)
    finest = max(patterns, key=lambda pattern: pattern.gain_db.size)
    theta = finest.theta_deg[finest.theta_deg <= min(p.theta_deg[-1] for p in patterns)]
    phi = finest.phi_deg
    if (count := len(patterns) * theta.size * phi.size) > limits.PATTERN_GAINS:
        cause = f"{count:,} gains are past the limit of {limits.PATTERN_GAINS:,}"
        raise StudyError(cause, "Export wider steps, or sweep fewer frequencies")
    gain_db = finest.gain_db
    if len(patterns) > 1:
        gain_db = np.vstack([resampled(pattern, theta, phi) for pattern in patterns])
    keys = {"theta_deg": theta.tolist(), "gain_db": gain_db[:, 0].tolist()}
    planes = "the same in every plane"
    if phi.size > 1:
        keys |= {"phi_deg": phi.tolist(), "gain_db": gain_db.tolist()}
        planes = " ".join(filter(None, [f"in {phi.size:,} half-planes", finest.remark]))
    if len(patterns) > 1:
        keys["frequency_ghz"] = kept
    layout = file.samples.layout
    if "theta" not in file.samples.coordinates:
        layout += ", with u = cos(el)·sin(az) and v = sin(el)"
    note = f"{theta.size:,} angles to θ = {theta[-1]:g}°, {planes}, read as {layout}."
    return keys, note + on_frequencies
