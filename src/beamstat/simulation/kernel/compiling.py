"""Numba's options, and a cache of machine code that many jobs and machines can share.

Numba's own cache notices edits to one file only, is tied to the install's path, and keeps an
index that jobs starting together can corrupt. Here each variant is one file, renamed into place
and named by all that it depends on: these sources, Numba, Python and the processor.
"""

import hashlib
import os
import pickle
import sys
import uuid
import warnings
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps

from beamstat.exceptions import ResultsError

if numba.config.DISABLE_JIT:
    raise ResultsError(
        "NUMBA_DISABLE_JIT is set, but the engine uses the processor's vector instructions and "
        "runs only when compiled. Unset it to simulate."
    )

# Without Numba's runtime, passing an array costs no reference count.
OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}

compiled = numba.njit(no_cpython_wrapper=True, **OPTIONS)
inlined = numba.njit(no_cpython_wrapper=True, forceinline=True, **OPTIONS)


def cache_folder() -> Path:
    """Return where machine code is kept."""
    shared = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    return Path(os.environ.get("BEAMSTAT_CACHE") or Path(shared, "beamstat"))


def _sources_digest() -> str:
    sources = sorted(Path(__file__).parent.glob("*.py"))
    return hashlib.sha256(b"".join(source.read_bytes() for source in sources)).hexdigest()


_SOURCES_AT_FIRST_IMPORT = _sources_digest()


class _FileCache(NullCache):
    def __init__(self, name: str) -> None:
        # The files can be replaced while this process runs the old ones, so they are read as they
        # are imported. An upgrade between two imports gives a pair that no whole version has.
        self._code = (name, _SOURCES_AT_FIRST_IMPORT, _sources_digest())

    def _path(self, signature: Any, codegen: Any) -> Path:
        facts = (self._code, str(signature), codegen.magic_tuple(), numba.__version__, sys.version)
        digest = hashlib.sha256(repr(facts).encode())
        return cache_folder() / f"engine-{digest.hexdigest()[:24]}.nbc"

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            stored = self._path(sig, target_context.codegen()).read_bytes()
        except OSError:
            return None
        checksum, content = stored[:32], stored[32:]
        if hashlib.sha256(content).digest() != checksum:
            return None
        return CompileResult._rebuild(target_context, *pickle.loads(content))

    def save_overload(self, sig: Any, cres: Any) -> None:
        path, content = self._path(sig, cres.codegen), dumps(cres._reduce())
        partial = path.with_suffix(f".{uuid.uuid4().hex}")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            partial.write_bytes(hashlib.sha256(content).digest() + content)
            partial.replace(path)
        except OSError as error:
            with suppress(OSError):
                partial.unlink()
            warnings.warn(
                f"The compiled engine cannot be kept in {path.parent} ({error.strerror}), so each "
                "process compiles it again. Set BEAMSTAT_CACHE to a folder that you can write to.",
                stacklevel=2,
            )


def entry_point(function: Callable[..., object]) -> Any:
    """Compile a function that Python calls. It releases the GIL, and is cached."""
    dispatcher = numba.njit(nogil=True, **OPTIONS)(function)
    dispatcher._cache = _FileCache(function.__qualname__)
    return dispatcher
