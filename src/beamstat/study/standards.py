"""The regulators' masks that ship with beamstat, from ``standards.toml``."""

import tomllib
from importlib.resources import files
from typing import Any, NamedTuple

from beamstat.requirements.masks import Allowance, Rule, Segment


class Standard(NamedTuple):
    """A published mask.

    Attributes:
        source: The rule that it is taken from.
        edition: The text of that rule which it follows.
        rules: Its level in each plane.
        density_unit: If the level is an input density plus the gain, its unit; if empty, dBi.
    """

    source: str
    edition: str
    rules: tuple[Rule, ...]
    density_unit: str = ""


def _rule(keys: dict[str, Any]) -> Rule:
    segments = tuple(Segment(*map(float, row)) for row in keys["segments"])
    spares = keys.get("spares_main_lobe", False)
    return Rule(segments, (keys["plane_deg"],), Allowance(**keys["allow"]), spares)


_TEXT = files("beamstat.study").joinpath("standards.toml").read_text(encoding="utf-8")
STANDARDS = {
    name: Standard(**keys | {"rules": tuple(map(_rule, keys["rules"]))})
    for name, keys in tomllib.loads(_TEXT).items()
}
