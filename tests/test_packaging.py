import re
import sys
import sysconfig
import tomllib
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement

from running import ROOT, call, copy_checkout, write_study

UV = Path(sys.executable).parent / "uv"


@pytest.mark.slow
@pytest.mark.skipif(not UV.exists(), reason="uv is not in this environment")
def test_the_wheel_runs_a_study_outside_the_checkout(tmp_path, monkeypatch):
    monkeypatch.delenv("PYTHONPATH", raising=False)
    source = copy_checkout(tmp_path / "source")
    call([UV, "build", "--wheel", "--out-dir", tmp_path], cwd=source)
    environment = tmp_path / "an env é"
    call([sys.executable, "-m", "venv", "--without-pip", environment], cwd=tmp_path)
    python = environment / "bin/python"
    call(
        [UV, "pip", "install", "--no-deps", "--python", python, *tmp_path.glob("*.whl")],
        cwd=tmp_path,
    )
    # The dependencies are borrowed; a folder named in a .pth file has its own .pth files ignored.
    (next(environment.glob("lib/*/site-packages")) / "borrowed.pth").write_text(
        sysconfig.get_path("purelib")
    )
    assert str(environment) in call(
        [python, "-c", "import beamstat; print(beamstat)"], cwd=tmp_path
    )

    beamstat = [environment / "bin/beamstat"]
    call(beamstat, "init", "new", cwd=tmp_path)
    call(beamstat, "check", "new/study.yaml", cwd=tmp_path)
    write_study(tmp_path, {"sweep": {"structure": "II", "M": 1, "K": 4, "bits": 3}}, patterns=False)
    assert "Results:  results/study" in call(beamstat, "run", cwd=tmp_path)
    assert "1 case," in (tmp_path / "results/study/report.html").read_text(encoding="utf-8")


def lower_bounds(text):
    return dict(re.findall(r"([\w-]+)(?:\[\w+\])? ?>=([\d.]+)", text))


PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]


@pytest.mark.parametrize("file", ["run.lock", "dev.lock", "bench.lock"])
def test_the_locks_satisfy_every_dependency(file):
    pins = dict(re.findall(r"(?m)^([\w-]+)==(\S+)", (ROOT / "envs" / file).read_text()))
    for requirement in map(Requirement, PROJECT["dependencies"]):
        assert pins[requirement.name] in requirement.specifier


def test_the_conda_environment_has_the_same_bounds():
    listed = (ROOT / "envs/beamstat.yaml").read_text().replace("matplotlib-base", "matplotlib")
    wanted = " ".join([f"python{PROJECT['requires-python']}", *PROJECT["dependencies"]])
    assert lower_bounds(listed) == lower_bounds(wanted)


def test_the_workflow_catalogue_finds_what_it_needs():
    usage = yaml.safe_load((ROOT / ".snakemake-workflow-catalog.yml").read_text())["usage"]
    assert usage.keys() == {"mandatory-flags", "software-stack-deployment", "report"}
    assert (ROOT / "config/README.md").exists()
    assert (ROOT / "workflow/Snakefile").exists()


def test_the_references_import_none_of_the_library():
    script = "import sys, plain, sky; sys.exit('beamstat' in sys.modules)"
    call([sys.executable, "-c", script], cwd=ROOT / "tests")
