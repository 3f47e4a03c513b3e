"""Experiments on brain slices, seen as 8-bit pictures as in the paper."""

from dataclasses import replace

import numpy as np

import cvel_app
from cvel_app.core.arrays import Image
from cvel_app.core.landmarks import NO_POINTS
from cvel_app.samples.catalogue import SAMPLES
from cvel_app.samples.phantom import axial_geometry, make_phantom
from cvel_app.solver.parameters import PAPER
from docs.experiments.findings import Finding, dice, pieces, show

_WEIGHTS = replace(PAPER, alpha1=3, alpha2=3, b=10, max_iterations=600)  # sulci are too narrow for the triangle's


def _grey(hounsfield: Image) -> Image:
    """The brain window: 0 to 80 HU."""
    return np.rint(np.clip(hounsfield / 80, 0, 1) * 255).astype(np.float32)


def _as_published(scan: cvel_app.Scan, model: str, landmarks: cvel_app.Landmarks | None = None) -> cvel_app.Result:
    """On the picture itself, with all beyond the skull's inside blacked out, from a start along the skull."""
    cavity = cvel_app.segment(scan, "intracranial").mask
    picture = _grey(scan.pixels) * cavity
    return cvel_app.segment(picture, "object", model, landmarks, cavity, parameters=_WEIGHTS, guided=False)


def picking() -> Finding:
    scan = SAMPLES["slice"].load()
    grey, automatic = _grey(scan.pixels[0]), cvel_app.segment(scan, "brain").mask[0]
    finding = Finding(["Above", "Landmarks", "As published", "Guided", "Missed, guided"])
    for column, bound in zip(finding.panels(2, 6, 2.4, 2.6).T, (None, 20, 40, 60, 80, 100), strict=True):
        landmarks = cvel_app.pick_landmarks(scan, bound / 255 * 80, target="brain") if bound else cvel_app.Landmarks()
        results = (
            _as_published(scan, "cvel" if bound else "cv", landmarks),
            cvel_app.segment(scan, "brain", "cvel", landmarks),
        )
        for axes, way, result in zip(column, ("as published", "guided"), results, strict=True):
            show(axes, f"{bound or 'none'}, {way}", grey, result.mask[0], landmarks.on(0))
        cells = [
            f"{r.mask.sum() / automatic.sum():.0%}, {dice(r.mask[0], automatic)}, {pieces(r.mask[0])}" for r in results
        ]
        finding.rows.append([bound or "none", landmarks.count, *cells, len(results[1].missed)])
    return finding


def noise() -> Finding:
    phantom = make_phantom(axial_geometry(np.array([22.0]), 384, 0.55), (384, 384), noise=12)
    scan, truth = phantom.scan, phantom.brain[0]
    grey, measured = _grey(scan.pixels[0]), cvel_app.pick_landmarks(scan, target="brain")
    high = cvel_app.pick_landmarks(scan, 100 / 255 * 80, target="brain")
    runs = {
        "CV, as published": (_as_published(scan, "cv"), NO_POINTS),
        "CVEL, as published, measured bound": (_as_published(scan, "cvel", measured), measured.on(0)),
        "CVEL, as published, above 100": (_as_published(scan, "cvel", high), high.on(0)),
        "guided, no landmarks": (cvel_app.segment(scan, "brain"), NO_POINTS),
        "guided, measured bound": (cvel_app.segment(scan, "brain", landmarks=measured), measured.on(0)),
    }
    finding = Finding(["Run", "Dice", "Pieces"])
    for axes, (name, (result, points)) in zip(finding.panels(1, 5, 3.0, 3.2)[0], runs.items(), strict=True):
        show(axes, name, grey, result.mask[0], points)
        finding.rows.append([name, dice(result.mask[0], truth), pieces(result.mask[0])])
    return finding
