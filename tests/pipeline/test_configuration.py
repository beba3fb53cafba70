"""Every way into the workflow gives the same study, or a message."""

import re
import sys

import pytest
import snakemake.script

from beamstat.pipeline import interpreter
from running import ROOT, dry_beamstat, dry_snakemake, planned

STUDY = "sweep: {structure: II, M: 1, K: 2, delta_deg: [012, 030]}\nsplit_by: [delta_deg]\n"


def sizes_in(output):
    return set(re.findall(r"shards/simulation/delta_deg=(\d+)", output))


def as_module(folder, config, parents_file, **options):
    (folder / "parent.yaml").write_text(parents_file)
    (folder / "Snakefile").write_text(
        'configfile: "parent.yaml"\n'
        f"module errors:\n    snakefile: {str(ROOT / 'workflow/Snakefile')!r}\n"
        f"    config: {config}\n"
        "use rule * from errors as errors_*\n"
    )
    return dry_snakemake(folder, "errors_data", snakefile=folder / "Snakefile", **options)


def nested(name, text):
    return f"{name}:\n" + re.sub("(?m)^(?=.)", "  ", text)


@pytest.mark.parametrize("snakefile", ["Snakefile", "workflow/Snakefile"])
def test_without_a_configfile_the_default_study_is_planned(tmp_path, snakefile):
    jobs = planned(dry_snakemake(tmp_path, snakefile=ROOT / snakefile))
    assert jobs == {
        "stamp": 6,
        **dict.fromkeys(("analytic", "simulation"), 2),
        **dict.fromkeys(("datasets", "tables", "drawing", "page", "finish", "all"), 1),
    }


@pytest.mark.parametrize(
    "words",
    [
        ["--configfile", "study.yaml", "--config", "out=010"],
        ["--configfile", "study.yaml", "more.yaml"],
        ["--configfile", "more.yaml", "study.yaml"],
        ["--config", "out=010", *(line.replace(": ", "=", 1) for line in STUDY.splitlines())],
    ],
)
def test_leading_zeros_are_decimal_from_files_and_arguments(tmp_path, words):
    (tmp_path / "study.yaml").write_text(STUDY)
    (tmp_path / "more.yaml").write_text("sweep: {K: 4}\nout: 010\n")
    output = dry_snakemake(tmp_path, *words)
    assert sizes_in(output) == {"12", "30"}
    assert " 010/statistics.nc" in output


@pytest.mark.parametrize(
    ("config", "parents_file"),
    [
        ("config", STUDY),
        ("config['errors'] | {'out': 'budget'}", nested("errors", STUDY) + "other: 1\n"),
        ("{'study': 'study.yaml', 'out': 'budget'}", "other: 1\n"),
    ],
)
def test_leading_zeros_are_decimal_in_a_module(tmp_path, config, parents_file):
    (tmp_path / "study.yaml").write_text(STUDY)
    assert sizes_in(as_module(tmp_path, config, parents_file)) == {"12", "30"}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (nested("a", STUDY.replace("012, 030", "0,5, 0,7")), "parent.yaml, line 2"),
        (nested("a", STUDY) + nested("b", STUDY.replace("012, 030", "10, 24")), "reads both"),
    ],
)
def test_a_module_s_config_that_is_in_doubt_is_refused(tmp_path, text, message):
    assert message in as_module(tmp_path, "config['a']", text, status=2)


@pytest.mark.parametrize(
    ("text", "words", "message"),
    [
        ("sweep:\n  M: 1\n  M: 2\n", [], "study.yaml, line 3: sweep.M: duplicate key"),
        ("sweep:\n  M: 1\n  M: 2\n", ["more.yaml"], "study.yaml, line 3: sweep.M: duplicate key"),
        ("sweep:\n  M: 1\n  bits: -1\n", ["more.yaml"], "study.yaml, line 3: sweep.bits"),
        ("name: empty\n", [], "sweep: it is missing"),
        (STUDY, ["--forcerun", "publish"], "publishing needs dataset.title"),
        (STUDY, ["--default-storage-provider", "fs"], "with the storage provider 'fs'"),
    ],
)
def test_snakemake_refuses_before_any_job(tmp_path, text, words, message):
    (tmp_path / "study.yaml").write_text(text)
    (tmp_path / "more.yaml").write_text("sweep: {K: 4}\n")
    output = dry_snakemake(tmp_path, "--configfile", "study.yaml", *words, status=2)
    assert message in output
    assert "Traceback" not in output


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [("--no-such-flag", 2, "unrecognized arguments"), ("--directory=x", 1, "with --out")],
)
def test_bad_options_for_snakemake_are_refused_before_a_folder_is_made(
    tmp_path, words, status, message
):
    assert message in dry_beamstat(tmp_path, "run", "--", words, status=status)
    assert not list(tmp_path.iterdir())


def test_only_snakemake_s_commands_see_the_interpreter_quoted(monkeypatch):
    for name in interpreter._UNQUOTING_MODULES:
        monkeypatch.setattr(f"{name}.sys", sys)
    monkeypatch.setattr(sys, "executable", "/an env/python")
    interpreter.allow_spaces_in_path()
    assert snakemake.script.sys.executable == "'/an env/python'"
    assert sys.executable == "/an env/python"


def test_too_many_jobs_are_refused(tmp_path):
    sweep = "sweep: {M: 1, K: 2, delta_deg: {start: 1, stop: 90, num: 20}}\nsplit_by: [delta_deg]\n"
    (tmp_path / "study.yaml").write_text(sweep + "simulation: {parts: 1000}\n")
    assert "20,040 jobs are past the limit" in dry_beamstat(tmp_path, "check", status=2)
