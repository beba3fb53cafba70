"""Telling one shard from another."""

import hashlib
import json
from pathlib import Path
from typing import NamedTuple

from beamstat.reading.values import spell
from beamstat.study.grid import Point


class Shard(NamedTuple):
    """Where a shard is, and the fingerprint that it must carry."""

    path: Path
    fingerprint: str


def digest_of(content: object) -> str:
    """Hash plain data."""
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:16]


def fingerprint(settings_digest: str, point: Point, part: str = "") -> str:
    """Identify all that a shard is computed from."""
    return digest_of([settings_digest, {name: spell(value) for name, value in point.items()}, part])
