"""One design's margins, for a reader: as a table, and as sentences on where they bind."""

import math
from collections.abc import Iterator

import pandas as pd

from beamstat.requirements.masks import Mask
from beamstat.requirements.requirement import Requirement
from beamstat.requirements.sectors import Sector
from beamstat.study.grid import Study
from beamstat.tables.advice import Row
from beamstat.tables.margins import DENSITY
from beamstat.tables.units import counted, fixed, in_a_row, number, percent

_NOTHING_DB = -120  # a deeper level is rounding around an exact null
_LEAST_DEG = 1e-5
_PROMISED_DB = 0.05
_LEAST_GAP = 1e-4  # in dB or degrees; a bound that needs no exponent


def with_unit(text: str, unit: str) -> str:
    """Write a value with its unit."""
    return f"{text}°" if unit == "deg" else f"{text} {unit}"


def limit_text(requirement: Requirement) -> str:
    """Write a limit without its name: ``≤ −25 dB``."""
    sign = "≥" if requirement.is_least else "≤"
    return with_unit(f"{sign} {number(requirement.limit, 6)}", requirement.unit)


def _value(requirement: Requirement, value: float) -> str:
    if requirement.unit == "deg":
        return number(0 if abs(value) < _LEAST_DEG else value)
    if value < _NOTHING_DB:
        return f"< {number(_NOTHING_DB)}"
    return fixed(value, 2) if math.isfinite(value) else number(value)


def margin_text(requirement: Requirement, value: float) -> str:
    """Write how far within its limit a value is; negative if it is beyond."""
    margin = value - requirement.limit if requirement.is_least else requirement.limit - value
    if not math.isfinite(margin) or value < _NOTHING_DB:
        return "–"
    text = number(margin, 2) if requirement.unit == "deg" else fixed(margin, 2)
    signed = text if text.startswith("−") else f"+{text}"
    return with_unit(signed, "deg" if requirement.unit == "deg" else "dB")


def _interval(requirement: Requirement, row: Row) -> str:
    ends = row["at_yield_low"], row["at_yield_high"]
    if math.isfinite(row["at_yield"]) and not all(map(math.isfinite, ends)):
        return "too few trials"
    return " to ".join(_value(requirement, end) for end in ends)


def share_text(study: Study) -> str:
    """Write the share of units for which margins are given: ``95%``."""
    return f"{number(100 * study.margin_share, 9)}%"


def margins_sheet(study: Study, margins: pd.DataFrame) -> pd.DataFrame:
    """Return one design's rows of the margins as text, under each requirement's name in prose."""
    rows = {}
    for row in margins.to_dict("records"):
        each = study.requirement(row["requirement"])
        rows[each.label[0].upper() + each.label[1:]] = {
            "Limit": limit_text(each),
            "Error-free": _value(each, row["error_free"]),
            "Median": _value(each, row["median"]),
            f"{share_text(study)} of units": _value(each, row["at_yield"]),
            "Its 95% interval": _interval(each, row),
            "Margin": margin_text(each, row["at_yield"]),
            "Own yield": percent(row["yield"], study.simulation.trials),
        }
    return pd.DataFrame.from_dict(rows, orient="index")


def plane_name(study: Study, mask: Requirement, plane_deg: float) -> str:
    """Say in which of a mask's planes something lies."""
    if study.masks[mask.name].standard:
        is_across = round(plane_deg) % 180 != 0
        return f"in the plane {'across' if is_across else 'tangent to'} the arc"
    if mask.has_planes:
        return f"in its {number(round(plane_deg, 1) % 180, 4)}° plane"
    if not study.has_panels:
        return "along the line"
    turned = "plane of scan and the skew" if any(study.values("skew_deg")) else "plane of scan"
    return f"in the plane {round(plane_deg) % 180}° from the {turned}"


def _place(study: Study, requirement: Requirement, angle: float, plane: float) -> str:
    """Say where a mask or a sector takes its value; nothing if it has no one place."""
    if math.isnan(angle):
        return ""
    if isinstance(requirement, Mask):
        return f" at {fixed(angle, 1)}° from the beam, {plane_name(study, requirement, plane)}"
    return f" at θ = {fixed(angle, 1)}°" + (f", φ = {fixed(plane, 0)}°" if study.has_panels else "")


def broken(study: Study, margins: pd.DataFrame) -> list[Requirement]:
    """Return the requirements that one design's error-free array does not meet."""
    requirements = map(study.requirement, margins["requirement"])
    values = zip(requirements, margins["error_free"], strict=True)
    return [each for each, value in values if not each.meets(value)]


def broken_without_errors(study: Study, margins: pd.DataFrame) -> Iterator[str]:
    """Name each requirement that the error-free array breaks, which no tolerance can mend."""
    for row in margins.to_dict("records"):
        each, value = study.requirement(row["requirement"]), row["error_free"]
        if each.meets(value):
            continue
        angle = row.get("error_free_at_deg", math.nan)
        place = _place(study, each, angle, row.get("error_free_in_plane_deg", math.nan))
        if isinstance(each, Mask):
            breach = f"breaks the mask “{each.name}” by {fixed(-value, 2)} dB"
            yield f"Even without errors, the pattern {breach}{place}."
        else:
            reached = with_unit(_value(each, value), each.unit)
            needed = f"and must be {limit_text(each)}"
            yield f"Even without errors, the {each.label} is {reached}{place}, {needed}."


def _density(study: Study, row: Row) -> str:
    standard, name = study.masks[row["requirement"]].published, row["requirement"]
    assert standard
    if not math.isfinite(row[DENSITY]):
        return f"The trials are too few to give the highest input density for “{name}”."
    highest = fixed(math.floor(100 * row[DENSITY]) / 100, 2)
    return (
        f"With 95% confidence, {share_text(study)} of units comply with “{name}” up to an input "
        f"density of {highest} {standard.density_unit}."
    )


def where_they_bind(study: Study, margins: pd.DataFrame) -> Iterator[str]:
    """Say where each mask and sector is tightest, and how high any input density may be."""
    for row in margins.to_dict("records"):
        each = study.requirement(row["requirement"])
        if not isinstance(each, Mask | Sector):
            continue
        has_one_direction = isinstance(each, Sector) and each.is_one_direction(study.has_panels)
        place = _place(study, each, row["binds_at_deg"], row["binds_in_plane_deg"])
        if place and not has_one_direction:
            noun = "mask" if isinstance(each, Mask) else "sector"
            yield f"In the worst units, the {noun} “{each.name}” binds most often{place}."
        if pd.notna(row.get(DENSITY)):
            yield _density(study, row)


def recheck_sentence(study: Study, recheck: pd.DataFrame) -> str:
    """Say how many units were measured again by direct sums, and how far the two differ."""
    if recheck.empty:
        return "No unit was measured again by direct sums, since that would have slowed the run."
    is_angle, cells = recheck["unit"] == "deg", len(recheck[list(study.sweep)].drop_duplicates())
    gaps = {
        "dB": recheck["largest_difference"][~is_angle],
        "deg": recheck["largest_difference"][is_angle],
    }
    largest = in_a_row(
        with_unit(number(max(gap.max(), _LEAST_GAP), 2), unit)
        for unit, gap in gaps.items()
        if len(gap)
    )
    changed = int(recheck["verdicts_changed"].sum())
    values = counted(int(recheck["units"].sum()), "value")
    text = (
        f"In {counted(cells, 'case')}, the {values} nearest a "
        f"limit were measured again by direct sums. The two differ by at most {largest}, which "
        f"takes {changed or 'none'} across the limit."
    )
    if gaps["dB"].max() > _PROMISED_DB:
        text += f" That is over the {_PROMISED_DB} dB that beamstat promises, and is a fault."
    return text
