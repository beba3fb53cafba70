"""A study as a grid of cells."""

import itertools
import math
from collections.abc import Iterator, Mapping
from typing import Any, Self

from beamstat.model.array import Array
from beamstat.model.cell import Cell
from beamstat.model.errors import GainErrors, GaussianPhase, PhaseErrors, UniformPhase
from beamstat.model.tapers import SLOPED_TAPERS, WINDOW_TAPERS, Taper, edge_drop_per_gamma
from beamstat.study.axes import AXES, ERROR_SIZE_AXES
from beamstat.study.schema import StudyFile

Point = Mapping[str, Any]
"""Axis values by name."""

_DEFAULTS = {name: axis.default for name, axis in AXES.items() if axis.default is not None}
_FEWEST_DEFAULT_INTERVALS = 2048


def elements_of(point: Point) -> int:
    """Return N, however the size is given."""
    return int(point["N"] if "N" in point else 2 * point["M"] * point["K"])


def _phase_errors(point: Point) -> PhaseErrors:
    if "sigma_deg" in point:
        return GaussianPhase(point["sigma_deg"])
    if "bits" in point:
        return UniformPhase(360 / 2 ** point["bits"])
    return UniformPhase(point["delta_deg"], point["P"])


class Study(StudyFile):
    """A study, with what follows from its keys."""

    @property
    def shape(self) -> tuple[int, ...]:
        """The number of values on each axis."""
        return tuple(map(len, self.sweep.values()))

    @property
    def cells(self) -> int:
        """The number of cells."""
        return math.prod(self.shape)

    @property
    def error_axis(self) -> str:
        """The axis that gives the size of the phase errors."""
        return next(name for name in ERROR_SIZE_AXES if name in self.sweep)

    @property
    def split_axes(self) -> tuple[str, ...]:
        """The axes that become wildcards, in the sweep's order."""
        chosen = ("structure", "M", "N", "K") if self.split_by is None else self.split_by
        return tuple(name for name in self.sweep if name in chosen)

    @property
    def fixed_axes(self) -> dict[str, float]:
        """The axes that bear on this study but are left at their defaults."""
        unused = set(self.sweep)
        if self.error_axis != "delta_deg":
            unused.add("P")
        if self.taper.kind not in SLOPED_TAPERS or "edge_drop" in self.sweep:
            unused.add("gamma")
        return {name: value for name, value in _DEFAULTS.items() if name not in unused}

    @property
    def largest_elements(self) -> int:
        """N of the largest array."""
        return elements_of({name: values[-1] for name, values in self.sweep.items()})

    @property
    def angles(self) -> int | None:
        """The number of directions in a pattern; None if there are no patterns."""
        if self.patterns is False:
            return None
        if self.patterns.angles:
            return self.patterns.angles
        lobes = 2 * self.largest_elements * self.values("spacing")[-1]
        return 1 + max(_FEWEST_DEFAULT_INTERVALS, 1 << math.ceil(math.log2(max(1, 4 * lobes))))

    @property
    def limits(self) -> dict[str, float]:
        """The limits of the spec, by name."""
        return self.spec.limits if self.spec else {}

    @property
    def yield_target(self) -> float | None:
        """The yield for which tolerances are solved."""
        return self.spec.target if self.spec else None

    @property
    def experiment(self) -> dict[str, Any]:
        """All that the simulation of a cell depends on, besides the cell."""
        trials, seed = self.simulation.trials, self.simulation.seed
        return {"trials": trials, "seed": seed, "angles": self.angles, "limits": self.limits}

    def values(self, axis: str) -> tuple[Any, ...]:
        """Return an axis's values, or its default."""
        return self.sweep.get(axis) or (_DEFAULTS[axis],)

    def points(self, *axes: str) -> Iterator[dict[str, Any]]:
        """Yield each combination of those of ``axes`` that are swept, the last fastest."""
        names = [name for name in self.sweep if name in axes]
        for values in itertools.product(*(self.sweep[name] for name in names)):
            yield dict(zip(names, values, strict=True))

    def shard_points(self) -> Iterator[dict[str, Any]]:
        """Yield the values of the split axes for each shard."""
        return self.points(*self.split_axes)

    def narrowed(self, point: Point) -> Self:
        """Return the study with some axes held at one value each."""
        held = {name: (value,) for name, value in point.items()}
        return self.model_copy(update={"sweep": self.sweep | held})

    def designs(self) -> Self:
        """Return the study with no error size, whose cells are the tolerance's designs."""
        split_by = tuple(name for name in self.split_axes if name != self.error_axis)
        designs = self.narrowed({self.error_axis: AXES[self.error_axis].read(0)})
        return designs.model_copy(update={"split_by": split_by, "patterns": False})

    def _taper(self, point: Point, N: int) -> Taper:
        kind = self.taper.kind
        if kind in WINDOW_TAPERS:
            return Taper(kind, sidelobe_db=point["sidelobe_db"], nbar=self.taper.taylor_nbar)
        if self.taper.weights:
            return Taper(kind, weights=self.taper.weights)
        from_gamma = point["gamma"] * edge_drop_per_gamma(kind, N, point["K"], point["spacing"])
        return Taper(kind, edge_drop=min(1.0, point.get("edge_drop", from_gamma)))

    def cell(self, point: Point) -> Cell:
        """Return the cell at one value of each axis."""
        point = {**_DEFAULTS, **point}
        N = elements_of(point)
        return Cell(
            Array(N, point["K"], point["spacing"], point["scan_deg"], self._taper(point, N)),
            point["structure"],
            _phase_errors(point),
            GainErrors(point["amplitude_rms_db"], point["failure_rate"]),
        )

    def resolved(self) -> dict[str, Any]:
        """Return the study as plain data with nothing left to a default or to another file."""
        data = self.model_dump(mode="json", by_alias=True, exclude_none=True, exclude={"sweep"})
        sweep = {
            name: ["inf" if value == math.inf else value for value in values]
            for name, values in self.sweep.items()
        }
        if self.taper.kind == "taylor":
            data["taper"]["nbar"] = self.taper.taylor_nbar
        data["patterns"] = {"angles": self.angles} if self.angles else False
        data["split_by"] = list(self.split_axes)
        data["dataset"] = {key: value for key, value in data["dataset"].items() if value}
        return {"name": self.name, "sweep": sweep} | data
