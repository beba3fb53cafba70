"""The keys under ``element``."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from beamstat.exceptions import StudyError, quoted
from beamstat.model.element import ELEMENT_KINDS, ISOTROPIC, Cosine, Element, Tabulated, ThreeGpp
from beamstat.reading.limits import PATTERN_FREQUENCIES, PATTERN_GAIN_DB, PATTERN_GAINS
from beamstat.reading.values import Choice, Number
from beamstat.study import limits
from beamstat.study.fields import (
    Columns,
    Table,
    Text,
    lists,
    reads,
)
from beamstat.study.section import Section

_KIND = Choice(ELEMENT_KINDS, {"cos": "cosine"})
_GAP_DEG = 45  # a wider gap in φ, among much closer values, is a part left out


_Gains = Annotated[
    Table, *lists(Number(-PATTERN_GAIN_DB, PATTERN_GAIN_DB), PATTERN_GAINS, rows=True)
]
_Frequencies = Annotated[
    tuple[float, ...], *lists(Number(1e-6, 1e6), PATTERN_FREQUENCIES, lone=True)
]


def _angles(most: float) -> tuple[Any, ...]:
    return lists(Number(0, most), limits.PATTERN_VALUES)


def signal_ghz(point: Mapping[str, Any]) -> float | None:
    """Return the frequency of a cell's signal, if it has one."""
    if "frequency_ghz" not in point:
        return None
    return float(point["frequency_ghz"] + point.get("offset_mhz", 0) / 1000)


class ElementSettings(Section):
    """The power pattern of one element; a bare name stands for its kind."""

    short_form = _KIND.schema

    kind: Annotated[str, *reads(_KIND)] = Field(
        default="isotropic", description="`table` if one is given"
    )
    power_exponent: Annotated[float, *reads(Number(0, 100))] | None = Field(
        default=None,
        description="q of a `cosine` element's power cos^q θ, which is twice an exponent on the "
        "field; 1 if left out",
    )
    file: Text | None = Field(default=None, description="a pattern file, relative to the study")
    columns: Columns = None
    theta_deg: Annotated[tuple[float, ...], *_angles(180)] | None = Field(
        default=None, description="a table's angles from broadside, rising from 0 to at least 90"
    )
    phi_deg: Annotated[tuple[float, ...], *_angles(360)] | None = Field(
        default=None, description="its angles from +x toward +y; rotational symmetry if left out"
    )
    gain_db: _Gains | None = Field(
        default=None, description="its power in dB for each θ; with `phi_deg`, a row for each θ"
    )
    frequency_ghz: _Frequencies | None = Field(
        default=None,
        description="with `file`, the one frequency to take from it; with `gain_db`, the rising "
        "frequencies whose tables follow one another there",
    )

    @classmethod
    def _expand(cls, given: object) -> object:
        if isinstance(given, str) and "." in given:
            raise StudyError(f"{quoted(given)} is not an element", "Name a file as {file: cut.csv}")
        if isinstance(given, str):
            return {"kind": given}
        if isinstance(given, Mapping) and ("file" in given or "gain_db" in given):
            return {"kind": "table", **given}
        if isinstance(given, Mapping) and "power_exponent" in given:
            return {"kind": "cosine", **given}
        return given

    @model_validator(mode="after")
    def _check_kind(self) -> Self:
        if self.power_exponent is not None and self.kind != "cosine":
            raise StudyError("only a cosine element has one", "Remove it", key="power_exponent")
        if self.columns and not self.file:
            raise StudyError("only a file has columns", "Remove the key", key="columns")
        is_listed = bool(self.theta_deg or self.phi_deg or self.gain_db)
        if (self.file and is_listed) or bool(self.file or is_listed) != (self.kind == "table"):
            raise StudyError("an element is one kind, one file or one table", "Give just one")
        if self.frequency_ghz and not is_listed and (not self.file or len(self.frequency_ghz) > 1):
            remedy = "Give one, to pick it from a file; a study's own are sweep.frequency_ghz"
            raise StudyError("only a table lists frequencies", remedy, key="frequency_ghz")
        if is_listed:
            self._check_table(np.array(self.theta_deg or ()), np.array(self.phi_deg or (0.0,)))
        return self

    def _check_table(self, theta: np.ndarray, phi: np.ndarray) -> None:
        shape, frequencies = np.shape(self.gain_db or ()), self.frequency_ghz or (0.0,)
        rows = theta.size * len(frequencies)
        if not rows or shape not in [(rows, phi.size), (rows,) if phi.size == 1 else None]:
            cause = f"gain_db has the shape {shape}, for {theta.size} θ and {phi.size} φ"
            cause += f" at {len(frequencies)} frequencies" if len(frequencies) > 1 else ""
            raise StudyError(cause, "Give a value for each theta_deg, or a row over phi_deg")
        if (count := theta.size * phi.size) > limits.PATTERN_VALUES:
            cause = f"{count:,} directions are past the limit of {limits.PATTERN_VALUES:,}"
            raise StudyError(cause, "Use steps of 1° or more", key="gain_db")
        if np.any(np.diff(frequencies) <= 0):
            remedy = "List each once, in order"
            raise StudyError("the frequencies do not rise", remedy, key="frequency_ghz")
        gaps = np.diff(phi, append=phi[0] + 360)
        if np.any(np.diff(theta) <= 0) or np.any(gaps <= 0):
            cause = "the angles do not rise, or one is repeated"
            raise StudyError(cause, "List each once, in order")
        if theta[0] > 0 or theta[-1] < 90:
            raise StudyError(
                f"the pattern does not cover the view: θ runs from {theta[0]:g}° to {theta[-1]:g}°",
                "Give it from 0° to at least 90°",
            )
        if phi.size > 1 and gaps.max() > min(180, max(_GAP_DEG, 2 * np.median(gaps))):
            cause = f"the pattern does not cover the view: φ has a gap of {gaps.max():g}°"
            raise StudyError(cause, "Give it all the way round, or for θ alone")

    @cached_property
    def _built(self) -> dict[float | None, Element]:
        return {}

    def at(self, point: Mapping[str, Any]) -> Element:
        """Return the model's element in one cell."""
        frequency = signal_ghz(point) if self.frequency_ghz else None
        if frequency not in self._built:
            self._built[frequency] = self.built(frequency)
        return self._built[frequency]

    def built(self, frequency_ghz: float | None = None) -> Element:
        """Return the model's element at a frequency, or else at the table's lowest.

        Gains are interpolated linearly in dB between a table's frequencies, and held beyond them.
        """
        if self.kind == "cosine":
            return Cosine() if self.power_exponent is None else Cosine(self.power_exponent)
        if self.kind != "table":
            return ThreeGpp() if self.kind == "3gpp" else ISOTROPIC
        levels = np.ravel(self.gain_db or ())
        if self.gain_db and (listed := self.frequency_ghz):
            tables = levels.reshape(len(listed), -1)
            place = float(np.interp(frequency_ghz or listed[0], listed, range(len(listed))))
            below, above = tables[math.floor(place)], tables[math.ceil(place)]
            levels = below + place % 1 * (above - below)
        theta, phi = self.theta_deg or (), self.phi_deg or (0.0,)
        return Tabulated(theta, phi, tuple(levels.tolist()))
