"""Patterns in the MSI (Planet) layout: a horizontal and a vertical cut of losses in dB."""

import re

import numpy as np

from beamstat.exceptions import StudyError
from beamstat.reading.cells import Row, cell_number, not_a_number

_SECTION = re.compile(r"(horizontal|vertical) +(\d+) *", re.IGNORECASE)
THETA_DEG = np.arange(181.0)
PHI_DEG = np.arange(0.0, 360, 5)


def _text(row: Row) -> str:
    return " ".join(row.cells).strip()


def is_msi(rows: list[Row]) -> bool:
    """Tell the layout by the line that opens a cut."""
    return any(_SECTION.fullmatch(_text(row)) for row in rows[:200])


def _cut(rows: list[Row], name: str) -> tuple[np.ndarray, np.ndarray]:
    """Return a cut's angles and losses."""
    starts = {at: match for at, row in enumerate(rows) if (match := _SECTION.fullmatch(_text(row)))}
    found = [at for at, match in starts.items() if match[1].upper() == name]
    if len(found) != 1:
        raise StudyError(f"the MSI file has {len(found)} {name} cuts", "Give one of each")
    start, stated = found[0], int(starts[found[0]][2])
    body = rows[start + 1 : min((at for at in starts if at > start), default=len(rows))]
    if len(body) != stated or stated < 2:
        cause = f"the {name} cut should have {stated} rows, but has {len(body)}"
        raise StudyError(cause, "Export the pattern again", line=rows[start].line)
    pairs = []
    for row in body:
        pair = list(map(cell_number, _text(row).split()))
        if len(pair) != 2 or not np.isfinite(np.array(pair, dtype=complex)).all():
            raise not_a_number(_text(row), name, "Give an angle and a loss in dB", row.line)
        pairs.append(pair)
    angles, losses = np.array(pairs, dtype=complex).real.T
    return angles, -losses if losses.max() <= 0 else losses  # some writers give gains


def msi_gains(rows: list[Row]) -> np.ndarray:
    """Return gains in dB over `THETA_DEG` and `PHI_DEG`, from the sum of the two cuts' losses.

    Horizontal angles run from boresight toward +x, and vertical ones downward, toward −y.
    """
    rows = [row for row in rows if not row.comment]
    horizontal, vertical = _cut(rows, "HORIZONTAL"), _cut(rows, "VERTICAL")
    theta, phi = np.radians(np.meshgrid(THETA_DEG, PHI_DEG, indexing="ij"))
    # Rounded, so that the azimuth straight up or down is 0 and not that of floating-point dust.
    x, y, z = np.round(
        [np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)], 14
    )
    loss = np.interp(np.degrees(np.arctan2(x, z)), *horizontal, period=360)
    loss += np.interp(-np.degrees(np.arcsin(y)), *vertical, period=360)
    deepest = max(horizontal[1].max(), vertical[1].max())  # a sum of two nulls was not measured
    return -np.round(np.minimum(loss, deepest), 4) + 0.0
