"""A closed outline through landmarks: along the skull, along an edge where there is one, and an elastica elsewhere."""

from typing import NamedTuple

import numpy as np

from cvel_app.core.arrays import Floats, Mask, Points
from cvel_app.imaging.outline import enclosed_area
from cvel_app.segmentation.lesion.legs import Chords, expected_course
from cvel_app.segmentation.lesion.patch import Patch
from cvel_app.segmentation.lesion.shape import Phases

P = dict(
    wander=0.12,
    base=0.3,
    region=0.15,
    edge=0.3,
    side=1.2,
    cin=2.0,
    cout=2.5,
    mid=0.5,
    floor=3.0,
    pw=1.0,
    passes=2,
    grow=0.0,
    local=0.5,
    sp=1.0,
)
_NODES, _OFFSETS = 21, 41


class Outline(NamedTuple):
    patch: Patch
    curve: Points  # (n + 1, 2) places, ending on the first
    backed: Mask  # (n,): whether the step from each runs along the skull
    phases: Phases


def outline_through(patch: Patch, ring: Points) -> Outline:
    options = []
    for places in (ring, ring[::-1]):
        chords = Chords.between(places, np.roll(places, -1, axis=0), _NODES)
        offsets, backed = expected_course(patch, chords)
        options.append((enclosed_area(_joined(chords.moved(offsets))), chords, offsets, backed))
    _, chords, expected, backed = max(options, key=lambda option: option[0])
    offsets = expected
    spread = P["wander"] * chords.lengths * (chords.lengths / 20) ** (P["pw"] - 1) + P["base"]
    steps = np.linspace(-3, 3, _OFFSETS)
    tried = expected[..., None] + spread[:, None, None] * steps
    places = chords.moved(tried)
    values, depth = patch.at(patch.values, places), patch.at(patch.depth, places)
    side = np.diff(patch.at(patch.values, chords.moved(tried[..., None] + (P["side"], -P["side"]))))[..., 0]
    for _ in range(int(P["passes"])):
        inside, outside, local, scatter = _phases(patch, chords, offsets, backed)
        contrast = inside - local
        scale = (contrast / (contrast**2 + (P["sp"] * scatter) ** 2 + 1e-12))[:, None, None]
        fit = (2 * (values - (local + P["mid"] * contrast)[:, None, None]) * scale).clip(-1, 1)
        gain = P["region"] * (fit.cumsum(axis=-1) - fit / 2) * (spread * (steps[1] - steps[0]))[:, None, None]
        gain += P["edge"] * (side * scale).clip(-1, 1)
        gain += np.minimum(depth - np.minimum(patch.at(patch.depth, chords.moved(expected)), 0)[..., None], 0)
        gain *= (chords.lengths / (_NODES - 1))[:, None, None]
        offsets = np.where(backed[:, None], expected, expected + spread[:, None] * _posterior_mean(gain, steps))
    curve = _joined(chords.moved(offsets + P["grow"] * ~backed[:, None] * np.sin(np.pi * chords.shares).clip(0) ** 0.5))
    return Outline(patch, curve, backed.repeat(_NODES - 1), Phases(inside, outside, scatter))


def _joined(legs: Floats) -> Points:
    return np.vstack([legs[:, :-1].reshape(-1, 2), legs[0, :1]])


def _phases(patch: Patch, chords: Chords, offsets: Floats, backed: Mask) -> tuple[float, float, Floats, float]:
    within = patch.at(
        patch.values,
        chords.moved(offsets[:, 2:-2, None][:, :1] * 0 + offsets[..., None] - np.array([0.5, 1]) * P["cin"]),
    )[:, 3:-3]
    beyond = patch.at(patch.values, chords.moved(offsets[..., None] + np.array([0.5, 1, 1.5]) * P["cout"]))
    free = ~backed if not backed.all() else backed
    w = chords.lengths
    inside = _median(within.reshape(len(w), -1), w)
    outside = _median(beyond[free].reshape(free.sum(), -1), w[free])
    local = outside + P["local"] * (np.median(beyond, axis=(1, 2)) - outside)
    scatter = _median(abs(within - inside).reshape(len(w), -1), w) + _median(
        abs(beyond - outside)[free].reshape(free.sum(), -1), w[free]
    )
    return inside, outside, local, scatter


def _median(values: Floats, weights: Floats) -> float:
    order = values.argsort(axis=None)
    totals = weights[order // values.shape[1]].cumsum()
    return float(values.flat[order[totals.searchsorted(totals[-1] / 2)]])


def _posterior_mean(gain: Floats, steps: Floats) -> Floats:
    """The forward-backward algorithm for a Brownian bridge."""
    legs, nodes, count = gain.shape
    move = np.exp(-0.5 * (steps[:, None] - steps) ** 2 * (nodes - 1) / 4)
    weights = np.exp(np.maximum(gain - gain.max(axis=-1, keepdims=True), -30))
    both = np.concatenate([weights, weights[:, ::-1]])
    reached, state = np.zeros(both.shape), np.zeros((2 * legs, count))
    reached[:, 0, count // 2] = state[:, count // 2] = 1
    for node in range(1, nodes):
        reached[:, node] = state @ move
        state = reached[:, node] * both[:, node]
        state /= state.sum(axis=1, keepdims=True)
    posterior = reached[:legs] * reached[legs:, ::-1] * weights
    return np.asarray(posterior @ steps / np.maximum(posterior.sum(axis=-1), 1e-300))
