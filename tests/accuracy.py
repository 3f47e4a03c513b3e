"""Print the tables of docs/accuracy.md: python -m tests.accuracy [phantom] [changed] [shapes] [flags]"""

import sys

import numpy as np

import cvel_app
from cvel_app.segmentation.calibration import find_head
from cvel_app.segmentation.calibration.head import with_recent_cavities
from tests.conftest import DATA
from tests.head import damage
from tests.head.heads import PERTURBATIONS, SERIES, TARGETS, phantom, real_head, real_mask, routine, segmented
from tests.segmentation import cases
from tests.segmentation.cases import dice

SEEDS = range(5000, 5040)  # none that a test uses
TRIALS = {
    "No clicks": ({}, False),
    "One click a gap": ({"clicks": 1}, True),
    "Three": ({}, True),
    "Three, with noise of 30% of the contrast": ({"noise": 0.3}, True),
    "Three, at 64 pixels": ({"side": 64}, True),
}


def is_mended(case, landmarks):
    result = cvel_app.segment(case.image, "object", landmarks={0: landmarks})
    mask = result.mask[0]
    return cases.topology(mask) == cases.topology(case.truth) and cases.gap_error(mask, case) <= 1 and not result.missed


def on_the_phantom():
    print("Phantom: Dice and volume error for", " and ".join(TARGETS))
    for name, arguments in SERIES.items():
        head, figures = phantom(**arguments, folded=True), []
        for target in TARGETS:
            mask, truth = segmented(head.scan, target), getattr(head, target)
            ours, true = (cvel_app.measure(head.scan, each).volume_ml for each in (mask, truth))
            figures.append(f"{dice(mask, truth):.3f} | {ours / true - 1:+.1%}")
        print(f"| {name} |", " | ".join(figures), "|")


def on_a_changed_head():
    if not DATA.is_dir():
        print("Left out: the real head, changed (see docs/test-data.md).")
        return
    print("head-ge: Dice against its own unchanged result")
    for name, change in PERTURBATIONS.items():
        changed = {target: change(real_head(DATA), real_mask(DATA, target)) for target in TARGETS}
        figures = [f"{dice(segmented(scan, target), mask):.3f}" for target, (scan, mask) in changed.items()]
        print(f"| {name} |", " | ".join(figures), "|")


def on_random_shapes():
    print(f"Random shapes mended, of {len(SEEDS) * len(cases.FAMILIES)}")
    for name, (look, clicked) in TRIALS.items():
        drawn = (cases.make(family, seed, **look) for family in cases.FAMILIES for seed in SEEDS)
        print(f"| {name} | {sum(is_mended(case, case.landmarks if clicked else []) for case in drawn)} |")


def _patients():
    if not DATA.is_dir():
        print("Left out: the real patients (see docs/test-data.md). The phantom stands in.")
        return [routine().scan]
    return map(cvel_app.load, [DATA / "head-ge" / "dicom", *sorted((DATA / "field" / "trauma").glob("[0-9]*"))])


def of_flags():
    caught = {fault: [] for fault in damage.FAULTS}
    for number, scan in enumerate(_patients()):
        result, head = cvel_app.segment(scan, "intracranial"), with_recent_cavities(find_head(scan))
        flagged = sorted((flag.slice + 1, flag.kind) for flag in result.flags)
        print(f"Patient {number + 1}: {np.count_nonzero(result.mask.any(axis=(1, 2)))} slices with a mask;", flagged)
        for fault, found in caught.items():
            found += damage.trials(head, result.mask, fault, 4, seed=100 + number)
    for fault, found in caught.items():
        print(f"| {fault} | {sum(found)} of {len(found)} |")
    print(f"In all: {np.concatenate(list(caught.values())).mean():.1%}")


TABLES = {"phantom": on_the_phantom, "changed": on_a_changed_head, "shapes": on_random_shapes, "flags": of_flags}

if __name__ == "__main__":
    for name in sys.argv[1:] or TABLES:
        TABLES[name]()
