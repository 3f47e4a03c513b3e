"""Uses CVEL in many ways, and with many kinds of array. A kernel that is handed the wrong kind raises a TypeError."""

import tempfile
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

import cvel_app
from cvel_app.cli.main import run
from cvel_app.samples.catalogue import SAMPLES
from cvel_app.segmentation.segmenter import Segmenter
from cvel_app.segmentation.settings import Settings
from cvel_app.segmentation.targets import TARGETS
from cvel_app.solver.parameters import MODELS
from tests.conftest import DATA
from tests.ui.scans import small_phantom, write_series

FEW_STEPS = replace(cvel_app.Parameters(), max_iterations=12)


def stepped(solving):
    for _ in range(60):
        if solving.step() is None:
            return solving.result()
        solving.contours()
    return None


def as_the_window_does(scan, settings, index, points):
    segmenter, landmarks = Segmenter(scan, settings), cvel_app.Landmarks({index: points})
    mask = segmenter.solve(index, landmarks).mask
    segmenter.compartments(index, mask)
    segmenter.pick_landmarks(slices=[index])
    for start in (None, mask):
        stepped(segmenter.begin(index, landmarks, start))
        stepped(segmenter.watch(index, landmarks, start))
    stepped(Segmenter.refine(scan, settings, index, landmarks, np.roll(mask, 3, 0)))


def samples():
    for name, sample in SAMPLES.items():
        scan, settings, landmarks = sample.load(), sample.settings or Settings(), sample.landmarks()
        if not settings.guided:
            settings = replace(settings, parameters=replace(settings.parameters, max_iterations=12))
        start = sample.start and sample.start()
        result = Segmenter(scan, settings).run(landmarks, start, [*landmarks] or None)
        _ = result.volumes, result.measurements
        if name in ("phantom", "triangle"):
            index = next(iter(landmarks))
            as_the_window_does(scan, settings, index, landmarks[index])


def scripts():
    scan = small_phantom(tilt=12).scan
    points = {5: [(132, 74), (134, 80), (132, 86)], 8: [(128, 70), (130, 80), (128, 90), (80, 80), (3, 3)]}
    for target in TARGETS:
        result = cvel_app.segment(scan, target, landmarks=points)
        _ = result.volumes
        as_the_window_does(scan, Settings(target), 5, points[5])
        picked = cvel_app.pick_landmarks(scan, target=target, slices=[6])
        cvel_app.segment(scan, target, landmarks=picked or points, slices=[6])  # a lesion has no contour to pick on yet
        for model in MODELS:
            for guided in (True, False):
                options = {"parameters": FEW_STEPS, "guided": guided, "slices": [5]}
                cvel_app.segment(scan, target, model, points, result.mask, **options)
    whole = replace(cvel_app.Parameters(), b=5, mu=1000)  # numbers as people type them
    cvel_app.segment(replace(scan, geometry=None, spacing=(2, 1), slice_gap=10), landmarks=points, parameters=whole)


def arrays():
    """Images, starts and points of every kind that NumPy hands out."""
    head = small_phantom([0, 5]).scan.pixels
    start, points = (head > 0) & (head < 80), np.array([(132, 74), (134, 80), (132, 86)])

    def frozen(array):
        return np.lib.stride_tricks.as_strided(array, writeable=False)

    def spaced(array):
        return np.repeat(array, 2, -1)[..., ::2]

    for kind in (np.asfortranarray, frozen, spaced, lambda array: array.astype(np.int16)):
        for target in TARGETS:
            for guided in (True, False):
                for first in (None, kind(start)):
                    options = {"parameters": FEW_STEPS, "guided": guided}
                    _ = cvel_app.segment(kind(head), target, "cvel", {0: kind(points)}, first, **options).volumes
    for shape in ((1, 40), (40, 1), (3, 3), (31, 700), (1100, 1100)):
        with suppress(cvel_app.CvelError):
            cvel_app.segment(np.hypot(*np.indices(shape)) < max(shape) / 2)


def files(folder):
    scan = small_phantom(tilt=12).scan
    heads = [write_series(folder / "head", scan.pixels, scan.geometry), *DATA.glob("head-*/dicom")]
    for number, head in enumerate(heads):
        out = folder / str(number)
        words = ["-o", f"{out}.nii", "--labels", f"{out}.nrrd", "--report", f"{out}.json", "--overlay", f"{out}.png"]
        assert run(["segment", str(head), *words]) == 0


def main():
    with tempfile.TemporaryDirectory() as folder:
        samples()
        scripts()
        arrays()
        files(Path(folder))


if __name__ == "__main__":
    main()
