import argparse

import numpy as np
import pandas as pd
import pytest
import yaml

import beamstat
from beamstat import StudyError
from beamstat.fitting import command
from beamstat.fitting.api import fit
from beamstat.reading.keys import errors_keys
from beamstat.study.loading import load_study
from fitting.made_up import draw, long_table
from running import ROOT

EXAMPLE = ROOT / "config/examples/made_up_bench.csv"


def run(*arguments):
    parser = argparse.ArgumentParser()
    command.add_arguments(parser)
    return command.run(parser.parse_args(list(map(str, arguments))))


def test_the_example_gives_the_budget_that_it_was_drawn_from(tmp_path, capsys):
    design = ["--taper", "taylor", "--sidelobe-db", "-30", "--spec-sidelobe-db", "-22"]
    assert run(EXAMPLE, "--K", 4, "--out", tmp_path, *design) == 0
    assert "unit SN-007 element 13" in capsys.readouterr().out
    table = pd.read_csv(tmp_path / "fit.csv")
    assert list(table) == ["structure", "quantity", "rms", "low", "high", "significant"]
    true = pd.Series([3, 4, 2, 0, 2, 0.4, 0.3, 0, 0, 0])  # as the file's first lines state
    assert true.between(table.low, table.high).all()
    assert list(table.significant) == list(true > 0)
    study = yaml.safe_load((tmp_path / "study.yaml").read_text())
    assert study["sweep"] == {"N": 32, "K": 4, "sidelobe_db": -30}
    assert (study["taper"], study["spec"]) == ("taylor", {"peak_sidelobe_db": -22})
    assert list(study["budget"]) == ["independent", "sectional", "repeated", "fixed"]
    assert list(study["budget"]["repeated"]) == ["structure", "sigma_deg"]
    known = errors_keys(tmp_path / study["budget"]["fixed"]["file"]).keys
    assert known == fit(EXAMPLE, K=4).budget["fixed"]
    assert len(list(tmp_path.glob("*.png"))) == 3


def test_files_are_replaced_only_by_force_and_serials_stay_text(tmp_path):
    y = draw(np.random.default_rng(0), 6, {"independent": 2}, N=8, Ny=4)
    y[1, 3] += 90
    table = long_table(phase_deg=y).replace({"SN1": r"=$\frac{$<b>"})
    table.to_csv(tmp_path / "bench.csv", index=False)
    arguments = [tmp_path / "bench.csv", "--K", 2, "--Ky", 2, "--N", 8, "--out", tmp_path]
    for name in ("study.yaml", "notes.txt"):
        (tmp_path / name).write_text("mine")
    with pytest.raises(StudyError, match=r"already holds study\.yaml.*--force"):
        run(*arguments)
    assert (tmp_path / "study.yaml").read_text() == "mine"
    run(*arguments, "--force")
    study = yaml.safe_load((tmp_path / "study.yaml").read_text())
    assert study["sweep"] == {"N": 8, "Ny": 4, "K": 2, "Ky": 2}
    assert (tmp_path / "notes.txt").read_text() == "mine"
    assert (tmp_path / "excluded.csv").read_text().splitlines()[1].startswith("'=$")
    assert "<b>" not in fit(table, K=2)._repr_html_()
    with pytest.raises(StudyError, match="its own measurements"):
        run(tmp_path / "fit.csv", *arguments[1:], "--force")


def test_a_refusal_shows_the_option_that_settles_it(tmp_path):
    (tmp_path / "m.csv").write_text("unit,element,phase\nA,0,1\nA,1,2\n")
    with pytest.raises(StudyError, match="--columns unit,element,phase_deg"):
        run(tmp_path / "m.csv", "--K", 1, "--out", tmp_path)


def test_a_fitted_group_gives_a_study_that_runs(tmp_path):
    rng, board = np.random.default_rng(1), np.array([0, 0, 0, 1, 1, 2, 3, 3, 3, 3, 2, 1])
    labels = np.array(["007", "7", "NA", "=SUM(1)"])[board]
    phases = rng.normal(0, 2, (30, 12)) + rng.normal(0, 8, (30, 4))[:, board]
    table = long_table(phase_deg=phases)
    table.assign(board=labels[table.element]).to_csv(tmp_path / "bench.csv", index=False)
    assert run(tmp_path / "bench.csv", "--K", 1, "--group", "board", "--out", tmp_path) == 0
    study = load_study(tmp_path / "study.yaml")
    assert study.labels == {"board": labels.tolist()}
    # E|Σe|² from the fitted sizes: pairs on one board differ only by their own errors.
    own, shared = (
        np.radians(study.budget[name].sigma_deg) ** 2 for name in ("independent", "board")
    )
    pairs = np.exp(-own * (1 - np.eye(12)) - shared * (board[:, None] != board))
    result = beamstat.evaluate(study, progress=False)
    assert result.data["peak_power_analytic"].item() == pytest.approx(pairs.mean())
    assert result.faults == 0
    options = argparse.Namespace(groups_from=tmp_path / "study.yaml", group=[])
    assert command._groups(options) == study.labels
