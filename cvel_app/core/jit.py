"""The one way that CVEL compiles a kernel: free of the GIL, and cached for each user."""

import hashlib
import os
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

from cvel_app.core.version import VERSION

Function = TypeVar("Function", bound=Callable[..., Any])

# No "nnan" or "ninf": the solver must be able to see a value that is not finite.
_FAST_MATH = {"contract", "reassoc", "arcp", "nsz"}
_TAKEN_IN = ("solver/*.py", "segmentation/*/*.py")


@cache
def cache_folder() -> Path | None:
    """Where compiled kernels are kept, or None if that cannot be written and each launch must compile."""
    root = os.environ.get("CVEL_CACHE_DIR") or os.environ.get("NUMBA_CACHE_DIR")
    folder = Path(root or platformdirs.user_cache_dir("cvel", appauthor=False)) / f"kernels-{VERSION}-{_stamp()}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return folder


def _stamp() -> str:
    """numba notices a change only in a kernel's own file, not in the functions and constants that it takes in."""
    package = Path(__file__).parents[1]
    sources = sorted(path for pattern in _TAKEN_IN for path in package.glob(pattern))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:8]


class _QuickCache(FunctionCache):
    """numba readies its whole compiler before it loads a kernel, which adds 0.3 s to a launch. The runtime suffices."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        rtsys.initialize(target_context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(sig, target_context)


def kernel(function: Function) -> Function:
    """Compile on first use. Never `parallel=True`: it can abort or hang when called from a worker thread."""
    folder = cache_folder()
    config: Any = numba.config
    # numba reads the folder as it decorates. Put it back, since the program that imports us may use numba too.
    before, config.CACHE_DIR = config.CACHE_DIR, str(folder or "")
    try:
        compiled: Any = numba.njit(nogil=True, fastmath=_FAST_MATH, error_model="numpy")(function)
        if folder is not None:
            compiled._cache = _QuickCache(function)
        return cast(Function, compiled)
    finally:
        config.CACHE_DIR = before
