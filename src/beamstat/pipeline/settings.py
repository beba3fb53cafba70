"""Each stage's slice of the study: what its jobs are given, and all that makes them rerun."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from beamstat.pipeline.sources import code_digest
from beamstat.pipeline.stages import STAGES, shard_studies
from beamstat.storage.identity import Shard, digest_of, fingerprint
from beamstat.study.grid import Point, Study
from beamstat.study.templates import from_template


@dataclass(frozen=True)
class Settings:
    """All that a stage's results depend on, besides its input files, as plain data."""

    content: dict[str, Any]

    @classmethod
    def of(cls, study: Study, name: str) -> Self:
        """Cut a stage's slice out of a study."""
        stage = STAGES[name]
        code = code_digest(stage.unused, (name, *stage.other_scripts))
        content: dict[str, Any] = {"code": code, "study": stage.keys(study)}
        if name in ("datasets", "tables"):
            content["shards"] = {each: cls.of(study, each).digest for each in shard_studies(study)}
        if name == "page":
            content["title"] = study.dataset.title
        return cls(content)

    @cached_property
    def digest(self) -> str:
        """A hash of the content."""
        return digest_of(self.content)

    @cached_property
    def study(self) -> Study:
        """The whole study, for a stage that merges shards or publishes."""
        return Study.model_validate(self.content["study"])

    def cells_at(self, point: Mapping[str, str]) -> Study:
        """Return the cells of one shard. The study itself reads the spelt values of its axes."""
        return from_template(self.content["study"], point)

    def shard(self, path: str, point: Point, part: str = "") -> Shard:
        """Return one of this stage's own shards, or a part of one."""
        return Shard(Path(path), fingerprint(self.digest, point, part))

    def shards(self, stage: str, paths: Sequence[str]) -> list[tuple[Point, Shard]]:
        """Pair an earlier stage's shard files, in the plan's order, with their cells."""
        points = shard_studies(self.study)[stage].shard_points()
        return [
            (point, Shard(Path(path), fingerprint(self.content["shards"][stage], point)))
            for point, path in zip(points, paths, strict=True)
        ]
