"""Where the workflow's files are, and a hash of the code that a stage depends on."""

import hashlib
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


@cache
def code_digest(modules: tuple[str, ...], scripts: tuple[str, ...]) -> str:
    """Hash parts of the package and some scripts, since Snakemake follows no imports."""
    roots = [PACKAGE / name for name in modules]
    roots += [workflow_root() / "scripts" / f"{name}.py" for name in scripts]
    digest = hashlib.sha256()
    for root in roots:
        # A name that has gone stale fails to be read, rather than hashing as nothing.
        sources = (path for path in root.rglob("*") if path.suffix in (".py", ".j2", ".css", ".js"))
        for path in sorted(sources) if root.is_dir() else [root]:
            digest.update(path.read_bytes())
    return digest.hexdigest()
