"""Experiments on broken shapes."""

import numpy as np

import cvel_app
from cvel_app.core.arrays import Mask
from cvel_app.samples.catalogue import PAPER_WEIGHTS
from cvel_app.samples.shapes import PAPER_CASES, PaperCase, Shape, enclosed, triangle
from cvel_app.solver.parameters import MODELS, PAPER, Parameters
from docs.experiments.findings import Finding, dice, pieces, restored, show


def _guided(shape: Shape, model: str = "cvel") -> Mask:
    return np.asarray(cvel_app.segment(shape.image, "object", model, {0: shape.landmarks}).mask[0])


def _as_published(case: PaperCase, model: str, parameters: Parameters = PAPER) -> Mask:
    image, landmarks = case.shape.image, {0: case.shape.landmarks}
    result = cvel_app.segment(image, "object", model, landmarks, case.start, parameters=parameters, guided=False)
    return np.asarray(result.mask[0])


def models() -> Finding:
    finding = Finding(["Shape", "Run", *(model.upper() for model in MODELS)])
    panels = iter(finding.panels(6, 4, 2.4, 1.7).ravel())
    for name in ("letters", "triangle", "circle"):
        case = PAPER_CASES[name]()
        shape, published = case.shape, [_as_published(case, model, PAPER_WEIGHTS[name]) for model in MODELS]
        for way, masks in (("as published", published), ("guided", [_guided(shape, model) for model in MODELS])):
            for model, mask in zip(MODELS, masks, strict=True):
                show(next(panels), f"{model.upper()}, {way}", shape.image, mask, shape.landmarks)
            cells = [f"{dice(mask, shape.truth)}, {restored(shape, mask)}, {pieces(mask)}" for mask in masks]
            finding.rows.append([name, way, *cells])
    return finding


def _three_ways(first_column: str, shapes: dict[str, Shape]) -> Finding:
    ways = "CVL", "CVEL", "CVEL, guided"
    finding = Finding([first_column, *ways])
    for column, (name, shape) in zip(finding.panels(3, len(shapes), 1.8).T, shapes.items(), strict=True):
        masks = [_as_published(enclosed(shape), "cvl"), _as_published(enclosed(shape), "cvel"), _guided(shape)]
        finding.rows.append([name, *(restored(shape, mask) for mask in masks)])
        for axes, way, mask in zip(column, ways, masks, strict=True):
            show(axes, f"{name}, {way}", shape.image, mask, shape.landmarks)
    return finding


def landmark_count() -> Finding:
    return _three_ways("Landmarks", {str(count): triangle(count) for count in (2, 3, 5, 9, 15, 25, 49)})


def landmark_removal() -> Finding:
    full = triangle(10)
    removed = {"none": [], "base": [0, 9], "middle": [2, 7], "tip": [4, 5]}
    shapes = {name: full._replace(landmarks=np.delete(full.landmarks, gone, axis=0)) for name, gone in removed.items()}
    return _three_ways("Removed", shapes)
