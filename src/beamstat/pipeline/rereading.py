"""Snakemake's configuration, read again from its text.

Snakemake reads YAML 1.1, in which ``012`` is ten and ``1:30`` is ninety, and it drops duplicate
keys. A study must mean the same whichever way it comes in, so only beamstat's reader decides.
"""

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from snakemake.common import parse_key_value_arg
from snakemake.common.configfile import load_configfile

from beamstat.exceptions import StudyError
from beamstat.reading import limits, text, yamlfile
from beamstat.study.axes import WHOLE_AXES

Keys = tuple[str, ...]


class ConfigFile(NamedTuple):
    """A file's data, and the line of each key."""

    path: Path
    data: Any
    lines: dict[str, int]


def read_file(path: Path) -> ConfigFile:
    """Read a file as a study file is read."""
    try:
        source = text.decode(text.read_bytes(path, limits.STUDY_FILE_BYTES))
        return ConfigFile(path, *yamlfile.parse(source, WHOLE_AXES))
    except StudyError as error:
        error.file = str(path)
        raise


def read_arguments(settings: Any) -> dict[str, Any]:
    """Return the keys that ``--config`` sets."""
    given: dict[str, Any] = {}
    for argument in settings.config_args or ():
        key, value = parse_key_value_arg(argument, "--config takes KEY=VALUE")
        if isinstance(settings.config[key], Mapping | list):
            given = merged(given, yamlfile.parse(f"{key}: {value}", WHOLE_AXES)[0])
        else:
            given[key] = value or None
    return given


def merged(*layers: Any) -> Any:
    """Lay mappings over each other, key by key, as Snakemake does."""
    result = layers[0]
    for layer in layers[1:]:
        if isinstance(result, Mapping) and isinstance(layer, Mapping):
            layer = {**result, **{key: merged(result.get(key), new) for key, new in layer.items()}}
        result = layer
    return result


def _leaves(data: Any, keys: Keys = ()) -> Iterator[tuple[Keys, Any]]:
    if isinstance(data, Mapping):
        for key, value in data.items():
            yield from _leaves(value, (*keys, key))
    else:
        yield keys, data


def _spellings(path: Path, wanted: dict[Keys, Any]) -> Iterator[tuple[Keys, Any]]:
    """Yield the text of each wanted value that a file holds, at whatever depth."""
    found = [
        (keys, keys[start:])
        for keys, value in _leaves(load_configfile(path))
        for start in range(len(keys))
        if wanted.get(keys[start:], ...) == value
    ]
    if not found:
        return
    try:
        written = dict(_leaves(read_file(path).data))
    except StudyError as error:
        error.remedy += ". Or keep the study in a file of its own, as config: {study: FILE}"
        raise
    yield from ((tail, written[keys]) for keys, tail in found if keys in written)


def as_written(config: Mapping[str, Any], files: Iterable[Path]) -> dict[str, Any]:
    """Return a module's ``config``, with the text of each value that came from a file."""
    wanted = dict(_leaves(config))
    texts: dict[Keys, Any] = {}
    for path in files:
        for keys, spelling in _spellings(path, wanted):
            if texts.setdefault(keys, spelling) != spelling:
                raise StudyError(
                    f"Snakemake reads both {texts[keys]} and {spelling} as {wanted[keys]}",
                    "Spell them alike, or give the study as config: {study: FILE}",
                    key=".".join(keys),
                    file=str(path),
                )
    result = dict(config)
    for keys, spelling in texts.items():
        for key in reversed(keys):
            spelling = {key: spelling}
        result = merged(result, spelling)
    return result
