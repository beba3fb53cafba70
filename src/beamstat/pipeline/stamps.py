"""Stamps: the files whose times tell Snakemake that a stage's settings have changed.

A stage's stamps lie in one folder, as ``<number>-<digest of the settings>``. Settings that differ
from the latest get the next number, so going back to earlier ones makes a new input too. Unlike
a change of ``params``, this needs no records of Snakemake's, and so holds whichever command ran
the study last, and from whichever folder.
"""

from pathlib import Path


def _number(stamp: Path) -> int:
    return int(stamp.name.partition("-")[0])


def _latest(folder: Path) -> Path | None:
    return max(folder.glob("[0-9]*-*"), key=_number, default=None)


def stamp_for(folder: Path, digest: str) -> Path:
    """Return the stamp of some settings, which does not exist yet if they are new."""
    latest = _latest(folder)
    if latest and latest.name.endswith(digest):
        return latest
    return folder / f"{_number(latest) + 1 if latest else 1}-{digest}"


def renew(folder: Path) -> None:
    """Make a stage run again, though its settings are the same."""
    if latest := _latest(folder):
        # Snakemake overlooks a newer file whose checksum it knows. Growing one takes no disk.
        with latest.open("r+b") as file:
            file.truncate(latest.stat().st_size + 1)
