"""Print the measured figures of docs/method.md: python -m tests.segmentation.figures [ellipse] [jitter] [clicks] ...

Most need the public scans of docs/test-data.md.
"""

import runpy
import sys
from functools import cache

import numpy as np

import cvel_app
from cvel_app import Landmarks
from cvel_app.samples.shapes import bitten_ellipse
from cvel_app.segmentation.segmenter import Segmenter
from cvel_app.segmentation.settings import Settings
from cvel_app.segmentation.targets import HEAD_TARGETS
from tests.conftest import DATA
from tests.segmentation import cases
from tests.segmentation.cases import dice, jittered, signed_distance


def finished(run):
    while run.step() is not None:
        pass
    return run


@cache
def real_heads(target):
    folders = [DATA / "head-ge" / "dicom", *sorted(p for p in (DATA / "field" / "trauma").iterdir() if p.is_dir())]
    return [Segmenter(cvel_app.load(folder), Settings(target)) for folder in folders]


def some_slices(segmenter):
    return [int(share * len(segmenter.scan.pixels)) for share in (0.4, 0.55, 0.7)]


def ellipse():
    for side in (256, 400):
        for model in ("cvl", "cvel"):
            rows = [_bite(bitten_ellipse(side, bite), model) for bite in (0, 0.4, 0.8, 1.3, 1.57, 2.2)]
            wrong, creep = np.transpose(rows)
            print(f"{side} px, {model}: {wrong} wrong; then moves {creep.max():.2f} px")


def _bite(shape, model):
    """Wrong pixels, and how far 1,000 more iterations move the contour at most."""
    scan, points = cvel_app.Scan.from_array(shape.image), Landmarks({0: shape.landmarks})
    mask = cvel_app.segment(scan, "object", model, points).mask[0]
    return np.count_nonzero(mask != shape.truth), cases.creep(scan, points, model)


def jitter():
    errors = []
    for family in cases.FAMILIES:
        for seed in range(5000, 5040):
            case = cases.make(family, seed, noise=0.2)
            mask = cvel_app.segment(case.image, "object", landmarks={0: jittered(case.landmarks, seed)}).mask[0]
            errors.append((cases.gap_error(mask, case), cases.furthest_difference(mask, case.truth)))
    mean, furthest = (np.array(errors) <= 2.5).sum(axis=0)
    print(f"Of {len(errors)} shapes, within 2.5 px: {mean} on average over the gap, {furthest} at every point")


def clicks():
    rng = np.random.default_rng(0)
    for target in HEAD_TARGETS:
        inside, beyond = [], []
        for segmenter in real_heads(target):
            for index in some_slices(segmenter):
                inside += _clicked(segmenter, index, 6, rng)
                beyond += [click for depth in (-6, -12, -30) for click in _clicked(segmenter, index, depth, rng)[:3]]
        reach, missed, _, gap = np.transpose(inside)
        print(f"{target}: {len(reach)} clicks inside, {missed.sum():.0f} missed, {(reach > 25).sum()} beyond 25 mm")
        print(f"  furthest {reach[gap == 0].max():.0f} mm, or {reach.max():.0f} mm where the skull has a gap")
        print(f"  {len(beyond)} clicks beyond the skull, {sum(not click[2] for click in beyond)} without a flag")


def _clicked(segmenter, index, depth_mm, rng):
    """For single clicks at this depth: the furthest change in mm, missed, flagged, and whether the skull has a gap."""
    before, mm = segmenter.solve(index, Landmarks()), segmenter._skull(index).mm
    ring = np.argwhere(abs(signed_distance(segmenter.cavity(index)) * mm - depth_mm) < 0.25)[:, ::-1]
    found, gap = [], "skull gap" in [flag.kind for flag in before.flags]
    for point in rng.choice(ring, 10).astype(float):
        result = segmenter.solve(index, Landmarks({index: [point]}))
        reach = np.hypot(*(np.argwhere(result.mask != before.mask)[:, ::-1] - point).T).max(initial=0) * mm
        found.append((reach, bool(result.missed), bool(result.flags), gap))
    return found


def evolution():
    for target in HEAD_TARGETS:
        curves, agreement = [], []
        for segmenter in real_heads(target):
            result = segmenter.run(Landmarks())
            curves += [[record.energy for record in records] for records in result.history.values() if records]
            for index in some_slices(segmenter):
                agreement.append(dice(finished(segmenter.watch(index, Landmarks())).result().mask, result.mask[index]))
        fallen = sum(curve[-1] <= min(curve[0], 1.02 * min(curve)) for curve in curves)
        print(
            f"{target}: falls on {fallen} of {len(curves)}; {len(agreement)} watched, Dice {min(agreement):.3f} or more"
        )


def picking():
    segmenter = real_heads("brain")[0]
    for low in (20, None):
        result = segmenter.run(segmenter.pick_landmarks(low))
        print(f"Real head, from {low}: {len(result.missed)} of {result.landmarks.count} missed")
    tissue = runpy.run_path(str(DATA.parent / "tissue.py"))
    for name, protocol in tissue["PROTOCOLS"].items():
        heads = (tissue["scan_of"](path, protocol) for path in sorted((DATA / "anatomy").glob("*.npz")))
        mean = np.mean([_picked_dice(head, tissue["PIXEL_MM"]) for head in heads], axis=0)
        print(f"{name}: Dice without picking, from 20 HU, and from the measured bound: {mean.round(3)}")


def _picked_dice(head, pixel):
    scan = cvel_app.Scan(head.hu, hounsfield=True, spacing=(pixel, pixel), slice_gap=head.slab_mm)
    segmenter, slices = Segmenter(scan, Settings("brain")), list(range(2, len(head.hu), len(head.hu) // 8))
    sets = [Landmarks(), *(segmenter.pick_landmarks(low, slices=slices) for low in (20, None))]
    return [dice(segmenter.run(points, slices=slices).mask[slices], head.brain[slices] > 0.5) for points in sets]


if __name__ == "__main__":
    for figure in (ellipse, jitter, clicks, evolution, picking):
        if figure.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            figure()
