"""YAML or JSON to plain data, with the line of each key.

Scalars stay text: the schema knows what each should be, and YAML's own guesses (``1e5`` as
a string, ``no`` as false, ``010`` as eight) would be wrong. Building from the parser's
events lets aliases be counted at their full size before anything expands them.
"""

import contextlib
import itertools
import json
import re
from collections.abc import Collection, Iterator
from typing import Any

import yaml

from beamstat.exceptions import StudyError, quoted
from beamstat.reading import limits
from beamstat.reading.text import UNREADABLE
from beamstat.reading.values import comma_error

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_LABELS = "groups"  # under this key stands text, in which a comma never marks decimals
_MOST_PLACED = 64  # entries of a list whose lines are kept
_NULLS = {"", "~", "null", "Null", "NULL"}


def _tight(left: Any, right: Any) -> bool:
    """Tell whether two scalars are digits with only a comma between them, as in ``0,5``."""
    return bool(
        isinstance(left, yaml.ScalarEvent)
        and isinstance(right, yaml.ScalarEvent)
        and not left.style
        and not right.style
        and re.fullmatch(r"[-+]?\d+", left.value)
        and re.fullmatch(r"\d+([eE][-+]?\d+)?", right.value)
        and right.start_mark.index == left.end_mark.index + 1  # type: ignore[union-attr]
    )


class _Builder:
    def __init__(self, events: Iterator[Any], whole_keys: Collection[str]) -> None:
        self.events, self._whole_keys = events, whole_keys
        self.lines: dict[str, int] = {}
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._nodes = 0

    @staticmethod
    def _placed(error: StudyError, event: Any, key: str) -> StudyError:
        error.key, error.line = key, event.start_mark.line + 1
        return error

    def _until_end(self) -> Iterator[Any]:
        return itertools.takewhile(
            lambda e: not isinstance(e, yaml.CollectionEndEvent), self.events
        )

    def node(self, event: Any, key: str = "", depth: int = 0, *, is_entry: bool = False) -> Any:
        before, value = self._nodes, None
        self._nodes += 1
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                error = StudyError(f"the alias *{event.anchor} is not defined", "Define it above")
                raise self._placed(error, event, key)
            value, size = self._anchors[event.anchor]
            self._nodes += size
        if self._nodes > limits.STUDY_NODES or depth > limits.STUDY_DEPTH:
            error = StudyError(
                f"the study is past the limit of {limits.STUDY_NODES:,} values, "
                f"with its aliases expanded, or of {limits.STUDY_DEPTH} levels",
                "Use ranges, and no nested aliases",
            )
            raise self._placed(error, event, key)
        if isinstance(event, yaml.AliasEvent):
            return value
        if isinstance(event, yaml.ScalarEvent):
            value = self._scalar(event, key)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = self._sequence(key, depth + 1, is_row=is_entry)
        else:
            value = self._mapping(key, depth + 1)
        if event.anchor:
            self._anchors[event.anchor] = value, self._nodes - before
        return value

    def _scalar(self, event: Any, key: str) -> str | None:
        if UNREADABLE in event.value:
            error = StudyError("this text is in an unknown code page", "Save the file as UTF-8")
            raise self._placed(error, event, key)
        return None if not event.style and event.value in _NULLS else event.value

    def _sequence(self, key: str, depth: int, *, is_row: bool) -> list[Any]:
        events, items = [], []
        for number, event in enumerate(self._until_end(), start=1):
            events.append(event)
            items.append(self.node(event, key, depth, is_entry=True))
            if number <= _MOST_PLACED:
                self.lines[f"{key}.{number}"] = event.start_mark.line + 1
        if key.partition(".")[0] == _LABELS:
            return items
        pairs = list(itertools.pairwise(events))
        tight = [_tight(*pair) for pair in pairs]
        # [1,2,4] is a list. [0,005] and [0,5, 0,7] hold decimal commas.
        in_pairs = not all(tight) and not any(map(all, itertools.pairwise(tight)))
        # The width of a row is checked later, so there [48,180,-10] can be three numbers.
        is_packed = all(b.start_mark.index == a.end_mark.index + 1 for a, b in pairs)
        in_pairs &= not (is_row and is_packed)
        in_pairs &= key.rpartition(".")[2] not in self._whole_keys
        for left, right in itertools.compress(pairs, tight):
            if in_pairs or re.match(r"0\d", right.value):
                raise self._placed(comma_error(f"{left.value},{right.value}"), left, key)
        return items

    def _mapping(self, parent: str, depth: int) -> dict[str, Any]:
        mapping: dict[str, Any] = {}
        last_value: Any = None
        key = parent
        for event in self._until_end():
            if _tight(last_value, event):
                raise self._placed(comma_error(f"{last_value.value},{event.value}"), event, key)
            name = self.node(event, parent, depth)
            if name is None and isinstance(event, yaml.ScalarEvent) and event.value.isalpha():
                name = event.value  # a sector may well be called null
            if not isinstance(name, str):
                error = StudyError(f"{quoted(name)} cannot be a key", "Write 'key: value'")
                raise self._placed(error, event, parent)
            key = f"{parent}.{name}".lstrip(".")
            if name in mapping:
                cause = f"duplicate key, first given on line {self.lines[key]}"
                error = StudyError(cause, "Keep one, with all its values in one list")
                raise self._placed(error, event, key)
            self.lines[key] = event.start_mark.line + 1
            last_value = next(self.events)
            mapping[name] = self.node(last_value, key, depth)
        return mapping


def _syntax_error(error: yaml.YAMLError, text: str) -> StudyError:
    mark = getattr(error, "problem_mark", None)
    lines = text.split("\n")
    if mark is not None and mark.line < len(lines) and re.match(r" *\t", lines[mark.line]):
        return StudyError(
            "the line is indented with a tab", "Indent with spaces", line=mark.line + 1
        )
    if UNREADABLE in text:
        return StudyError("the file is in an unknown code page", "Save it as UTF-8")
    problem = getattr(error, "problem", None) or getattr(error, "reason", "unreadable")
    return StudyError(
        f"this is not valid YAML ({problem})",
        "Check the indents, brackets and quotes here and just above",
        line=mark.line + 1 if mark else None,
    )


def _json_as_yaml(text: str) -> str:
    """Rewrite what JSON allows and YAML does not: tab indents and surrogate pairs."""
    with contextlib.suppress(ValueError, RecursionError):
        json.loads(text)
        pair = r"\\u[dD][89abAB]\w\w\\u[dD][c-fC-F]\w\w"
        return re.sub(pair, lambda match: json.loads(f'"{match[0]}"'), text).replace("\t", " ")
    return text


def parse(text: str, whole_keys: Collection[str] = ()) -> tuple[Any, dict[str, int]]:
    """Return the data, and the line of each key by its dotted path.

    In such a path, the entries of a list count from 1.
    Under ``whole_keys`` stand whole numbers, so a comma there never marks decimals.
    """
    text = re.sub(r"(?m)^[ \t]+(?=#|$)", "", _json_as_yaml(text))
    builder = _Builder(yaml.parse(text, _LOADER), whole_keys)
    documents = []
    try:
        for event in builder.events:
            if isinstance(event, yaml.NodeEvent) and (document := builder.node(event)) is not None:
                documents.append(document)
    except yaml.YAMLError as error:
        raise _syntax_error(error, text) from None
    if len(documents) != 1:
        cause = "the file holds several documents" if documents else "the file is empty"
        raise StudyError(cause, "Write one study; 'beamstat init' gives one to start from")
    return documents[0], builder.lines
