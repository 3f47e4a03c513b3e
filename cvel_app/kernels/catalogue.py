"""All the kernels, and compiling those that are missing ahead of their use."""

import gc
import multiprocessing
import signal
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.process import BaseProcess
from pathlib import Path

# Importing a module lists its kernels.
from cvel_app.kernels import (  # noqa: F401
    components,
    curves,
    elastica,
    jit,
    morphology,
    processors,
    rays,
    resampling,
    routes,
    store,
    watershed,
)
from cvel_app.kernels.admm import loop

_GARBAGE = 200_000  # objects between collections: the compiler makes millions, and keeps most


def all_kernels() -> list[jit.Kernel]:
    """The ADMM's come first. They share much code and take longest, so a second process starts from the other end."""
    return sorted(
        jit.KERNELS, key=lambda kernel: (not kernel.function.__module__.startswith(loop.__package__), kernel.name)
    )


def missing(*roots: Path) -> list[jit.Kernel]:
    """The kernels that none of these folders holds undamaged."""
    return [kernel for kernel in all_kernels() if not any(store.is_intact(root / kernel.name) for root in roots)]


def compile_into(root: Path, names: list[str], progress: Callable[[], None] = lambda: None) -> None:
    """Save these kernels in their order, passing over those that another process has saved meanwhile."""
    gc.set_threshold(_GARBAGE)
    kernels = {kernel.name: kernel for kernel in all_kernels()}
    for name in names:
        if not store.is_intact(root / name):
            kernels[name].save_in(root)
        progress()


def start_compiler(root: Path, names: list[str], family: str | None = None, title: str | None = None) -> BaseProcess:
    """`compile_into` in a process of its own, which leaves any fault for its starter to meet and report."""
    spawn = multiprocessing.get_context("spawn")
    process = spawn.Process(target=_compile_apart, args=(root, names, family), name=title, daemon=True)
    process.start()
    return process


def _compile_apart(root: Path, names: list[str], family: str | None) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # its starter ends it
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # unwinding removes the draft
    if family is not None:
        processors.compile_for(family)
    store.roots()  # the folder build chooses its family of processors here
    with suppress(OSError, KeyboardInterrupt):
        compile_into(root, names)
