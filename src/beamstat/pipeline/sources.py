"""Where the workflow's files are, and the code that each stage depends on."""

import hashlib
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).parent.parent

_CELLS = ("model", "study/grid.py", "storage/shards.py", "storage/slabs.py", "storage/variables.py")
_CODE = {
    "analytic": ((*_CELLS, "theory", "paper.py"), ("analytic",)),
    "simulation": ((*_CELLS, "simulation"), ("simulation", "simulation_part", "merge_parts")),
    "tolerance": ((*_CELLS, "simulation"), ("tolerance",)),
    "datasets": (("storage", "study/axes.py", "__init__.py"), ("datasets",)),
    "tables": (("tables", "theory", "paper.py"), ("comparison", "formulas", "tolerance_table")),
    "figures": (("figures", "tables"), ("figure",)),
    "report": (("report", "study/cautions.py"), ("page",)),
    "publish": (("publish",), ("bundle",)),
}
STAGES = tuple(_CODE)


def workflow_root() -> Path:
    """Return the folder of the Snakefile: inside the package, or else its checkout."""
    shipped = PACKAGE / "_workflow"
    return shipped if shipped.is_dir() else PACKAGE.parent.parent


@cache
def code_digest(stage: str) -> str:
    """Hash the library code and the scripts of a stage, since Snakemake follows no imports."""
    modules, scripts = _CODE[stage]
    roots = [PACKAGE / name for name in modules]
    roots += [workflow_root() / "scripts" / f"{name}.py" for name in scripts]
    digest = hashlib.sha256()
    for root in roots:
        for path in sorted(root.rglob("*")) if root.is_dir() else [root]:
            if path.suffix in (".py", ".j2", ".css", ".js"):
                digest.update(path.read_bytes())
    return digest.hexdigest()
