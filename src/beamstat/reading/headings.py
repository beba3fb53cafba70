"""What the heading of a column in a weights file means."""

import re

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
    "index": "element elements elem index idx n i no nr num number channel ch port id",
}
_WEAKENING = {"loss", "pad", "backoff", "dsa", "down"}  # beside dB, these mean an attenuation
UNIT_WORDS = {"db", "deg", "degrees", "rad", "radians", "linear", "lin", "m", "mm", "cm"}


def words_of(heading: str) -> frozenset[str]:
    """Return the words of a heading in lower case, with each unit in one spelling."""
    # In a title such as "Taylor -35 dB", dB belongs to the number and is not the column's unit.
    text = re.sub(r"\d[ _]?(db|deg)\b", " ", heading.casefold().replace("°", " deg "))
    for pattern, replacement in (
        (r"db(m|w|i|c|v|fs)\b|decibels?|дб", "db"),
        (r"[(\[]w[)\]]", " watts "),
        (r"(?<=[a-z])(db|deg|rad)\b", r" \1"),
        (r"phase(?=[a-z]{2})", "phase "),
        (r"deg(rees?)?[ _]*[cf]\b", " "),  # a temperature
    ):
        text = re.sub(pattern, replacement, text)
    words = frozenset(re.findall(r"[a-z]+|[а-я]+|[α-ω]+", text))
    return words | {"attenuation"} if "db" in words and words & _WEAKENING else words


def role_of(heading: str) -> str | None:
    """Name what a column holds; None if its heading does not say."""
    words = words_of(heading)
    return next((role for role, names in _ROLES.items() if words & set(names.split())), None)
