"""Experiments on brain slices, seen as 8-bit pictures as in the paper."""

from dataclasses import replace

import numpy as np

import cvel_app
from cvel_app.core.arrays import Image, Mask
from cvel_app.core.landmarks import NO_POINTS
from cvel_app.samples.catalogue import SAMPLES
from cvel_app.samples.phantom import axial_geometry, make_phantom
from cvel_app.solver.parameters import PAPER, Parameters
from docs.experiments.findings import Finding, dice, pieces, show, zoom

# Sulci are too narrow for the triangle's b. A larger α1 keeps more of the CSF out.
_TRIED = [replace(PAPER, alpha1=one, alpha2=two, b=10, max_iterations=1000) for one, two in ((3, 3), (8, 8), (8, 3))]


def _grey(hounsfield: Image) -> Image:
    """The brain window: 0 to 80 HU."""
    return np.rint(np.clip(hounsfield / 80, 0, 1) * 255).astype(np.float32)


def _as_published(scan: cvel_app.Scan, landmarks: cvel_app.Landmarks, weights: Parameters) -> Mask:
    """CVEL, or CV if there are no landmarks, on the picture with all beyond the skull's inside blacked out.

    The start runs along the skull.
    """
    cavity, model = cvel_app.segment(scan, "intracranial").mask, "cvel" if landmarks.count else "cv"
    picture = _grey(scan.pixels) * cavity
    result = cvel_app.segment(picture, "object", model, landmarks, cavity, parameters=weights, guided=False)
    return np.asarray(result.mask[0])


def _guided(scan: cvel_app.Scan, landmarks: cvel_app.Landmarks) -> Mask:
    return np.asarray(cvel_app.segment(scan, "brain", landmarks=landmarks).mask[0])


def _above(scan: cvel_app.Scan, grey: float) -> cvel_app.Landmarks:
    return cvel_app.pick_landmarks(scan, grey / 255 * 80, target="brain")


def picking() -> Finding:
    scan, none = SAMPLES["slice"].load(), cvel_app.Landmarks()
    grey, automatic = _grey(scan.pixels[0]), _guided(scan, none)
    sets = {"none": none, **{str(bound): _above(scan, bound) for bound in (20, 40, 60, 80, 100, 120)}}
    finding = Finding(["Above", "Landmarks", "As published", "Guided"])
    for column, (name, landmarks) in zip(finding.panels(2, len(sets), 2.2, 3.0).T, sets.items(), strict=True):
        masks = _as_published(scan, landmarks, _TRIED[-1]), _guided(scan, landmarks)
        for axes, way, mask in zip(column, ("as published", "guided"), masks, strict=True):
            show(axes, f"{name}: {way}", grey, mask, NO_POINTS)
            zoom(axes, automatic)
        cells = [f"{mask.sum() / automatic.sum():.0%}, {dice(mask, automatic)}" for mask in masks]
        finding.rows.append([name, f"{landmarks.count:,}", *cells])
    return finding


def noise() -> Finding:
    phantom = make_phantom(axial_geometry(np.array([22.0]), 384, 0.55), (384, 384), noise=12)
    scan, truth, none = phantom.scan, phantom.brain[0], cvel_app.Landmarks()
    measured = cvel_app.pick_landmarks(scan, target="brain")

    def tuned(landmarks: cvel_app.Landmarks) -> Mask:
        return max((_as_published(scan, landmarks, weights) for weights in _TRIED), key=lambda m: dice(m, truth))

    runs = {
        "CV": tuned(none),
        "CVEL, above 100": tuned(_above(scan, 100)),
        "CVEL, measured bound": tuned(measured),
        "guided, no landmarks": _guided(scan, none),
        "guided, measured bound": _guided(scan, measured),
    }
    finding = Finding(["Run", "Dice", "Pieces"])
    for axes, (name, mask) in zip(finding.panels(1, len(runs), 2.8, 3.6)[0], runs.items(), strict=True):
        show(axes, name, _grey(scan.pixels[0]), mask, NO_POINTS)
        zoom(axes, truth)
        finding.rows.append([name, dice(mask, truth), pieces(mask)])
    return finding
