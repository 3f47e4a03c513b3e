"""Do landmarks save iterations? The whole hand, with landmarks all round it, from a start 8 px outside."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

import cvel_app
from cvel_app.core.arrays import Mask, Points
from cvel_app.core.landmarks import NO_POINTS
from cvel_app.samples.shapes import enclosed, hand
from cvel_app.solver.admm import Problem
from cvel_app.solver.evolution import Evolution, level_of
from cvel_app.solver.history import Record
from cvel_app.solver.parameters import PAPER
from docs.experiments.findings import Finding, dice, show

_WEIGHTS = replace(PAPER, alpha1=7.5, alpha2=7.5, b=10)  # under the triangle's, CVE never gets between the fingers
_ARRIVED = 0.02  # the share of the hand's area that may still be wrong
_TERMS = {"energy": "total", "data": "data", "length": "length", "elastica": "elastica"}
_RESIDUALS = {"t1": "T1", "t2": "T2", "t3": "T3", "t4": "T4", "phi_change": "Φ", "energy_change": "Σ"}


def _as_published(truth: Mask, start: Mask, landmarks: Points) -> tuple[Mask, Sequence[Record]]:
    """One grid, every pixel, and the landmarks from the first iteration."""
    evolution = Evolution(level_of(start), _WEIGHTS)
    for _ in evolution.settle(Problem(truth.astype(np.float32), landmarks=landmarks, banded=False), "image"):
        if np.count_nonzero((evolution.phi > 0) != truth) < _ARRIVED * truth.sum():
            break
    return evolution.phi > 0, evolution.history


def _ours(truth: Mask, start: Mask, landmarks: Points) -> tuple[Mask, Sequence[Record]]:
    result = cvel_app.segment(truth, "object", landmarks={0: landmarks}, start=start)
    return result.mask[0], result.history[0]


def hand_iterations() -> Finding:
    truth = hand().truth
    start, rim = enclosed(hand(), 8.0).start, cvel_app.pick_landmarks(truth, 0.5, target="object")[0]
    finding = Finding(["Run", "Landmarks", "Iterations", "Dice"])
    panels = iter(finding.panels(3, 3, 3.6, 2.3))
    for name, run, sets in (("as published", _as_published, (NO_POINTS, rim)), ("guided", _ours, (NO_POINTS,))):
        for landmarks in sets:
            mask, history = run(truth, start, landmarks)
            picture, energy, residuals = next(panels)
            show(picture, f"{name}, {len(landmarks)} landmarks", truth * np.float32(200), mask, landmarks)
            _plot(energy, history, _TERMS, "energy")
            _plot(residuals, history, _RESIDUALS, "relative change")
            finding.rows.append([name, len(landmarks), len(history), dice(mask, truth)])
    return finding


def _plot(axes: Any, history: Sequence[Record], labels: dict[str, str], quantity: str) -> None:
    for name, label in labels.items():
        axes.semilogy([r.iteration for r in history], [getattr(r, name) for r in history], label=label, linewidth=0.8)
    axes.minorticks_off()
    axes.set(xlabel="iteration", ylabel=quantity)
    axes.legend(fontsize=7, ncols=3)
