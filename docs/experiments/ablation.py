"""What each part of the guided run is worth: the product, with one part at a time switched off."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np
from scipy import ndimage

import cvel_app
from cvel_app.core.arrays import Floats, Image, Mask, Points
from cvel_app.core.landmarks import NO_POINTS
from cvel_app.samples.phantom import axial_geometry, make_phantom
from cvel_app.samples.shapes import Shape, bitten_ellipse, hand, triangle
from cvel_app.segmentation.guidance import completion, confine, guide, routing
from cvel_app.solver.evolution import Evolution
from cvel_app.solver.history import Stop
from cvel_app.solver.level_set import LevelSet
from docs.experiments.findings import Finding, show

_HAND_ERROR = 2.0  # pixels
_WORN = 2.0  # pixels: too little for a route
_PIXEL_MM = 0.55

_Switch = Callable[[], AbstractContextManager[Any]]


def _faint_edge() -> Shape:
    """A disc with a crescent to cut off. Its wavy inner edge is a step of four times the noise."""

    def edge(angle: Floats) -> Floats:
        return np.asarray(110 - np.cos(angle.clip(-1, 1) * np.pi / 2) * (22 + 6 * np.sin(11 * angle + 1)))

    y, x = np.indices((256, 256)) - 128
    truth, angles = edge(np.arctan2(y, x)) > np.hypot(x, y), np.array([-0.5, 0, 0.5])
    image = np.where(np.hypot(x, y) < 110, 200 + 16 * ~truth, 20) + np.random.default_rng(0).normal(0, 4, x.shape)
    points = 128 + edge(angles)[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])
    return Shape(image.astype(np.float32), truth, points)


def _worn(shape: Shape) -> Shape:
    """The image lacks its rim, and clicks lie all round the true outline."""
    image = np.where(ndimage.distance_transform_edt(shape.truth) > _WORN, 220, 30).astype(np.float32)
    return Shape(image, shape.truth, cvel_app.pick_landmarks(shape.truth, target="object")[0][::2])


def _shaky(shape: Shape) -> Shape:
    """The image is whole, and the clicks all round it are off by a hand's error."""
    points = cvel_app.pick_landmarks(shape.truth, target="object")[0][::2]
    angles = np.random.default_rng(0).uniform(0, 2 * np.pi, len(points))
    return shape._replace(landmarks=points + _HAND_ERROR * np.column_stack([np.cos(angles), np.sin(angles)]))


class _Case(NamedTuple):
    scan: cvel_app.Scan
    target: str
    truth: Mask
    landmarks: Points

    @classmethod
    def of(cls, shape: Shape) -> "_Case":
        return cls(cvel_app.Scan.from_array(shape.image), "object", shape.truth, shape.landmarks)

    @property
    def picture(self) -> Image:
        return self.scan.pixels[0] * np.float32(1 if self.target == "object" else 255 / 80)


def _head(target: str, inward_mm: float | None = None) -> _Case:
    """The phantom, with landmarks picked by intensity, or else with one stray click this far within its skull.

    A stray click should change little, so there the result without it stands for the truth.
    """
    phantom = make_phantom(axial_geometry(np.array([22.0]), 384, _PIXEL_MM), (384, 384), noise=8)
    if inward_mm is None:
        return _Case(phantom.scan, target, phantom.brain[0], cvel_app.pick_landmarks(phantom.scan, 20)[0])
    unclicked = cvel_app.segment(phantom.scan, target).mask[0]
    click = np.flatnonzero(phantom.intracranial[0, 192])[0] + inward_mm / _PIXEL_MM, 192
    return _Case(phantom.scan, target, unclicked, np.array([click]))


def _grainy(shape: Shape) -> Shape:
    """Whole, with a hundredth of its pixels on the wrong side."""
    flipped = shape.truth ^ (np.random.default_rng(0).random(shape.truth.shape) < 0.01)
    return Shape(np.where(flipped, 220, 30).astype(np.float32), shape.truth, NO_POINTS)


def _no_inpainting() -> AbstractContextManager[Any]:
    whole = guide.guide

    def plain(scene: Any, *others: Any) -> guide.Guide | None:
        found = whole(scene, *others)
        return found and replace(found, image=scene.evidence.likelihood)

    return patch.object(guide, "guide", plain)


def _no_admm(skipped: str) -> AbstractContextManager[Any]:
    """The stage ends on its start."""
    whole = Evolution.settle

    def settle(evolution: Evolution, problem: Any, stage: str, start: Image | None = None) -> Any:
        if stage != skipped:
            return whole(evolution, problem, stage, start)
        evolution._level, evolution.stop = evolution.level if start is None else LevelSet.of(start), Stop.SETTLED
        return iter(())

    return patch.object(Evolution, "settle", settle)


def _parts() -> list[tuple[str, str, _Case, _Switch]]:
    """Each part, a case that it is there for, and how to switch it off."""

    def instead(owner: Any, name: str, function: Callable[..., Any]) -> _Switch:
        return partial(patch.object, owner, name, function)

    ellipse, corner, faint, shaky = map(_Case.of, (bitten_ellipse(400), triangle(), _faint_edge(), _shaky(hand())))
    worn, no_nudges = _Case.of(_worn(hand())), instead(routing, "nudged", lambda level, *_: level)
    picked, inside, in_air = _head("brain"), _head("intracranial", 6), _head("intracranial", -20)
    return [
        ("ADMM, image", "grainy hand", _Case.of(_grainy(hand())), partial(_no_admm, "image")),
        ("Routes", "triangle", corner, instead(routing.Router, "_round", lambda *_, **__: None)),
        ("Elastica", "ellipse", ellipse, instead(completion, "relax", lambda xy, *_: xy)),
        ("Its ellipse", "ellipse", ellipse, instead(completion, "expected_curvature", lambda xy, _: 0 * xy[:, 0])),
        ("Edge search", "faint edge", faint, instead(completion, "find_edge", lambda *_: None)),
        ("Nudges", "worn hand", worn, no_nudges),
        ("Nudges", "whole hand, shaky clicks", shaky, no_nudges),
        ("Picked rims", "phantom, picked", picked, instead(guide, "follow_picked", lambda *_: None)),
        ("Locality", "phantom, a click 6 mm in", inside, instead(confine, "must_be_local", lambda *_: False)),
        ("Barriers", "phantom, a click in air", in_air, instead(routing.Router, "_drop_blocked", lambda _: None)),
        ("Inpainting", "triangle", corner, _no_inpainting),
        ("ADMM, landmarks", "worn hand", worn, partial(_no_admm, "landmarks")),
    ]


def _errors(case: _Case, result: cvel_app.Result) -> str:
    wrong = np.argwhere(result.mask[0] != case.truth)[:, ::-1]
    text = f"{len(wrong):,}"
    if len(case.landmarks) == 1 and len(wrong):
        text += f", as far as {np.hypot(*(wrong - case.landmarks).T).max() * _PIXEL_MM:.0f} mm"
    return f"{text}; {len(result.missed)} missed" if result.missed else text


def ablation() -> Finding:
    parts = _parts()
    finding = Finding(["Part", "Case", "With", "Without"])
    panels = finding.panels(4, -(-len(parts) // 2), 2.2, 2.2)
    columns = [*panels[:2].T, *panels[2:].T][: len(parts)]
    for axes in panels.ravel():
        axes.set_axis_off()
    for column, (part, name, case, without) in zip(columns, parts, strict=True):
        cells, switches = [], list[_Switch]([nullcontext, without])
        for axes, title, switch in zip(column, (part, "without"), switches, strict=True):
            with switch():
                result = cvel_app.segment(case.scan, case.target, landmarks={0: case.landmarks})
            show(axes, title, case.picture, result.mask[0], case.landmarks)
            cells.append(_errors(case, result))
        finding.rows.append([part, name, *cells])
    return finding
