"""Where the workflow's files are, and a hash of the code that a stage depends on."""

import hashlib
import os
import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).parent.parent


def workflow_root() -> Path:
    """Return the folder that holds ``workflow/``: inside the package, or else its checkout."""
    shipped = PACKAGE / "_workflow"
    return shipped if shipped.is_dir() else PACKAGE.parent.parent


def default_study_file() -> Path:
    """Return the study that runs when none is given."""
    return workflow_root() / "config" / "config.yaml"


def _files_in(folder: Path) -> Iterator[Path]:
    """Yield the code and the data under a folder, without caches and editors' working files."""
    for path in sorted(folder.iterdir()):
        if path.name in ("__pycache__", "_workflow") or re.match(r"[.#]|.*~$", path.name):
            continue
        if path.is_dir():
            yield from _files_in(path)
        else:
            yield path


@cache
def _digests_in(package: Path) -> dict[Path, bytes]:
    return {
        path.relative_to(package): hashlib.sha256(path.read_bytes()).digest()
        for path in _files_in(package)
    }


def code_digest(unused: tuple[str, ...], scripts: tuple[str, ...]) -> str:
    """Hash some scripts, and the package but for ``unused``, since Snakemake follows no imports."""
    digest = hashlib.sha256()
    for path, content in _digests_in(PACKAGE).items():
        if path.parts[0] not in unused:
            digest.update(os.fsencode(path) + content)
    for name in scripts:
        digest.update((workflow_root() / "scripts" / f"{name}.py").read_bytes())
    return digest.hexdigest()
