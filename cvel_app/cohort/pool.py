"""Jobs on this machine's cores. Each worker is a process with one job at a time, so its death costs that job alone."""

import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from contextlib import contextmanager, suppress
from multiprocessing.connection import wait
from typing import Any

from cvel_app.cohort.job import Job, Outcome, Work
from cvel_app.core.progress import Cancel, check_cancel

_CANCEL_SECONDS = 0.1  # between one look at `cancel` and the next
_MOST_ON_WINDOWS = 61  # as for ProcessPoolExecutor: Windows cannot wait on more handles at once


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Pool:
    def __init__(self, workers: int, cancel: Cancel | None = None) -> None:
        self._cancel = cancel
        self._most = min(workers, _MOST_ON_WINDOWS) if sys.platform == "win32" else workers

    def run(self, work: Work, jobs: Sequence[Job]) -> Generator[tuple[Job, Outcome | None], None, None]:
        waiting, count = deque(jobs), min(self._most, len(jobs))
        threads = max(1, min(self._most, core_count()) // max(count, 1))  # few scans still use the cores allowed
        workers: list[_Worker] = []
        try:
            while waiting or workers:
                while waiting and len(workers) < count:
                    workers.append(_Worker(work, threads, waiting.popleft()))
                while not (ready := wait([worker.pipe for worker in workers], _CANCEL_SECONDS)):
                    check_cancel(self._cancel)
                worker = next(worker for worker in workers if worker.pipe in ready)
                job, outcome = worker.job, worker.answer()
                if waiting and outcome is not None:
                    worker.give(waiting.popleft())
                else:
                    workers.remove(worker)
                    worker.end()
                yield job, outcome
        finally:
            for worker in workers:
                worker.end()


class _Worker:
    def __init__(self, work: Work, threads: int, job: Job) -> None:
        # Not fork: this process has threads, and Windows and macOS spawn anyway.
        context = multiprocessing.get_context("spawn")
        self.pipe, theirs = context.Pipe()
        self._process = context.Process(target=_serve, args=(theirs, work, threads), daemon=True)
        with _ignoring_interrupts():
            self._process.start()
        theirs.close()
        self.give(job)

    def give(self, job: Job) -> None:
        self.job = job
        with suppress(OSError):  # it has died, which `answer` will find
            self.pipe.send(job)

    def answer(self) -> Outcome | None:
        try:
            return self.pipe.recv()
        except (EOFError, OSError):
            return None

    def end(self) -> None:
        self._process.kill()  # all that it may be writing is a draft, which the batch removes
        self._process.join()
        self.pipe.close()


@contextmanager
def _ignoring_interrupts() -> Iterator[None]:
    """A worker inherits this, so that it holds while the worker starts. Only the main thread may set it."""
    is_main = threading.current_thread() is threading.main_thread()
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN) if is_main else None
    try:
        yield
    finally:
        if is_main:
            signal.signal(signal.SIGINT, handler)


def _serve(pipe: Any, work: Work, threads: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl+C is for the parent to act on
    os.environ.setdefault("CVEL_THREADS", str(threads))
    with suppress(EOFError, ConnectionError):  # the parent is gone
        while True:
            pipe.send(work(pipe.recv()))
