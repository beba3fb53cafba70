"""The output of NEC-2 and its ports, or its table of radiation patterns alone.

    FREQUENCY : 2.9000E+02 MHz
    THETA    PHI      VERTC  HORIZ  TOTAL  AXIAL  TILT  SENSE …
    DEGREES  DEGREES  DB     DB     DB     RATIO …

The two components may be MAJOR and MINOR, and −999.99 dB is no field. Checked against the output
of nec2c 1.3.
"""

import itertools
import re

import numpy as np

from beamstat.exceptions import StudyError
from beamstat.reading.cells import Row
from beamstat.reading.patterns.samples import Samples, joined, number_in, numbers_in

_SIGNATURE = re.compile(r"theta +phi +(vert|major)\S* +(hor|minor)\S* +total\b", re.IGNORECASE)
_TITLE = re.compile("radiation patterns|angles", re.IGNORECASE)
_FREQUENCY = re.compile(r"frequency *[:=] *(\S+) *mhz", re.IGNORECASE)
_NO_FIELD_DB = -999


def _is_data(row: Row) -> bool:
    return any(number_in(word) is not None for word in row.text.split()[:2])


def _block(below: list[Row], frequency: Row | None) -> Samples:
    data = list(itertools.takewhile(_is_data, below[1:] if not _is_data(below[0]) else below))
    if not data:
        cause = "NEC's table of radiation patterns is empty"
        raise StudyError(cause, "Run NEC again", line=below[0].line)
    # Fortran's fixed widths leave no space before −999.99.
    parted = [Row(row.line, [re.sub(r"(?<=\d)-(?=\d+\.)", " -", row.text)]) for row in data]
    theta, phi, _, _, total = numbers_in(parted, 5, exactly=False)
    coordinates = {"theta": theta, "phi": phi}
    if frequency:
        coordinates["frequency"] = np.full(len(data), numbers_in([frequency], 1)[0] / 1e3)
    gain_db = np.where(total < _NO_FIELD_DB, -np.inf, total)
    lines = np.array([row.line for row in data])
    return Samples(coordinates, gain_db, lines, "NEC's output, from its TOTAL gain")


def read(rows: list[Row]) -> Samples | None:
    """Return the samples, or None if the file is not of this format."""
    texts = [row.text for row in rows]
    starts = [at for at, text in enumerate(texts[:-1]) if _SIGNATURE.match(text)]
    if not starts or not any(map(_TITLE.search, texts[: starts[0]])):
        return None
    blocks, frequency = [], None
    for before, start, end in zip([0, *starts], starts, [*starts[1:], len(rows)], strict=False):
        for at in range(before, start):
            if stated := _FREQUENCY.match(texts[at]):
                frequency = Row(rows[at].line, [stated[1]])
        blocks.append(_block(rows[start + 1 : end + 1], frequency))
    return joined(blocks)
