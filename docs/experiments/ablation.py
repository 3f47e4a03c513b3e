"""What each part of the guided run is worth: the product, with one part at a time switched off."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from typing import Any
from unittest.mock import patch

import numpy as np

import cvel_app
from cvel_app.core.arrays import Floats
from cvel_app.samples.shapes import Shape, bitten_ellipse, hand, triangle
from cvel_app.segmentation.guidance import completion, guide, routing
from docs.experiments.findings import Finding, show

_HAND_ERROR = 2.0  # pixels


def _faint_edge() -> Shape:
    """A disc with a crescent to cut off. Its wavy inner edge is a step of four times the noise."""

    def edge(angle: Floats) -> Floats:
        return np.asarray(110 - np.cos(angle.clip(-1, 1) * np.pi / 2) * (22 + 6 * np.sin(11 * angle + 1)))

    y, x = np.indices((256, 256)) - 128
    truth, angles = edge(np.arctan2(y, x)) > np.hypot(x, y), np.array([-0.5, 0, 0.5])
    image = np.where(np.hypot(x, y) < 110, 200 + 16 * ~truth, 20) + np.random.default_rng(0).normal(0, 4, x.shape)
    points = 128 + edge(angles)[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])
    return Shape(image.astype(np.float32), truth, points)


def _shaky(shape: Shape) -> Shape:
    """With clicks all round the whole outline."""
    points = cvel_app.pick_landmarks(shape.truth, target="object")[0][::2]
    angles = np.random.default_rng(0).uniform(0, 2 * np.pi, len(points))
    return shape._replace(landmarks=points + _HAND_ERROR * np.column_stack([np.cos(angles), np.sin(angles)]))


def _no_inpainting() -> AbstractContextManager[Any]:
    whole = guide.guide

    def plain(scene: Any, *others: Any) -> guide.Guide | None:
        found = whole(scene, *others)
        return found and replace(found, image=scene.evidence.likelihood)

    return patch.object(guide, "guide", plain)


_WITHOUT: dict[str, tuple[Callable[[], AbstractContextManager[Any]], dict[str, Any]]] = {
    "all parts": (nullcontext, {}),
    "no routes": (lambda: patch.object(routing.Router, "_round"), {}),
    "no elastica (CVL)": (nullcontext, {"b": 0}),
    "b from a circle": (lambda: patch.object(completion, "expected_curvature", lambda xy, _: 0 * xy[:, 0]), {}),
    "no edge search": (lambda: patch.object(completion, "find_edge", return_value=None), {}),
    "no nudges": (lambda: patch.object(routing, "nudged", lambda level, *_: level), {}),
    "no inpainting": (_no_inpainting, {}),
    "one ADMM iteration": (nullcontext, {"max_iterations": 1}),
    "1,000 iterations": (nullcontext, {"tolerance": 0}),
}


def ablation() -> Finding:
    shapes = {
        "ellipse, 256 px": bitten_ellipse(256),
        "ellipse, 400 px": bitten_ellipse(400),
        "triangle": triangle(),
        "faint edge": _faint_edge(),
        "hand, shaky clicks": _shaky(hand()),
    }
    finding = Finding(["Run", *shapes])
    panels = finding.panels(len(shapes), len(_WITHOUT), 1.6, 1.7)
    for column, (name, (switch, changes)) in zip(panels.T, _WITHOUT.items(), strict=True):
        cells = []
        for axes, shape in zip(column, shapes.values(), strict=True):
            with switch():
                parameters = cvel_app.Parameters(**changes)
                result = cvel_app.segment(shape.image, "object", landmarks={0: shape.landmarks}, parameters=parameters)
            show(axes, name, shape.image, result.mask[0], shape.landmarks)
            missed = f" ({len(result.missed)})" if result.missed else ""
            cells.append(f"{np.count_nonzero(result.mask[0] != shape.truth):,}{missed}")
        finding.rows.append([name, *cells])
    return finding
