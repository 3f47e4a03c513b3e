"""Every speed and memory target, with the peers in the same run: python -m tests.benchmarks

Needs Linux, ../shared/data and an idle machine. Exits 1 if a target is missed.
"""

import sys

import cvel_app
from tests.benchmarks import scaling, solver, window

HEAD = window.ROOT.parent / "shared" / "data" / "head-ge" / "dicom"


def main():
    if not HEAD.is_dir():
        sys.exit("The benchmarks need the head CT in ../shared/data/head-ge.")
    scan = cvel_app.load(HEAD)
    met = [*solver.beside_peers(scan), *solver.landmark_moved(scan), *solver.whole_head(scan)]
    solver.bandwidth()
    met += [*scaling.tenfold(scan), *scaling.as_a_process(HEAD), window.main() == 0]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
