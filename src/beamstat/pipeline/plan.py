"""The files that a study's run makes."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from beamstat.figures.catalogue import figures_of
from beamstat.pipeline.outputs import OUTPUTS
from beamstat.pipeline.settings import Settings
from beamstat.pipeline.stages import shard_studies, stages_of
from beamstat.pipeline.stamps import stamp_for
from beamstat.reading.values import spell
from beamstat.study.grid import Study

PRIVATE = ".beamstat"
STAMPS = PRIVATE + "/stamps"
STAMP = STAMPS + "/{stage}/{stamp}"
PASSED = PRIVATE + "/passed/{target}"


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
    def results(self) -> dict[str, str]:
        """The path of each result that this study has, by name."""
        wanted = {name: output for name, output in OUTPUTS.items() if output.wanted(self.study)}
        return {name: self.path(output.path) for name, output in wanted.items()}

    def outputs(self, *stages: str) -> dict[str, str]:
        """Return the results that some stages make."""
        return {name: path for name, path in self.results.items() if OUTPUTS[name].stage in stages}

    @cached_property
    def pictures(self) -> dict[str, str]:
        """The path of each figure in the form that reports show."""
        return {name: self.results[f"{name}_png"] for name in figures_of(self.study)}

    def results_up_to(self, target: str) -> list[str]:
        """Return the results of a target, which include those of the targets before it."""
        return list(self.outputs(*stages_of(self.study, target)).values())

    @property
    def unwanted(self) -> list[str]:
        """Results that an earlier form of the study may have left, and this one lacks."""
        return [output.path for name, output in OUTPUTS.items() if name not in self.results]

    @cached_property
    def settings(self) -> dict[str, Settings]:
        """The settings of each stage that this study has."""
        return {name: Settings.of(self.study, name) for name in stages_of(self.study)}

    def stamp(self, stage: str) -> str:
        """Return the path of the stamp of a stage's settings."""
        return str(stamp_for(self.folder / STAMPS / stage, self.settings[stage].digest))

    @cached_property
    def shard_studies(self) -> dict[str, Study]:
        """For each stage with shards, the study whose cells they hold."""
        return shard_studies(self.study)

    def shard_name(self, stage: str, point: Mapping[str, object] | None = None) -> str:
        """Name a shard, as ``simulation/structure=mirrored/M=4``; with wildcards if no point."""
        axes = self.shard_studies[stage].split_axes
        levels = [f"{name}={spell(point[name]) if point else '{' + name + '}'}" for name in axes]
        return "/".join([stage, *(levels or ["all"])])

    def shard(self, stage: str, point: Mapping[str, object] | None = None) -> str:
        """Return the path of a shard, or its pattern."""
        return self.path(f"shards/{self.shard_name(stage, point)}.nc")

    @cached_property
    def shards(self) -> dict[str, list[str]]:
        """The paths of all shards, by stage."""
        return {
            stage: [self.shard(stage, point) for point in cells.shard_points()]
            for stage, cells in self.shard_studies.items()
        }

    @property
    def shard_inputs(self) -> dict[str, list[str]]:
        """All shards, under the names by which a job finds them in its input."""
        return {f"{stage}_shards": paths for stage, paths in self.shards.items()}

    @property
    def part_name(self) -> str:
        """The name of one share of a simulation shard's trials, with wildcards."""
        return self.shard_name("simulation").replace("simulation", "parts", 1) + "/{part}"

    def part(self) -> str:
        """Return the pattern of a share's path."""
        return self.path(f"shards/{self.part_name}.nc")

    def parts(self) -> list[str]:
        """Return the pattern of each share of a simulation shard."""
        count = self.study.simulation.parts
        return [self.part().replace("{part}", f"{n + 1}of{count}") for n in range(count)]

    def needs_of(self, target: str) -> list[str]:
        """Return all that must be current for a target.

        Snakemake remakes a missing file only if it is asked for, so the stamps and the
        shards are listed beside the results.
        """
        stamps = map(self.stamp, stages_of(self.study, target))
        shards = (path for paths in self.shards.values() for path in paths)
        return [*stamps, *shards, *self.results_up_to(target)]
