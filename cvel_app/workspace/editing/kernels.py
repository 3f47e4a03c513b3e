"""Getting the solver's kernels ready in the background, so that the window need not wait for them."""

import multiprocessing
import threading
from contextlib import suppress

from cvel_app.core.errors import InputError
from cvel_app.core.progress import Cancel, check_cancel
from cvel_app.core.threads import thread_count

_NAME = "cvel-kernels"
_FILLED = "filled"  # marks a cache that a compiling process has completed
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
        from cvel_app.core.jit import cache_folder, compiled_set
        from cvel_app.segmentation.warmup import compile_from_the_end, compile_kernels

        folder = None if compiled_set() else cache_folder()
        if folder is not None and not (folder / _FILLED).exists():
            # The compiler is Python code: on a thread it would hold the GIL, and slow the window to a third.
            with suppress(OSError, InputError):  # a run reports a bad CVEL_THREADS
                spawn, jobs = multiprocessing.get_context("spawn"), (compile_kernels, compile_from_the_end)
                processes = [spawn.Process(target=job, name=_NAME, daemon=True) for job in jobs[: thread_count()]]
                for process in processes:
                    process.start()
                for process in processes:
                    process.join()
                if processes[0].exitcode == 0:
                    (folder / _FILLED).touch()
        compile_kernels()  # loads them, and compiles here whatever the cache lacks
    finally:
        _idle.set()
