"""The command ``beamstat eval``: a study from the command line, answered in the terminal."""

import argparse
import json
import math
import os
import sys
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

from beamstat.exceptions import StudyError, quoted
from beamstat.pipeline.job import sparing_collections
from beamstat.pipeline.refusal import refusing
from beamstat.pipeline.resources import computing_seconds
from beamstat.reading import yamlfile
from beamstat.study.axes import AXES, CONTRIBUTOR_AXES, DELAY_KEYS, ERROR_SIZE_AXES, WHOLE_AXES
from beamstat.study.budget import axis_name
from beamstat.study.cautions import cautions
from beamstat.study.grid import Study
from beamstat.study.loading import expanded, keys_in, load_study, merged, study_from
from beamstat.study.schema import Simulation, StudyFile
from beamstat.study.section import unknown_key
from beamstat.study.spec import Spec

if TYPE_CHECKING:
    from beamstat.evaluation import Evaluation

_MOST_CELLS = 200
_MOST_SECONDS = 300
_MOST_PATHS = 4


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments to its parser."""
    parser.add_argument(
        "words",
        nargs="+",
        metavar="STUDY|KEY=VALUE",
        help="a study file, keys, or both; axes go by name and other keys with dots, as in "
        "N=64 sigma_deg=3 spec.peak_sidelobe_db=-12",
    )
    parser.add_argument(
        "--json", action="store_true", help="print a list with an object for each case"
    )


def _short_names(contributors: Sequence[str]) -> dict[str, tuple[str, ...]]:
    """Return the place in a study of each key that needs no dots."""
    return {
        **{name: ("time_delay", key) for name, key in DELAY_KEYS.items()},
        **{
            axis_name(name, key): ("budget", name, key)
            for name in contributors
            for key in CONTRIBUTOR_AXES
        },
        **{
            field.alias or name: ("spec", field.alias or name)
            for name, field in Spec.model_fields.items()
        },
        **{name: ("simulation", name) for name in Simulation.model_fields},
        **{name: (name,) for name in StudyFile.model_fields},
        **{name: ("sweep", name) for name in AXES},
    }


def _value_of(text: str, place: tuple[str, ...]) -> Any:
    """Read a value as a study file would, under the key that decides what its commas mean."""
    key = place[-1] if place[-1] in WHOLE_AXES and place[0] != "groups" else place[0]
    return yamlfile.parse(f"{key}: {text}", WHOLE_AXES)[0][key]


def _paths_to(key: str, given: object) -> Iterator[str]:
    """Yield each dotted path at which a file's keys hold one key."""
    if isinstance(given, Mapping):
        for name, inner in given.items():
            if name == key:
                yield key
            yield from (f"{name}.{path}" for path in _paths_to(key, inner))


def _overrides(pairs: Sequence[str], given: Mapping[str, Any]) -> dict[str, Any]:
    budget = given.get("budget")
    places = _short_names(list(budget) if isinstance(budget, dict) else [])
    values = dict[tuple[str, ...], Any]()
    for pair in pairs:
        key, _, text = pair.partition("=")
        first, *rest = key.split(".")
        if first not in places and (paths := list(islice(_paths_to(first, given), _MOST_PATHS))):
            written = " or ".join(f"'{'.'.join([path, *rest])}={text}'" for path in paths)
            raise StudyError("the key needs its path", f"Write {written}", key=key)
        if first in CONTRIBUTOR_AXES and first not in places:
            remedy = f"Give it to a contributor of any name, as in budget.mine.{first}={text}"
            raise StudyError("unknown key", remedy, key=key)
        if first not in places:
            raise unknown_key(first, list(places))
        if (place := (*places[first], *rest)) in values:
            remedy = f"Write one list, as in '{key}=[1, 2]'"
            raise StudyError("the key is given twice", remedy, key=key)
        try:
            values[place] = _value_of(text, place)
        except StudyError as error:
            raise StudyError(error.cause, error.remedy, key=key) from None
    keys: dict[str, Any] = {}
    # A block comes before its keys, as in taper.nbar=5 taper=taylor; otherwise the order stays.
    blocks = {place[:depth] for place in values for depth in range(1, len(place))}
    for place in sorted(values, key=lambda place: len(place) if place in blocks else math.inf):
        parent = keys
        for depth, part in enumerate(place[:-1], start=1):
            parent[part] = expanded(parent.get(part, {}), place[:depth])
            if not isinstance(parent := parent[part], dict):
                cause = f"{part} is given a value, and keys too"
                raise StudyError(cause, "Keep one", key=".".join(place))
        parent[place[-1]] = values[place]
    return keys


def _check_size(study: Study) -> None:
    seconds = computing_seconds(study)
    if study.cells > _MOST_CELLS or seconds > _MOST_SECONDS:
        raise StudyError(
            f"the study is too large for the terminal: it has {study.cells:,} cases and about "
            f"{math.ceil(seconds):,} s of work, where {_MOST_CELLS} and {_MOST_SECONDS} s fit",
            "Give it to 'beamstat run' as a file, or ask for fewer cases or trials",
        )


def _lacks_errors(keys: Mapping[str, Any]) -> bool:
    sweep = keys.get("sweep")
    return (
        isinstance(sweep, dict)
        and not keys.get("budget")
        and sweep.keys().isdisjoint(ERROR_SIZE_AXES)
    )


def study_of(words: Sequence[str]) -> Study:
    """Return the study of a file, of KEY=VALUE pairs, or of a file changed by them.

    It is read as any study is. Only, typed keys may leave out the phase error, which is then zero.
    """
    # Path.is_file raises for a pair that is too long to be a file's name.
    paths = [Path(word) for word in words if "=" not in word or os.path.isfile(word)]  # noqa: PTH113
    pairs = [word for word in words if Path(word) not in paths]
    if len(paths) > 1:
        cause = f"{quoted(str(paths[1]))} is neither the one study file nor KEY=VALUE"
        raise StudyError(
            cause, "Put a list in quotes, as in 'scan_deg=[0, 30]', with no space around '='"
        )
    given = keys_in(paths[0]) if paths else {"sweep": {}}
    overrides = _overrides(pairs, given)

    def read(changes: Mapping[str, Any]) -> Study:
        if paths:
            return load_study(paths[0], overrides=changes)
        return study_from(merged({"sweep": {}, "patterns": False}, changes))

    keys = merged(given, overrides)
    try:
        study = read(overrides)
    except StudyError as refusal:
        if not (pairs and _lacks_errors(keys)) or refusal.key == "sweep.structure":
            raise
        structure = keys["sweep"].get("structure", "independent")
        study = read(merged(overrides, {"sweep": {"sigma_deg": 0, "structure": structure}}))
    study = study.model_copy(update={"patterns": False})  # no statistic depends on them
    _check_size(study)
    return study


def _plain(value: Any) -> Any:
    """Return a value that strict JSON holds: null for NaN, and "inf" as a study spells it."""
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value


def _objects(result: "Evaluation") -> list[dict[str, Any]]:
    """Return each cell's variables; with a spec, also the yield and the verdict of its design."""
    study = result.study
    cells = result.judged.cells[[*study.sweep, *result.statistics.data_vars]]
    if result.answers is not None:
        names = {name: f"unit_{name}" for name in ("yield", "yield_low", "yield_high")}
        names["meets"] = "verdict"
        axes = list(study.designs().sweep)
        designs = result.answers.reindex(columns=[*axes, *names]).rename(columns=names)
        cells = cells.merge(designs, how="left", on=axes)
    return [
        {key: _plain(value) for key, value in cell.items()} for cell in cells.to_dict("records")
    ]


def run(options: argparse.Namespace) -> int:
    """Print the answers; the status is 1 if theory and simulation disagree."""
    with refusing():
        study = study_of(options.words)

    with sparing_collections():
        from beamstat.api import evaluate  # only once the study is known to be sound

        result = evaluate(study, cores="all", progress=sys.stderr.isatty())
    if not options.json:
        print(result)
        return int(result.faults > 0)
    for caution in cautions(study):
        print(f"Warning: {caution}", file=sys.stderr)
    for caveat in result.caveats:
        print(f"Note: {caveat}", file=sys.stderr)
    print(json.dumps(_objects(result), indent=2))
    if result.faults:
        print(
            "beamstat: theory and simulation disagree. Do not rely on these results.",
            file=sys.stderr,
        )
    return int(result.faults > 0)
