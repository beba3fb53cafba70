"""Tables of text as LaTeX that needs no package, and fits the page of the standard classes."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import pandas as pd

from beamstat.tables.latex_text import LETTER_COMMAND, LETTER_DEFINITION, escape_latex, width_in_em

# In em of \small. The class article has 35.6 of them across at 12 pt, and 40 lines down.
_PAGE_WIDTH = 35.0
_PAGE_LINES = 36
_PADDING = 0.4  # on each side of a column
_LONGEST_WORD = 8.0
_WIDEST_LEAST = 12.0


class _Column(NamedTuple):
    """A heading and the texts under it, with the least width that it should have."""

    texts: list[str]
    is_label: bool
    least_width: float


def _pieces(word: str) -> Iterator[str]:
    """Cut a word that is too long for a narrow column."""
    piece = ""
    for character in word:
        if piece and width_in_em(piece + character) > _LONGEST_WORD:
            yield piece
            piece = ""
        piece += character
    yield piece


def _column(texts: list[str], *, is_label: bool) -> _Column:
    words = [piece for text in texts for word in text.split() for piece in _pieces(word)]
    longest_word = max(map(width_in_em, words), default=0.0)
    heading, *body = map(width_in_em, texts)
    # Where there is room, an entry takes two lines at most, and a heading three.
    least = min(max(heading / 3, max(body, default=0.0) / 2), _WIDEST_LEAST)
    return _Column(texts, is_label, max(longest_word, least))


def _room_beside(columns: Sequence[_Column]) -> float:
    return _PAGE_WIDTH - sum(column.least_width + 2 * _PADDING for column in columns)


def _side_by_side(labels: list[_Column], values: list[_Column]) -> list[list[_Column]]:
    """Divide the columns evenly among the fewest tables that fit, each with the labels."""
    for count in range(1, len(values)):
        size = math.ceil(len(values) / count)
        tables = [labels + values[first : first + size] for first in range(0, len(values), size)]
        if all(_room_beside(table) >= 0 for table in tables):
            return tables
    return [[*labels, column] for column in values] or [labels]


def _widths(columns: Sequence[_Column]) -> list[float]:
    """Give the spare room to the columns, first to those whose entries it saves from wrapping."""
    widths, room = [column.least_width for column in columns], _room_beside(columns)
    for first_row in (1, 0):
        wanted = [max(map(width_in_em, column.texts[first_row:]), default=0) for column in columns]
        for place in sorted(range(len(columns)), key=lambda place: wanted[place] - widths[place]):
            given = max(0.0, min(room, wanted[place] - widths[place]))
            widths[place] += given
            room -= given
    return widths


def _lines(text: str, width: float) -> int:
    """Count the lines of a text that is wrapped to a width."""
    lines, line = 1, ""
    for piece in (piece for word in text.split() for piece in _pieces(word)):
        if line and width_in_em(f"{line} {piece}") > width:
            lines, line = lines + 1, ""
        line = f"{line} {piece}".lstrip()
    return lines


def _entry(text: str, column: _Column) -> str:
    words = (r"\penalty200{}".join(map(escape_latex, _pieces(word))) for word in text.split())
    return (r"\raggedright " if column.is_label else r"\raggedleft ") + " ".join(words)


def _tabulars(columns: Sequence[_Column]) -> Iterator[str]:
    """Yield a tabular for each page that some columns take."""
    widths = _widths(columns)
    header, *rows = zip(*(column.texts for column in columns), strict=True)
    pages: list[list[tuple[str, ...]]] = [[]]
    room = _PAGE_LINES - max(map(_lines, header, widths))
    used = 0
    for row in rows:
        lines = max(map(_lines, row, widths))
        if used and used + lines > room:
            pages, used = [*pages, []], 0
        pages[-1].append(row)
        used += lines
    begin = r"\begin{tabular}{" + "".join(f"p{{{width + 0.01:.2f}em}}" for width in widths) + "}"
    for page in pages:
        first, *rest = (
            " & ".join(map(_entry, row, columns)) + r" \tabularnewline" for row in [header, *page]
        )
        yield "\n".join([begin, r"\hline", first, r"\hline", *rest, r"\hline", r"\end{tabular}"])


def as_latex(table: pd.DataFrame, labels: int = 1) -> str:
    """Write a table of text, with its first ``labels`` columns flush left.

    One that is too wide or too long for a page becomes several, which repeat labels and headings.
    """
    columns = [
        _column([heading, *table.iloc[:, place]], is_label=place < labels)
        for place, heading in enumerate(table.columns)
    ]
    start = rf"{{\small\setlength{{\tabcolsep}}{{{_PADDING}em}}\noindent"
    text = "".join(
        f"{start}\n{tabular}\\par\\medskip}}\n"
        for group in _side_by_side(columns[:labels], columns[labels:])
        for tabular in _tabulars(group)
    )
    return LETTER_DEFINITION + text if LETTER_COMMAND in text else text
