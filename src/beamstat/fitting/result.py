"""A fitted budget, as tables, as a study's keys, and in words."""

import html
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from beamstat.exceptions import quoted
from beamstat.fitting.bench import Bench
from beamstat.fitting.components import Components
from beamstat.fitting.likelihood import CONFIDENCE
from beamstat.model.confidence import yield_interval
from beamstat.study.doubt import LIST_SCALE

_BUDGET_KEYS = {"phase_deg": "sigma_deg", "amplitude_db": "amplitude_rms_db"}
_MOST_NAMED = 5


class _Failures(NamedTuple):
    """How many of a structure's sources were dead, over all units, and how many were measured."""

    structure: str
    dead: int
    tested: int


def _rounded(value: float) -> float:
    return float(f"{value:.4g}")


@dataclass(frozen=True, repr=False)
class Fit:
    """The errors of some measured units, split by structure."""

    bench: Bench
    components: dict[str, Components]
    dead: np.ndarray
    """By unit and element."""
    reading: str
    """How the measurements were read."""
    spare_labels: tuple[str, ...] = ()
    """The headings of columns that could be fitted as groups."""

    @property
    def table(self) -> pd.DataFrame:
        """A row for each structure and quantity: its rms, 95% interval and significance."""
        return pd.DataFrame(
            {"structure": structure, "quantity": quantity, **asdict(estimate)}
            for quantity, components in self.components.items()
            for structure, estimate in components.estimates.items()
        )

    @property
    def sweep(self) -> dict[str, int]:
        """The array, as a study's axes."""
        layout = self.bench.layout
        if layout.Ny == 1:
            return {"N": layout.N, "K": layout.K}
        return {"N": layout.N, "Ny": layout.Ny, "K": layout.K, "Ky": layout.Ky}

    @property
    def groups(self) -> dict[str, list[str]]:
        """Each element's label in the groups that the ``budget`` names, as a study's ``groups``."""
        budget, groups = self.budget, self.bench.layout.groups
        return {name: list(labels) for name, labels in groups.items() if name in budget}

    def _sharing(self, name: str) -> dict[str, Any]:
        return {"group" if name in self.bench.layout.groups else "structure": name}

    @property
    def budget(self) -> dict[str, dict[str, Any]]:
        """What is significant, and the rate of dead channels, as a study's ``budget``."""
        budget: dict[str, dict[str, Any]] = {}
        fixed = {}
        for quantity, components in self.components.items():
            for name, estimate in components.estimates.items():
                if estimate.significant and name != "fixed":
                    contributor = budget.setdefault(name, self._sharing(name))
                    contributor[_BUDGET_KEYS[quantity]] = _rounded(estimate.rms)
                elif estimate.significant and components.fixed is not None:
                    fixed[quantity] = (components.fixed.round(4) + 0.0).tolist()
        for name, dead, tested in self._failures():
            budget.setdefault(name, self._sharing(name))["failure_rate"] = _rounded(dead / tested)
        return budget | ({"fixed": fixed} if fixed else {})

    @property
    def doubt(self) -> dict[str, dict[str, list[float]]]:
        """The 95% interval of each size in `budget`, in factors on it, as a study's ``doubt``."""
        doubt: dict[str, dict[str, list[float]]] = {}

        def widen(name: str, key: str, low: float, high: float) -> None:
            ends = doubt.setdefault(name, {}).setdefault(key, [1.0, 1.0])
            ends[:] = min(ends[0], _rounded(low)), max(ends[1], _rounded(high))

        for row in self.table.query("significant").itertuples():
            key = LIST_SCALE if row.structure == "fixed" else _BUDGET_KEYS[row.quantity]
            widen(row.structure, key, row.low / row.rms, row.high / row.rms)
        for name, dead, tested in self._failures():
            low, high = yield_interval(dead, tested)
            widen(name, "failure_rate", low * tested / dead, high * tested / dead)
        return doubt

    @property
    def excluded(self) -> pd.DataFrame:
        """A row for each measurement that was left out, as ``dead`` or as an ``outlier``."""
        marks = [("amplitude_db", "dead", self.dead)]
        marks += [(name, "outlier", found.outliers) for name, found in self.components.items()]
        bench = self.bench
        rows = [
            (bench.serials[u], n + bench.first_element, name, bench.values[name][u, n], reason)
            for name, reason, marked in marks
            for u, n in np.argwhere(marked)
        ]
        return pd.DataFrame(rows, columns=["unit", "element", "quantity", "value", "reason"])

    @property
    def notes(self) -> list[str]:
        """What was left out, and what these measurements cannot tell."""
        notes = [note for components in self.components.values() for note in components.notes]
        for quantity in self.bench.values.keys() - self.components.keys():
            notes.append(f"{quantity} holds no random error, and is not fitted.")
        counts = (~np.isnan([*self.bench.values.values()])).any(axis=0).sum(axis=1)
        if sparse := [self.bench.serials[u] for u in np.flatnonzero(counts < counts.max() / 4)]:
            notes.append(f"Few elements, as if from a mistyped serial: unit {_listed(sparse)}.")
        if (always := np.flatnonzero(self._always_dead) + self.bench.first_element).size:
            notes.append(
                f"Dead in every unit: element {_listed(list(map(str, always)))}. "
                "That is no random failure: give it the weight 0 in the taper, or mend the bench."
            )
        for (reason, quantity), rows in self.excluded.groupby(["reason", "quantity"]):
            what = "Dead channels" if reason == "dead" else f"Outliers of {quantity}"
            names = [f"unit {row.unit} element {row.element}" for row in rows.itertuples()]
            notes.append(f"{what}, left out of the rms: {_listed(names)}.")
        for heading in self.spare_labels:
            notes.append(
                f"The column {quoted(heading)} parts the elements into sets. "
                "Name it as a group to fit the errors that each set shares."
            )
        return list(dict.fromkeys(notes))

    @property
    def _tested(self) -> np.ndarray:
        return ~np.isnan(self.bench.values.get("amplitude_db", np.full(self.dead.shape, np.nan)))

    @property
    def _always_dead(self) -> np.ndarray:
        return (self.dead.sum(axis=0) > 1) & (self.dead == self._tested).all(axis=0)

    def _failures(self) -> Iterator[_Failures]:
        """Count a tile or group whose channels are all dead as one failure, and others singly.

        The rate is dead/tested, over all units. The structure with the fewest sources, and so
        the largest, is judged first.
        """
        dead, tested = self.dead & ~self._always_dead, self._tested & ~self._always_dead
        layout, shared = self.bench.layout, []
        for name in sorted(["sectional", *layout.groups], key=lambda n: layout.sources(n).count):
            source = layout.sources(name).source
            members = np.eye(source.max() + 1)[source]
            dead_count, tested_count = dead @ members, tested @ members
            if (failed := (dead_count == tested_count) & (dead_count > 1)).any():
                shared.append(_Failures(name, int(failed.sum()), int((tested_count > 0).sum())))
            dead, tested = dead & ~failed[:, source], tested & ~failed[:, source]
        if dead.any():
            yield _Failures("independent", int(dead.sum()), int(tested.sum()))
        yield from shared

    def _heading(self) -> str:
        units, missing = len(self.bench.serials), np.isnan([*self.bench.values.values()]).sum()
        noun = "value" if missing == 1 else "values"
        gaps = f", with {missing:,} {noun} missing" if missing else ""
        return (
            f"{units:,} {'unit' if units == 1 else 'units'} of {self.bench.layout}{gaps}, read as "
            f"{self.reading}. Intervals are {CONFIDENCE:.0%}."
        )

    def __repr__(self) -> str:
        table = self.table.to_string(index=False, float_format="{:.3f}".format)
        return "\n\n".join(filter(None, [self._heading(), table, "\n".join(self.notes)]))

    def _repr_html_(self) -> str:
        heading, *notes = (f"<p>{html.escape(text)}</p>" for text in [self._heading(), *self.notes])
        table = self.table.to_html(index=False, float_format="{:.3f}".format)
        return "".join([heading, table, *notes])


def _listed(names: list[str]) -> str:
    more = f", and {len(names) - _MOST_NAMED:,} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(names[:_MOST_NAMED]) + more
