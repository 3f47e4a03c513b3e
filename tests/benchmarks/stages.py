"""Where a call's time goes on one thread: by stage, and between the kernels and all else."""

import cProfile
import os
import pstats
from unittest.mock import patch

import cvel_app
from cvel_app.kernels.jit import Kernel
from cvel_app.segmentation.calibration import find_head
from cvel_app.segmentation.cavity.tracer import CavityTracer
from cvel_app.segmentation.checks import Inspector
from cvel_app.segmentation.slice_run import SliceRun
from cvel_app.segmentation.tissue import BrainModel
from tests.benchmarks import peers
from tests.benchmarks.solver import disc_in
from tests.benchmarks.timing import median_ms
from tests.head_series import SLICE

STAGES = {
    "head analysis": [find_head],
    "rim": [CavityTracer.__call__],
    "tissue": [BrainModel._cells, BrainModel._mixture],
    "ADMM": [SliceRun.finish],
    "checks": [Inspector.inspect],
}


def profile(scan):
    """The profiler slows Python but not the kernels. So their time is its, and the whole is timed without it."""
    one = cvel_app.Scan(scan.pixels[SLICE][None], hounsfield=True, spacing=scan.spacing)
    disc = disc_in(peers.thresholded(scan.pixels[SLICE])) > 0
    for title, work, repeats in (
        ("One slice, automatic start", lambda: cvel_app.segment(one, "intracranial"), 101),
        ("One slice, from the disc", lambda: cvel_app.segment(one, "intracranial", start=disc), 101),
        ("The head, brain", lambda: cvel_app.segment(scan, "brain"), 7),
    ):
        profiler, whole = cProfile.Profile(), 0.0
        with patch.dict(os.environ, CVEL_THREADS="1"):
            for _ in range(repeats):  # in turns, since the machine's speed drifts
                whole += median_ms(work, 1) / repeats
                profiler.runcall(work)
        stats = pstats.Stats(profiler)
        kernels = _seconds(stats, [Kernel.__call__]) * 1000 / repeats
        shares = ", ".join(f"{name} {_seconds(stats, parts) / stats.total_tt:.0%}" for name, parts in STAGES.items())
        print(f"{title}: {whole:.1f} ms, {kernels:.1f} of them in kernels; {shares}", flush=True)


def _seconds(stats, functions):
    """With all that they call."""
    keys = {(code.co_filename, code.co_firstlineno, code.co_name) for code in (each.__code__ for each in functions)}
    return sum(times[3] for key, times in stats.stats.items() if key in keys)
