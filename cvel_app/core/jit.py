"""The one way that CVEL compiles a kernel: free of the GIL, and ahead of its first use where that can be done.

`cvel compile` makes a set of all kernels that belongs to the installation, and that is only read from then on.
Whatever is not in it is compiled on first use, into the user's cache.
"""

import hashlib
import os
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import Any, cast

import llvmlite
import numba
import platformdirs
from numba.core import event

from cvel_app.core import processors
from cvel_app.core.subkernels import OPTIONS, Function
from cvel_app.core.version import VERSION

LAYERS = ("core", "solver", "segmentation")  # kernels live here, and can import from nowhere else
SETS = Path("share", "cvel", "kernels")  # within the environment, or the folder build
KERNELS: dict[str, Any] = {}  # numba's dispatchers so far, by full name

_NUMBAS_LOCATORS = "UserProvidedCacheLocator,InTreeCacheLocator,UserWideCacheLocator"

_config: Any = numba.config
_folders: dict[FunctionType, Path] = {}  # where each kernel is read from and saved
_filling: Path | None = None


def kernel(function: Function) -> Function:
    """Never `parallel=True`: it can abort or hang when called from a worker thread."""
    compiled: Any = numba.njit(nogil=True, **OPTIONS)(function)
    if not _config.DISABLE_JIT:
        KERNELS[name_of(function)] = compiled
        if folder := _filling or _source_of(name_of(function)):
            _keep_in(folder, compiled)
    return cast(Function, compiled)


def name_of(function: Callable[..., Any]) -> str:
    return f"{function.__module__}.{function.__qualname__}"


@cache
def cache_folder() -> Path | None:
    """Where kernels go that are compiled on first use, or None if that cannot be written."""
    root = os.environ.get("CVEL_CACHE_DIR") or os.environ.get("NUMBA_CACHE_DIR")
    folder = Path(root or platformdirs.user_cache_dir("cvel", appauthor=False)) / f"kernels-{VERSION}-{_stamp()}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return folder


def set_folder() -> Path:
    """Where the set for these sources, this compiler and this processor belongs. It is there whole or not at all."""
    root = os.environ.get("CVEL_COMPILED_DIR") or sys.prefix / SETS
    name, features = processors.target()
    compiler = numba.__version__, llvmlite.__version__, sys.implementation.cache_tag, sys.flags.optimize
    options = repr((features, compiler, _config.OPT, _config.BOUNDSCHECK))
    return Path(root).absolute() / f"set-{_stamp()}-{name}-{_digest(options.encode())}"


@cache
def compiled_set() -> Path | None:
    """The set that this process reads, if there is one."""
    return folder if os.path.isdir(folder := set_folder()) else None  # noqa: PTH112 (is_dir can raise)


def fill(folder: Path) -> None:
    """Save every kernel of this process in this folder."""
    global _filling
    if any(compiled.signatures for compiled in KERNELS.values()):
        raise RuntimeError("A kernel that has already run would not be saved.")
    _filling = folder
    for compiled in KERNELS.values():
        _keep_in(folder, compiled)


@cache
def _stamp() -> str:
    """numba notices a change only in a kernel's own file, not in the functions and constants that it takes in."""
    package = Path(__file__).parents[1]
    return _digest(b"".join(path.read_bytes() for layer in LAYERS for path in sorted(package.glob(f"{layer}/**/*.py"))))


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:12]


@cache
def _file_digest(file: str) -> str:
    return _digest(Path(file).with_suffix(".py").read_bytes())


def _source_of(name: str) -> Path | None:
    """numba gives a function one folder. That is the set, unless the set has once been found to lack its signature."""
    ready, own = compiled_set(), _own_folder()
    return own if ready is None or (own is not None and any(own.glob(f"{name}/*.nbi"))) else ready


def _own_folder() -> Path | None:
    """Apart for each set, so that what was compiled before the set was made does not hide it."""
    ready, folder = compiled_set(), cache_folder()
    return folder / ready.name if ready and folder else folder


@cache
def _throwaway() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="cvel-", ignore_cleanup_errors=True)


def _keep_in(folder: Path, compiled: Any) -> None:
    _folders[compiled.py_func] = folder
    # numba reads the setting as caching is switched on. Put it back: the program that imports us may use numba too.
    before = _config.CACHE_LOCATOR_CLASSES
    _config.CACHE_LOCATOR_CLASSES = f"{__name__}.{Locator.__name__},{before or _NUMBAS_LOCATORS}"
    try:
        compiled.enable_caching()
    finally:
        _config.CACHE_LOCATOR_CLASSES = before


class Locator:
    """For NUMBA_CACHE_LOCATOR_CLASSES. numba's own locators go by the source's path, and demand a folder to write."""

    def __init__(self, function: FunctionType, file: str) -> None:
        self._function, self._py_file = function, file  # numba names the latter in its warnings
        self._folder = _folders[function] / name_of(function)

    @classmethod
    def from_function(cls, function: FunctionType, file: str) -> "Locator | None":
        return cls(function, file) if function in _folders else None

    def get_cache_path(self) -> str:
        return str(self._folder)

    def ensure_cache_path(self) -> None:
        self._folder.mkdir(parents=True, exist_ok=True)

    def get_source_stamp(self) -> str:
        return _file_digest(self._function.__globals__["__file__"])

    def get_disambiguator(self) -> str:
        return "0"


class _Overflow(event.Listener):
    """Turns a kernel to the user's cache just before numba compiles a signature that the set lacks."""

    def on_start(self, happening: Any) -> None:
        compiled = happening.data["dispatcher"]
        folder = _folders.get(compiled.py_func)
        if folder is not None and folder == compiled_set():
            _keep_in(_own_folder() or Path(_throwaway().name), compiled)

    def on_end(self, happening: Any) -> None:
        pass


event.register("numba:compile", _Overflow())
# The folder build holds a set for each family of processors, and shares its numba with no other program.
if getattr(sys, "frozen", False) and _config.CPU_NAME is None:
    for _family in processors.runnable_families():
        processors.compile_for(_family)
        if set_folder().is_dir():
            break
