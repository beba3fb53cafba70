"""A computed study, as `beamstat.evaluate` returns it and `beamstat eval` prints it."""

import html
from collections.abc import Iterator, Mapping

import pandas as pd
import xarray as xr

from beamstat.storage.variables import CUT, MAP
from beamstat.study.cautions import cautions
from beamstat.study.geometry import remaining
from beamstat.tables import readable
from beamstat.tables.answers import design_of, discussed_row, rows_at
from beamstat.tables.choice import design_name
from beamstat.tables.collection import Tables
from beamstat.tables.design import Arrays
from beamstat.tables.summary import self_check

_CELLS_SIDE_BY_SIDE = 4
_MOST_CELLS = 24
_MOST_RANKINGS = 4


class Evaluation(Tables):
    """A study's results. A table that the study does not have is None.

    Attributes:
        data: what `open_results` gives for a run.
        comparison: theory against simulation, as in ``comparison.csv``.
        yields: each cell's yield, as in ``yield.csv``.
        unit_yields: each design's yield over ``spec.over``, as in ``unit_yield.csv``.
        budget: the ranking, as in ``budget.csv``.
        margins: each requirement's limit and what the units reach, as in ``margins.csv``.
        tolerance: as in ``tolerance.csv``.
        options: each design's cost, and the cheapest that passes, as in ``options.csv``.
        answers: each design's verdict and first fix, as in ``answers.csv``.
    """

    def __init__(self, data: xr.Dataset, designs: Mapping[str, Arrays]) -> None:
        self.data, self.statistics = data, data.drop_dims([*CUT, *MAP], errors="ignore")
        super().__init__(self.statistics, data if CUT[0] in data.dims else None, designs)

    @property
    def faults(self) -> int:
        """How many exact values the simulation contradicts. Any is a fault of beamstat's."""
        return int(self.verdicts["disagrees"].sum())

    def _rankings(self) -> Iterator[str | pd.DataFrame]:
        if self.budget is None:
            return
        designs = self.budget.groupby(list(self.study.designs().sweep), sort=False)
        if len(designs) > _MOST_RANKINGS:
            yield f"Each of the {len(designs):,} designs has its ranking in the table 'budget'."
            return
        for _, rows in designs:
            yield ", ".join(filter(None, ["Ranking", readable.row_names(self.study, rows)[0]]))
            yield readable.ranking(self.study, rows)

    def _parts(self) -> Iterator[str | pd.DataFrame]:
        """Yield the paragraphs and the tables that show it, the answer first."""
        study, counts = self.study, self.judged.existing(self.verdicts)
        if self.faults:
            yield f"THEORY AND SIMULATION DISAGREE {self.faults:,} times. Trust nothing here."
        yield from (f"Warning: {caution}" for caution in cautions(study))
        if self.answer:
            yield str(self.answer)
            name = design_name(study, discussed_row(self.answers))
            yield ", ".join(filter(None, ["Margins", name]))
            yield self.margins_sheet
        else:
            yield from self.caveats
        cells = self.judged.cells
        if study.cost:
            if study.designs().cells > 1:
                yield "Designs that no cheaper one matches in yield"
                yield readable.options(study, self.answers)
            cells = rows_at(cells, design_of(study, self.answers))
        for first in range(0, min(len(cells), _MOST_CELLS), _CELLS_SIDE_BY_SIDE):
            yield readable.data_columns(study, cells[first : first + _CELLS_SIDE_BY_SIDE])
        if len(cells) > _MOST_CELLS:
            yield f"These are the first {_MOST_CELLS} of {len(cells):,} cases."
        yield from self._rankings()
        if study.outline == "circle":
            yield f"Within the outline, {remaining(study)}."
        yield from study.readings
        yield f"{study.simulation.trials:,} trials a case. {self_check(counts)}"

    def __repr__(self) -> str:
        return "\n\n".join(
            part if isinstance(part, str) else part.to_string(header=any(part.columns))
            for part in self._parts()
        )

    def _repr_html_(self) -> str:
        def paragraph(text: str) -> str:
            # This class keeps Jupyter from reading a user's $ as mathematics.
            return f'<p class="tex2jax_ignore mathjax_ignore">{html.escape(text)}</p>'

        return "\n".join(
            "".join(map(paragraph, part.split("\n")))
            if isinstance(part, str)
            else part.to_html(
                header=any(part.columns), border=0, classes="tex2jax_ignore mathjax_ignore"
            )
            for part in self._parts()
        )
