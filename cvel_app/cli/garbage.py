"""When the garbage collector runs.

Importing numba makes millions of objects that all stay alive. Searching them for cycles, as they are
made and again at exit, took half the time of `cvel segment` on one slice.
"""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def not_collecting() -> Iterator[None]:
    """For all that is left of a short process."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()


@contextmanager
def collecting() -> Iterator[None]:
    """Within `not_collecting`, for work whose garbage can hold large arrays. What existed before it is not searched."""
    if gc.isenabled():
        yield
        return
    gc.freeze()
    gc.enable()
    try:
        yield
    finally:
        gc.disable()
