"""What a run shows while it works."""

import io
import os
import pty
import re
import subprocess
import termios
import time
from contextlib import suppress
from types import SimpleNamespace

import pytest
from snakemake_interface_logger_plugins.common import LogEvent

from beamstat.pipeline.progress import Progress, showing
from beamstat.study.loading import study_from
from running import BEAMSTAT, SMALL, write_study


@pytest.mark.slow
def test_a_terminal_gets_one_bar_and_then_the_answer(tmp_path):
    spec = {"pointing_error_deg": 1, "yield": 0.9}
    write_study(tmp_path, sweep={"P": 1, "delta_deg": 20}, spec=spec, split_by=[])
    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, 80))
    command = [*BEAMSTAT, "run", "--target", "data"]
    with subprocess.Popen(command, cwd=tmp_path, stdout=theirs, stderr=theirs) as process:
        os.close(theirs)
        shown = b""
        with suppress(OSError):  # how Linux ends a terminal's output
            while more := os.read(ours, 4096):
                shown += more
    os.close(ours)
    assert process.returncode == 0, shown
    _, bar, *summary = shown.decode().split("\r\n")
    shares = [int(share) for share in re.findall(r"(\d+)% \|", bar)]
    assert shares == sorted(shares)
    assert shares[0] == 0 < shares[-1]
    assert re.search(r"0 of [\d,]+ trials", bar)
    assert re.search(r"\d\d:\d\d left", bar)
    assert "Answer:   Of 2 designs: pass 2." in "\n".join(summary)
    assert sum("Phase error that passes: up to Δ = " in line for line in summary) == 2


def test_plain_lines_count_finished_and_running_jobs_once_each(tmp_path, monkeypatch):
    monkeypatch.setattr("beamstat.pipeline.progress._SECONDS_BETWEEN_LINES", (0.01, 0.01))
    progress = Progress(study_from(SMALL), tmp_path)
    records = [{"event": LogEvent.RUN_INFO, "stats": {"simulation": 2, "total": 2}}]
    for jobid, structure in ((1, "independent"), (2, "mirrored"), (2, "mirrored")):  # with a retry
        wildcards = {"structure": structure, "M": "2", "K": "4"}
        job = {"rule_name": "simulation", "jobid": jobid, "log": [f"{jobid}.log"]}
        records.append({"event": LogEvent.JOB_INFO, "wildcards": wildcards, **job})
    for record in [*records, {"event": LogEvent.JOB_FINISHED, "job_id": 1}]:
        progress.filter(SimpleNamespace(**record))
    (tmp_path / "2.count").write_text("6000")
    lines = io.StringIO()
    with showing(progress, lines):
        for _ in range(3000):
            if "\n" in lines.getvalue():
                break
            time.sleep(0.01)
    assert re.match(r" 75% 18,000 of 24,000 trials, \d\d:\d\d left\n", lines.getvalue())
