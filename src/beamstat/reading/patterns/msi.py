"""The MSI (Planet) layout: a horizontal and a vertical cut of losses in dB.

    FREQUENCY 3500
    HORIZONTAL 360
    0 0.00 …

The frequency is in MHz unless it has a unit. See the manual of the Perl module
RF::Antenna::Planet::MSI::Format.
"""

import re
from typing import NamedTuple

import numpy as np

from beamstat.exceptions import StudyError
from beamstat.reading.cells import Row, cell_number, not_a_number
from beamstat.reading.headings import GIGAHERTZ
from beamstat.reading.patterns.grid import azimuths_and_elevations, even_directions
from beamstat.reading.patterns.samples import Samples, wrong_count

_SECTION = re.compile(r"(horizontal|vertical) +(\d{1,9}) *", re.IGNORECASE)
_FREQUENCY = re.compile(r"frequency +([1-9]\d{0,11}(?:\.\d*)?) *([kmg]?hz)?", re.IGNORECASE)


class _Cut(NamedTuple):
    angle_deg: np.ndarray
    loss_db: np.ndarray

    def loss_at(self, angle_deg: np.ndarray) -> np.ndarray:
        return np.interp(angle_deg, self.angle_deg, self.loss_db, period=360)


def is_msi(rows: list[Row]) -> bool:
    """Tell the layout by the line that opens a cut."""
    return any(_SECTION.fullmatch(row.text) for row in rows[:200])


def _cut(rows: list[Row], name: str) -> _Cut:
    starts = {at: match for at, row in enumerate(rows) if (match := _SECTION.fullmatch(row.text))}
    found = [at for at, match in starts.items() if match[1].upper() == name]
    if len(found) != 1:
        raise StudyError(f"the MSI file has {len(found)} {name} cuts", "Give one of each")
    start, stated = found[0], int(starts[found[0]][2])
    body = rows[start + 1 : min((at for at in starts if at > start), default=len(rows))]
    if len(body) != stated or stated < 2:
        raise wrong_count(f"the {name} cut", max(stated, 2), body, rows[start].line)
    pairs = []
    for row in body:
        pair = list(map(cell_number, row.text.split()))
        if len(pair) != 2 or not np.isfinite(np.array(pair, dtype=complex)).all():
            raise not_a_number(row.text, name, "Give an angle and a loss in dB", row.line)
        pairs.append(pair)
    angles, losses = np.array(pairs, dtype=complex).real.T
    return _Cut(angles, -losses if losses.max() <= 0 else losses)  # some writers give gains


def read(rows: list[Row]) -> Samples | None:
    """Return the sum of the two cuts' losses, or None if the file is not of this format.

    Horizontal angles run from boresight toward +x, and vertical ones downward, toward −y.
    """
    if not is_msi(rows):
        return None
    rows = [row for row in rows if not row.comment]
    horizontal, vertical = _cut(rows, "HORIZONTAL"), _cut(rows, "VERTICAL")
    theta, phi = even_directions()
    azimuth, elevation = azimuths_and_elevations(theta, phi)
    loss = horizontal.loss_at(azimuth) + vertical.loss_at(-elevation)
    # The sum of two nulls is deeper than anything that was measured.
    deepest = max(horizontal.loss_db.max(), vertical.loss_db.max())
    coordinates = {"theta": theta, "phi": phi}
    for row in rows[:200]:
        if stated := _FREQUENCY.fullmatch(row.text):
            ghz = float(stated[1]) * GIGAHERTZ[(stated[2] or "mhz").lower()]
            coordinates["frequency"] = np.full(theta.size, ghz)
    layout = "MSI, the sum of the horizontal (x) and vertical (y) losses in dB"
    gain_db = -np.round(np.minimum(loss, deepest), 4) + 0.0
    return Samples(coordinates, gain_db, np.full(theta.size, rows[0].line), layout)
