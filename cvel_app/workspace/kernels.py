"""Getting the solver's kernels ready in the background, so that the window need not wait for them."""

import threading

from cvel_app.core.progress import Cancel, check_cancel

_idle = threading.Event()
_idle.set()


def start_compiling() -> None:
    _idle.clear()
    threading.Thread(target=_compile, name="cvel-kernels", daemon=True).start()


def compiling() -> bool:
    return not _idle.is_set()


def wait_until_compiled(cancel: Cancel | None) -> None:
    """Waiting here can be cancelled; waiting on numba's own lock cannot."""
    while not _idle.wait(0.02):
        check_cancel(cancel)


def _compile() -> None:
    try:
        from cvel_app.segmentation.warmup import compile_kernels

        compile_kernels()
    finally:
        _idle.set()
