"""Each stage's slice of the study, as a file that its jobs depend on.

The file is named by a digest of the slice and of the stage's code. Any change therefore
makes a new input and reruns the stage, and nothing else does. Unlike ``params``, this needs
no records of Snakemake's, so it holds whichever command or folder ran the study last.
"""

import json
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from beamstat.pipeline.sources import code_digest
from beamstat.storage.atomic import write_text
from beamstat.storage.identity import Shard, digest_of, fingerprint
from beamstat.study.axes import AXES
from beamstat.study.grid import Point, Study

SHARD_STAGES = ("analytic", "simulation", "tolerance")


def shard_stages(study: Study) -> tuple[str, ...]:
    """Name the stages that compute shards for a study."""
    return SHARD_STAGES if study.yield_target else SHARD_STAGES[:2]


def shard_study(study: Study, stage: str) -> Study:
    """Return the study whose cells a stage's shards hold."""
    return study.designs() if stage == "tolerance" else study


def point_of(wildcards: Mapping[str, str]) -> dict[str, Any]:
    """Return the axis values that a job's wildcards spell."""
    return {name: AXES[name].read(value) for name, value in wildcards.items() if name in AXES}


def _shard_slice(study: Study, stage: str) -> dict[str, Any]:
    study = shard_study(study, stage)
    resolved = study.resolved()
    # The split axes come from the wildcards, so a new value of one changes no other shard.
    sweep = {
        name: values for name, values in resolved["sweep"].items() if name not in study.split_axes
    }
    sliced = {"sweep": sweep, "taper": resolved["taper"], "patterns": resolved["patterns"]}
    if stage != "analytic":
        sliced["simulation"] = {"trials": study.simulation.trials, "seed": study.simulation.seed}
        sliced["spec"] = study.limits or None
    if stage == "tolerance":
        sliced["spec"] = resolved["spec"]
    return sliced


@dataclass(frozen=True)
class Settings:
    """All that a stage's results depend on, besides its input files."""

    content: dict[str, Any]

    @classmethod
    def of(cls, study: Study, stage: str) -> Self:
        """Cut a stage's slice out of a study."""
        content: dict[str, Any] = {"code": code_digest(stage)}
        if stage in SHARD_STAGES:
            content["study"] = _shard_slice(study, stage)
        elif stage in ("datasets", "tables"):
            content["study"] = study.resolved() | {"dataset": None}
            content["shards"] = {name: cls.of(study, name).digest for name in shard_stages(study)}
        elif stage == "report":
            content["title"] = study.dataset.title
        elif stage == "publish":
            content["study"] = study.resolved()
        return cls(content)

    @classmethod
    def read(cls, path: str | Path) -> Self:
        """Read a settings file."""
        return cls(json.loads(Path(path).read_text(encoding="utf-8"))["content"])

    def write(self, path: str | Path) -> None:
        """Write the file, and remove the stage's older ones so that going back reruns too."""
        for older in Path(path).parent.glob("*.json"):
            older.unlink()
        # The time keeps Snakemake from matching the checksum of an earlier, equal file.
        write_text(path, json.dumps({"content": self.content, "written": time.time()}))

    @cached_property
    def digest(self) -> str:
        """The name of the file."""
        return digest_of(self.content)

    @cached_property
    def study(self) -> Study:
        """The whole study, for a stage that merges shards or publishes."""
        return Study.model_validate(self.content["study"])

    def job(self, output: str, wildcards: Mapping[str, str], part: str = "") -> tuple[Study, Shard]:
        """Return the cells of one shard, and the shard."""
        point = point_of(wildcards)
        data = self.content["study"]
        study = Study.model_validate(data | {"sweep": data["sweep"] | point})
        return study, Shard(Path(output), fingerprint(self.digest, point, part))

    def shards(self, stage: str, paths: Sequence[str]) -> list[tuple[Point, Shard]]:
        """Pair a stage's shard files, in the plan's order, with their cells."""
        points = shard_study(self.study, stage).shard_points()
        return [
            (point, Shard(Path(path), fingerprint(self.content["shards"][stage], point)))
            for point, path in zip(points, paths, strict=True)
        ]
