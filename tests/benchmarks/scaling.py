"""Time and memory as a scan grows, and the command line as a whole process."""

import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

import numpy as np
from scipy import ndimage

import cvel_app
from tests.benchmarks.timing import median_ms, report
from tests.benchmarks.window import ROOT, write_long_series

MOST_MB = 1000

# The process's own peak. A child's resource usage would count the memory of the parent that forked it.
MEASURED = """
import re, sys
from cvel_app.cli.main import main
code = main()
print(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
sys.exit(code)
"""


def with_more_slices(scan, times=10):
    count = len(scan.pixels)
    at = np.linspace(0, count - 1, times * count)
    origins = np.column_stack([np.interp(at, range(count), axis) for axis in scan.geometry.origins.T])
    geometry = replace(scan.geometry, origins=origins)
    return cvel_app.Scan(scan.pixels[np.rint(at).astype(int)], True, scan.spacing, geometry)


def with_more_pixels(scan):
    pixels = np.stack([ndimage.zoom(image, np.sqrt(10), order=1) for image in scan.pixels])
    spacing = tuple(side / np.sqrt(10) for side in scan.spacing)
    return cvel_app.Scan(pixels, True, spacing, replace(scan.geometry, spacing=spacing))


def tenfold(scan):
    def ms_for(given, repeats):
        return median_ms(lambda: cvel_app.segment(given, "brain"), repeats)

    for title, grow in (("slices", with_more_slices), ("pixels a slice", with_more_pixels)):
        larger = grow(scan)
        plain, ms = np.array([(ms_for(scan, 5), ms_for(larger, 1)) for _ in range(5)]).T
        note = f"{np.median(ms) / 1000:.1f} s, {cvel_app.segment(larger, 'brain').measurements.volume_ml:.0f} mL"
        yield report(f"Ten times the {title}: times as long", np.median(ms / plain), "x", 12, note=note)


def two_threads(scan):
    larger = with_more_slices(scan, 5)

    def on(threads):
        with patch.dict(os.environ, CVEL_THREADS=str(threads)):
            began = time.perf_counter()
            mask = cvel_app.segment(larger, "brain").mask
            return time.perf_counter() - began, mask

    same = np.array_equal(on(1)[1], on(2)[1])
    one, two = np.array([(on(1)[0], on(2)[0]) for _ in range(15)]).T
    note = f"{np.median(two):.1f} s against {np.median(one):.1f} s; the masks {'are the same' if same else 'DIFFER'}"
    title = f"{len(larger.pixels)} slices: two threads against one"
    yield report(title, np.median(one / two), "x", note=note) and same
    ceiling = np.median([2 * _in_processes(1, lambda: on(1)) / _in_processes(2, lambda: on(1)) for _ in range(5)])
    report("  what the machine allows: two processes against one", ceiling, "x")


def _in_processes(count, work):
    """Seconds until each of so many forks has done the work."""
    forks, began = [multiprocessing.get_context("fork").Process(target=work) for _ in range(count)], time.perf_counter()
    for fork in forks:
        fork.start()
    for fork in forks:
        fork.join()
    return time.perf_counter() - began


def as_a_process(folder):
    with tempfile.TemporaryDirectory() as name:
        scratch, one = Path(name), sorted(folder.iterdir())[17]
        for output in ("mask.png", "mask.dcm"):
            command = [sys.executable, "main.py", "segment", one, "-o", scratch / output, "--force"]
            ms = median_ms(lambda command=command: subprocess.run(command, cwd=ROOT, capture_output=True, check=True))
            yield report(f"cvel segment, one slice to {output}", ms / 1000, "s", 2)
        for source, slices in ((folder, 28), (write_long_series(scratch / "long"), 280)):
            command = [sys.executable, "-c", MEASURED, "segment", source, "-o", scratch / "mask.dcm", "--force"]
            peak = int(subprocess.run(command, cwd=ROOT, capture_output=True, check=True).stdout.split()[-1])
            limit = min(round(3 * slices * 512 * 512 * 4 / 1e6 + 500), MOST_MB)
            yield report(f"Peak memory, {slices} slices from DICOM to SEG", peak * 1024 / 1e6, "MB", limit)
