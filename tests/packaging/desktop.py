"""A user's machine in small: an empty home, no Python on the path, and a virtual screen."""

import os
import shutil
import subprocess
import time
from contextlib import contextmanager

_SECONDS_TO_WAIT = 300  # a first launch compiles the kernels, perhaps on a busy machine


def bare_environment(home):
    """Nothing of this process's: no checkout, no environment, no caches, and not one program on the path."""
    (home / "bin").mkdir(parents=True, exist_ok=True)
    libraries = {name: value for name, value in os.environ.items() if name.startswith("OPENBLAS_")}
    return {"HOME": str(home), "PATH": str(home / "bin"), "LANG": "C.UTF-8", **libraries}


@contextmanager
def running(command, **options):
    with subprocess.Popen(command, **options) as process:
        try:
            yield process
        finally:
            process.terminate()


@contextmanager
def virtual_screen():
    """Gives the DISPLAY of an Xvfb of our own."""
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", "1366x768x24", "-nolisten", "tcp", "-noreset"]
    with running(command, stdout=subprocess.PIPE, text=True) as server:
        number = server.stdout.readline().strip()
        assert number, "Xvfb did not start"
        yield f":{number}"


def xdotool(display, *words):
    command = [shutil.which("xdotool"), *words]
    environment = {"DISPLAY": display, "LANG": "C.UTF-8"}
    return subprocess.run(command, env=environment, capture_output=True, text=True, timeout=60).stdout.split()


def wait_for(condition, program, what, every=0.02):
    """Another process gives no signal to wait on, so this asks until it has an answer."""
    deadline = time.monotonic() + _SECONDS_TO_WAIT
    while not (answer := condition()):
        assert program.poll() is None, f"The program ended with {program.returncode} before {what}"
        assert time.monotonic() < deadline, f"Gave up waiting until {what}"
        time.sleep(every)
    return answer


def window_titled(pattern, display, program):
    def search():
        return xdotool(display, "search", "--onlyvisible", "--name", pattern)

    return wait_for(search, program, f"a window was titled {pattern}")[0]
