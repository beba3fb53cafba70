"""Analytic against simulated values, for the scalars and the patterns."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd
import xarray as xr

from beamstat.model.quantities import PATTERNS
from beamstat.storage.results import open_dataset, study_of
from beamstat.storage.slabs import slabs
from beamstat.study.grid import Study
from beamstat.tables.verdicts import VERDICTS, judge, skew_bound, z_scores

_CELLS_PER_PIECE = 20_000
_COLUMNS = ("analytic", "published", "simulated", "stderr", "z", "verdict")


def _verdicts(codes: np.ndarray) -> pd.Categorical:
    return pd.Categorical.from_codes(codes, VERDICTS)


def _skew_in(study: Study, cells: pd.DataFrame) -> np.ndarray:
    columns = {name: cells[name].to_numpy() for name in study.sweep}
    return skew_bound(study.contributor_keys(name, columns) for name in study.contributors)


def by_structure(cells: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Split cells by structure, with one index for the rows that share all other values.

    Without that axis, all cells come under an empty name.
    """
    if "structure" not in cells:
        return {"": cells.reset_index()}
    return {name: rows.reset_index() for name, rows in cells.groupby("structure", sort=False)}


@dataclass(frozen=True)
class Comparison:
    """A study's statistics with their verdicts."""

    study: Study
    cells: pd.DataFrame
    """A row a cell: the axes, the variables, ``<statistic>_z`` and ``<statistic>_verdict``."""

    @classmethod
    def open(cls, path: str | Path) -> Self:
        """Judge the statistics in ``statistics.nc``."""
        with open_dataset(path) as dataset:
            return cls.of(dataset)

    @classmethod
    def of(cls, statistics: xr.Dataset) -> Self:
        """Judge a dataset that has analytic and simulated statistics, and no patterns."""
        study = study_of(statistics)
        cells = statistics.to_dataframe(dim_order=list(study.sweep)).reset_index()
        skew = _skew_in(study, cells)
        for name, statistic in study.statistics.items():
            z = z_scores(
                *(cells[f"{name}_{c}"].to_numpy() for c in ("analytic", "simulated", "stderr"))
            )
            # Skew makes a sample variance too low, never too high; and here no alarm is raised.
            allowed = skew if statistic.exact else np.where(z < 0, skew, 0)
            if name.startswith("beam_broadening"):
                # With the beam half scattered, a crossing can jump from one lobe to the next.
                allowed = np.where(cells["peak_power_analytic"] < 0.5, np.inf, skew)
            codes = judge(
                z,
                comparisons=len(study.statistics) * study.cells,
                trials=study.simulation.trials,
                skew=allowed,
                exact=statistic.exact,
            )
            cells[f"{name}_z"], cells[f"{name}_verdict"] = z, _verdicts(codes)
        return cls(study, cells)

    @property
    def axes(self) -> list[str]:
        """The names of the study's axes."""
        return list(self.study.sweep)

    def long(self, cells: pd.DataFrame) -> pd.DataFrame:
        """Return a row for each of some cells and each statistic, indexed by cell."""
        parts = [
            cells[self.axes].assign(statistic=name, **{c: cells[f"{name}_{c}"] for c in _COLUMNS})
            for name in self.study.statistics
        ]
        return pd.concat(parts).sort_index(kind="stable")

    def pieces(self) -> Iterator[pd.DataFrame]:
        """Yield the whole long table, in pieces."""
        for first in range(0, len(self.cells), _CELLS_PER_PIECE):
            yield self.long(self.cells.iloc[first : first + _CELLS_PER_PIECE])

    def worst_directions(self, patterns: xr.Dataset) -> pd.DataFrame:
        """Judge every direction of each pattern, and return its row of largest |z|."""
        study, parts = self.study, []
        comparisons = len(PATTERNS) * study.cells * patterns.sizes["sin_theta"]
        for name in PATTERNS:
            pieces = [_worst_in(patterns, name, slab) for slab in slabs(study)]
            worst = pd.concat(pieces, ignore_index=True)
            codes = judge(
                worst["z"].to_numpy(),
                comparisons=comparisons,
                trials=study.simulation.trials,
                skew=_skew_in(study, self.cells),
            )
            parts.append(
                self.cells[self.axes].assign(pattern=name, **worst, verdict=_verdicts(codes))
            )
        return pd.concat(parts).sort_index(kind="stable")

    def counts(self, directions: pd.DataFrame | None = None) -> pd.DataFrame:
        """Count the verdicts of each statistic, and of each pattern in ``directions``."""
        verdicts = {name: self.cells[f"{name}_verdict"] for name in self.study.statistics}
        if directions is not None:
            verdicts |= {
                name: directions["verdict"][directions["pattern"] == name] for name in PATTERNS
            }
        counts = {name: column.value_counts(sort=False) for name, column in verdicts.items()}
        return pd.DataFrame(counts).T.rename_axis(index="quantity", columns=None).reset_index()


def _worst_in(patterns: xr.Dataset, name: str, slab: tuple[slice, ...]) -> pd.DataFrame:
    sines = patterns["sin_theta"].to_numpy()
    values = {
        column: patterns[f"{name}_{column}"].variable[slab].to_numpy().reshape(-1, sines.size)
        for column in ("analytic", "simulated", "stderr")
    }
    values["z"] = z_scores(**values)
    at = np.abs(values["z"]).argmax(axis=1)
    worst = {column: rows[np.arange(at.size), at] for column, rows in values.items()}
    return pd.DataFrame({"sin_theta": sines[at], **worst})
