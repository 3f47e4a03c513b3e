"""All that a set of seeds grows into, slice by slice."""

import threading
from dataclasses import replace

import numpy as np

from cvel_app.core.arrays import Image, Mask
from cvel_app.core.landmarks import Landmarks
from cvel_app.imaging.box import Box
from cvel_app.segmentation.lesion.growth import Section, grown
from cvel_app.segmentation.lesion.patch import Plane
from cvel_app.segmentation.lesion.shape import Shape
from cvel_app.segmentation.lesion.stack import Stack
from cvel_app.segmentation.result import Flag

_MARGIN_MM = 8.0  # round a section: room for the surroundings' level to be measured
_FIT_MM = 1.0  # a section's edge is good to a cell
_UNSURE = "The lesion's edge is unsure here, so it may stop short. Add a seed, or landmarks on its edge."


class Seeded:
    """The seeds grow when a slice is first asked for. Any thread may ask."""

    def __init__(self, stack: Stack, seeds: Landmarks) -> None:
        self._stack, self._seeds, self._lock = stack, seeds, threading.Lock()
        self._sections: dict[int, list[Section]] | None = None

    def likelihood(self, index: int) -> Image:
        likelihood = np.zeros(self._stack.shape, np.float32)
        for section in self._on(index):
            plane = self._stack.plane(index)
            mask = section.grid.enlarge(section.mask) > 0.5
            if mask.any():
                own = likelihood_from(plane if section.in_skull else replace(plane, cavity=None), mask)
                np.maximum(likelihood, own, out=likelihood)
        return likelihood

    def flags(self, index: int) -> tuple[Flag, ...]:
        places = [section.unsure for section in self._on(index) if section.unsure is not None]
        return tuple(Flag(index, "unsure edge", _UNSURE, at) for at in places[:1])

    def _on(self, index: int) -> list[Section]:
        with self._lock:
            if self._sections is None:
                sections: dict[int, list[Section]] = {}
                for number, seeds in self._seeds.items():
                    for seed in seeds:
                        for other, section in grown(self._stack, number, seed).items():
                            sections.setdefault(other, []).append(section)
                self._sections = sections
            return self._sections.get(index, [])


def likelihood_from(plane: Plane, mask: Mask) -> Image:
    """The two-phase problem round a rough (rows, columns) mask, which is not empty."""
    rows, columns = Box.bounding(mask)
    patch = plane.around(np.array([(columns.start, rows.start), (columns.stop, rows.stop)]), _MARGIN_MM)
    rough = Shape.of_mask(patch, (patch.grid.reduce(mask[patch.box]) > 0.5), _MARGIN_MM)
    level = rough.to_skull().fitted(rough.phases(), _FIT_MM).on_pixels()
    return patch.box.pasted((0.5 + level).clip(0, 1), mask.shape)
