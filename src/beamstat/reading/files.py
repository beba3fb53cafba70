"""Any file of numbers, as rows of cells."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from beamstat.exceptions import StudyError
from beamstat.reading import limits
from beamstat.reading.arrays import matlab_rows, npy_rows
from beamstat.reading.cells import Row
from beamstat.reading.delimited import text_rows
from beamstat.reading.octave import is_octave, octave_rows
from beamstat.reading.text import decode, read_bytes
from beamstat.reading.workbooks import workbook_rows


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Name the file in any refusal. NumPy stays quiet, as what is not finite is refused by name."""
    try:
        with np.errstate(all="ignore"):
            yield
    except StudyError as error:
        error.file = str(path)
        raise


def read_rows(
    path: Path, *, several_columns: bool, limit: int = limits.WEIGHTS_FILE_BYTES
) -> list[Row]:
    """Read text, an .xlsx workbook, or a .npy or .mat array, told apart by content."""
    content = read_bytes(path, limit)
    if content.startswith(b"\x93NUMPY"):
        return npy_rows(path)
    if content.startswith(b"MATLAB") and b"\0" in content[:128]:
        return matlab_rows(content)
    if content.startswith(b"PK\x03\x04"):
        return workbook_rows(content)
    if content.startswith(b"Octave-1-"):
        raise StudyError("this is Octave's binary format", "Save it with -text or -v7")
    if is_octave(decode(content[:4000])):
        return octave_rows(decode(content))
    return text_rows(content, several_columns)
