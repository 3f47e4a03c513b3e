"""Getting the solver's kernels ready in the background, so that the window need not wait for them."""

import multiprocessing
import threading
from contextlib import suppress
from importlib import import_module

from cvel_app.core.errors import InputError
from cvel_app.core.progress import Cancel, check_cancel
from cvel_app.core.threads import thread_count

_NAME = "cvel-kernels"
# Importing these would delay the first run and the first landmark.
_FIRST_NEEDED = "cvel_app.segmentation.segmenter", "cvel_app.segmentation.guidance.guide", "scipy.sparse.csgraph"
_idle = threading.Event()
_idle.set()


def start_compiling() -> None:
    _idle.clear()
    threading.Thread(target=_get_ready, name=_NAME, daemon=True).start()


def compiling() -> bool:
    return not _idle.is_set()


def wait_until_compiled(cancel: Cancel | None) -> None:
    """Waiting here can be cancelled; waiting on numba's own lock cannot."""
    while not _idle.wait(0.02):
        check_cancel(cancel)


def abandon() -> None:
    """End the compiling processes, if there are any. The kernels that they have finished stay in the cache."""
    for process in multiprocessing.active_children():
        if process.name == _NAME:
            process.kill()


def _get_ready() -> None:
    try:
        from cvel_app.kernels import catalogue, store

        if names := [kernel.name for kernel in catalogue.missing(*store.roots())]:
            # The compiler is Python code: on a thread it would hold the GIL, and slow the window to a third.
            with suppress(OSError, InputError):  # a run reports a bad CVEL_THREADS
                orders = (names, names[::-1])[: thread_count()]
                for process in [catalogue.start_compiler(store.roots()[1], order, title=_NAME) for order in orders]:
                    process.join()
        for kernel in catalogue.all_kernels():
            kernel.load()  # this compiles whatever could not be saved
        for module in _FIRST_NEEDED:
            import_module(module)
    finally:
        _idle.set()
