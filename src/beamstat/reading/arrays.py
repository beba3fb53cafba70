"""Arrays of NumPy, MATLAB and pandas, as rows of cells."""

import io
import math
import zlib
from collections.abc import Iterable
from contextlib import suppress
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
        if matlab.matfile_version(io.BytesIO(content))[0] == 2:
            raise ValueError("it is of version 7.3")
        sizes = {}
        # One at a time, since whosmat fails at a string or a table, and so for the whole file.
        for name, single in matlab.varmats_from_mat(io.BytesIO(content)):
            with suppress(TypeError):
                ((_, shape, kind),) = matlab.whosmat(single)
                # The one without a name is MATLAB's own store for strings, tables and handles.
                if name and kind.startswith(_MATLAB_NUMBERS) and math.prod(shape) > 1:
                    sizes[name] = math.prod(shape)
        if sum(sizes.values()) <= limits.TABLE_CELLS:
            stored = matlab.loadmat(io.BytesIO(content), variable_names=list(sizes))
            return {name: stored[name] for name in sizes}
    except damage as error:
        cause = f"the MATLAB file cannot be read ({error})"
        raise StudyError(cause, "Save it with save('w.mat', 'w', '-v7')") from None
    raise too_large()


def variable_rows(arrays: dict[str, np.ndarray]) -> list[Row]:
    """Return the one array of a .mat file, or its vectors as columns under their names."""
    if len(arrays) == 1:
        return _array_rows(*arrays.values())
    shapes = {array.squeeze().shape for array in arrays.values()}
    if len(shapes) != 1 or len(shapes.pop()) != 1:
        names = ", ".join(list(arrays)[:9])
        found = f"arrays of different shapes ({names})" if arrays else "no plain array"
        raise StudyError(f"the MATLAB file holds {found}", "Save one with save('w.mat', 'w')")
    if max(array.size for array in arrays.values()) > limits.TABLE_ROWS:
        raise too_large()
    return _rows([arrays, *zip(*(a.ravel().tolist() for a in arrays.values()), strict=True)])


def matlab_rows(content: bytes) -> list[Row]:
    """Return the rows of a binary .mat file, whose scalars, text and objects are passed over."""
    return variable_rows(_matlab_arrays(content))


def frame_rows(frame: Any) -> list[Row]:
    """Return the rows of a DataFrame, numbered like the lines of its CSV."""
    if any(frame.index.names) or frame.index.dtype.kind not in "iu":
        frame = frame.reset_index(allow_duplicates=True)
    if frame.size > limits.TABLE_CELLS or len(frame) > limits.TABLE_ROWS:
        raise too_large()
    header = [" ".join(map(str, name)) if isinstance(name, tuple) else name for name in frame]
    rows = _rows([header, *frame.astype(object).where(frame.notna(), "").to_numpy()])
    return [row for row in rows if row.filled]
