"""A stage's hash leaves out only what the stage can never import."""

import ast

import grimp
import pytest

from beamstat.pipeline.sources import PACKAGE
from beamstat.pipeline.stages import STAGES
from running import ROOT, dry_beamstat, write_study

WORK = "beamstat.pipeline.work"


@pytest.fixture(scope="module")
def graph():
    return grimp.build_graph("beamstat", exclude_type_checking_imports=True, cache_dir=None)


def reached_from(trees):
    """The names that some code imports, with those of the functions of `WORK` that it mentions.

    That module serves every stage, and each of its functions imports its own libraries.
    """
    body = ast.parse((PACKAGE / "pipeline/work.py").read_text(encoding="utf-8")).body
    functions = {node.name: node for node in body if isinstance(node, ast.FunctionDef)}
    waiting = [*trees, *(node for node in body if isinstance(node, ast.Import | ast.ImportFrom))]
    while waiting:
        for node in ast.walk(waiting.pop()):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield from (node.module, *(f"{node.module}.{alias.name}" for alias in node.names))
            elif isinstance(node, ast.Call):
                called = ast.unparse(node.func).removeprefix("work.")
                if called in functions:
                    waiting.append(functions.pop(called))


@pytest.mark.parametrize("name", STAGES)
def test_a_stage_imports_nothing_that_its_hash_leaves_out(graph, name):
    stage = STAGES[name]
    scripts = [ROOT / "scripts" / f"{script}.py" for script in (name, *stage.other_scripts)]
    direct = set(reached_from(ast.parse(path.read_text(encoding="utf-8")) for path in scripts))
    direct = (direct & graph.modules) - {WORK}
    modules = direct.union(*map(graph.find_upstream_modules, direct))
    assert "beamstat.study.axes" in modules
    unused = {f"beamstat.{entry.removesuffix('.py')}" for entry in stage.unused}
    assert not {module for module in modules if ".".join(module.split(".")[:2]) in unused}


@pytest.mark.parametrize(
    ("sweep", "patterns", "most"), [({}, False, 32), ({}, {}, 31), ({"Ny": 2}, {}, 30)]
)
def test_more_dimensions_than_netcdf_holds_are_refused(tmp_path, sweep, patterns, most):
    for axes, status in ((most, 0), (most + 1, 2)):
        budget = {f"c{n}": {"sigma_deg": [1]} for n in range(axes - len(sweep) - 1)}
        write_study(tmp_path, {"sweep": {"N": 4} | sweep, "budget": budget, "patterns": patterns})
        output = dry_beamstat(tmp_path, "check", status=status)
    assert "33 dimensions" in output
