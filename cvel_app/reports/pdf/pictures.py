"""The report's pictures: the slices that tell most, and the structures in 3-D."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import PIL.Image

from cvel_app.core.arrays import Points
from cvel_app.core.geometry import edge_letters
from cvel_app.imaging.reformat import frame_of, true_to_scale
from cvel_app.imaging.rendering import Camera, paled, render
from cvel_app.imaging.surface import joined, surface_of
from cvel_app.io.outputs.overlay import Window, default_window, tinted_slice
from cvel_app.reports.corrections import flags_left
from cvel_app.reports.study import Study

_SIDE = 900  # pixels along a whole slice: a cropped one then prints at about 300 to the inch
_MARGIN = 0.13  # round the structures, as a share of their extent: room for the skull and the scalp
_LEAST_SHOWN = 0.6  # of the image, so that a small lesion is seen in its surroundings
UNDRAWN = ("other CSF",)  # it would hide the sulci, and the outlines beside them


class Picture(NamedTuple):
    image: PIL.Image.Image
    title: str
    letters: tuple[str, ...]  # the patient's sides at its left, top, right and bottom; none if they are not known
    unit: str  # of length; empty if it is not to scale
    pixels_per_unit: float
    rulers: dict[int, Points]  # by their numbers, in its own pixels


def pictures_of(study: Study, most: int, window: Window | None) -> list[Picture]:
    solid = _in_3d(study) if len(study.main.mask) > 1 else None
    indices = sorted(_key_slices(study, most - (solid is not None)))
    return [*_slices(study, indices, window), *filter(None, [solid])]


def _key_slices(study: Study, count: int) -> list[int]:
    """Where each lesion and the blood are widest, the rulers lie, the ventricles are widest, and the flags are."""
    areas = [(segment.kind, mask.sum(axis=(1, 2))) for segment, mask in study.structures]

    def widest(kind: str) -> list[int]:
        return [int(own.argmax()) for each, own in areas if each == kind and own.any()]

    ruled = [ruler.slice for ruler in study.rulers if ruler.slice is not None]
    flagged = [flag.slice for flag in flags_left(study)][:1]
    telling = [*widest("blood"), *widest("lesion"), *ruled, *widest("ventricles"), *flagged]
    chosen, filled = list(dict.fromkeys(telling))[:count], np.flatnonzero(sum(own for _, own in areas))
    # The rest fill the widest gaps, clear of the ends, where there is little to see.
    others = filled if len(filled) else np.arange(len(study.main.mask))
    while len(chosen) < count and len(left := np.setdiff1d(others, chosen)):
        taken = np.array([others[0] - 1, others[-1] + 1, *chosen])
        chosen.append(int(left[abs(left[:, None] - taken).min(axis=1).argmax()]))
    return chosen


def _slices(study: Study, indices: list[int], window: Window | None) -> Iterator[Picture]:
    scan = study.main.scan
    layers = [(mask, segment.colour) for segment, mask in study.structures if segment.kind not in UNDRAWN]
    letters = () if scan.geometry is None else edge_letters(scan.geometry.x_direction, scan.geometry.y_direction)
    size = np.array(scan.shape[:0:-1])
    seen = np.argwhere(np.any([mask.any(axis=0) for mask, _ in layers], axis=0))[:, ::-1]
    ends = [end[:2] for ruler in study.rulers if ruler.slice is not None for end in ruler]
    points = np.vstack([seen if len(seen) else np.outer((0, 1), size), np.reshape(ends, (-1, 2))])
    middle, extent = (points.min(axis=0) + points.max(axis=0)) / 2, np.ptp(points, axis=0)
    half = np.maximum(extent * (0.5 + _MARGIN), _LEAST_SHOWN * size / 2)
    for index in indices:
        whole = tinted_slice(scan, layers, index, window or default_window(scan), _SIDE)
        scale = np.divide(whole.size, size)
        corner, far = (np.rint(np.clip(middle + way * half, 0, size) * scale) for way in (-1, 1))
        rulers = {
            number: (np.array(ruler)[:, :2] + 0.5) * scale - corner
            for number, ruler in enumerate(study.rulers, 1)
            if ruler.slice == index
        }
        unit, pixel = ("px", 1.0) if scan.spacing is None else ("mm", scan.spacing[1])
        image = whole.crop((*corner, *far))
        yield Picture(image, f"Slice {index + 1} of {len(scan.pixels)}", letters, unit, scale[0] / pixel, rulers)


def _in_3d(study: Study) -> Picture | None:
    scan, frame = study.main.scan, frame_of(study.main.scan)
    solids = [(surface_of(mask, frame), each) for each, mask in study.structures if each.kind not in UNDRAWN]
    main = next((pair for pair in solids if pair[1].kind == "brain"), solids[0])
    surface = joined(main[0], [(own, each.colour) for own, each in solids if own and own is not main[0]])
    if surface is None:
        return None
    colour = paled(main[1].colour)
    whole = replace(surface, stray=np.zeros_like(surface.stray))  # on paper, a loose gyrus is no different
    shown = render(whole, Camera(), colour, colour)
    letters = () if scan.geometry is None else edge_letters(*shown.camera.axes[:2])
    title, unit = ("3-D", "mm") if true_to_scale(scan) else ("3-D, not to scale", "")
    return Picture(PIL.Image.fromarray(shown.colours), title, letters, unit, shown.pixels_per_mm, {})
