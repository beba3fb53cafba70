"""What an unknown word may have meant. Only another spelling of the same quantity is offered.

A name that merely looks alike would run if accepted, and answer another question: `tilt_deg` is
not `delta_deg`, and `spacing_x` is not `spacing_y`. So names are compared word by word.
"""

import re
from collections.abc import Sequence
from difflib import SequenceMatcher
from typing import NamedTuple

_ALIKE = 0.8  # one slip in five letters
_SHORTEST_MISSPELT, _SHORTEST_ABBREVIATION = 4, 3

_UNITS = {
    "angle": {"deg": "degrees", "degree": "degrees", "degrees": "degrees", "rad": "", "mrad": ""},
    "length": {"mm": "mm", "m": "metres", "wavelengths": "wavelengths", "cm": "", "um": ""},
    "frequency": {"ghz": "GHz", "mhz": "MHz", "khz": "", "hz": ""},
    "level": {"db": "dB"},
    "gain": {"dbi": "dBi"},
    "power": {"dbm": "dBm", "dbw": "dBW", "w": "", "mw": ""},
}
"""The endings of names by what they measure, with each unit in prose if some key takes it."""
_MEASURES = {unit: measure for measure, units in _UNITS.items() for unit in units}

_IN_WAVELENGTHS = {"spacing", "radius"}
"""Names that are in wavelengths unless they end in another unit."""

_QUALIFIERS = {"rms", "range", "error", "rate", "peak", "bits"}
"""Words that can be left out of a name, and leave it the name of the same thing."""

_SYNONYMS = {
    "nx": "n",
    "kx": "k",
    "elements": "n",
    "dx": "spacing",
    "dy": "spacing_y",
    "pitch": "spacing",
    "spacing_x": "spacing",
    "scan_theta": "scan",
    "scan_angle": "scan",
    "phase_rms": "sigma",
    "gain_rms": "amplitude_rms",
    "sll": "sidelobe",
    "position_error": "position_rms",
    "height_error": "height_rms",
    "tilt_error": "tilt_rms",
}

_NOT_MODELLED = {
    r"coupl|blindness": "mutual coupling",
    r"polari[sz]|^(x|co|cross)_?pol|axial_?ratio|^xpd": "polarisation",
    r"mismatch|vswr|return_?loss|impedance|^s11": "mismatch",
    r"temperature|thermal|^temp(_|$)": "temperature",
    r"noise|^snr|^g_?(over_?)?t(_|$)": "noise",
    r"radome|blockage": "radomes or blockage",
    r"conformal|curv(ed|ature)|cylind|spheric": "curved arrays",
    r"compression|non_?linear|intermod|p1db|^[io]?ip3": "non-linear amplifiers",
    r"near_?field": "the near field",
}


class _Name(NamedTuple):
    words: tuple[str, ...]
    unit: str

    @classmethod
    def of(cls, text: str) -> "_Name":
        *words, last = re.split(r"[\s_-]+", text.casefold())
        return cls(tuple(words), last) if words and last in _MEASURES else cls((*words, last), "")

    @property
    def meant_unit(self) -> str:
        """The unit of a key of this name."""
        return self.unit or ("wavelengths" if self.words[0] in _IN_WAVELENGTHS else "")


def _is_slip(typed: str, word: str) -> bool:
    """Tell whether one word is another, cut short or mistyped."""
    if typed == word or (len(typed) >= _SHORTEST_ABBREVIATION and word.startswith(typed)):
        return True
    if typed[:1] != word[:1]:
        return False
    if sorted(typed) == sorted(word):
        return True
    is_long = min(len(typed), len(word)) >= _SHORTEST_MISSPELT
    return is_long and SequenceMatcher(None, typed, word).ratio() >= _ALIKE


def _are_slips(typed: Sequence[str], words: Sequence[str]) -> bool:
    return len(typed) == len(words) and all(map(_is_slip, typed, words))


def _remoteness(typed: _Name, name: _Name) -> int | None:
    """Rank a name as a spelling of what was typed, from 0; None if it is not one."""
    if "".join([*typed.words, typed.unit]) == "".join([*name.words, name.unit]):
        return 0
    if name.unit and _are_slips(typed.words, [*name.words, name.unit]) and not typed.unit:
        return 1
    unit = name.meant_unit
    is_any_level = typed.unit == "db" and unit.startswith("db")  # as people say gain in dB
    if typed.unit and _MEASURES[typed.unit] != _MEASURES.get(unit) and not is_any_level:
        return None
    other_unit = int(typed.unit != (unit if typed.unit else name.unit))
    stem = "_".join(typed.words)
    if "_".join(name.words) in (stem, _SYNONYMS.get(stem)):
        return 1 + other_unit
    if _are_slips(typed.words, name.words):
        return 3 + other_unit
    kept = [word for word in name.words if word not in _QUALIFIERS]
    meant = _SYNONYMS.get(stem, stem).split("_")
    return 5 + other_unit if kept and _are_slips(meant, kept) else None


def respelling(word: str, choices: Sequence[str]) -> str | None:
    """Ask whether a word meant the choices that spell the same quantity; None if none does."""
    typed = _Name.of(word)
    ranks = {choice: _remoteness(typed, _Name.of(choice)) for choice in choices}
    best = min((rank for rank in ranks.values() if rank is not None), default=None)
    if best is None:
        return None

    def offered(choice: str) -> str:
        unit = _Name.of(choice).meant_unit
        if not (unit and typed.unit) or unit == typed.unit:
            return f"'{choice}'"
        return f"'{choice}', with the value in {_UNITS[_MEASURES[unit]][unit] or unit}"

    return f"Did you mean {' or '.join(offered(c) for c in choices if ranks[c] == best)}?"


def not_modelled(word: str) -> str | None:
    """Say so if a word names an effect that the model lacks."""
    for pattern, effect in _NOT_MODELLED.items():
        if re.search(pattern, re.sub(r"[\s-]+", "_", word.casefold())):
            return f"beamstat does not model {effect}: leave it out, and allow for it in the spec"
    return None
