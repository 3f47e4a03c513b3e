"""Says why a command waits, in an installation whose kernels have not been compiled."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from numba.core import event

from cvel_app.cli.console import say


@contextmanager
def announcing_compiler() -> Iterator[None]:
    with event.install_listener("numba:compile", _Announcer()):
        yield


class _Announcer(event.Listener):
    def on_start(self, happening: Any) -> None:
        _announce()

    def on_end(self, happening: Any) -> None:
        pass


@cache
def _announce() -> None:
    say("Compiling kernels on their first use, which can take a minute or two. `cvel compile` does all of them ahead.")
