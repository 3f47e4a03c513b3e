"""A head's blood, divided into the bleeds that a reader would count."""

from typing import NamedTuple

import numpy as np

from cvel_app.core.arrays import Mask
from cvel_app.core.packed import PackedMask
from cvel_app.core.scan import Scan
from cvel_app.core.words import counted, ml_text, named_slices
from cvel_app.imaging.reformat import frame_of
from cvel_app.segmentation.measure import slab_widths

_JOINING_MM = 1.5  # flecks that come within twice this of each other are one bleed


class Bleed(NamedTuple):
    volume_ml: float | None  # None if the scan's spacing is not known
    pixels: int
    slice: int  # where it is widest
    at: tuple[float, float]  # the (x, y) of one of its pixels there, near the middle
    planes: dict[int, PackedMask]

    @property
    def text(self) -> str:
        size = counted(self.pixels, "pixel") if self.volume_ml is None else ml_text(self.volume_ml)
        return f"{size} on {named_slices(self.planes)}"


def separate_bleeds(scan: Scan, blood: Mask) -> list[Bleed]:
    """The largest first."""
    if not len(filled := np.flatnonzero(blood.any(axis=(1, 2)))):
        return []
    from cvel_app.imaging.morphology import dilate  # these import numba
    from cvel_app.imaging.pieces import label_stack

    frame, widths, slices = frame_of(scan), slab_widths(scan), range(filled[0], filled[-1] + 1)
    near = [dilate(blood[index], _JOINING_MM / min(frame.spacing)) for index in slices]
    labels, count = label_stack(near, np.rint(frame.shifts[slices]).astype(np.int64))
    labels *= blood[slices]
    areas = np.array([np.bincount(plane[plane > 0], minlength=count + 1) for plane in labels])
    bleeds = []
    for number in range(1, count + 1):
        own, widest = areas[:, number], int(areas[:, number].argmax())
        places = np.argwhere(labels[widest] == number)
        y, x = places[np.hypot(*(places - places.mean(axis=0)).T).argmin()].tolist()
        ml = (
            None
            if scan.spacing is None or widths is None
            else float(own @ widths[slices] * np.prod(scan.spacing)) / 1000
        )
        planes = {slices[place]: PackedMask.of(labels[place] == number) for place in np.flatnonzero(own)}
        bleeds.append(Bleed(ml, int(own.sum()), slices[widest], (float(x), float(y)), planes))
    return sorted(bleeds, key=lambda bleed: -(bleed.volume_ml or bleed.pixels))
