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
SLICES, SIDE, LAUNCHES, RUNS = 280, 512, 5, 3
MOST_LAUNCH_S, MOST_STALL_MS, MOST_DRAG_MS, MOST_TIMES_PYTHON = 2.0, 100, 33, 1.3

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
    drawn = make_phantom(
        replace(geometry, origins=geometry.origins[::4]), (SIDE, SIDE), defect=True, folded=True
    ).scan.pixels
    return write_series(folder, drawn.repeat(4, axis=0), geometry)


def environment(scratch, **more):
    """The tests' own modules ask for no screen, which would leave the painting out of the figures."""
    screen = {"QT_QPA_PLATFORM": "xcb" if os.environ.get("DISPLAY") else "offscreen"}
    return {**os.environ, **screen, "CVEL_STATE_DIR": tempfile.mkdtemp(dir=scratch), **more}


def launch_seconds(scratch):
    began = time.perf_counter()
    with subprocess.Popen(
        [sys.executable, "-c", LAUNCH], stdout=subprocess.PIPE, cwd=ROOT, env=environment(scratch)
    ) as run:
        if not run.stdout.readline():
            raise RuntimeError("The window did not open.")
        return time.perf_counter() - began


def figures_of(module, scratch, *arguments, **more):
    command = [sys.executable, "-m", f"tests.benchmarks.{module}", *map(str, arguments)]
    ran = subprocess.run(command, stdout=subprocess.PIPE, cwd=ROOT, env=environment(scratch, **more), check=True)
    return json.loads(ran.stdout)


def against_python(scratch, folder):
    print(f"{SLICES} slices of {SIDE} x {SIDE}, median of {RUNS} runs each, in turns")
    pairs = [[figures_of("window_series", scratch, folder, way) for way in ("python", "window")] for _ in range(RUNS)]
    assert all(np.isclose(python["brain_ml"], window["brain_ml"]) for python, window in pairs)
    for what, title in (("masks", "Masks and flags"), ("volumes", "With the volumes")):
        python, window = np.median([[run[what] for run in pair] for pair in pairs], axis=0)
        note = f"{window:.2f} s against {python:.2f} s"
        yield report(f"  {title}: the window against Python", window / python, "x", MOST_TIMES_PYTHON, note=note)


def sittings(scratch, folder):
    for title in ("First launch, with an empty kernel cache", "Later launch"):
        print(f"{title}; {SLICES} slices of {SIDE} x {SIDE}")
        figures = figures_of("window_session", scratch, folder, CVEL_CACHE_DIR=str(Path(scratch) / "kernels"))
        for phase, (seconds, stall) in figures["phases"].items():
            yield report(f"  Longest stall: {phase} ({seconds:.1f} s)", stall, "ms", MOST_STALL_MS)
        yield report("  Mouse move to painted contour, 95th percentile", figures["drag"], "ms", MOST_DRAG_MS)
        report(f"  Zoom step with {figures['landmarks']:,} landmarks, 95th percentile", figures["zoom"], "ms")


def main():
    with tempfile.TemporaryDirectory() as scratch:
        folder = write_long_series(Path(scratch) / "scan")
        launch = statistics.median(launch_seconds(scratch) for _ in range(LAUNCHES))
        met = [report(f"Launch until the window is painted, median of {LAUNCHES}", launch, "s", MOST_LAUNCH_S)]
        met += [*against_python(scratch, folder), *sittings(scratch, folder)]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
