"""Any text as LaTeX that stands for itself, in every engine and without a package."""

import re
import unicodedata
from functools import cache

LETTER_COMMAND = r"\beamstatletter"
LETTER_DEFINITION = r"""% pdfLaTeX shows the code of a letter that it lacks.
\providecommand{\beamstatletter}[3]{\ifdefined\Umathchar#1\else
  \ifcsname u8:\detokenize{#1}\endcsname{#3#1}\else{[}U+#2]\fi\fi}%
"""

_GREEK = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ"
_OF_EVERY_FONT = "ßøØæÆœŒłŁ"
_ACCENTS_OF_EVERY_FONT = "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327"
_ONLY_IN_T1 = "þÞðÐđĐŋŊ«»‹›„‚˛\N{COMBINING OGONEK}"
_LACKING = "ħĦĸŉŀĿŧŦſ"
_END_OF_LATIN_A = "\u017f"


def _greek_command(letter: str) -> str:
    name = unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda")
    return "\\" + (name.capitalize() if letter.isupper() else name)


_SYMBOLS = {
    "−": "-",
    "∞": r"\infty",
    "×": r"\times",
    "±": r"\pm",
    "≤": r"\le",
    "≥": r"\ge",
    "°": r"^\circ",
    **{letter: _greek_command(letter) for letter in _GREEK},
    **{character: character for character in "|<>"},
}
_ESCAPES = (
    {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        '"': r"\texttt{\char34}",
        "`": r"\`{}",
        "–": "--",
        # After the command that ends a row, these two would be read as its options.
        "[": "{[}",
        "*": "{*}",
    }
    | {character: "\\" + character for character in "&%$#_{}"}
    | {character: f"${command}$" for character, command in _SYMBOLS.items()}
)


def _is_in_every_font(character: str) -> bool:
    base, *accents = list(unicodedata.normalize("NFD", character))
    accented = base.isascii() and set(accents) <= set(_ACCENTS_OF_EVERY_FONT)
    return character in _OF_EVERY_FONT or (accented and character <= _END_OF_LATIN_A)


def _escaped(character: str) -> str:
    if character in _ESCAPES:
        return _ESCAPES[character]
    if not character.isprintable():
        return f"{{[}}U+{ord(character):04X}]"
    if _is_in_every_font(character):
        return character
    needs_t1 = set(unicodedata.normalize("NFD", character)) & set(_ONLY_IN_T1)
    encoding = r"\fontencoding{T1}\selectfont" if needs_t1 else ""
    return f"{LETTER_COMMAND}{{{character}}}{{{ord(character):04X}}}{{{encoding}}}"


def escape_latex(text: str) -> str:
    """Make text stand for itself, on one line. The result may need `LETTER_DEFINITION`."""
    line = " ".join(unicodedata.normalize("NFC", text).split())
    unjoined = re.split(r"(?<=[-–])(?=[-–])|(?<=')(?=')", line)  # no ligatures
    return "{}".join("".join(map(_escaped, piece)) for piece in unjoined)


def width_in_em(text: str) -> float:
    """Estimate the width of a text in Computer Modern, rather too wide than too narrow."""
    return sum(map(_width_of, unicodedata.normalize("NFC", text)))


@cache
def _width_of(character: str) -> float:
    is_known = character in _ESCAPES or (character <= _END_OF_LATIN_A and character not in _LACKING)
    if not (is_known and character.isprintable()):
        return 2.2 + 0.75 * len(f"{ord(character):04X}")  # its code is shown
    if character in " .,:;'!|[]ijl":
        return 0.34
    if character in "()frst-I":
        return 0.4
    if character in "0123456789acegovxyz/–°":
        return 0.53
    if character in "MWÆŒŴ∞©®":
        return 1.05
    is_narrow = character.isascii() and character.islower() and character not in "mw"
    return 0.57 if is_narrow else 0.85
