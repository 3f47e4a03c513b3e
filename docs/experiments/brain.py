"""Experiments on brain slices, seen as 8-bit pictures as in the paper."""

import numpy as np

import cvel_app
from cvel_app.core.arrays import Image
from cvel_app.core.landmarks import NO_POINTS
from cvel_app.samples.catalogue import SAMPLES
from cvel_app.samples.phantom import axial_geometry, make_phantom
from docs.experiments.findings import Finding, dice, pieces, show


def _grey(hounsfield: Image) -> Image:
    """The brain window: 0 to 80 HU."""
    return np.rint(np.clip(hounsfield / 80, 0, 1) * 255).astype(np.float32)


def picking() -> Finding:
    scan = SAMPLES["slice"].load()
    grey, unaided = _grey(scan.pixels[0]), cvel_app.segment(scan, "brain").mask[0]
    finding = Finding(["Above", "Landmarks", "Missed", "Area, of the automatic one", "Pieces", "Pieces as published"])
    panels = iter(finding.panels(2, 3, 3.6, 3.7).ravel())
    show(next(panels), "no landmarks", grey, unaided, NO_POINTS)
    for bound in (20, 40, 60, 80, 100):
        landmarks = cvel_app.pick_landmarks(scan, bound / 255 * 80, target="brain")
        result, published = (cvel_app.segment(scan, "brain", landmarks=landmarks, guided=way) for way in (True, False))
        show(next(panels), f"above {bound}", grey, result.mask[0], landmarks.on(0))
        area = f"{result.mask.sum() / unaided.sum():.0%}"
        counts = pieces(result.mask[0]), pieces(published.mask[0])
        finding.rows.append([bound, landmarks.count, len(result.missed), area, *counts])
    return finding


def noise() -> Finding:
    phantom = make_phantom(axial_geometry(np.array([22.0]), 384, 0.55), (384, 384), noise=12)
    scan, truth = phantom.scan, phantom.brain[0]
    grey, picked = _grey(scan.pixels[0]), cvel_app.pick_landmarks(scan, 100 / 255 * 80, target="brain")
    runs = {
        "CV on the picture": (cvel_app.segment(grey, "object", "cv"), NO_POINTS),
        "CV, brain target": (cvel_app.segment(scan, "brain", "cv"), NO_POINTS),
        "CVEL, brain target": (cvel_app.segment(scan, "brain"), NO_POINTS),
        "CVEL, picked above 100": (cvel_app.segment(scan, "brain", landmarks=picked), picked.on(0)),
    }
    finding = Finding(["Run", "Dice", "Pieces"])
    for axes, (name, (result, points)) in zip(finding.panels(1, 4, 3.0, 3.2)[0], runs.items(), strict=True):
        show(axes, name, grey, result.mask[0], points)
        finding.rows.append([name, dice(result.mask[0], truth), pieces(result.mask[0])])
    return finding
