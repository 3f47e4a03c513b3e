"""Print the tables of docs/accuracy.md: python -m tests.accuracy"""

import cvel_app
from tests.conftest import DATA
from tests.head.heads import PERTURBATIONS, SERIES, TARGETS, phantom, real_head, real_mask, segmented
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


def main():
    print("Phantom: Dice and volume error for", " and ".join(TARGETS))
    for name, arguments in SERIES.items():
        head, figures = phantom(**arguments), []
        for target in TARGETS:
            mask, truth = segmented(head.scan, target), getattr(head, target)
            ours, true = (cvel_app.measure(head.scan, each).volume_ml for each in (mask, truth))
            figures.append(f"{dice(mask, truth):.3f} | {ours / true - 1:+.1%}")
        print(f"| {name} |", " | ".join(figures), "|")
    print("head-ge: Dice against its own unchanged result")
    for name, change in PERTURBATIONS.items():
        changed = {target: change(real_head(DATA), real_mask(DATA, target)) for target in TARGETS}
        figures = [f"{dice(segmented(scan, target), mask):.3f}" for target, (scan, mask) in changed.items()]
        print(f"| {name} |", " | ".join(figures), "|")
    print(f"Random shapes mended, of {len(SEEDS) * len(cases.FAMILIES)}")
    for name, (look, clicked) in TRIALS.items():
        drawn = (cases.make(family, seed, **look) for family in cases.FAMILIES for seed in SEEDS)
        print(f"| {name} | {sum(is_mended(case, case.landmarks if clicked else []) for case in drawn)} |")


if __name__ == "__main__":
    main()
