"""`cvel compile`: makes the installation's set of kernels, so that no launch has to compile."""

import gc
import importlib
import multiprocessing
import pkgutil
import re
import shutil
import signal
import tempfile
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from numba.core import event

from cvel_app.cli.console import progress_bar, say
from cvel_app.core import jit, processors
from cvel_app.core.errors import CvelError
from cvel_app.core.progress import Progress
from cvel_app.core.threads import thread_count

_GARBAGE = 200_000  # objects between collections: the compiler makes millions, and keeps most
_SET = re.compile(r"set-(\w+)-.+-[0-9a-f]{12}")  # as `jit.set_folder` names it, with the sources' stamp


def run(arguments: Namespace) -> int:
    if arguments.family is not None:
        if arguments.family not in (families := processors.runnable_families()):
            raise CvelError(f"This processor cannot run kernels for {arguments.family}, only {', '.join(families)}.")
        processors.compile_for(arguments.family)
    folder = jit.set_folder()
    if not folder.is_dir():
        with _made_whole(folder) as draft:
            jit.fill(draft)
            with _helped(draft, arguments.family):
                _compile(f"Compiling for {processors.target()[0]}")
        _remove_stale(folder)
    say(f"The kernels are ready in {folder}")
    return 0


def all_kernels() -> dict[str, Any]:
    for layer in jit.LAYERS:
        package = importlib.import_module(f"cvel_app.{layer}")
        for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            importlib.import_module(module.name)
    return jit.KERNELS


def _compile(title: str) -> None:
    from cvel_app.samples.phantom import sample_landmarks, sample_phantom
    from cvel_app.segmentation import warmup

    all_kernels()
    gc.set_threshold(_GARBAGE)
    with progress_bar(title, "kernel", at_once=True) as progress:
        with event.install_listener("numba:compile", _Counter(progress)):
            warmup.compile_kernels()
            warmup.use_in_every_way(sample_phantom(), sample_landmarks())
        progress(len(jit.KERNELS), len(jit.KERNELS))


@contextmanager
def _helped(draft: Path, family: str | None) -> Iterator[None]:
    """The compiler uses one core. With two, a second process saves kernels for this one to find ready."""
    if thread_count() < 2:
        yield
        return
    helper = multiprocessing.get_context("spawn").Process(target=_help, args=(draft, family), daemon=True)
    helper.start()
    try:
        yield
    except BaseException:
        helper.kill()  # only with a draft that is dropped: it may be halfway through a file
        raise
    finally:
        helper.join()


def _help(draft: Path, family: str | None) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the first process ends this one
    if family is not None:
        processors.compile_for(family)
    jit.fill(draft)
    gc.set_threshold(_GARBAGE)
    from cvel_app.segmentation import warmup  # only once the processor is set

    warmup.compile_from_the_end()


class _Counter(event.Listener):
    def __init__(self, progress: Progress) -> None:
        self._progress = progress

    def on_start(self, happening: Any) -> None:
        self._progress(sum(bool(compiled.signatures) for compiled in jit.KERNELS.values()), len(jit.KERNELS))

    def on_end(self, happening: Any) -> None:
        pass


@contextmanager
def _made_whole(folder: Path) -> Iterator[Path]:
    """A draft that becomes the folder, if nothing stops the work."""
    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        scratch = tempfile.TemporaryDirectory(prefix=".draft-", dir=folder.parent)
    except OSError as error:
        raise CvelError(
            f"{folder.parent} cannot be written: {error.strerror}. Run this as the owner of the installation, or set "
            "CVEL_COMPILED_DIR to a folder of your own."
        ) from error
    with scratch:
        draft = Path(scratch.name, "set")  # the temporary folder itself is closed to other users
        draft.mkdir()
        yield draft
        try:
            draft.rename(folder)
        except OSError:
            if not folder.is_dir():  # else another process has just made the same
                raise


def _remove_stale(current: Path) -> None:
    """Sets of other sources. Those for other processors stay: several machines may share an installation."""
    stamp = current.name.split("-")[1]
    for folder in current.parent.iterdir():
        if (match := _SET.fullmatch(folder.name)) and match[1] != stamp:
            shutil.rmtree(folder, ignore_errors=True)
