"""The errors that beamstat reports to its users."""

from collections.abc import Iterable

from beamstat.spelling import not_modelled, respelling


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
    """Return a remedy for an unknown word: its right spelling, or else all the choices."""
    choices = list(choices)
    return respelling(word, choices) or not_modelled(word) or f"Use one of: {', '.join(choices)}"
