"""Analytic against simulated values, for the scalars and the patterns."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd
import xarray as xr

from beamstat.storage.results import open_dataset, study_of
from beamstat.storage.slabs import slabs
from beamstat.study.grid import Study
from beamstat.tables.verdicts import UNDETERMINED, VERDICTS, Tails, Thresholds, z_scores

_CELLS_PER_PIECE = 20_000
_SOURCES = ("analytic", "simulated", "stderr")
_COLUMNS = ("analytic", "published", "simulated", "stderr", "z", "verdict", "detectable")


def _verdicts(codes: np.ndarray) -> pd.Categorical:
    return pd.Categorical.from_codes(codes, VERDICTS)


def _tails_in(study: Study, cells: pd.DataFrame) -> Tails:
    columns = {name: cells[name].to_numpy() for name in study.sweep}
    return Tails.of(study.contributor_keys(name, columns) for name in study.contributors)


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
    """A row a cell: the axes, the variables, and each statistic's z, verdict and detectable."""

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
        tails = _tails_in(study, cells)
        thresholds = Thresholds(len(study.statistics) * study.cells, study.simulation.trials)
        for name, statistic in study.statistics.items():
            values = {source: cells[f"{name}_{source}"].to_numpy() for source in _SOURCES}
            judge = thresholds.judge if statistic.exact else thresholds.judge_approximation
            codes, detectable = judge(name, **values, tails=tails)
            if name.startswith("beam_broadening"):
                # With the beam half scattered, a crossing can jump from one lobe to the next.
                scattered = cells["peak_power_analytic"].to_numpy() < 0.5
                codes[scattered], detectable[scattered] = UNDETERMINED, np.inf
            cells[f"{name}_z"], cells[f"{name}_verdict"] = z_scores(**values), _verdicts(codes)
            cells[f"{name}_detectable"] = detectable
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
        comparisons = len(study.compared_patterns) * study.cells * patterns.sizes["sin_theta"]
        thresholds = Thresholds(comparisons, study.simulation.trials)
        tails = _tails_in(study, self.cells)
        for name in study.compared_patterns:
            pieces = [_worst_in(patterns, name, slab) for slab in slabs(study)]
            worst = pd.concat(pieces, ignore_index=True)
            values = {source: worst[source].to_numpy() for source in _SOURCES}
            codes, detectable = thresholds.judge(name, **values, tails=tails)
            worst = worst.assign(verdict=_verdicts(codes), detectable=detectable)
            parts.append(self.cells[self.axes].assign(pattern=name, **worst))
        return pd.concat(parts).sort_index(kind="stable")

    def counts(self, directions: pd.DataFrame | None = None) -> pd.DataFrame:
        """Count the verdicts of each statistic, and of each pattern in ``directions``."""
        verdicts = {name: self.cells[f"{name}_verdict"] for name in self.study.statistics}
        if directions is not None:
            verdicts |= {
                name: directions["verdict"][directions["pattern"] == name]
                for name in self.study.compared_patterns
            }
        counts = {name: column.value_counts(sort=False) for name, column in verdicts.items()}
        return pd.DataFrame(counts).T.rename_axis(index="quantity", columns=None).reset_index()

    def existing(self, counts: pd.DataFrame) -> pd.DataFrame:
        """Return `counts` without the statistics that a cell does not have, such as a lobe."""
        names = self.study.statistics
        absent = {name: self.cells[f"{name}_analytic"].isna().sum() for name in names}
        unjudged = counts["undetermined"] - counts["quantity"].map(absent).fillna(0).astype(int)
        return counts.assign(undetermined=unjudged)


def _worst_in(patterns: xr.Dataset, name: str, slab: tuple[slice, ...]) -> pd.DataFrame:
    sines = patterns["sin_theta"].to_numpy()
    values = {
        column: patterns[f"{name}_{column}"].variable[slab].to_numpy().reshape(-1, sines.size)
        for column in _SOURCES
    }
    values["z"] = z_scores(**values)
    at = np.abs(values["z"]).argmax(axis=1)
    worst = {column: rows[np.arange(at.size), at] for column, rows in values.items()}
    return pd.DataFrame({"sin_theta": sines[at], **worst})
