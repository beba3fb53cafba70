"""The requirements that are one key of the spec. Keys, variables and tables follow from these."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from beamstat.exceptions import StudyError
from beamstat.model.aperture import U, V
from beamstat.model.array import Array, cosine_of
from beamstat.model.regions import Nodes, gauss_nodes
from beamstat.requirements.requirement import SEARCH_SLACK_DB, Measurement, Requirement, decibels

if TYPE_CHECKING:
    from beamstat.simulation.realisations import Realisations

Values = Callable[["Realisations"], np.ndarray]

_RAYS_PER_WAVELENGTH, _FEWEST_RAYS = 14, 192  # the view is up to 2 from the beam, so 4π will do


class Figure(NamedTuple):
    """A figure of merit that a spec can limit.

    Attributes:
        label: Its name in prose.
        unit: Such as ``dB`` or ``deg``.
        accepted: The lowest and the highest limit that a spec may set. Where the highest is 0 dB,
            it is a level below a peak, and either sign means that.
        description: What the reference says of its key.
        is_least: Whether a unit must reach the limit, and not stay under it.
        needs_field: Whether it looks at the pattern in directions of its own.
        needs_difference: Whether only a monopulse has it.
        check: Raises `StudyError` for an array that lacks it.
    """

    label: str
    unit: str
    accepted: tuple[float, float]
    description: str
    is_least: bool = False
    needs_field: bool = False
    needs_difference: bool = False
    check: Callable[[Array], None] | None = None

    @property
    def is_level(self) -> bool:
        """Whether it is a level below a peak."""
        return self.unit == "dB" and self.accepted[1] == 0


FIGURES: dict[str, Figure] = {}
"""By their keys, which are the names of the functions below."""

_VALUES: dict[str, Values] = {}


def declared(figure: Figure) -> Callable[[Values], Values]:
    """Make a function, which gives a value for each unit, the key of its name in every spec."""

    def register(values: Values) -> Values:
        FIGURES[values.__name__], _VALUES[values.__name__] = figure, values
        return values

    return register


@dataclass(frozen=True)
class Limit(Requirement):
    """A limit on one of the `FIGURES`."""

    figure: Figure = field(compare=False)

    @classmethod
    def on(cls, key: str, limit: float) -> "Limit":
        """Return the requirement that a key of the spec sets."""
        figure = FIGURES[key]
        slack = SEARCH_SLACK_DB if figure.is_level else 0.0
        return cls(
            key,
            limit,
            figure.label,
            figure.unit,
            figure.is_least,
            slack,
            figure.needs_field,
            figure,
        )

    def measure(self, units: "Realisations") -> Measurement:
        """Return the figure of each unit."""
        return Measurement(_VALUES[self.name](units))

    def check(self, array: Array) -> None:
        """Refuse an array that lacks the figure."""
        if self.figure.needs_difference and not array.beam.difference:
            cause = f"only a monopulse has a {self.label}"
            raise StudyError(cause, "Add its channels, as in 'difference: split'")
        if self.figure.check:
            self.figure.check(array)


@declared(
    Figure(
        "peak sidelobe",
        "dB",
        (-200, 0),
        "highest sidelobe over the beam peak; −30 and 30 mean the same",
    )
)
def peak_sidelobe_db(units: "Realisations") -> np.ndarray:
    """Return the highest sidelobe of g|f|² in view, over the unit's own peak."""
    return units.peak_sidelobe_db


@declared(
    Figure(
        "pointing error",
        "deg",
        (0, 180),
        "largest angle between the array factor's peak and the steered direction",
    )
)
def pointing_error_deg(units: "Realisations") -> np.ndarray:
    """Return the true angle from the steered direction to the top of |f|²."""
    return units.pointing_error_deg


@declared(Figure("directivity loss", "dB", (0, 1000), "largest loss of directivity toward θ₀"))
def directivity_loss_db(units: "Realisations") -> np.ndarray:
    """Return how far the unit's directivity is below the error-free one."""
    return units.directivity_loss_db


@declared(Figure("directivity", "dBi", (-100, 100), "least directivity toward θ₀", is_least=True))
def directivity_dbi(units: "Realisations") -> np.ndarray:
    """Return the unit's power toward the steered direction, over its mean over the sphere."""
    return units.directivity_dbi


@declared(
    Figure(
        "gain",
        "dBi",
        (-100, 100),
        "least gain toward θ₀: directivity less `loss_db`",
        is_least=True,
    )
)
def gain_dbi(units: "Realisations") -> np.ndarray:
    """Return the unit's directivity less the losses."""
    return units.directivity_dbi - units.array.loss_db


@declared(
    Figure(
        "EIRP", "dBm", (-200, 300), "least EIRP toward θ₀; needs `element_power_dbm`", is_least=True
    )
)
def eirp_dbm(units: "Realisations") -> np.ndarray:
    """Return element_power_dbm + 10 lg(Σ|e|²/max|w|²), which goes in, plus the gain."""
    return units.input_power_dbm + gain_dbi(units)


@declared(
    Figure(
        "beam peak error",
        "deg",
        (0, 180),
        "largest angle between the steered direction and the pattern's top, element included",
        needs_field=True,
    )
)
def beam_peak_error_deg(units: "Realisations") -> np.ndarray:
    """Return the true angle from the steered direction to the top of g|f|², as a range measures."""
    return units.beam_peak_error_deg


@lru_cache(maxsize=16)
def sidelobe_nodes(array: Array, span: float) -> Nodes | None:
    """Return a mean over the view outside the main lobe, even in u and v; None if nothing is there.

    It runs along rays from the beam, each from the main lobe's outline to the horizon.
    """
    from beamstat.model.mainlobe import main_lobe  # planning a run needs no SciPy

    count = 2 if array.is_line else max(_FEWEST_RAYS, math.ceil(_RAYS_PER_WAVELENGTH * span))
    angles, beam = 2 * math.pi * np.arange(count) / count, array.cut_direction[:, None]
    rays = np.array([np.cos(angles), np.sin(angles)]).round(15)
    along = (beam * rays).sum(axis=0)
    horizon = np.sqrt(along**2 + cosine_of(*beam) ** 2) - along
    outline = 1 / main_lobe(array).depth(*(beam + rays))
    lengths = np.maximum(horizon - outline, 0)
    if lengths.max() < 1e-9:
        return None
    shares, weights = gauss_nodes(lengths.max() * span)
    radii = outline[:, None] + np.outer(lengths, shares)
    areas = np.outer(lengths, weights) * (1 if array.is_line else radii)
    u, v = (beam[:, :, None] + rays[:, :, None] * radii)[:, areas > 0]
    return Nodes(np.array([u, v, cosine_of(u, v)]), areas[areas > 0] / areas.sum())


def _has_sidelobe_region(array: Array) -> None:
    if sidelobe_nodes(array, 1.0) is None:
        raise StudyError(
            "the main lobe fills the view, so there is no sidelobe region",
            "Remove the limit, or use a larger array; spec.sectors can limit any directions",
        )


@declared(
    Figure(
        "rms sidelobe",
        "dB",
        (-200, 0),
        "greatest mean power outside the error-free main lobe, over the beam peak",
        needs_field=True,
        check=_has_sidelobe_region,
    )
)
def rms_sidelobe_db(units: "Realisations") -> np.ndarray:
    """Return the mean of g|f|² outside the main lobe, even in u and v, over the unit's peak."""
    width, height = units.field.span[U], units.field.span[V]
    nodes = sidelobe_nodes(units.array, width if units.array.is_line else max(width, height))
    power = units.mean_power(nodes) if nodes else np.zeros(units.count)
    return decibels(power) + units.offset_db("dB")


@declared(
    Figure(
        "boresight error",
        "deg",
        (0, 180),
        "largest angle between a monopulse's boresight and the steered direction",
        needs_difference=True,
    )
)
def boresight_error_deg(units: "Realisations") -> np.ndarray:
    """Return the true angle to where Δ/Σ has no part along its error-free slope."""
    return units.boresight.error_deg


@declared(
    Figure(
        "null depth",
        "dB",
        (-200, 0),
        "greatest power of Δ over Σ at the boresight, in the shallower channel",
        needs_difference=True,
    )
)
def null_depth_db(units: "Realisations") -> np.ndarray:
    """Return |Δ/Σ|² at the boresight."""
    return decibels(units.boresight.depth)


@declared(
    Figure(
        "difference sidelobe",
        "dB",
        (-200, 0),
        "highest sidelobe of a difference channel, over that channel's own peak",
        needs_difference=True,
    )
)
def difference_sidelobe_db(units: "Realisations") -> np.ndarray:
    """Return the highest sidelobe outside a channel's two main lobes, in the worse channel."""
    return np.max([units.channel(axis).peak_sidelobe_db for axis in units.array.axes], axis=0)
