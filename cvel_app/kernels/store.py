"""Where compiled kernels are kept: in the installation's set, which `cvel compile` makes, or in the user's cache.

Each kernel has a folder, sealed with a hash of its files. numba runs what it reads unchecked, so a damaged file would
crash the process. A folder that does not match its seal counts as missing.
"""

import hashlib
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite.binding
import numba
import platformdirs

from cvel_app.kernels import processors

SETS = Path("share", "cvel", "kernels")  # within the environment, or the folder build

_SEAL = "sha256"

_config: Any = numba.config


def sources() -> list[Path]:
    return sorted(Path(__file__).parent.rglob("*.py"))


@cache
def stamp() -> str:
    """A hash of this package. numba would notice a change in a kernel's own file, but not in what that takes in."""
    return _digest(b"".join(path.read_bytes() for path in sources()))[:12]


def set_folder() -> Path:
    """Where the set for these sources, this compiler, this system and this processor belongs."""
    root = os.environ.get("CVEL_COMPILED_DIR") or sys.prefix / SETS
    name, features = processors.target()
    compiler = numba.__version__, llvmlite.__version__, sys.implementation.cache_tag, sys.flags.optimize
    # numba keys its files by the triple too, which on macOS holds the system's release.
    options = llvmlite.binding.get_process_triple(), features, compiler, _config.OPT, _config.BOUNDSCHECK
    return Path(root).absolute() / f"set-{stamp()}-{name}-{_digest(repr(options).encode())[:12]}"


def cache_folder() -> Path:
    """Where kernels go that are compiled on first use."""
    root = os.environ.get("CVEL_CACHE_DIR") or os.environ.get("NUMBA_CACHE_DIR")
    return Path(root or platformdirs.user_cache_dir("cvel", appauthor=False)).absolute() / set_folder().name


@cache
def roots() -> tuple[Path, Path]:
    """The set and the cache that this process reads, in that order."""
    # The folder build holds a set for each family of processors, and shares its numba with no other program.
    if getattr(sys, "frozen", False) and _config.CPU_NAME is None:
        for family in processors.runnable_families():
            processors.compile_for(family)
            if set_folder().is_dir():
                break
    return set_folder(), cache_folder()


def find(name: str) -> Path | None:
    """The folder from which a kernel can safely be read, if there is one."""
    return next((root / name for root in roots() if is_intact(root / name)), None)


def is_intact(folder: Path) -> bool:
    try:
        return (folder / _SEAL).read_bytes() == _seal_of(folder)
    except OSError:
        return False


@contextmanager
def draft(folder: Path) -> Iterator[Path]:
    """An empty folder that is sealed and takes this one's place, if nothing stops the work."""
    folder.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".draft-", dir=folder.parent) as scratch:
        fresh = Path(scratch, "kernel")  # the temporary folder itself is closed to other users
        fresh.mkdir()
        yield fresh
        (fresh / _SEAL).write_bytes(_seal_of(fresh))
        if not is_intact(folder):  # another process may have made the same meanwhile
            shutil.rmtree(folder, ignore_errors=True)
            with suppress(OSError):
                fresh.rename(folder)


@contextmanager
def cache_draft(name: str) -> Iterator[Path]:
    """A draft of a kernel in the user's cache or, if that cannot be written, a folder that is thrown away."""
    with ExitStack() as stack:
        try:
            folder = stack.enter_context(draft(roots()[1] / name))
        except OSError:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="cvel-")))
        yield folder


def _seal_of(folder: Path) -> bytes:
    files = sorted(folder.glob("*.nb[ci]"))
    return _digest(b"".join(path.name.encode() + path.read_bytes() for path in files)).encode()


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
