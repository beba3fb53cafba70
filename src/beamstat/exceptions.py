"""The errors that beamstat reports to its users."""

from collections.abc import Iterable
from difflib import get_close_matches


class StudyError(ValueError):
    """A study that is refused: where, why, and what to do about it."""

    def __init__(
        self, cause: str, remedy: str, *, key: str = "", file: str = "", line: int | None = None
    ) -> None:
        super().__init__(cause, remedy)
        self.cause, self.remedy, self.key, self.file, self.line = cause, remedy, key, file, line

    def __str__(self) -> str:
        place = ", ".join(filter(None, [self.file, f"line {self.line}" if self.line else ""]))
        advice = self.remedy if self.remedy.endswith("?") else f"{self.remedy}."
        return ": ".join(filter(None, [place, self.key, f"{self.cause}. {advice}"]))


class StudyWarning(UserWarning):
    """A study that runs, but perhaps not as its author meant."""


class ResultsError(Exception):
    """Results that are damaged, foreign, in use, or of an unknown format."""


def quoted(value: object) -> str:
    """Quote a user's value briefly, for a message."""
    if isinstance(value, dict | list | tuple):
        return "a mapping" if isinstance(value, dict) else "a list"
    text = "" if value is None else str(value)
    return repr(text if len(text) <= 40 else text[:40] + "…")


def suggestion(word: str, choices: Iterable[str]) -> str:
    """Return a remedy for a misspelt word: the nearest choice, or else all of them."""
    by_folded = {choice.casefold(): choice for choice in choices}
    folded = word.casefold()
    nearest = [name for name in by_folded if len(folded) > 2 and name.startswith(folded)]
    nearest = nearest or get_close_matches(folded, by_folded, n=1)
    if nearest:
        return f"Did you mean '{by_folded[nearest[0]]}'?"
    return f"Use one of: {', '.join(by_folded.values())}"
