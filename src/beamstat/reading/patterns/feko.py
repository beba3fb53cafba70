"""FEKO's far fields, .ffe.

    ##File Type: Far field
    #Frequency: 5.8E+09
    #No. of Theta Samples: 13
    #  "Theta"  "Phi"  "Re(Etheta)"  "Im(Etheta)"  "Re(Ephi)"  "Im(Ephi)"  …  "Gain(Total)"

Each block has such a header, with the frequency in Hz; lines behind ** are comments. Gains and
directivities are in dBi. See the Altair Feko User Guide, "Far Fields (.FFE)".
"""

import itertools
import math
import re

import numpy as np

from beamstat.exceptions import StudyError, quoted
from beamstat.reading.cells import Row
from beamstat.reading.patterns.samples import (
    Samples,
    Trace,
    decibels,
    from_traces,
    joined,
    no_gain,
    numbers_in,
    wrong_count,
)

_SIGNATURE = re.compile(r"#*file type *: *far ?field", re.IGNORECASE)
_FIELD = re.compile(r"(re|im)\(e(theta|phi)\)")
_GAIN = re.compile(r"(?:directivity|(?:reali[sz]ed)?gain)\((total|theta|phi)\)")


def _block(header: list[Row], data: list[Row]) -> Samples:
    stated = {}
    for row in header:
        key, _, value = row.text.casefold().partition(":")
        stated[key.strip("# ")] = Row(row.line, [value])
    titles = next((row for row in header if re.match(r'[#" ]*theta\b', row.text.casefold())), None)
    if titles is None:
        cause = "the block is not over the columns Theta and Phi"
        raise StudyError(cause, "Request the far field in spherical coordinates", line=data[0].line)
    names = re.sub(r"(?i)(reali[sz]ed) +", r"\1", re.sub('[#"]', " ", titles.text)).split()
    if (kind := stated.get("result type")) and re.search("rcs|radar", kind.text):
        cause = f"the result is {quoted(kind.text)}, a scattered field"
        raise StudyError(cause, "Request the gain or the directivity", line=kind.line)
    counts = [row for key, row in stated.items() if re.fullmatch(r"no\. of \w+ samples", key)]
    if counts and (count := math.prod(numbers_in(counts, 1)[0])) != len(data):
        raise wrong_count("the block", count, data, counts[0].line)
    values = numbers_in(data, max(len(names), 2))
    coordinates = {"theta": values[0], "phi": values[1]}
    if "frequency" in stated:
        coordinates["frequency"] = np.full(len(data), numbers_in([stated["frequency"]], 1)[0] / 1e9)
    traces = []
    for name, column in zip(names, values, strict=False):
        if field := _FIELD.fullmatch(name.casefold()):
            half = "real" if field[1] == "re" else "imag"
            traces.append(Trace(name, field[2], decibels(column, 20), half=half))
        elif (gain := _GAIN.fullmatch(name.casefold())) and gain[1] == "total":
            traces.append(Trace(name, "total", column))
    if not traces:
        raise no_gain(names)
    return from_traces(coordinates, traces, data, "FEKO's .ffe")


def read(rows: list[Row]) -> Samples | None:
    """Return the samples, or None if the file is not of this format."""
    if not any(_SIGNATURE.match(row.text) for row in rows[:20]):
        return None
    rows = [row for row in rows if not row.text.startswith("**")]
    blocks, header = [], []
    for is_header, run in itertools.groupby(rows, lambda row: row.comment or row.text[:1] == "#"):
        if is_header:
            header = list(run)
        elif header:  # what stands above the first is a title
            blocks.append(_block(header, list(run)))
    if not blocks:
        raise StudyError("the FEKO file holds no far field", "Export the pattern again")
    return joined(blocks)
