"""What CVEL's own mask operations save over scipy.ndimage's: python -m tests.benchmarks.morphology

Each is swapped for SciPy's in turn, and a whole slice is segmented. One that saves nothing should go.
"""

import sys

import numpy as np
from scipy import ndimage

import cvel_app
from cvel_app.segmentation.masks import components, morphology
from tests.benchmarks.timing import median_ms, report
from tests.head_series import SLICE, head_folder


def _propagate(mask, seeds):
    labels, count = ndimage.label(mask)
    seeded = np.bincount(labels[seeds & mask], minlength=count + 1) > 0
    return seeded[labels]


def _distance_to(mask, limit):
    return np.minimum(ndimage.distance_transform_edt(~mask) if mask.any() else np.full(mask.shape, limit), limit)


TWINS = {
    morphology.dilate: lambda mask: ndimage.binary_dilation(mask),
    morphology.erode: lambda mask: ndimage.binary_erosion(mask, border_value=1),
    morphology.distance_to: lambda mask, limit: _distance_to(mask, limit).astype(np.float32),
    morphology.dilate_disc: lambda mask, radius: _distance_to(mask, radius + 1) <= radius,
    components.label: lambda mask: ndimage.label(mask),
    components.propagate: _propagate,
    components.fill_holes: lambda mask: ndimage.binary_fill_holes(mask),
}


def _swap(old, new):
    for name, module in list(sys.modules.items()):
        if name.startswith("cvel_app."):
            vars(module).update({key: new for key, value in vars(module).items() if value is old})


def main():
    with head_folder() as folder:
        scan = cvel_app.load(folder)
    one = cvel_app.Scan(scan.pixels[SLICE][None], hounsfield=True, spacing=scan.spacing)
    for ours, twin in TWINS.items():
        ratios = []
        for _ in range(21):
            before = median_ms(lambda: cvel_app.segment(one, "intracranial"), 1)
            _swap(ours, twin)
            ratios.append(median_ms(lambda: cvel_app.segment(one, "intracranial"), 1) / before)
            _swap(twin, ours)
        report(f"One slice with SciPy's {ours.__name__}: times as long", np.median(ratios), "x")


if __name__ == "__main__":
    main()
