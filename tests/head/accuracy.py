"""Print the tables of docs/accuracy.md: python -m tests.head.accuracy"""

import cvel_app
from tests.conftest import DATA
from tests.head.heads import PERTURBATIONS, SERIES, TARGETS, dice, phantom, real_head, real_mask, segmented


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


if __name__ == "__main__":
    main()
