"""Every change to the work. Each returns a new value, and marks the slices that must be solved again."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from cvel_app.core.arrays import Mask
from cvel_app.core.landmarks import Landmarks
from cvel_app.core.packed import PackedMask
from cvel_app.segmentation.carry import affected_slices
from cvel_app.segmentation.result import Flag
from cvel_app.segmentation.settings import Settings
from cvel_app.workspace.editing.work import Outcome, Recipe, Strokes, TypedSpacing, Work

PICKED = "picked"  # the label of a landmark that was picked by intensity

Value = TypeVar("Value")


def _without(items: Mapping[int, Value], indices: Collection[int]) -> dict[int, Value]:
    return {index: item for index, item in items.items() if index not in indices}


def segment(work: Work, slices: Iterable[int]) -> Work:
    """Ask for those of these slices that the solver has not done. An opened mask there becomes the start contour."""
    recipe, wanted = work.recipe, set(slices)
    if taken := wanted & recipe.opened.keys():
        starts = {index: recipe.opened[index] for index in taken if recipe.opened[index].any()}
        recipe = replace(recipe, starts={**starts, **recipe.starts}, opened=_without(recipe.opened, taken))
    return replace(work, recipe=recipe, pending=work.pending | taken | (wanted - work.solved))


def land(work: Work, index: int, outcome: Outcome) -> Work:
    return replace(work, outcomes={**work.outcomes, index: outcome}, pending=work.pending - {index})


def abandon_pending(work: Work) -> Work:
    """Give up on the waiting slices. Their out-of-date masks go, so that none is taken for a result."""
    opened = {index: Outcome(plane) for index, plane in work.recipe.opened.items() if index in work.pending}
    return replace(work, outcomes=_without(work.outcomes, work.pending) | opened, pending=frozenset())


def set_settings(work: Work, settings: Settings) -> Work:
    """Every mask is made anew, so what was reviewed no longer is."""
    recipe = replace(work.recipe, settings=settings)
    return replace(work, recipe=recipe, pending=work.pending | work.solved, reviewed=frozenset())


def set_spacing(work: Work, spacing: TypedSpacing) -> Work:
    recipe = replace(work.recipe, spacing=spacing)
    return replace(work, recipe=recipe, pending=work.pending | work.solved, reviewed=frozenset())


def set_start(work: Work, index: int, start: Mask | None) -> Work:
    """Give a slice a drawn start contour, or None for the automatic one."""
    starts = _without(work.recipe.starts, {index})
    if start is not None:
        starts[index] = PackedMask.of(start)
    recipe = replace(work.recipe, starts=starts, opened=_without(work.recipe.opened, {index}))
    return replace(work, recipe=recipe, pending=work.pending | (work.outcomes.keys() & {index}))


def set_landmarks(work: Work, landmarks: Landmarks) -> Work:
    """The edited slices are solved at once, and so are segmented slices that a correction carries over to."""
    before = work.landmarks
    edited = {index for index in landmarks if not np.array_equal(before.on(index), landmarks[index])}
    following = set(affected_slices(before, landmarks))
    if work.target != "lesion":  # a lesion's outlines give the slices between them unasked
        following &= work.solved
    reviewed = work.reviewed - {(index, "landmark missed") for index in edited}  # a new miss is news
    recipe = replace(work.recipe, landmarks=landmarks)
    return replace(work, recipe=recipe, pending=work.pending | edited | following, reviewed=reviewed)


def set_seeds(work: Work, seeds: Landmarks, count: int) -> Work:
    """A seed may grow into any of the scan's `count` slices. Of an opened mask, it changes only its own slice."""
    if seeds == work.seeds:
        return work
    work = segment(work, [index for index in seeds if not np.array_equal(seeds[index], work.seeds.on(index))])
    pending = work.pending | (set(range(count)) if seeds else work.solved)
    return replace(work, recipe=replace(work.recipe, seeds=seeds), pending=pending, reviewed=frozenset())


def add_seed(work: Work, index: int, point: ArrayLike, count: int) -> Work:
    return set_seeds(work, work.seeds.joined(Landmarks({index: np.reshape(point, (1, 2))})), count)


def delete_seed(work: Work, index: int, number: int, count: int) -> Work:
    return set_seeds(work, work.seeds.replaced(index, np.delete(work.seeds[index], number, axis=0)), count)


def add_landmark(work: Work, index: int, point: ArrayLike) -> Work:
    points = np.vstack([work.landmarks.on(index), point])
    return set_landmarks(work, work.landmarks.replaced(index, points, (*work.landmarks.labels_on(index), "")))


def move_landmark(work: Work, index: int, number: int, point: ArrayLike) -> Work:
    points = work.landmarks.on(index).copy()
    points[number] = point
    return set_landmarks(work, work.landmarks.replaced(index, points, work.landmarks.labels_on(index)))


def transfer_landmark(work: Work, index: int, number: int, onto: int) -> Work:
    """It becomes the last landmark of the other slice, and keeps its label."""
    landmarks = work.landmarks
    points = np.vstack([landmarks.on(onto), landmarks[index][number]])
    labels = (*landmarks.labels_on(onto), landmarks.labels_on(index)[number])
    work = delete_landmarks(work, index, {number})
    return set_landmarks(work, work.landmarks.replaced(onto, points, labels))


def delete_landmarks(work: Work, index: int, numbers: Collection[int]) -> Work:
    kept = [number for number in range(len(work.landmarks.on(index))) if number not in numbers]
    labels = work.landmarks.labels_on(index)
    remaining = work.landmarks.replaced(index, work.landmarks.on(index)[kept], [labels[number] for number in kept])
    return set_landmarks(work, remaining)


def add_picked(work: Work, picked: Landmarks) -> Work:
    """Picked landmarks take the place of earlier picked ones on their slices. Those placed by hand stay."""
    points = dict(work.landmarks)
    labels = {index: work.landmarks.labels_on(index) for index in points}
    for index, new in picked.items():
        own = [number for number, label in enumerate(labels.get(index, ())) if label != PICKED]
        points[index] = np.vstack([work.landmarks.on(index)[own], new])
        labels[index] = (*(labels[index][number] for number in own), *[PICKED] * len(new))
    return set_landmarks(work, Landmarks(points, labels))


def paint(work: Work, covered: Mapping[int, Mask], *, erase: bool) -> Work:
    """Set or clear pixels on any slices, whatever the solver gives there. Every tool that sets pixels ends here."""
    strokes = {index: _stroked(work.strokes.get(index), plane, erase) for index, plane in covered.items()}
    return replace(work, strokes={**work.strokes, **strokes})


def _stroked(before: Strokes | None, covered: Mask, erase: bool) -> Strokes:
    painted, erased = (plane.unpacked() for plane in before) if before else (np.zeros_like(covered),) * 2
    painted, erased = (painted & ~covered, erased | covered) if erase else (painted | covered, erased & ~covered)
    return Strokes(PackedMask.of(painted), PackedMask.of(erased))


def clear_slices(work: Work, slices: Iterable[int], shape: tuple[int, int]) -> Work:
    everything = _stroked(None, np.ones(shape, bool), erase=True)
    return replace(work, strokes={**work.strokes, **dict.fromkeys(slices, everything)})


def set_reviewed(work: Work, flags: Iterable[Flag], reviewed: bool) -> Work:
    marks = {(flag.slice, flag.kind) for flag in flags}
    return replace(work, reviewed=work.reviewed | marks if reviewed else work.reviewed - marks)


def remove_strokes(work: Work, index: int) -> Work:
    return replace(work, strokes=_without(work.strokes, {index}))


def open_mask(work: Work, planes: Mapping[int, PackedMask]) -> Work:
    """Show a mask from a file exactly as it is, in place of all work so far on its slices."""
    if work.target == "lesion" and len(planes) > 1:  # where it is empty, seeds and outlines stay free to extend it
        work = Work(Recipe(work.settings, spacing=work.recipe.spacing))
        planes = {index: plane for index, plane in planes.items() if plane.any()}
    kept = _without(work.landmarks, planes)
    work = set_landmarks(work, Landmarks(kept, {index: work.landmarks.labels_on(index) for index in kept}))
    recipe = replace(work.recipe, starts=_without(work.recipe.starts, planes), opened={**work.recipe.opened, **planes})
    outcomes = {**work.outcomes, **{index: Outcome(plane) for index, plane in planes.items()}}
    reviewed = frozenset(mark for mark in work.reviewed if mark[0] not in planes)
    return Work(recipe, outcomes, _without(work.strokes, planes), work.pending.difference(planes), reviewed)
