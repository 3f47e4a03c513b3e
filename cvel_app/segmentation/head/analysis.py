"""Find the cranial cavity in a whole scan, and give the solver its evidence slice by slice."""

from contextlib import closing
from dataclasses import dataclass, replace

import numpy as np

from cvel_app.core.arrays import Mask, Points
from cvel_app.core.errors import NoBrainError
from cvel_app.core.progress import Cancel, Progress, advance
from cvel_app.core.scan import Scan
from cvel_app.core.threads import map_in_order
from cvel_app.segmentation.evidence import Evidence
from cvel_app.segmentation.head.dips import mend_dips
from cvel_app.segmentation.head.foramen import cut_canal_across, cut_canal_along
from cvel_app.segmentation.head.gaps import find_bridges
from cvel_app.segmentation.head.kinds import FAT_HU
from cvel_app.segmentation.head.levels import Levels, measure_levels
from cvel_app.segmentation.head.outline import box_around, soften, trace
from cvel_app.segmentation.head.reading import Reading, probe_order, read, slice_heights
from cvel_app.segmentation.head.rooms import Rooms
from cvel_app.segmentation.head.selection import choose_rooms
from cvel_app.segmentation.head.sketch import Sketch, borrowed_sketch, sketch
from cvel_app.segmentation.head.tissue import brain_likelihood
from cvel_app.segmentation.head.verdicts import anchors, skulls
from cvel_app.segmentation.masks.morphology import grown

_NO_BRAIN = (
    "No brain found: nothing in this scan looks like soft tissue enclosed by a skull. "
    'To segment something else, choose the target "object".'
)
_BLEEDING_MM = 24.0  # clearance: in a smaller room, what is dense is more likely a slice grazing the bone
_METAL_HU = 2800.0
_GUESSED_PIXELS = 3


@dataclass(frozen=True, eq=False)
class Head:
    """Read-only, and so safe to share between threads. Full-size arrays are made on demand and not kept."""

    reading: Reading
    rooms: list[Rooms]
    chosen: list[Mask]  # for each slice, the labels of the rooms inside the skull
    cells: list[Mask]  # their cells, down to the foramen magnum
    borrowed: frozenset[int]  # slices whose cells come from their neighbours
    levels: Levels

    def cavity(self, index: int) -> Mask:
        """The inside of the skull on one slice."""
        return self.evidence(index, "intracranial").likelihood > 0.5

    def evidence(self, index: int, target: str) -> Evidence:
        """`target` is "brain" or "intracranial"."""
        grid, rooms, levels = self.reading.grid, self.rooms[index], self.levels
        likelihood, guessed = np.zeros(grid.pixels, np.float32), np.zeros(grid.pixels, bool)
        image = self.reading.levelled(index)
        bone = levels.bone(rooms.densest[self.chosen[index] & (rooms.radius >= _BLEEDING_MM)].max(initial=0))
        wall, rough = image >= bone, self._sketch(index)
        if rough is None or not rough.cavity.any():
            return Evidence(likelihood, wall, guessed)
        box = box_around(rough.reach, grid)
        image = image[box].copy()  # one kind of array, so that the kernels compile once
        cavity = trace(
            image, rough, grid, box, (-np.inf if rooms.dark_csf else FAT_HU - levels.noise, bone), levels.noise
        )
        inside, bare = soften(cavity, image, bone)
        likelihood[box] = brain_likelihood(image, inside, grid.spacing, levels, bone) if target == "brain" else inside
        wall[box] &= ~cavity
        for _ in range(_GUESSED_PIXELS if bare.any() else 0):
            bare = grown(bare)
        guessed[box] = bare
        has_gap = rough.bridges is not None and rough.bridges.defect
        return Evidence(likelihood, wall, guessed, has_gap, index in self.borrowed)

    def _sketch(self, index: int) -> Sketch | None:
        rooms, cells = self.rooms[index], self.cells[index]
        if not cells.any():
            return None
        if index in self.borrowed:
            return borrowed_sketch(cells)
        return sketch(rooms, cells, find_bridges(rooms, self.chosen[index]))


def find_head(scan: Scan, progress: Progress | None = None, cancel: Cancel | None = None) -> Head:
    """Raises NoBrainError if no slice shows a brain."""
    reading = read(scan)
    head = None if reading is None else _analyse(reading, progress, cancel)
    if reading is not None and head is None and scan.hounsfield and scan.pixels.max() >= _METAL_HU:
        head = _analyse(replace(reading, streaked=True), None, cancel)
    if head is None:
        raise NoBrainError(_NO_BRAIN)
    return head


def _analyse(reading: Reading, progress: Progress | None, cancel: Cancel | None) -> Head | None:
    scan, cell = reading.scan, reading.grid.cell
    rooms, count = [], len(scan.pixels)
    with closing(map_in_order(reading.rooms, range(count))) as surveyed:
        for found in surveyed:
            rooms.append(found)
            advance(len(rooms), count, progress, cancel)
    # With its fat and muscle flattened too, a mouth with fillings looks like a brain, and so does a plastic block.
    if reading.streaked and not any((skulls(found) & (found.air <= 0.1)).any() for found in rooms):
        return None
    shifts = np.zeros((count, 2)) if scan.geometry is None else scan.geometry.shifts * reading.spacing[::-1] / cell
    heights, steps = slice_heights(scan), np.rint(shifts).astype(int)
    chosen = choose_rooms(rooms, heights, steps, scan.breaks)
    cells = [found.mask_of(picked) for found, picked in zip(rooms, chosen, strict=True)]
    borrowed = mend_dips(cells, heights, steps, cell)
    _cut_spinal_canal(scan, cells, shifts, cell)
    if not any(mask.any() for mask in cells):
        return None
    return Head(reading, rooms, chosen, cells, borrowed, measure_levels(reading, rooms, chosen))


def _cut_spinal_canal(scan: Scan, cells: list[Mask], shifts: Points, cell: float) -> None:
    geometry = scan.geometry
    if geometry is None or abs(geometry.normal[2]) > 0.7:
        cut_canal_across(cells, slice_heights(scan), shifts, cell)
    else:
        upward = np.array([geometry.x_direction[2], geometry.y_direction[2]]) * cell
        widths = np.gradient(geometry.heights) if len(cells) > 1 else np.ones(1)
        cut_canal_along(cells, geometry.origins[:, 2], upward, widths, cell)


def is_head(scan: Scan) -> bool:
    """Whether the scan is a head CT, or plainly a picture of one. A skull with no brain in it counts."""
    reading = read(scan, plainly=True)
    if reading is None or not scan.hounsfield:
        return reading is not None
    part = str(getattr(scan.headers[0], "BodyPartExamined", "")) if scan.headers else ""
    if part.strip().upper() in {"HEAD", "BRAIN", "SKULL"}:
        return True
    return any((skulls(rooms) | anchors(rooms)).any() for rooms in map(reading.rooms, probe_order(scan)))
