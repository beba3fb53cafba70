"""Measurements as a network analyser leaves them: a Touchstone file for each unit and channel."""

import io
import os
import re
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from beamstat.exceptions import StudyError, StudyWarning, quoted
from beamstat.reading import limits
from beamstat.reading.files import naming
from beamstat.reading.frequencies import listing, picked
from beamstat.reading.measurements import Measurements, numbered_units
from beamstat.reading.text import decode, read_bytes

_SUFFIX = re.compile(r"\.(s\d{1,2}p|ts)", re.IGNORECASE)
_NUMBER = r"(?P<element>\d{1,9})(?!\d)"
_DAMAGE = (ArithmeticError, AssertionError, AttributeError, LookupError, TypeError, ValueError)
_SAVE_AGAIN = "Save it again from the analyser"
# The first that a file's name has just once gives its channel.
_CHANNELS = (
    re.compile(rf"(?<![a-z])(channel|chan|ch|element|elem|el)[ _-]?{_NUMBER}", re.IGNORECASE),
    re.compile(rf"(?<![a-z])(port|ant|tx|rx|e|p|c)[ _-]?{_NUMBER}", re.IGNORECASE),
    re.compile(rf"^{_NUMBER}$"),
    re.compile(rf"(?<=\d)[ _-]{_NUMBER}$"),
)


class _Channel(NamedTuple):
    unit: str
    number: int


class _Transmission(NamedTuple):
    """A parameter such as S21 at one frequency, with its reverse, S12."""

    frequency_ghz: float
    forward: complex
    reverse: complex


def touchstone_paths(source: Any) -> list[Path] | None:
    """Return the files of a folder or a list; None if the source is a table instead."""
    listed = source if isinstance(source, list | tuple) else [source]
    if not all(isinstance(path, str | os.PathLike) for path in listed):
        return None
    paths = [Path(path).expanduser() for path in listed]
    if len(paths) == 1 and not paths[0].is_dir() and not _SUFFIX.fullmatch(paths[0].suffix):
        return None
    found = []
    for path in paths:
        if path.is_dir():
            inside = (p for p in path.rglob("*") if not p.name.startswith("."))
            found += sorted(p for p in inside if _SUFFIX.fullmatch(p.suffix))
        elif _SUFFIX.fullmatch(path.suffix):
            found.append(path)
        else:
            remedy = "Give one table, or else Touchstone files or their folders"
            raise StudyError("this is not a Touchstone file", remedy, file=str(path))
    if not 0 < len(found) <= limits.TOUCHSTONE_FILES:
        cause = f"there are {len(found):,} Touchstone files, such as SN1_ch1.s2p"
        raise StudyError(cause, f"Give 1 to {limits.TOUCHSTONE_FILES:,}, or a table")
    return found


def _by_pattern(name: str, pattern: str) -> _Channel:
    if not pattern.count("{unit}") <= pattern.count("{element}") == 1 or pattern.count("*") > 3:
        cause = f"{quoted(pattern)} is no pattern of file names"
        raise StudyError(cause, "Write one such as {unit}_{element}, with * for any other text")
    parts = {r"\{unit\}": "(?P<unit>.+?)", r"\{element\}": rf"(?<!\d){_NUMBER}", r"\*": ".*?"}
    expression = re.escape(pattern)
    for part, meaning in parts.items():
        expression = expression.replace(part, meaning)
    if not (match := re.fullmatch(expression, name, re.IGNORECASE)):
        raise StudyError(f"the name is not like {quoted(pattern)}", "Rename it, or leave it out")
    return _Channel(match.groupdict().get("unit", "1"), int(match["element"]))


def _unit_and_channel(name: str, pattern: str | None) -> _Channel:
    """Tell them from a path without its suffix. All that is not the channel names the unit."""
    if pattern:
        return _by_pattern(name, pattern)
    folder, _, stem = name.rpartition("/")
    is_ambiguous = re.fullmatch(r"\d+\D\d+", stem)  # either number could be the unit's
    for sign in _CHANNELS:
        if len(matches := list(sign.finditer(stem))) == 1 and not is_ambiguous:
            before, after = stem[: matches[0].start()], stem[matches[0].end() :]
            unit = "_".join(filter(None, (part.strip(" _-") for part in (folder, before, after))))
            return _Channel(unit or "1", int(matches[0]["element"]))
    raise StudyError(
        "the file's name does not say which channel it is",
        "Name it like SN1_ch3.s2p or SN1/ch3.s2p, or give file_names a pattern such as "
        "{unit}_{element}",
    )


def _network(path: Path) -> tuple[np.ndarray, np.ndarray]:
    """Return the frequencies in GHz, and the matrix of S at each."""
    try:
        from skrf.io.touchstone import Touchstone
    except ImportError:
        cause = "Touchstone files are read by scikit-rf, which is absent"
        raise StudyError(cause, "Install it with: pip install scikit-rf") from None
    text = decode(read_bytes(path, limits.WEIGHTS_FILE_BYTES), "cp1252")
    if re.search(r"(?i)\[number of ports\]\s*0*[1-9]\d\d", text):
        raise StudyError("the file is past the limit of 99 ports", "Save one channel in each")
    stream: Any = io.StringIO(text)
    stream.name = path.name.lower()  # which gives the count of ports
    try:
        with warnings.catch_warnings(action="ignore"):
            hertz, s = Touchstone(stream).get_sparameter_arrays()
    except _DAMAGE as error:
        cause = f"the Touchstone file cannot be read ({str(error)[:100]})"
        raise StudyError(cause, _SAVE_AGAIN) from None
    if not len(hertz) or not np.all(np.isfinite(hertz) & (hertz >= 0)):
        raise StudyError("the Touchstone file holds no frequencies", _SAVE_AGAIN)
    return hertz / 1e9, s


def _transmission(path: Path, output: int, source: int, wanted: float | None) -> _Transmission:
    """Return S from one port to another, each counted from 1, at about the wanted frequency."""
    frequencies, s = _network(path)
    if max(output, source) > s.shape[1]:
        cause = f"a file of {s.shape[1]} port(s) has no S{output}{source}"
        raise StudyError(cause, "Name one that it has as the parameter")
    stated = np.unique(frequencies).tolist()
    if wanted is None and len(stated) > 1:
        cause = f"the measurements are at {listing(stated)}"
        raise StudyError(cause, "Pick one with frequency_ghz")
    taken = stated[0] if wanted is None else picked(stated, wanted)
    matrix = s[np.argmax(frequencies == taken)]
    forward, reverse = matrix[output - 1, source - 1], matrix[source - 1, output - 1]
    if not np.isfinite(forward):
        raise StudyError(f"the value at {taken:g} GHz is not finite", "Measure it again")
    return _Transmission(taken, forward, reverse)


def read_touchstone(
    paths: Sequence[Path], frequency_ghz: float | None, parameter: str, file_names: str | None
) -> Measurements:
    """Read one parameter S, such as S21, at one frequency from each file.

    A channel's phase is arg S, in degrees, and its gain is 20 lg |S|, in dB.
    """
    if not (named := re.fullmatch(r"[sS]([1-9])([1-9])", parameter)):
        raise StudyError(f"{quoted(parameter)} is not a parameter", "Name one such as S21 or S12")
    output, source = map(int, named.groups())
    absolute = [Path(os.path.normpath(path.absolute())) for path in paths]
    root = os.path.commonpath([path.parent for path in absolute])
    names = [path.relative_to(root).with_suffix("").as_posix() for path in absolute]
    files: dict[_Channel, Path] = {}
    measured: list[_Transmission] = []
    for path, name in zip(paths, names, strict=True):
        with naming(path):
            unit, number = channel = _unit_and_channel(name, file_names)
            if channel in files:
                cause = f"channel {number} of unit {quoted(unit)} is also in {files[channel].name}"
                raise StudyError(cause, "Keep one file for each unit and channel")
            files[channel] = path
            measured.append(_transmission(path, output, source, frequency_ghz))
            taken, first_ghz = measured[-1].frequency_ghz, measured[0].frequency_ghz
            # A cable's delay would turn a difference of frequency into an error of phase.
            if not np.isclose(taken, first_ghz, rtol=1e-7, atol=0):
                other = f"{paths[0].name} has {first_ghz:.9g} GHz"
                cause = f"its nearest point is {taken:.9g} GHz, but {other}"
                raise StudyError(cause, "Pick a frequency that every file has")
    forward = np.array([each.forward for each in measured])
    if np.median([abs(each.reverse) for each in measured]) > 3 * np.median(np.abs(forward)):
        warnings.warn(
            f"S{output}{source} is fitted, but S{source}{output} is far stronger. If the "
            "signal runs that way, name it as the parameter.",
            StudyWarning,
            stacklevel=2,
        )
    with np.errstate(divide="ignore"):
        gains = 20 * np.log10(np.abs(forward))
    first = next(iter(files))
    return Measurements(
        *numbered_units([channel.unit for channel in files]),
        element=np.array([channel.number for channel in files]),
        values={"phase_deg": np.angle(forward, deg=True), "amplitude_db": gains},
        layout=f"S{output}{source} at {first_ghz:.9g} GHz from {len(files):,} Touchstone files, of "
        f"which {paths[0].name} is channel {first.number} of unit {first.unit}",
    )
