"""Arrays of NumPy, MATLAB and pandas, as rows of cells."""

import io
import math
import zlib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from beamstat.exceptions import StudyError
from beamstat.reading import limits
from beamstat.reading.cells import Row, too_large

_MATLAB_NUMBERS = ("double", "single", "int", "uint", "logical")


def _rows(values: Iterable[Iterable[object]]) -> list[Row]:
    return [Row(line, list(map(str, row))) for line, row in enumerate(values, start=1)]


def _array_rows(array: np.ndarray) -> list[Row]:
    if array.dtype.kind not in "iufc" or array.squeeze().ndim not in (1, 2):
        raise StudyError(
            f"the array of {array.dtype} with shape {array.shape} "
            "is not a vector or a matrix of numbers",
            "Save one number for each element",
        )
    array = array.squeeze()
    if array.size > limits.TABLE_CELLS or len(array) > limits.TABLE_ROWS:
        raise too_large()
    return _rows((array[:, None] if array.ndim == 1 else array).tolist())


def npy_rows(path: Path) -> list[Row]:
    """Return the rows of a .npy file; a vector becomes a column."""
    try:  # mapped, so that a header which claims a huge shape costs nothing
        stored = np.load(path, mmap_mode="r", allow_pickle=False)
    except (ValueError, OSError, EOFError) as error:
        raise StudyError(f"the array cannot be read ({error})", "Save plain numbers") from None
    return _array_rows(stored)


def _matlab_arrays(content: bytes) -> dict[str, np.ndarray]:
    from scipy.io import matlab  # slow to import, and seldom needed

    damage = (matlab.MatReadError, zlib.error, IndexError, OSError, TypeError, ValueError)
    try:
        sizes = {
            name: math.prod(shape)
            for name, shape, kind in matlab.whosmat(io.BytesIO(content))
            if kind.startswith(_MATLAB_NUMBERS) and math.prod(shape) > 1
        }
        if sum(sizes.values()) <= limits.TABLE_CELLS:
            stored = matlab.loadmat(io.BytesIO(content), variable_names=list(sizes))
            return {name: stored[name] for name in sizes}
    except (NotImplementedError, *damage) as error:
        reason = "it is of version 7.3" if isinstance(error, NotImplementedError) else error
        cause = f"the MATLAB file cannot be read ({reason})"
        raise StudyError(cause, "Save it with save('w.mat', 'w', '-v7')") from None
    raise too_large()


def matlab_rows(content: bytes) -> list[Row]:
    """Return the one array of a .mat file, or its vectors as columns under their names."""
    arrays = _matlab_arrays(content)
    if len(arrays) == 1:
        return _array_rows(*arrays.values())
    shapes = {array.squeeze().shape for array in arrays.values()}
    if len(shapes) != 1 or len(shapes.pop()) != 1:
        found = f"arrays of different shapes ({', '.join(arrays)})" if arrays else "no plain array"
        raise StudyError(f"the MATLAB file holds {found}", "Save one with save('w.mat', 'w')")
    return _rows([arrays, *zip(*(a.ravel().tolist() for a in arrays.values()), strict=True)])


def frame_rows(frame: Any) -> list[Row]:
    """Return the rows of a DataFrame, numbered like the lines of its CSV."""
    if any(frame.index.names) or frame.index.dtype.kind not in "iu":
        frame = frame.reset_index(allow_duplicates=True)
    if frame.size > limits.TABLE_CELLS or len(frame) > limits.TABLE_ROWS:
        raise too_large()
    header = [" ".join(map(str, name)) if isinstance(name, tuple) else name for name in frame]
    rows = _rows([header, *frame.astype(object).where(frame.notna(), "").to_numpy()])
    return [row for row in rows if row.filled]
