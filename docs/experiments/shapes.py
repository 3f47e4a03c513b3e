"""Experiments on broken shapes."""

from dataclasses import replace

import numpy as np

import cvel_app
from cvel_app.core.arrays import Mask
from cvel_app.samples.catalogue import PAPER_WEIGHTS
from cvel_app.samples.shapes import PAPER_CASES, PaperCase, Shape, enclosed, triangle
from cvel_app.solver.parameters import PAPER, Parameters
from docs.experiments.findings import Finding, dice, pieces, restored, show

_TAUT = 5.0  # of γ = 1, 2, 3 and 5, the one at which CVL restores most of the triangle
_GUIDED, _TUNED = "CVEL, guided", f"CVL, γ = {_TAUT:g}"


def _run(way: str, case: PaperCase, parameters: Parameters = PAPER) -> Mask:
    image, landmarks = case.shape.image, {0: case.shape.landmarks}
    if way == _GUIDED:
        return np.asarray(cvel_app.segment(image, "object", landmarks=landmarks).mask[0])
    model, parameters = ("cvl", replace(parameters, gamma=_TAUT)) if way == _TUNED else (way.lower(), parameters)
    result = cvel_app.segment(image, "object", model, landmarks, case.start, parameters=parameters, guided=False)
    return np.asarray(result.mask[0])


def models() -> Finding:
    ways, names = ("CV", "CVL", _TUNED, "CVE", "CVEL", _GUIDED), ("letters", "triangle", "circle")
    finding = Finding(["Shape", *ways])
    for row, name in zip(finding.panels(len(names), len(ways), 2.2, 1.9), names, strict=True):
        case = PAPER_CASES[name]()
        shape, masks = case.shape, [_run(way, case, PAPER_WEIGHTS[name]) for way in ways]
        for axes, way, mask in zip(row, ways, masks, strict=True):
            show(axes, way, shape.image, mask, shape.landmarks)
        finding.rows.append([name, *(f"{dice(m, shape.truth)}, {restored(shape, m)}, {pieces(m)}" for m in masks)])
    return finding


def _triangles(first_column: str, ways: tuple[str, ...], shapes: dict[str, Shape]) -> Finding:
    finding = Finding([first_column, *ways])
    for column, (name, shape) in zip(finding.panels(len(ways), len(shapes), 1.8).T, shapes.items(), strict=True):
        masks = [_run(way, enclosed(shape)) for way in ways]
        finding.rows.append([name, *(restored(shape, mask) for mask in masks)])
        for axes, way, mask in zip(column, ways, masks, strict=True):
            show(axes, f"{name}: {way}", shape.image, mask, shape.landmarks)
    return finding


def landmark_count() -> Finding:
    shapes = {str(count): triangle(count) for count in (2, 3, 5, 9, 15, 25, 49)}
    return _triangles("Landmarks", ("CVL", _TUNED, "CVEL", _GUIDED), shapes)


def landmark_removal() -> Finding:
    full = triangle(10)
    removed = {"none": [], "base": [0, 9], "middle": [2, 7], "tip": [4, 5]}
    shapes = {name: full._replace(landmarks=np.delete(full.landmarks, gone, axis=0)) for name, gone in removed.items()}
    return _triangles("Removed", ("CVEL", _GUIDED), shapes)
