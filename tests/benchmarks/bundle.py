"""The Linux folder build's size and start-up: python -m tests.benchmarks.bundle

Make it first, with `python packaging/bootstrap.py build`. It runs in an empty home, with no Python on the path.
"""

import statistics
import sys
import tempfile
import time
from pathlib import Path

from cvel_app.core.version import VERSION
from tests.benchmarks.first_launch import empty_against_warm
from tests.benchmarks.timing import median_ms, report
from tests.cli.running import ROOT
from tests.head_series import head_folder
from tests.packaging.desktop import bare_environment, running, virtual_screen, window_titled
from tests.packaging.usage import run_bare

FOLDER = ROOT / "dist" / "cvel"
PROGRAM = FOLDER / "cvel"
SLICE = FOLDER / "_internal" / "pydicom" / "data" / "test_files" / "J2K_pixelrep_mismatch.dcm"
LAUNCHES = 5


def seconds_to_window(home, display):
    began = time.perf_counter()
    with running([PROGRAM], cwd=home, env={**bare_environment(home), "DISPLAY": display}) as program:
        window_titled("CVEL", display, program)
        return time.perf_counter() - began


def main():
    if not PROGRAM.exists():
        sys.exit("There is no build in dist/. `python packaging/bootstrap.py build` makes it.")
    [archive] = FOLDER.parent.glob(f"cvel-{VERSION}-*")
    report("Folder", sum(path.lstat().st_size for path in FOLDER.rglob("*") if not path.is_dir()) / 1e6, "MB", 400)
    report("Archive", archive.stat().st_size / 1e6, "MB")
    with tempfile.TemporaryDirectory() as name, virtual_screen() as display:
        home = Path(name)
        report("First launch until the window shows", seconds_to_window(home / "first", display), "s")
        began = time.perf_counter()
        run_bare(PROGRAM, home, "self-test")
        report("cvel self-test, with an empty cache", time.perf_counter() - began, "s")
        launch = statistics.median(seconds_to_window(home, display) for _ in range(LAUNCHES))
        report(f"Later launch until the window shows, median of {LAUNCHES}", launch, "s")
        one = median_ms(lambda: run_bare(PROGRAM, home, "segment", SLICE, "-o", "mask.png", "--force"))
        report("cvel segment, one slice to PNG, median of 5", one / 1000, "s")
        with head_folder() as head:
            empty_against_warm(head, [PROGRAM], bare_environment(home))


if __name__ == "__main__":
    main()
