"""The cavity on one slice: first cell by cell, then pixel by pixel along the inner table."""

from dataclasses import dataclass

import numpy as np

from cvel_app.core.arrays import Image, Indices, Mask
from cvel_app.core.jit import kernel
from cvel_app.segmentation.head.gaps import Bridges
from cvel_app.segmentation.head.grid import Box, Grid, blurred
from cvel_app.segmentation.head.levels import Levels
from cvel_app.segmentation.head.morphology import closed, connected, distance_to, filled, grown, label, shrunk
from cvel_app.segmentation.head.rays import BONE, DARK, SOFT
from cvel_app.segmentation.head.rooms import FAT_HU, Rooms

_SLIT_MM = 3.2  # half-width of the widest line that is closed over: a catheter, a calcified falx, a streak
_REACH_MM = 4.0  # how far the true rim can lie beyond the cells that are wholly soft
_POCKET_CONTACT = 0.35  # air or fat with this share of its rim on brain is inside the skull
_QUIET_HU = 10.0  # more noise than this is smoothed before the inner table is traced


@dataclass(frozen=True, eq=False)
class Sketch:
    """On the coarse grid."""

    cavity: Mask
    reach: Mask  # where the traced cavity may extend
    bridges: Bridges | None


def sketch(rooms: Rooms, within: Mask, bridges: Bridges | None, dark_csf: bool) -> Sketch:
    """`within` holds the cells of the chosen rooms."""
    kinds, cell = rooms.kinds, rooms.cell
    if bridges is not None:
        within = within & (bridges.inside > 0)
    tissue = within if dark_csf else within & (kinds == SOFT)
    # Partial volume lines every air cell with a film of "soft tissue". The cavity is what is thicker than that.
    bulk = tissue & (distance_to(shrunk(shrunk(tissue)), 4) <= 3)
    cavity = _without_holes(_with_slits_closed(bulk | _pockets(kinds == DARK, bulk), cell), rooms)
    free = (kinds == BONE) | tissue | ((kinds == SOFT) & (rooms.labels == 0))
    if bridges is not None:
        free |= (kinds <= DARK) & (np.abs(bridges.inside) < 2)
    reach = cavity | (free & (distance_to(cavity, _REACH_MM / cell + 1) <= _REACH_MM / cell))
    return Sketch(cavity, reach, bridges)


def _pockets(dark: Mask, cavity: Mask) -> Mask:
    """Air or dark streaks that lie on the brain, as a sinus behind its wall does not."""
    parts, count = label(dark)
    rim = dark & ~shrunk(dark)
    touching = np.bincount(parts[rim & grown(cavity)], minlength=count + 1)
    return np.asarray((touching > _POCKET_CONTACT * np.bincount(parts[rim], minlength=count + 1)).take(parts))


def _with_slits_closed(cavity: Mask, cell: float) -> Mask:
    """In the largest part only: what separates two parts is a real wall."""
    parts, count = label(cavity)
    if count == 0:
        return cavity
    return cavity | closed(parts == np.bincount(parts[cavity]).argmax(), _SLIT_MM / cell)


def _without_holes(cavity: Mask, rooms: Rooms) -> Mask:
    """A hole that holds a sinus or an orbit is the skull base reaching into the slice, and stays."""
    holes = filled(cavity) & ~cavity
    hollow = shrunk(shrunk(holes & (rooms.kinds == DARK)))
    return cavity | (holes & ~connected(holes, hollow) if hollow.any() else holes)


def box_around(cells: Mask, grid: Grid) -> Box:
    """The pixels that hold these cells, with a margin."""
    rows, columns = np.flatnonzero(cells.any(axis=1)), np.flatnonzero(cells.any(axis=0))
    low, high = grid.to_pixels(np.array([[columns[0] - 1.0, rows[0] - 1], [columns[-1] + 1, rows[-1] + 1]]))
    (left, top), (right, bottom) = np.maximum(np.floor(low) - 4, 0).astype(int), np.ceil(high).astype(int) + 5
    return slice(top, min(bottom, grid.pixels[0])), slice(left, min(right, grid.pixels[1]))


def trace(image: Image, rough: Sketch, grid: Grid, box: Box, levels: Levels) -> Mask:
    """The cavity among the pixels of `box`; `image` holds their HU."""
    if levels.noise > _QUIET_HU:  # clipped first, or the bone's brightness would bleed inward
        sigma = min(0.5 + levels.noise / 60, 1.5)
        image = blurred(np.minimum(image, np.float32(levels.bone + 60 + levels.noise)), sigma)
    # One map carries three nested regions: core above 2.5, cavity above 1.5, reach above 0.5.
    nested = (rough.reach.view(np.uint8) + rough.cavity + shrunk(rough.cavity)).astype(np.float32)
    depth = grid.enlarge(nested, box)
    core, soft = depth > 2.5, image < levels.bone
    allowed = soft & (depth > 0.5)
    if not levels.dark_csf:
        allowed &= (image > FAT_HU - levels.noise) | (depth > 1.25)
    if rough.bridges is not None:
        before = grid.enlarge(rough.bridges.inside, box) > 0
        allowed, core = allowed & before, core & before
    cavity = connected(_majority(allowed | core), core)
    return _without_specks(cavity, depth)


def _without_specks(cavity: Mask, depth: Image) -> Mask:
    """Fill every hole but those that the coarse grid left open."""
    return ~connected(~cavity, depth < 0.5) if (depth < 0.5).any() else filled(cavity)


def _majority(mask: Mask) -> Mask:
    padded = np.pad(mask, 1, mode="edge").view(np.uint8)
    columns = padded[:-2] + padded[1:-1] + padded[2:]
    return np.asarray(columns[:, :-2] + columns[:, 1:-1] + columns[:, 2:] >= 5)


def soften(cavity: Mask, image: Image, bone: float) -> tuple[Image, Mask]:
    """A likelihood whose rim follows the image between pixels, and the rim's pixels that have no bone behind them."""
    likelihood, bare = cavity.astype(np.float32), np.zeros(cavity.shape, bool)
    rows, columns = np.divmod(np.flatnonzero(cavity & ~shrunk(cavity)), cavity.shape[1])
    _soften_rim(cavity, np.array(image, order="C"), bone, rows, columns, likelihood, bare)
    return likelihood, bare


@kernel
def _soften_rim(
    cavity: Mask, image: Image, bone: float, rows: Indices, columns: Indices, likelihood: Image, bare: Mask
) -> None:
    height, width = cavity.shape
    for i in range(len(rows)):
        y, x = rows[i], columns[i]
        backed = False
        for v in range(max(y - 2, 0), min(y + 3, height)):
            for u in range(max(x - 2, 0), min(x + 3, width)):
                if cavity[v, u] or image[v, u] < bone:
                    continue
                backed = True
                if abs(v - y) + abs(u - x) == 1 and image[y, x] < bone:
                    crossing = min(max((bone - image[y, x]) / (image[v, u] - image[y, x]), 0.2), 0.8)
                    likelihood[y, x] = min(likelihood[y, x], 0.5 + 0.6 * crossing)
                    likelihood[v, u] = max(likelihood[v, u], 0.5 - 0.6 * (1 - crossing))
        bare[y, x] = not backed
