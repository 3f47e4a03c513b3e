"""Every speed and memory target, with the peers in the same run: python -m tests.benchmarks

Needs Linux and an idle machine. Exits 1 if a target is missed.
"""

import sys

import cvel_app
from tests.benchmarks import first_launch, scaling, solver, stages, window
from tests.head_series import head_folder


def main():
    with head_folder() as folder:
        scan = cvel_app.load(folder)
        met = [*solver.beside_peers(scan), *solver.landmark_moved(scan)]
        met += [*solver.lesion_clicked(), *solver.parts_added(scan)]
        solver.whole_head(scan)
        solver.bandwidth()
        stages.profile(scan)
        met += [*scaling.two_threads(scan), *scaling.tenfold(scan), *scaling.as_a_process(folder)]
        met += [first_launch.empty_against_warm(folder), window.main() == 0]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
