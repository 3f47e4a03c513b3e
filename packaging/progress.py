"""What the bootstrap script shows while it works. All goes to standard error. Standard library only."""

from __future__ import annotations

import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

Step = tuple[str, Callable[[], object]]  # its title, and its work

_TERMINAL_SECONDS, _LOG_SECONDS = 0.25, 5.0  # between two reports
_BAR = 30  # characters


def take(steps: list[Step]) -> None:
    for number, (title, work) in enumerate(steps, 1):
        print(f"[{number}/{len(steps)}] {title}", file=sys.stderr, flush=True)
        began = time.monotonic()
        work()
        print(f"[{number}/{len(steps)}] took {time.monotonic() - began:.0f} s", file=sys.stderr, flush=True)


def pip_status(log: str, installed: int) -> str:
    """From pip's output so far, and the number of packages that have arrived: pip is silent while it installs."""
    if planned := re.findall(r"^Installing collected packages: (.*)", log, re.MULTILINE):
        total = len(planned[-1].split(","))
        done = min(installed, total)
        return f"Installing: {'#' * (_BAR * done // total):{_BAR}} {done} of {total}"
    if found := re.findall(r"^Collecting ([\w.-]+)", log, re.MULTILINE):
        file = re.findall(r"^\s*(?:Downloading|Using cached) (?:\S*/)?([\w.]+)-\S+\.whl (\(.*\))", log, re.MULTILINE)
        return f"Fetching: {len(found)} found, now {' '.join(file[-1]) if file else found[-1]}"
    return "Reading what CVEL needs"


def run_pip(command: list[str], cwd: Path, packages: Callable[[], set[Path]]) -> bool:
    """Whether it succeeded. Its own output is shown only if it did not."""
    before, began, terminal = packages(), time.monotonic(), sys.stderr.isatty()
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder, "pip.log")
        with log.open("wb") as file, subprocess.Popen(command, cwd=cwd, stdout=file, stderr=file) as pip:
            while pip.returncode is None:
                try:
                    pip.wait(_TERMINAL_SECONDS if terminal else _LOG_SECONDS)
                except subprocess.TimeoutExpired:
                    status = pip_status(log.read_text(errors="replace"), len(packages() - before))
                    _show(f"{status}, {time.monotonic() - began:.0f} s", terminal)
        if terminal:
            _show("", terminal)
        if pip.returncode:
            print(log.read_text(errors="replace"), file=sys.stderr)
    return pip.returncode == 0


def _show(line: str, terminal: bool) -> None:
    width = shutil.get_terminal_size().columns - 1
    print(f"{line:{width}.{width}}" if terminal else line, end="\r" if terminal else "\n", file=sys.stderr, flush=True)
