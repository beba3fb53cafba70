"""The key ``cost``: a price for each value of some axes."""

import math
from collections.abc import Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from beamstat.exceptions import StudyError, quoted, suggestion
from beamstat.reading.values import Number, spell, tidy, to_number
from beamstat.study.axes import CONTRIBUTOR_AXES, DELAY_AXES, DELAY_KEYS, Axis
from beamstat.study.budget import axis_name
from beamstat.study.section import under

if TYPE_CHECKING:
    from beamstat.study.grid import Study

PRICE = Number(0, 1e15)
_EXAMPLE = "Write it as 'channel_sigma_deg: {2: 900, 3: 500}'"
_TWICE = "Keep one price for it"


def _spelled(value: object) -> str:
    """Spell an axis's value one way, so that respelling a study reruns nothing."""
    with suppress(StudyError):
        return spell(tidy(to_number(value)))
    return str(value)


def _read_prices(given: object) -> dict[str, float]:
    if not isinstance(given, Mapping) or not given:
        raise StudyError(f"{quoted(given)} stands where prices by value are expected", _EXAMPLE)
    prices = {_spelled(value): PRICE(price) for value, price in given.items()}
    if len(prices) < len(given):
        raise StudyError("a value is priced twice", _TWICE)
    return prices


def read_cost(given: object) -> dict[str, dict[str, float]]:
    """Read the prices by axis and value. Values stay text, as JSON's keys must."""
    if not isinstance(given, Mapping) or not given:
        raise StudyError(f"{quoted(given)} stands where priced axes are expected", _EXAMPLE)
    cost = {}
    for name, prices in given.items():
        with under(str(name)):
            cost[str(name)] = _read_prices(prices)
    return cost


def _priceable(study: "Study") -> dict[str, tuple[Axis, tuple[Any, ...]]]:
    """Return each axis with its values. A contributor's key counts even if it has just one."""
    lone = {
        axis_name(name, key): (CONTRIBUTOR_AXES[key], (value,))
        for name, settings in study.budget.items()
        for key, value in settings.given.items()
        if key in CONTRIBUTOR_AXES
    }
    delays = study.time_delay.given if study.time_delay else {}
    for name, key in DELAY_KEYS.items():
        if key in delays:
            lone[name] = DELAY_AXES[name], (delays[key],)
    return lone | {name: (study.axes[name], values) for name, values in study.sweep.items()}


def _prices_along(study: "Study", name: str, priced: Mapping[str, float]) -> list[float]:
    priceable = _priceable(study)
    if name not in priceable:
        raise StudyError("the study has no such axis", suggestion(name, priceable))
    if name in study.over:
        raise StudyError(
            "one unit has every value of this axis, since it is in spec.over",
            "Price only the axes that tell designs apart",
        )
    axis, values = priceable[name]
    prices = {axis.read(value): price for value, price in priced.items()}
    if len(prices) < len(priced):
        raise StudyError("a value is priced twice", _TWICE)
    if unpriced := [spell(value) for value in values if value not in prices]:
        raise StudyError(
            f"the value {unpriced[0]} has no price",
            f"Price every value of the axis; write '{unpriced[0]}: 0' if it is free",
        )
    return [prices[value] for value in values]


def prices_of(study: "Study") -> dict[str, list[float]]:
    """Return the price of each value of each priced axis, or refuse the study."""
    prices = {}
    for name, priced in (study.cost or {}).items():
        with under(f"cost.{name}"):
            prices[name] = _prices_along(study, name, priced)
    return prices


def design_costs(study: "Study") -> list[float]:
    """Return the cost of one unit of each design, in the order of their grid."""
    prices, designs = prices_of(study), study.designs()
    fixed = [each[0] for name, each in prices.items() if name not in designs.sweep]
    by_value = {
        name: dict(zip(values, prices[name], strict=True))
        for name, values in designs.sweep.items()
        if name in prices
    }
    # Tidied, so that 0.1 + 0.2 ties with 0.3.
    return [
        tidy(math.fsum([*fixed, *(by_value[name][design[name]] for name in by_value)]))
        for design in designs.points(*designs.sweep)
    ]


def check_cost(study: "Study") -> None:
    """Refuse prices that leave some design's cost, or the choice, undefined."""
    prices_of(study)
    if study.cost and not study.yield_target:
        raise StudyError(
            "prices choose the cheapest design that passes, and no yield is required",
            "Give a 'spec' with a limit and a 'yield', such as 0.95",
            key="cost",
        )
    if study.rank_all is False and not study.cost:
        cause = "without prices, every design is ranked"
        raise StudyError(cause, "Remove it, or give 'cost'", key="rank_all")
