"""Slice-by-slice work on all cores. Kernels release the GIL, so ordinary threads suffice."""

import os
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from cvel_app.core.errors import InputError

Item = TypeVar("Item")
Answer = TypeVar("Answer")

_MOST_THREADS = 8  # each holds one slice's solver state, and memory bandwidth is used up before this


def thread_count() -> int:
    """CVEL_THREADS if set, else the cores that this process may use."""
    wanted = os.environ.get("CVEL_THREADS")
    if not wanted:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        return min(cores, _MOST_THREADS)
    if not wanted.isdecimal() or int(wanted) < 1:
        raise InputError(f"CVEL_THREADS must be a whole number from 1, not {wanted!r}.")
    return int(wanted)


def map_in_order(work: Callable[[Item], Answer], items: Iterable[Item]) -> Generator[Answer]:
    """Like `map`, on threads. Only a few items run ahead of the reader, which bounds memory and lets it stop early.

    Read it within `contextlib.closing`, so that a cancel ends its threads at once and not when the error is freed.
    """
    queue = list(items)
    if len(queue) < 2 or (threads := thread_count()) == 1:
        yield from map(work, queue)
        return
    with ThreadPoolExecutor(threads, thread_name_prefix="cvel") as pool:
        running: deque[Future[Answer]] = deque()
        for item in queue:
            running.append(pool.submit(work, item))
            if len(running) > 2 * threads:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
