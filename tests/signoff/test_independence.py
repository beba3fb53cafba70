"""The references are evidence only while they share no code with the library."""

import subprocess
import sys

from running import ROOT


def test_the_references_load_nothing_of_the_library():
    code = "import sys, dense, plain, sky; print(*sys.modules)"
    run = subprocess.run(
        [sys.executable, "-c", code], cwd=ROOT / "tests", capture_output=True, check=True
    )
    assert b"dense" in run.stdout.split()
    assert b"beamstat" not in run.stdout.split()
