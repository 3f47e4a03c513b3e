"""The fresh blood in one head, as evidence for the solver."""

import numpy as np

from cvel_app.core.arrays import Image, Mask
from cvel_app.imaging.box import Box
from cvel_app.imaging.morphology import dilate, erode
from cvel_app.imaging.resampling import blurred
from cvel_app.imaging.unet import UNet
from cvel_app.segmentation.calibration import Head
from cvel_app.segmentation.parts.bleeds import judge
from cvel_app.segmentation.parts.chart import Chart
from cvel_app.segmentation.parts.nets import NEVER, blood_odds
from cvel_app.segmentation.parts.slabs import SOFT_HU, Slabs
from cvel_app.segmentation.result import Flag

_SIGMA_MM = 1.0  # of the smoothing before a pixel's own level counts
_DIMMEST_HU = 4.0  # above the brain's commonest level: what is no brighter is as dark as brain
_ODDS_A_HU = 0.4  # a thin slice is judged like its slab, and by how much brighter than that it is
_SLIVER_MM = 1.0  # the cells are this coarse, so a gap with no room for such a disc is no brain
_RAMP = 1.5  # log-odds over which the likelihood rises from 0 to 1: about a pixel

_FOUND = "Fresh blood was found here, and is left out of the brain. Check that it is blood."
_POSSIBLE = "This may be fresh blood, but is too faint or too small to be sure. It is counted as brain."


class Blood:
    """Read-only, and so safe to share between threads."""

    def __init__(self, head: Head, slabs: Slabs, net: UNet) -> None:
        axial = head.resliced[1] if head.resliced else None
        bleeds, odds = judge(
            slabs, blood_odds(slabs, net), head.levels.tissue, windowed=head.volume.clipped is not None
        )
        self._head, self._odds, self._soft = head, Chart(slabs, odds, -NEVER, axial), None
        if any(bleed.sure for bleed in bleeds) and (axial or len(slabs.slabs) < len(slabs.slice_heights)):
            self._soft = Chart(slabs, np.stack([slab.soft for slab in slabs.slabs]), SOFT_HU, axial)
        places = [self._odds.place(*bleed.at) for bleed in bleeds]
        self.flags = tuple(
            Flag(index, *(("blood", _FOUND) if bleed.sure else ("possible blood", _POSSIBLE)), at)
            for bleed, (index, at) in zip(bleeds, places, strict=True)
        )

    def reaches(self, index: int) -> bool:
        return self._odds.reaches(index, 0)

    def likelihood(self, index: int) -> Image | None:
        """Of blood, on a slice's pixels. None if it has none."""
        if not self.reaches(index):
            return None
        odds, volume = self._odds.on_pixels(index), self._head.volume
        if not (near := odds > NEVER / 2).any():
            return None
        sigma = _SIGMA_MM / min(volume.spacing)
        box = Box.of(near, 3 * sigma)
        soft = blurred(
            (volume.hounsfield(index, box) - np.float32(self._head.levels.tissue)).clip(-SOFT_HU, SOFT_HU), sigma
        )
        own = odds[box]
        if self._soft is not None:
            own += np.float32(_ODDS_A_HU) * (soft - blurred(self._soft.on_pixels(index, box), sigma)) * near[box]
        own = np.minimum(own, (soft - np.float32(_DIMMEST_HU)) * np.float32(_ODDS_A_HU))
        cavity = self._head.cavity(index)[box]
        likelihood = np.minimum((own / np.float32(_RAMP) + 0.5).clip(0, 1), cavity)
        likelihood[_slivers(likelihood > 0.5, cavity, _SLIVER_MM / min(volume.spacing)) & (soft > _DIMMEST_HU)] = 1
        return box.pasted(likelihood, odds.shape) if likelihood.max() > 0.5 else None


def _slivers(blood: Mask, cavity: Mask, radius: float) -> Mask:
    """The thin gaps that blood leaves within itself, and between itself and the skull."""
    rest = cavity & ~blood
    return rest & ~dilate(erode(rest, radius), radius + 1) & dilate(blood, 2 * radius)
