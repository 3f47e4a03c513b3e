"""`cvel segment` with an empty user cache, against a warm one: python -m tests.benchmarks.first_launch

It runs `cvel compile` first, as the bootstrap script does.
"""

import os
import statistics
import sys
import tempfile
import time
from pathlib import Path

from tests.benchmarks.timing import report
from tests.cli.running import MAIN, process
from tests.head_series import head_folder

LAUNCHES = 3


def empty_against_warm(head, program=MAIN, environment=os.environ):
    def seconds(*words, **variables):
        began = time.perf_counter()
        done = process(*words, program=program, env={**environment, **variables})
        assert done.code == 0, done.err
        return time.perf_counter() - began

    seconds("compile")
    with tempfile.TemporaryDirectory() as name:
        words = "segment", head, "-o", Path(name, "mask.nii"), "--force"
        caches = [str(Path(name, f"cache-{number}")) for number in range(LAUNCHES)]
        pairs = [[seconds(*words, CVEL_CACHE_DIR=cache) for _ in range(2)] for cache in caches]
    empty, warm = map(statistics.median, zip(*pairs, strict=True))
    note = f"{empty:.2f} s against {warm:.2f} s"
    return report("cvel segment, 28 slices, an empty kernel cache against a warm one", empty / warm, "x", 4, note=note)


if __name__ == "__main__":
    with head_folder() as folder:
        sys.exit(0 if empty_against_warm(folder) else 1)
