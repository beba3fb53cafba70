import re
import sys
import sysconfig
import tomllib
from pathlib import Path

import pytest

from running import ROOT, call, copy_checkout, write_study

UV = Path(sys.executable).parent / "uv"


@pytest.mark.skipif(not UV.exists(), reason="uv is not in this environment")
def test_the_wheel_runs_a_study_outside_the_checkout(tmp_path):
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
    assert "1 cell," in (tmp_path / "results/study/report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("file", ["run.lock", "dev.lock", "beamstat.yaml"])
def test_the_environments_list_every_dependency(file):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    listed = (ROOT / "envs" / file).read_text().replace("matplotlib-base", "matplotlib")
    names = {re.match(r"[\w-]+", requirement)[0] for requirement in project["dependencies"]}
    assert names <= set(re.findall(r"([\w-]+) ?[>=]=", listed))
