"""Experiments on broken shapes."""

from typing import Any

import numpy as np

import cvel_app
from cvel_app.core.arrays import Mask
from cvel_app.samples.shapes import Shape, circle, letters, triangle
from cvel_app.segmentation.guidance.guide import guide
from cvel_app.segmentation.two_phase import find_phases
from cvel_app.solver.admm import Problem
from cvel_app.solver.evolution import Evolution
from cvel_app.solver.parameters import MODELS
from docs.experiments.findings import UNDAMPED, Finding, dice, pieces, restored, show

_WAYS: dict[str, dict[str, Any]] = {"guided": {}, "as published": {"guided": False, "parameters": UNDAMPED}}
_LONG: dict[str, Any] = {"tolerance": 0, "max_iterations": 1000}


def _segment(shape: Shape, **options: Any) -> cvel_app.Result:
    return cvel_app.segment(shape.image, "object", landmarks={0: shape.landmarks}, **options)


def _three_shapes() -> dict[str, Shape]:
    return {"letters": letters(), "triangle": triangle(), "circle": circle()}


def models() -> Finding:
    finding = Finding(["Shape", "Run", *(model.upper() for model in MODELS)])
    panels = iter(finding.panels(6, 4, 2.4, 1.7).ravel())
    for name, shape in _three_shapes().items():
        for way, options in _WAYS.items():
            cells = []
            for model in MODELS:
                mask = _segment(shape, model=model, **options).mask[0]
                show(next(panels), f"{model.upper()}, {way}", shape.image, mask, shape.landmarks)
                cells.append(f"{dice(mask, shape.truth)}, {restored(shape, mask)}, {pieces(mask)}")
            finding.rows.append([name, way, *cells])
    return finding


def _with_parts_left_out(shape: Shape) -> dict[str, Mask]:
    evidence, defaults = find_phases(shape.image[None]).evidence(shape.image), cvel_app.Parameters()
    unaided = Evolution(evidence.likelihood - np.float32(0.5), defaults)
    list(unaided.settle(Problem(evidence.likelihood), "image"))
    found = guide(unaided.phi, evidence, lambda: shape.image, shape.landmarks, (1.0, 1.0))
    assert found is not None

    def solve(start: bool = True, trust: bool = True, **parameters: Any) -> Mask:
        evolution = Evolution(found.start if start else unaided.phi, cvel_app.Parameters(**parameters))
        problem = Problem(found.image, landmarks=shape.landmarks, trusted=found.trusted if trust else None)
        list(evolution.settle(problem, "landmarks"))
        return evolution.phi > 0

    return {
        "start alone": found.start > 0,
        "all parts": solve(),
        "no start": solve(start=False),
        "no trust map": solve(trust=False),
        "no elastica": solve(b=0),
        "all parts, 1,000 steps": solve(**_LONG),
        "no elastica, 1,000 steps": solve(b=0, **_LONG),
    }


def ablation() -> Finding:
    shapes = _three_shapes()
    finding = Finding(["Parts", *shapes])
    masks = {name: _with_parts_left_out(shape) for name, shape in shapes.items()}
    panels = finding.panels(2, len(masks["circle"]), 1.9)
    for column, parts in enumerate(masks["circle"]):
        cells = [f"{dice(masks[n][parts], s.truth)}, {restored(s, masks[n][parts])}" for n, s in shapes.items()]
        finding.rows.append([parts, *cells])
        for row, name in enumerate(("triangle", "circle")):
            show(panels[row, column], parts, shapes[name].image, masks[name][parts], shapes[name].landmarks)
    return finding


def _both_ways(first_column: str, shapes: dict[str, Shape]) -> Finding:
    finding = Finding([first_column, *_WAYS])
    for column, (name, shape) in zip(finding.panels(2, len(shapes), 1.8).T, shapes.items(), strict=True):
        masks = [_segment(shape, **options).mask[0] for options in _WAYS.values()]
        finding.rows.append([name, *(f"{dice(mask, shape.truth)}, {restored(shape, mask)}" for mask in masks)])
        for axes, way, mask in zip(column, _WAYS, masks, strict=True):
            show(axes, f"{name}, {way}", shape.image, mask, shape.landmarks)
    return finding


def landmark_count() -> Finding:
    return _both_ways("Landmarks", {str(count): triangle(count) for count in (2, 3, 10, 18, 24, 48, 96)})


def landmark_removal() -> Finding:
    full = triangle(24)
    removed = {"none": [], "base": [0, 23], "tip": [11, 12], "middle": [5, 18]}
    shapes = {name: full._replace(landmarks=np.delete(full.landmarks, gone, axis=0)) for name, gone in removed.items()}
    return _both_ways("Removed", shapes)
