"""The key ``doubt``: how well the sizes of a budget are known, as after a fit."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from beamstat.exceptions import StudyError, quoted, suggestion
from beamstat.reading.values import Number
from beamstat.study.axes import CONTRIBUTOR_AXES
from beamstat.study.section import under

if TYPE_CHECKING:
    from beamstat.study.grid import Study

MOST_FACTOR = 1000
LIST_SCALE = "scale"
"""Stands for a key in the doubt about a list of known errors, which is scaled as a whole."""

_EXAMPLE = "Write it as 'chip: {sigma_deg: [0.9, 1.15]}', in factors on the size"


def _entries(given: object) -> dict[str, object]:
    if not isinstance(given, Mapping):
        raise StudyError(f"{quoted(given)} stands where keys are expected", _EXAMPLE)
    return {str(key): value for key, value in given.items()}


def _factors(given: object) -> tuple[float, float]:
    if not isinstance(given, list | tuple) or len(given) != 2:
        raise StudyError(f"{quoted(given)} is not the two ends of an interval", _EXAMPLE)
    low, high = map(Number(0, MOST_FACTOR), given)
    if not low <= 1 <= high:
        raise StudyError(f"the factors {low:g} and {high:g} do not lie around 1", _EXAMPLE)
    return low, high


def read_doubt(given: object) -> dict[str, dict[str, tuple[float, float]]]:
    """Read the ends of each size's 95% interval, by contributor and key."""
    doubt = {}
    for name, keys in _entries(given).items():
        with under(name):
            doubt[name] = {key: _factors(ends) for key, ends in _entries(keys).items()}
    return doubt


def check_doubt(study: "Study") -> None:
    """Refuse doubt about a size that the budget does not have."""
    for name, keys in (study.doubt or {}).items():
        if name not in study.budget:
            remedy = suggestion(name, study.budget) if study.budget else "Give a 'budget'"
            cause = "the budget has no such contributor, so remove or rename it here"
            raise StudyError(cause, remedy, key=f"doubt.{name}")
        settings = study.budget[name]
        axes = {key: CONTRIBUTOR_AXES[key] for key in settings.given if key in CONTRIBUTOR_AXES}
        sizes = [key for key, axis in axes.items() if axis.scaling == "size"]
        if settings.is_listed:
            sizes.append(LIST_SCALE)
        if unknown := [key for key in keys if key not in sizes]:
            raise StudyError(
                "the contributor has no such size",
                f"Remove it, or use one of: {', '.join(sizes)}" if sizes else "Remove it",
                key=f"doubt.{name}.{unknown[0]}",
            )
