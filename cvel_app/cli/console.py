"""What the commands say on standard error: notes, errors and progress bars."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from time import monotonic
from typing import Any

from cvel_app.core.progress import Progress
from cvel_app.core.words import printable

_BAR_AFTER_SECONDS = 0.5  # quick work shows no bar, and does not pay for importing one


def say(message: str) -> None:
    print(printable(message), file=sys.stderr)


@contextmanager
def progress_bar(title: str, unit: str | None = None, *, at_once: bool = False) -> Iterator[Progress]:
    """A progress callback that draws a bar once the work proves long. Without a unit, it shows a share."""
    due = monotonic() + (0 if at_once else _BAR_AFTER_SECONDS)
    bar: Any = None

    def show(done: int, total: int) -> None:
        nonlocal bar
        if bar is None:
            if done >= total or monotonic() < due:
                return
            from tqdm import tqdm

            # A log file gets a line now and then, not ten a second.
            interval = 0.1 if sys.stderr.isatty() else 10
            style: dict[str, Any] = {"unit": unit} if unit else {"bar_format": "{l_bar}{bar}| {elapsed}<{remaining}"}
            bar = tqdm(desc=title, initial=done, total=total, mininterval=interval, dynamic_ncols=True, **style)
        bar.total = total
        bar.update(done - bar.n)

    try:
        yield show
    finally:
        if bar is not None:
            bar.close()
