"""`cvel compile`: makes the installation's set of kernels, so that no launch has to compile."""

import re
import shutil
from argparse import Namespace
from pathlib import Path

from cvel_app.cli.console import progress_bar, say
from cvel_app.core.errors import CvelError
from cvel_app.core.threads import thread_count
from cvel_app.core.words import counted
from cvel_app.kernels import catalogue, processors, store

_SET = re.compile(r"set-(\w+)-.+-[0-9a-f]{12}")  # as `store.set_folder` names it, with the sources' stamp


def run(arguments: Namespace) -> int:
    if arguments.family is not None:
        if arguments.family not in (families := processors.runnable_families()):
            raise CvelError(f"This processor cannot run kernels for {arguments.family}, only {', '.join(families)}.")
        processors.compile_for(arguments.family)
    folder = store.roots()[0]
    if names := [kernel.name for kernel in catalogue.missing(folder)]:
        try:
            if damaged := sum((folder / name).exists() for name in names):
                say(f"Making {counted(damaged, 'damaged kernel')} anew.")
            _compile(folder, names, arguments.family)
        except OSError as error:
            raise _unwritable(folder, error.strerror) from error
        if catalogue.missing(folder):
            raise _unwritable(folder, "a damaged kernel could not be replaced")
        _remove_stale(folder)
    say(f"The kernels are ready in {folder}")
    return 0


def _compile(folder: Path, names: list[str], family: str | None) -> None:
    """The compiler uses one core. With two, a second process works through the kernels from the last."""
    folder.mkdir(parents=True, exist_ok=True)
    helper = catalogue.start_compiler(folder, names[::-1], family) if min(thread_count(), len(names)) > 1 else None
    try:
        with progress_bar(f"Compiling for {processors.target()[0]}", "kernel", at_once=True) as progress:

            def show() -> None:
                progress(len(names) - len(catalogue.missing(folder)), len(names))

            show()
            catalogue.compile_into(folder, names, show)
    finally:
        if helper is not None:
            helper.terminate()
            helper.join()


def _unwritable(folder: Path, cause: str | None) -> CvelError:
    return CvelError(
        f"{folder.parent} cannot be written: {cause}. Run this as the owner of the installation, or set "
        "CVEL_COMPILED_DIR to a folder of your own."
    )


def _remove_stale(current: Path) -> None:
    """Sets of other sources. Those for other processors stay: several machines may share an installation."""
    stamp = current.name.split("-")[1]
    for folder in current.parent.iterdir():
        if (match := _SET.fullmatch(folder.name)) and match[1] != stamp:
            shutil.rmtree(folder, ignore_errors=True)
