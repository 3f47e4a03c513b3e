"""Scans per minute of `cvel batch`, with one worker and with two: python -m tests.benchmarks.cohort

The cohort is copies of a head of 28 slices. Each run is a whole process, from DICOM to SEG, contact
sheet and report, with the kernels cached. A Dask cluster is started before the clock, but has imported nothing.
"""

import os
import shutil
import sys
import tempfile
import time
from pathlib import Path

from tests.benchmarks.timing import report
from tests.cli.local_cluster import local_cluster
from tests.cli.running import process, rows_of
from tests.head_series import head_folder

SCANS = 24
WORKER_MEMORY = {"MALLOC_TRIM_THRESHOLD_": "268435456", "MALLOC_MMAP_THRESHOLD_": "33554432"}  # as the manual advises


def scans_per_minute(cohort, *options):
    with tempfile.TemporaryDirectory() as output:
        began = time.perf_counter()
        done = process("batch", cohort, "-o", output, "--target", "brain", *options)
        seconds = time.perf_counter() - began
        if done.code != 0:
            sys.exit(done.err)
        return 60 * len(rows_of(Path(output) / "summary.csv")) / seconds


def main():
    with head_folder() as head, tempfile.TemporaryDirectory() as cohort:
        for number in range(SCANS):
            shutil.copytree(head, Path(cohort) / f"head-{number}")
        process("segment", head, "-o", Path(cohort) / ".compiles-the-kernels")
        for workers in (1, 2):
            report(f"Scans per minute, --workers {workers}", scans_per_minute(cohort, "--workers", workers), "")
        os.environ.update(WORKER_MEMORY)
        for workers in (1, 2):
            with local_cluster(workers) as cluster:
                rate = scans_per_minute(cohort, "--scheduler", cluster.scheduler_address)
            report(f"Scans per minute, Dask cluster of {workers}", rate, "")


if __name__ == "__main__":
    main()
