"""The entry point: runs one command, and turns whatever stops it into a plain message and an exit code."""

import io
import os
import signal
import sys
from argparse import Namespace
from collections.abc import Sequence
from contextlib import nullcontext

from cvel_app.cli.arguments import parse
from cvel_app.cli.console import say
from cvel_app.cli.garbage import not_collecting
from cvel_app.core.words import explain

_INTERRUPTED = 130  # what a shell reports for Ctrl+C


def main() -> int:
    """The whole program, with the set-up that only a process of its own may do."""
    if getattr(sys, "frozen", False):
        from multiprocessing import freeze_support

        freeze_support()  # a batch worker of the folder build starts here, and never returns
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if stream is None:  # started without a console
            setattr(sys, name, io.StringIO())
        else:
            stream.reconfigure(errors="backslashreplace")
    arguments = parse(sys.argv[1:])
    if arguments.command != "window":
        signal.signal(signal.SIGTERM, signal.default_int_handler)  # unwind, so that half-written files are removed
    # Our own threads fill the cores. Those of the linear algebra library would only spin beside them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    with not_collecting() if arguments.command == "segment" else nullcontext():
        return _guarded(arguments)


def run(words: Sequence[str]) -> int:
    """One command in this process. Wrong usage raises SystemExit."""
    return _guarded(parse(words))


def _guarded(arguments: Namespace) -> int:
    try:
        code = _dispatch(arguments)
        sys.stdout.flush()
    except KeyboardInterrupt:
        say("cvel: interrupted.")
        return _INTERRUPTED
    except BrokenPipeError:  # the reader has seen enough, as `head` does
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except Exception as error:
        if os.environ.get("CVEL_TRACEBACK"):
            raise
        say(f"cvel: {explain(error)}")
        return 1
    return code


def _dispatch(arguments: Namespace) -> int:
    match arguments.command:
        case "segment":
            from cvel_app.cli.segment import run
        case "info":
            from cvel_app.cli.info import run
        case "batch":
            from cvel_app.cli.batch import run
        case "self-test":
            from cvel_app.cli.self_test.command import run
        case "compile":
            from cvel_app.cli.precompile import run
        case _:
            from cvel_app.cli.window import run
    return run(arguments)
