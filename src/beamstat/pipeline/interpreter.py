"""Running jobs from a Python whose path has spaces.

Snakemake 9.27 has no setting for the interpreter, and gives its path to the shell unquoted. Without
this module, every job of an install under such a folder as ``My Projects`` fails with status 127.
tests/test_packaging.py runs such an install; delete the module once that passes without it.
"""

import shlex
import sys
from importlib import import_module
from typing import Any

_UNQUOTING_MODULES = (
    "snakemake.script",
    "snakemake_interface_executor_plugins.executors.remote",
    "snakemake_executor_plugin_slurm_jobstep",
)
"""The modules that put ``sys.executable`` into a shell command without quoting it."""


class _SysForShells:
    """The module ``sys``, but for a quoted ``executable``."""

    def __getattr__(self, name: str) -> Any:
        return shlex.quote(sys.executable) if name == "executable" else getattr(sys, name)


def allow_spaces_in_path() -> None:
    """Where the path needs quoting, show it quoted to those modules, and to no others."""
    if shlex.quote(sys.executable) != sys.executable:
        for name in _UNQUOTING_MODULES:
            vars(import_module(name))["sys"] = _SysForShells()
