"""How long work reports its progress and learns that it should stop."""

from collections.abc import Callable

from cvel_app.core.errors import CancelledError

Progress = Callable[[int, int], None]  # (steps done, steps in all), on the thread that started the work
Cancel = Callable[[], bool]  # true once the work should stop; may be asked from any thread


def check_cancel(cancel: Cancel | None) -> None:
    if cancel is not None and cancel():
        raise CancelledError("Cancelled.")


def advance(done: int, total: int, progress: Progress | None, cancel: Cancel | None) -> None:
    """Report one step, and stop here if the caller has asked for that."""
    check_cancel(cancel)
    if progress is not None:
        progress(done, total)
