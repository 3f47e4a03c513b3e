"""The figures for blood in docs/accuracy.md: `python packaging/cross_validate.py DATA FOLDER`.

FOLDER holds `0/blood.npz`, `1/blood.npz` and so on, from `train.py --fold`. Each patient is segmented with the weights
that left it out.
"""

import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
from training.folds import folds_of
from training.patients import load_patient

from cvel_app import Landmarks, measure
from cvel_app.segmentation.anatomy import Anatomy
from cvel_app.segmentation.calibration import find_head
from cvel_app.segmentation.segmenter import Segmenter
from cvel_app.segmentation.settings import Settings

_FRESH_HU = 30  # an outlined collection that is darker is old
_SIZES_ML = ((0, 1), (1, 5), (5, 30), (30, 1000))
_FOUND = 0.25  # of the outlined blood: with less, the bleed was missed


class Case(NamedTuple):
    true_ml: float
    found_ml: float
    shared_ml: float
    fresh: bool
    flagged: bool  # as possible blood

    @property
    def dice(self) -> float:
        return 2 * self.shared_ml / (self.true_ml + self.found_ml)


def judged(folder: Path, models: Path) -> Case:
    scan, truth = load_patient(folder)
    result = Segmenter(scan, Settings("blood"), anatomy=Anatomy(find_head(scan), models)).run(Landmarks())
    true_ml, found_ml, shared_ml = (
        measure(scan, m).volume_ml or 0.0 for m in (truth, result.mask, truth & result.mask)
    )
    fresh = bool(truth.any() and np.median(scan.pixels[truth]) >= _FRESH_HU)
    case = Case(true_ml, found_ml, shared_ml, fresh, any(flag.kind == "possible blood" for flag in result.flags))
    print(folder.name, f"{true_ml:.1f} mL outlined, {found_ml:.1f} found, {shared_ml:.1f} shared", flush=True)
    return case


def main(data: Path, weights: Path) -> None:
    cases = [judged(folder, weights / str(fold)) for folder, fold in sorted(folds_of("blood", data).items())]
    clear, large = [c for c in cases if not c.true_ml], [c for c in cases if c.fresh and c.true_ml >= 5]
    print(f"Dice on {len(large)} fresh bleeds of 5 mL or more: {np.mean([c.dice for c in large]):.3f}")
    print(f"Dice on every bleed: {np.mean([c.dice for c in cases if c.true_ml]):.3f}")
    counts = (sum(c.found_ml < 1 for c in clear), sum(not c.found_ml for c in clear), sum(c.flagged for c in clear))
    print(f"Of {len(clear)} clear heads, under 1 mL, none, and flagged as possible:", *counts)
    for low, high in _SIZES_ML:
        own = [c for c in cases if c.fresh and low <= c.true_ml < high]
        errors = sorted(round(100 * (c.found_ml / c.true_ml - 1)) for c in own if c.shared_ml >= _FOUND * c.true_ml)
        print(f"From {low} to {high} mL: {len(errors)} of {len(own)} found, with errors in volume of {errors}%")


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
