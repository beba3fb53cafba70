"""What a column holds, by its heading or by its name in ``columns:``."""

import re
from collections.abc import Callable
from typing import NamedTuple

# In order of precedence: "weight_phase_deg" is a phase, and "element weight" an amplitude.
_ROLES = {
    "phase": "phase phases pha phs ph phi φ fase фаза angle ang arg "
    "deg degree degrees rad radian radians",
    "real": "real re",
    "imag": "imag im imaginary",
    "attenuation": "attenuation atten att",
    "power": "power pwr watt watts mw kw",
    "amplitude": "amplitude amplitudes amp ampl mag magnitude weight weights w a taper gain "
    "excitation coefficient coeff level voltage current db linear",
    "x": "x",
    "y": "y",
    "z": "z",
    "position": "position pos location loc",
    "element": "element elements elem index idx n i no nr num number channel ch port id",
    "row": "row",
    "column": "column col",
}
_ANGLES = {"deg": "deg degree degrees", "rad": "rad radian radians"}
_LEVELS = {"db": "db", "linear": "linear lin watt watts mw kw"}
_LENGTHS = {
    "wavelengths": "wavelength wavelengths wl lambda λ",
    "mm": "mm millimeter millimeters millimetre millimetres",
    "cm": "cm centimeter centimeters centimetre centimetres",
    "m": "m meter meters metre metres",
    "inches": "inch inches",
}
GIGAHERTZ = {"ghz": 1.0, "mhz": 1e-3, "khz": 1e-6, "hz": 1e-9}
ANGLE_ROLES = ("phase", "theta", "phi", "azimuth", "elevation", "altitude", "angle")
_WEAKENING = {"loss", "pad", "backoff", "dsa", "down"}  # beside dB, these mean an attenuation
UNIT_WORDS = {"db", "deg", "degrees", "rad", "radians", "linear", "lin", *GIGAHERTZ}
UNIT_WORDS |= set(" ".join(_LENGTHS.values()).split())
LEVEL_ROLES = ("amplitude", "power", "attenuation")
POSITION_ROLES = ("x", "y", "z", "position")
PLACE_ROLES = ("element", "row", "column", *POSITION_ROLES)


class Meaning(NamedTuple):
    """What a column holds, and in which unit if that is known."""

    role: str
    unit: str = ""

    @property
    def name(self) -> str:
        """Its name in ``columns:``. An angle that is 0 throughout needs no unit, and gets one."""
        role = "x" if self.role == "position" else self.role
        unit = self.unit or ("deg" if role in ANGLE_ROLES else "")
        name = role if unit in ("", "linear") else f"{role}_{unit}"
        return name if name in NAMES else "skip"


SKIP = Meaning("skip")
NAMES = {
    **{role: Meaning(role) for role in ("skip", "unit", "element", "row", "column")},
    **{role: Meaning(role, "linear") for role in ("amplitude", "power")},
    **{f"{role}_db": Meaning(role, "db") for role in LEVEL_ROLES},
    "gain_db": Meaning("amplitude", "db"),
    **{role: Meaning(role) for role in ("real", "imag", "x", "y", "z")},
    **{f"{r}_{unit}": Meaning(r, unit) for r in ANGLE_ROLES for unit in _ANGLES},
    **{f"frequency_{unit}": Meaning("frequency", unit) for unit in GIGAHERTZ},
    **{f"level_{unit}": Meaning("level", unit) for unit in ("db", "dbi", "dbm")},
    **{f"{role}_{unit}": Meaning(role, unit) for role in "xyz" for unit in _LENGTHS},
}


class Kind(NamedTuple):
    """A kind of file: the roles that its columns can have, and how its headings tell them."""

    name: str
    roles: tuple[str, ...]
    guess: Callable[[list[str]], list[Meaning]]
    gaps: bool = False
    """Whether an empty cell is a value that was not measured."""
    spare_columns: bool = False
    """Whether unused columns are usual, and no cause for a warning."""


def words_of(heading: str) -> frozenset[str]:
    """Return the words of a heading in lower case, with each unit in one spelling."""
    # In a title such as "Taylor -35 dB", dB belongs to the number and is not the column's unit.
    text = re.sub(r"\d[ _]?(db|deg)\b", " ", heading.casefold().replace("°", " deg "))
    for pattern, replacement in (
        (r"db(m|w|ic?|c|v|fs)\b|decibels?|\bd b\b|дб", "db"),
        (r"[(\[]w[)\]]", " watts "),
        (r"(?<=[a-z])(db|deg|rad)\b", r" \1"),
        (r"phase(?=[a-z]{2})", "phase "),
        (r"deg(rees?)?[ _]*[cf]\b", " "),  # a temperature
    ):
        text = re.sub(pattern, replacement, text)
    words = frozenset(re.findall(r"[a-z]+|[а-я]+|[α-ω]+", text))
    return words | {"attenuation"} if "db" in words and words & _WEAKENING else words


def _first_named(choices: dict[str, str], words: frozenset[str]) -> str:
    return next((key for key, names in choices.items() if words & set(names.split())), "")


def unit_in(words: frozenset[str], role: str) -> str:
    """Return the unit among some words that suits a role, or nothing."""
    if role in ANGLE_ROLES:
        return _first_named(_ANGLES, words)
    if role == "frequency":
        return next((unit for unit in GIGAHERTZ if unit in words), "")
    if role in LEVEL_ROLES:
        return _first_named(_LEVELS, words)
    return _first_named(_LENGTHS, words) if role in POSITION_ROLES else ""


def frequency_meaning(heading: str) -> Meaning | None:
    """Return the meaning of a column of frequencies; None for any other."""
    words = words_of(heading)
    is_named = words & {"f", "freq", "frequency", "frequencies"} and "db" not in words
    unit = unit_in(words, "frequency")
    if (is_named and (unit or "f" not in words)) or words == {unit}:
        return None if re.search(r"\d", heading) else Meaning("frequency", unit)
    return None


def meaning_of(heading: str) -> Meaning:
    """Tell what a column about elements holds; `SKIP` if its heading does not say."""
    words = words_of(heading)
    is_hfss_source = words - {"name"} == {"source"}
    role = _first_named(_ROLES, words) or ("element" if is_hfss_source else "skip")
    return Meaning(role, unit_in(words, role))


def element_meanings(headings: list[str]) -> list[Meaning]:
    """Tell what the columns of a table of elements hold, each in the light of the others."""
    meanings, words = list(map(meaning_of, headings)), list(map(words_of, headings))
    roles = {meaning.role for meaning in meanings}
    # In CST's array files these three turn the element, and the phase is in degrees.
    turns = {"phi", "theta", "gamma"}
    is_cst = turns <= frozenset().union(*words)
    has_position = any(
        meaning.role in POSITION_ROLES and "offset" not in said
        for meaning, said in zip(meanings, words, strict=True)
    )
    for at, (role, unit) in enumerate(meanings):
        if (
            (is_cst and words[at] & turns)
            or (role in POSITION_ROLES and has_position and "offset" in words[at])
            or (role in ("row", "column") and not {"row", "column"} <= roles)
        ):
            meanings[at] = SKIP
        elif is_cst and role == "phase":
            meanings[at] = Meaning(role, unit or "deg")
    return meanings
