"""Where in one head the CSF is the ventricles', and how sure that is."""

import numpy as np

from cvel_app.core.arrays import Mask
from cvel_app.imaging.pieces import label_stack
from cvel_app.imaging.unet import UNet
from cvel_app.segmentation.calibration import Head
from cvel_app.segmentation.parts.chart import Chart
from cvel_app.segmentation.parts.nets import NEVER, ventricle_odds
from cvel_app.segmentation.parts.slabs import Slabs, whole_cells
from cvel_app.segmentation.result import Flag

_SURE = 2.0  # log-odds that a piece must reach somewhere
_DARK_HU = -12.0  # below the brain's level: about half-way to CSF
_UNDECIDED = 1.5  # log-odds either way
_DOUBT, _DOUBT_ML = 0.4, 3.0  # undecided CSF is flagged from this share of the ventricles, and at least so much
_LEAST_ML = 0.5  # even slits show this much
_WHOLE_ML = 250.0  # of cavity: a scan with less may well miss the ventricles

_KIND = "doubtful ventricles"


class Ventricles:
    """Read-only, and so safe to share between threads."""

    def __init__(self, head: Head, slabs: Slabs, net: UNet) -> None:
        grid, odds = ventricle_odds(slabs, net)
        scale = grid.cell / slabs.grid.cell
        labels, count = label_stack(odds > 0, whole_cells(slabs.shifts / scale))
        unsure = np.bincount(labels[odds > _SURE], minlength=count + 1) == 0
        unsure[0] = False
        self._odds = Chart(
            slabs, np.where(unsure[labels], -odds, odds), -NEVER, head.resliced[1] if head.resliced else None, grid
        )
        dark = np.stack([grid.reduce(slab.soft) < _DARK_HU for slab in slabs.slabs])
        cell_ml = slabs.cell_ml * scale**2
        found, undecided = dark & (self._odds.cells > 0), dark & (abs(odds) < _UNDECIDED)
        found_ml, undecided_ml = (np.count_nonzero(cells, axis=(1, 2)) * cell_ml for cells in (found, undecided))
        cavity_ml = np.array([slab.cavity.sum() for slab in slabs.slabs]) * slabs.cell_ml
        self.flags: tuple[Flag, ...] = ()
        if undecided_ml.sum() > max(_DOUBT * found_ml.sum(), _DOUBT_ML):
            message = "Much of the CSF here could be a ventricle's or not. Check where the ventricles end."
            self.flags = (self._flag(int(undecided_ml.argmax()), undecided, message),)
        elif found_ml.sum() < _LEAST_ML and cavity_ml.sum() > _WHOLE_ML:
            message = "Next to no ventricles were found. They may be slits, full of blood, or missed."
            self.flags = (self._flag(int(cavity_ml.argmax()), found, message),)
        elif not (head.volume.axial or head.resliced):
            message = "The ventricles are told from other CSF as on axial slices, which these are not."
            self.flags = (self._flag(int(found_ml.argmax()), found, message),)

    def reaches(self, index: int) -> bool:
        return self._odds.reaches(index, 0)

    def zone(self, index: int) -> Mask | None:
        """The pixels of a slice whose CSF, if they hold any, is the ventricles'. None if there are none."""
        return self._odds.on_pixels(index) > 0 if self.reaches(index) else None

    def _flag(self, number: int, cells: Mask, message: str) -> Flag:
        places = np.argwhere(cells[number])
        y, x = places[len(places) // 2] if len(places) else np.divide(cells.shape[1:], 2)
        index, at = self._odds.place(number, x, y)
        return Flag(index, _KIND, message, at)
