"""The outside checker of netCDF conventions."""

import json
import subprocess
import sys
from pathlib import Path

TOOLS = Path(sys.executable).parent


def findings_of(checker, path, tmp_path):
    output = tmp_path / "findings.json"
    words = ["-t", checker, "-c", "strict", "-f", "json", "-o", output, path]
    subprocess.run([TOOLS / "compliance-checker", *words], capture_output=True, check=False)
    checks = json.loads(output.read_text())[checker]["all_priorities"]
    assert len(checks) > 10
    return [(check["weight"], message) for check in checks for message in check["msgs"]]
