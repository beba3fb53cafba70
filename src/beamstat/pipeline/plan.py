"""The files that a study's run makes."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from beamstat.figures.catalogue import CATALOGUE, FORMATS, figures_of
from beamstat.pipeline.settings import Settings, shard_stages, shard_study
from beamstat.pipeline.sources import STAGES
from beamstat.reading.values import spell
from beamstat.study.grid import Study

TARGETS = ("data", "figures", "report", "publish")
PRIVATE = ".beamstat"
SETTINGS = PRIVATE + "/settings/{stage}/{digest}.json"
PASSED = PRIVATE + "/passed/{target}"

RESULTS = {
    "statistics": "statistics.nc",
    "patterns": "patterns.nc",
    "comparison": "tables/comparison.csv",
    "directions": "tables/pattern_comparison.csv",
    "verdicts": "tables/verdicts.csv",
    "markdown": "tables/summary.md",
    "latex": "tables/summary.tex",
    "formulas": "tables/formulas.csv",
    "yields": "tables/yield.csv",
    "tolerance": "tables/tolerance.csv",
    "curves": "tables/yield_curves.csv",
    "weights": "tables/weights.csv",
    **{f"{name}_{form}": f"figures/{name}.{form}" for name in CATALOGUE for form in FORMATS},
    "page": "report.html",
    "checksums": "publication/SHA256SUMS",
    "archive": "publication.zip",
}
"""Every result that any study can have, by name, under the results folder."""


@dataclass(frozen=True)
class Plan:
    """A study and its results folder."""

    study: Study
    folder: Path

    def path(self, relative: str) -> str:
        """Return a path under the results folder."""
        return str(self.folder / relative)

    def log(self, name: str) -> str:
        """Return the path of a job's log."""
        return self.path(f"logs/{name}.log")

    @cached_property
    def figures(self) -> list[str]:
        """The names of the study's figures."""
        return figures_of(self.study)

    @cached_property
    def results(self) -> dict[str, str]:
        """The path of each result that this study has, by name."""
        study = self.study
        needs = {
            **dict.fromkeys(("patterns", "directions"), study.angles),
            **dict.fromkeys(("tolerance", "curves"), study.yield_target),
            "yields": study.spec,
            "weights": study.taper.weights,
            **{f"{name}_{form}": name in self.figures for name in CATALOGUE for form in FORMATS},
        }
        return {name: self.path(path) for name, path in RESULTS.items() if needs.get(name, True)}

    def files(self, *names: str) -> dict[str, str]:
        """Return those of the named results that this study has."""
        return {name: self.results[name] for name in names if name in self.results}

    def results_up_to(self, target: str) -> list[str]:
        """Return the results of a target, which include those of the targets before it."""
        first_of_next = {"data": "figures/", "figures": "report", "report": "publication"}.get(
            target
        )
        paths: list[str] = []
        for name, path in RESULTS.items():
            if first_of_next and path.startswith(first_of_next):
                break
            paths += self.files(name).values()
        return paths

    @property
    def unwanted(self) -> list[str]:
        """Results that an earlier form of the study may have left, and this one lacks."""
        return [path for name, path in RESULTS.items() if name not in self.results]

    @cached_property
    def settings(self) -> dict[str, Settings]:
        """The settings of each stage that this study has."""
        stages = [name for name in STAGES if name != "tolerance" or self.study.yield_target]
        return {name: Settings.of(self.study, name) for name in stages}

    def settings_file(self, stage: str) -> str:
        """Return the path of a stage's settings."""
        return self.path(SETTINGS.format(stage=stage, digest=self.settings[stage].digest))

    def shard_name(self, stage: str, point: Mapping[str, object] | None = None) -> str:
        """Name a shard, as ``simulation/structure=mirrored/M=4``; with wildcards if no point."""
        axes = shard_study(self.study, stage).split_axes
        levels = [f"{name}={spell(point[name]) if point else '{' + name + '}'}" for name in axes]
        return "/".join([stage, *(levels or ["all"])])

    def shard(self, stage: str, point: Mapping[str, object] | None = None) -> str:
        """Return the path of a shard, or its pattern."""
        return self.path(f"shards/{self.shard_name(stage, point)}.nc")

    def shards(self, stage: str) -> list[str]:
        """Return the paths of all of a stage's shards."""
        return [self.shard(stage, point) for point in shard_study(self.study, stage).shard_points()]

    @property
    def part_name(self) -> str:
        """The name of one share of a simulation shard's trials, with wildcards."""
        return self.shard_name("parts") + "/{part}"

    def part(self) -> str:
        """Return the pattern of a share's path."""
        return self.path(f"shards/{self.part_name}.nc")

    def parts(self) -> list[str]:
        """Return the pattern of each share of a simulation shard."""
        count = self.study.simulation.parts
        return [self.part().replace("{part}", f"{n + 1}of{count}") for n in range(count)]

    def needs_of(self, target: str) -> list[str]:
        """Return all that must be current for a target.

        Snakemake remakes a missing file only if it is asked for, so the settings and the
        shards are listed beside the results.
        """
        last = "tables" if target == "data" else target
        stages = [name for name in STAGES[: STAGES.index(last) + 1] if name in self.settings]
        shards = [path for stage in shard_stages(self.study) for path in self.shards(stage)]
        return [*map(self.settings_file, stages), *shards, *self.results_up_to(target)]
