"""Measurements as a network analyser leaves them: a Touchstone file for each unit and channel."""

import io
import os
import re
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from beamstat.exceptions import StudyError, StudyWarning, quoted
from beamstat.reading import limits
from beamstat.reading.files import naming
from beamstat.reading.frequencies import listing, picked
from beamstat.reading.measurements import Measurements
from beamstat.reading.text import decode, read_bytes

_SUFFIX = re.compile(r"\.(s\d{1,2}p|ts)", re.IGNORECASE)
_NUMBER = r"(?P<element>\d{1,9})(?!\d)"
# The first that a file's name has just once gives its channel.
_CHANNELS = (
    re.compile(rf"(?<![a-z])(channel|chan|ch|element|elem|el)[ _-]?{_NUMBER}", re.IGNORECASE),
    re.compile(rf"(?<![a-z])(port|ant|tx|rx|e|p|c)[ _-]?{_NUMBER}", re.IGNORECASE),
    re.compile(rf"^{_NUMBER}$"),
    re.compile(rf"(?<=\d)[ _-]{_NUMBER}$"),
)


def touchstone_paths(source: Any) -> list[Path] | None:
    """Return the files of a folder or a list; None if the source is a table instead."""
    listed = [source] if isinstance(source, str | os.PathLike) else source
    if not isinstance(listed, list | tuple) or not all(
        isinstance(path, str | os.PathLike) for path in listed
    ):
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


def _by_pattern(name: str, pattern: str) -> tuple[str, int]:
    if not pattern.count("{unit}") <= pattern.count("{element}") == 1 or pattern.count("*") > 3:
        cause = f"{quoted(pattern)} is no pattern of file names"
        raise StudyError(cause, "Write one such as {unit}_{element}, with * for any other text")
    parts = {r"\{unit\}": "(?P<unit>.+?)", r"\{element\}": rf"(?<!\d){_NUMBER}", r"\*": ".*?"}
    expression = re.escape(pattern)
    for part, meaning in parts.items():
        expression = expression.replace(part, meaning)
    if not (match := re.fullmatch(expression, name, re.IGNORECASE)):
        raise StudyError(f"the name is not like {quoted(pattern)}", "Rename it, or leave it out")
    return match.groupdict().get("unit", "1"), int(match["element"])


def _unit_and_channel(name: str, pattern: str | None) -> tuple[str, int]:
    """Tell them from a path without its suffix. All that is not the channel names the unit."""
    if pattern:
        return _by_pattern(name, pattern)
    folder, _, stem = name.rpartition("/")
    # Of two bare numbers, either could be the unit's.
    for sign in _CHANNELS if not re.fullmatch(r"\d+\D\d+", stem) else ():
        if len(matches := list(sign.finditer(stem))) == 1:
            before, after = stem[: matches[0].start()], stem[matches[0].end() :]
            unit = "_".join(filter(None, (part.strip(" _-") for part in (folder, before, after))))
            return unit or "1", int(matches[0]["element"])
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
        remedy = "Install it with: pip install scikit-rf"
        raise StudyError(
            "Touchstone files are read by scikit-rf, which is absent", remedy
        ) from None
    text = decode(read_bytes(path, limits.WEIGHTS_FILE_BYTES), "cp1252")
    if re.search(r"(?i)\[number of ports\]\s*0*[1-9]\d\d", text):
        raise StudyError("the file is past the limit of 99 ports", "Save one channel in each")
    stream: Any = io.StringIO(text)
    stream.name = path.name.lower()  # which gives the count of ports
    try:
        with warnings.catch_warnings(action="ignore"):
            hertz, s = Touchstone(stream).get_sparameter_arrays()
    except (
        ArithmeticError,
        AssertionError,
        AttributeError,
        LookupError,
        TypeError,
        ValueError,
    ) as error:
        cause = f"the Touchstone file cannot be read ({str(error)[:100]})"
        raise StudyError(cause, "Save it again from the analyser") from None
    if not len(hertz) or not np.all(np.isfinite(hertz) & (hertz >= 0)):
        raise StudyError(
            "the Touchstone file holds no frequencies", "Save it again from the analyser"
        )
    return hertz / 1e9, s


def _transmission(
    path: Path, ports: tuple[int, int], wanted: float | None
) -> tuple[float, np.ndarray]:
    """Return the frequency that is taken, and the parameter there with its reverse."""
    frequencies, s = _network(path)
    if max(ports) >= s.shape[1]:
        cause = f"a file of {s.shape[1]} port(s) has no S{ports[0] + 1}{ports[1] + 1}"
        raise StudyError(cause, "Name one that it has as the parameter")
    stated = np.unique(frequencies).tolist()
    if wanted is None and len(stated) > 1:
        raise StudyError(
            f"the measurements are at {listing(stated)}", "Pick one with frequency_ghz"
        )
    taken = stated[0] if wanted is None else picked(stated, wanted)
    matrix = s[np.argmax(frequencies == taken)]
    if not np.isfinite(matrix[ports]):
        raise StudyError(f"the value at {taken:g} GHz is not finite", "Measure it again")
    return taken, np.array([matrix[ports], matrix[ports[::-1]]])


def read_touchstone(
    paths: Sequence[Path], frequency_ghz: float | None, parameter: str, file_names: str | None
) -> Measurements:
    """Read one parameter, such as S21, at one frequency from each file."""
    if not (named := re.fullmatch(r"[sS]([1-9])([1-9])", parameter)):
        raise StudyError(f"{quoted(parameter)} is not a parameter", "Name one such as S21 or S12")
    ports = int(named[1]) - 1, int(named[2]) - 1
    whole = [Path(os.path.normpath(path.absolute())) for path in paths]
    root = os.path.commonpath([path.parent for path in whole])
    files: dict[tuple[str, int], Path] = {}
    frequencies, values = [], []
    for path, its_whole in zip(paths, whole, strict=True):
        with naming(path):
            key = _unit_and_channel(
                its_whole.relative_to(root).with_suffix("").as_posix(), file_names
            )
            if key in files:
                cause = f"channel {key[1]} of unit {quoted(key[0])} is also in {files[key].name}"
                raise StudyError(cause, "Keep one file for each unit and channel")
            files[key] = path
            taken, pair = _transmission(path, ports, frequency_ghz)
            frequencies.append(taken)
            values.append(pair)
            # A cable's delay would turn a difference of frequency into an error of phase.
            if not np.isclose(taken, frequencies[0], rtol=1e-7, atol=0):
                first = f"{paths[0].name} has {frequencies[0]:.9g} GHz"
                cause = f"its nearest point is {taken:.9g} GHz, but {first}"
                raise StudyError(cause, "Pick a frequency that every file has")
    forward, reverse = np.transpose(values)
    if np.median(np.abs(reverse)) > 3 * np.median(np.abs(forward)):
        warnings.warn(
            f"{parameter.upper()} is fitted, but S{named[2]}{named[1]} is far stronger. If the "
            "signal runs that way, name it as the parameter.",
            StudyWarning,
            stacklevel=2,
        )
    serials = sorted({unit for unit, _ in files}, key=lambda serial: (len(serial), serial))
    places = {serial: at for at, serial in enumerate(serials)}
    with np.errstate(divide="ignore"):
        gains = 20 * np.log10(np.abs(forward))
    unit, channel = next(iter(files))
    return Measurements(
        serials,
        np.array([places[serial] for serial, _ in files]),
        np.array([number for _, number in files]),
        {"phase_deg": np.angle(forward, deg=True), "amplitude_db": gains},
        f"{parameter.upper()} at {frequencies[0]:.9g} GHz from {len(files):,} Touchstone files, of "
        f"which {paths[0].name} is channel {channel} of unit {unit}",
    )
