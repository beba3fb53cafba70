"""Every table of a study, for the workflow to write and for `beamstat.evaluate` to return."""

from collections.abc import Mapping
from functools import cached_property

import pandas as pd
import xarray as xr

from beamstat.paper import formulas
from beamstat.tables import design, inputs
from beamstat.tables.answers import answers_table, design_of, rows_at
from beamstat.tables.caveats import caveats
from beamstat.tables.comparison import Comparison
from beamstat.tables.margin_words import margins_sheet
from beamstat.tables.margins import margins_table, recheck_table
from beamstat.tables.options import options_table
from beamstat.tables.summary import summary_table
from beamstat.tables.wording import Answer, study_answer


class Tables:
    """Makes each table when it is first used. One that the study does not have is None."""

    def __init__(
        self,
        statistics: xr.Dataset,
        patterns: xr.Dataset | None,
        designs: Mapping[str, design.Arrays],
    ) -> None:
        """``designs`` has, by stage, the variables that are in no dataset."""
        self.judged = Comparison.of(statistics)
        self.study, self._patterns, self._designs = self.judged.study, patterns, designs

    @cached_property
    def comparison(self) -> pd.DataFrame:
        """Theory against simulation, for each cell and statistic."""
        return pd.concat(self.judged.pieces(), ignore_index=True)

    @cached_property
    def directions(self) -> pd.DataFrame | None:
        """For each cell and pattern, the direction that agrees least."""
        return None if self._patterns is None else self.judged.worst_directions(self._patterns)

    @cached_property
    def verdicts(self) -> pd.DataFrame:
        """How often each quantity got each verdict."""
        return self.judged.counts(self.directions)

    @cached_property
    def summary(self) -> pd.DataFrame:
        """The range of each statistic, as text."""
        return summary_table(self.judged)

    @cached_property
    def formulas(self) -> pd.DataFrame:
        """The paper's short rules against the exact model."""
        return pd.DataFrame(formulas.rows())

    @cached_property
    def yields(self) -> pd.DataFrame | None:
        """The yield of each cell."""
        return design.yield_table(self.study, self.judged.cells) if self.study.spec else None

    @cached_property
    def unit_yields(self) -> pd.DataFrame | None:
        """The yield of each design over the axes of ``spec.over``."""
        if not self.study.over:
            return None
        return design.unit_yield_table(self.study, self._designs["budget"])

    @property
    def _design_yields(self) -> pd.DataFrame | None:
        return self.yields if self.unit_yields is None else self.unit_yields

    @cached_property
    def margins(self) -> pd.DataFrame | None:
        """For each design and requirement, the limit and what the units reach."""
        if self._design_yields is None:
            return None
        arrays = self._designs["budget" if self.study.has_design_stage else "simulation"]
        return margins_table(self.study, self._design_yields, arrays)

    @cached_property
    def margins_sheet(self) -> pd.DataFrame:
        """The margins of the design that the answer discusses, as text."""
        return margins_sheet(self.study, rows_at(self.margins, design_of(self.study, self.answers)))

    @cached_property
    def budget(self) -> pd.DataFrame | None:
        """What each contributor costs each design."""
        if not self.study.has_ranking:
            return None
        return design.budget_table(self.study, self._designs["budget"])

    @cached_property
    def tolerance(self) -> pd.DataFrame | None:
        """The largest size of the sweep's phase error that gives the required yield."""
        solved = self._designs.get("tolerance")
        return design.tolerance_table(self.study, solved) if solved else None

    @cached_property
    def curves(self) -> pd.DataFrame | None:
        """The yield at sizes around each tolerance."""
        solved = self._designs.get("tolerance")
        return design.curves_table(self.study, solved) if solved else None

    @cached_property
    def answers(self) -> pd.DataFrame | None:
        """For each design its verdict, its worst beam and limit, and what to fix first."""
        if self.yields is None:
            return None
        return answers_table(
            self.study, self.yields, self._design_yields, self.budget, self._designs
        )

    @cached_property
    def options(self) -> pd.DataFrame | None:
        """Each design's cost and yield, and whether it is the cheapest that passes."""
        return options_table(self.study, self.answers) if self.study.cost else None

    @cached_property
    def caveats(self) -> list[str]:
        """The assumptions that can decide this study's verdict; the answer has them too."""
        return caveats(self.study, self.judged.cells)

    @cached_property
    def answer(self) -> Answer | None:
        """The verdict and the advice, in words."""
        if self.answers is None:
            return None
        return study_answer(
            self.study, self.judged.cells, self.answers, self.margins, self.budget, self.tolerance
        )

    def rechecked(self) -> pd.DataFrame:
        """Return what a run's second measurement of the units nearest each limit has shown."""
        return recheck_table(self.study, self._designs["simulation"])

    @property
    def weights(self) -> pd.DataFrame | None:
        """The given weights."""
        return inputs.weights_table(self.study) if self.study.taper.weights else None

    @property
    def element(self) -> pd.DataFrame | None:
        """The given pattern of the element."""
        return inputs.element_table(self.study) if self.study.element.gain_db else None

    @property
    def known_errors(self) -> pd.DataFrame | None:
        """The given errors of each source."""
        return inputs.known_errors_table(self.study) if self.study.lists_errors else None
