"""A head's blood, divided into the bleeds that a reader would count."""

from typing import NamedTuple

import numpy as np

from cvel_app.core.arrays import Mask
from cvel_app.core.packed import PackedMask
from cvel_app.core.scan import Scan
from cvel_app.core.words import counted, ml_text, named_slices
from cvel_app.imaging.reformat import frame_of
from cvel_app.segmentation.measure import slab_widths

_JOINING_MM = 1.5  # pieces that come within twice this of each other are one bleed
_FLECK_ML = 0.1  # smaller ones are listed together, or they would bury the rest


class Bleed(NamedTuple):
    volume_ml: float | None  # None if the scan's spacing is not known
    pixels: int
    slice: int  # where it is widest
    at: tuple[float, float]  # the (x, y) of one of its pixels there, near the middle
    planes: dict[int, PackedMask]
    pieces: int  # more than one for the flecks

    @property
    def text(self) -> str:
        size = counted(self.pixels, "pixel") if self.volume_ml is None else ml_text(self.volume_ml)
        return f"{size} in {self.pieces} flecks" if self.pieces > 1 else f"{size} on {named_slices(self.planes)}"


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
    volumes = None if scan.spacing is None or widths is None else widths[slices] @ areas * np.prod(scan.spacing) / 1000
    flecks = [] if volumes is None else [number for number in range(1, count + 1) if volumes[number] < _FLECK_ML]
    bleeds = []
    for numbers in filter(None, [*([number] for number in range(1, count + 1) if number not in flecks), flecks]):
        own = areas[:, numbers].sum(axis=1)
        planes = {slices[place]: np.isin(labels[place], numbers) for place in np.flatnonzero(own)}
        places = np.argwhere(planes[widest := slices[own.argmax()]])
        y, x = places[np.hypot(*(places - places.mean(axis=0)).T).argmin()].tolist()
        ml = None if volumes is None else float(volumes[numbers].sum())
        packed = {index: PackedMask.of(plane) for index, plane in planes.items()}
        bleeds.append(Bleed(ml, int(own.sum()), widest, (float(x), float(y)), packed, len(numbers)))
    return sorted(bleeds, key=lambda bleed: -(bleed.volume_ml or bleed.pixels))
