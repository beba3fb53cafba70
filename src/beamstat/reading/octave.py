"""Octave's text format, which its ``save`` writes unless told otherwise.

Each variable has the lines ``# name:`` and ``# type:``, its size, and its numbers: by rows under
``# rows:`` and ``# columns:``, and by columns after ``# ndims:``. A complex number is ``(re,im)``.
Checked against what Octave 7.3 writes.
"""

import math
import re

import numpy as np

from beamstat.exceptions import StudyError, quoted
from beamstat.reading import limits
from beamstat.reading.arrays import variable_rows
from beamstat.reading.cells import Row, too_large

_OPENING = re.compile(r"^[#%] name: *(.*)\n+[#%] type: *(?:global )?(.*)$", re.MULTILINE)
_KEY = re.compile(r"^[#%] (\w+): *(\d{1,9}) *$", re.MULTILINE)
_MATRIX = re.compile(r"((float |bool |u?int\d+ )?(complex )?)matrix")


def is_octave(text: str) -> bool:
    """Tell the format by the lines that open a variable."""
    return bool(_OPENING.search(text[:2000]))


def _shape_and_words(body: str) -> tuple[list[int], list[str]]:
    keys = {key: int(count) for key, count in _KEY.findall(body)}
    words = re.sub(r"(?m)^[#%].*", "", body).split()
    if "ndims" in keys:
        return [int(word) for word in words[: keys["ndims"]]], words[keys["ndims"] :]
    return [keys.get("rows", 0), keys.get("columns", 0)], words


def _members(kind: str, body: str) -> int:
    """Count the variables that follow as the contents of a cell, a struct or a handle."""
    if kind == "cell":
        return math.prod(_shape_and_words(body)[0])
    return 0 if "string" in kind else int(dict(_KEY.findall(body)).get("length", 0))


def _number(word: str) -> complex:
    return complex(*map(float, word.strip("()").replace("NA", "nan").split(",", 1)))


def _array(kind: str, body: str) -> np.ndarray | None:
    if not (_MATRIX.fullmatch(kind) or kind.endswith("range")):
        return None
    shape, words = _shape_and_words(body)
    if len(words) > limits.TABLE_CELLS:
        raise too_large()
    values = np.array(list(map(_number, words)) if "complex" in kind else list(map(float, words)))
    if kind.endswith("range"):
        base, limit, step = values[:3].tolist()
        if (count := math.floor((limit - base) / step + 1e-10) + 1) > limits.TABLE_ROWS:
            raise too_large()
        return base + step * np.arange(count)
    return values.reshape(shape, order="F" if "ndims:" in body else "C")


def octave_rows(text: str) -> list[Row]:
    """Return the rows of the arrays. Scalars, text, cells, structs and handles are passed over."""
    _, *parts = _OPENING.split(text)
    arrays, nested, total = {}, 0, 0
    for name, kind, body in zip(parts[::3], map(str.strip, parts[1::3]), parts[2::3], strict=True):
        try:
            array = None if nested else _array(kind, body)
            nested = max(nested - 1, 0) + _members(kind, body)
        except StudyError:
            raise
        except (ArithmeticError, ValueError):
            cause = f"the numbers of {quoted(name)} are not those of a {kind} of its size"
            raise StudyError(cause, "Save it again from Octave") from None
        if array is not None and array.size > 1:
            arrays[name.strip()] = array
            if (total := total + array.size) > limits.TABLE_CELLS:
                raise too_large()
    return variable_rows(arrays)
