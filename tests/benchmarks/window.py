"""How responsive the window is: python -m tests.benchmarks.window

Each measurement runs the real application in a process of its own, on the display that is set, else off screen.
Exits 1 if a target is missed.
"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from cvel_app.samples.phantom import axial_geometry, make_phantom
from tests.benchmarks.timing import report
from tests.ui.scans import write_series

ROOT = Path(__file__).resolve().parents[2]
SLICES, SIDE, LAUNCHES = 280, 512, 5
MOST_LAUNCH_S, MOST_STALL_MS = 2.0, 100

# `cvel` itself, which says when its window is first painted.
LAUNCH = """
import os
from cvel_app.cli.main import main
from cvel_app.ui.views.welcome import Welcome
def painted(*_):
    print(flush=True)
    os._exit(0)
Welcome.paintEvent = painted
main()
"""


def write_long_series(folder):
    """Drawing the phantom is slow, so each drawn slice stands for four."""
    geometry = axial_geometry(np.linspace(-70, 70, SLICES), SIDE, 0.45)
    drawn = make_phantom(replace(geometry, origins=geometry.origins[::4]), (SIDE, SIDE), defect=True).scan.pixels
    return write_series(folder, drawn.repeat(4, axis=0), geometry)


def environment(scratch, **more):
    headless = {} if os.environ.get("DISPLAY") or sys.platform != "linux" else {"QT_QPA_PLATFORM": "offscreen"}
    return {**os.environ, **headless, "CVEL_STATE_DIR": tempfile.mkdtemp(dir=scratch), **more}


def launch_seconds(scratch):
    began = time.perf_counter()
    with subprocess.Popen(
        [sys.executable, "-c", LAUNCH], stdout=subprocess.PIPE, cwd=ROOT, env=environment(scratch)
    ) as run:
        if not run.stdout.readline():
            raise RuntimeError("The window did not open.")
        return time.perf_counter() - began


def use_window(scratch, folder, **more):
    command = [sys.executable, "-m", "tests.benchmarks.window_session", str(folder)]
    ran = subprocess.run(command, stdout=subprocess.PIPE, cwd=ROOT, env=environment(scratch, **more), check=True)
    return json.loads(ran.stdout)


def main():
    with tempfile.TemporaryDirectory() as scratch:
        folder = write_long_series(Path(scratch) / "scan")
        launch = statistics.median(launch_seconds(scratch) for _ in range(LAUNCHES))
        met = [report(f"Launch until the window is painted, median of {LAUNCHES}", launch, "s", MOST_LAUNCH_S)]
        for title in ("First launch, compiling the kernels", "Later launch"):
            print(f"{title}; {SLICES} slices of {SIDE} x {SIDE}")
            figures = use_window(scratch, folder, CVEL_CACHE_DIR=str(Path(scratch) / "kernels"))
            for phase, (seconds, stall) in figures["phases"].items():
                met.append(report(f"  Longest stall: {phase} ({seconds:.1f} s)", stall, "ms", MOST_STALL_MS))
            for what, milliseconds in figures["delays"].items():
                report(f"  {what}, 95th percentile", milliseconds, "ms")
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
