"""A display window, worked out from the picture that it made, and the way back from grey values to HU."""

from dataclasses import dataclass, replace

import numpy as np

from cvel_app.core.arrays import Floats, Image, Mask
from cvel_app.core.histogram import shorth
from cvel_app.imaging.morphology import erode
from cvel_app.imaging.resampling import blurred
from cvel_app.segmentation.hounsfield import BLACK_CSF_HU, CLIPPED_BRAIN_HU, USUAL_BRAIN_HU, USUAL_FAT_HU, WHITE_BONE_HU
from cvel_app.segmentation.oedema import SLIT_PERCENTILE, find_oedema, is_fluid

# The slope, in HU a grey value
_SPREAD_HU = 8.0  # the narrowest range that holds half of a brain's values, in cells
_AIR_BELOW_HU = 1030.0  # the most that a picture's black can lie below the brain
_BONE_ABOVE_HU = 2000.0  # and its white above
_MOST_DISAGREEMENT = 3.0  # times: air that gives so much steeper a slope than the brain does is not air

# Values that are HU already, but clipped
_UNIT_SLOPES = (0.25, 4.0)  # a brain's contrast is within this of the usual, from a newborn's to a noisy scan's
_BYTE_WHITE = 250.0  # a picture's white, within what compression does to it

# What the window clipped
_DARK_CSF_HU = 50.0  # where black lies less far below the brain, noise can take CSF down to it
_LEAST_BLACK_CSF = 0.002  # of the pixels deep in a brain: with fewer that are black, its CSF is not
LEAST_MARGIN = 0.08  # of the way from black or white to the brain; lossy compression and resizing blur that much

# Measuring the window again in the brain
_SMOOTHING_CELLS = 0.7  # Gaussian sigma: takes out noise, keeps grey and white matter apart
_CSF_PERCENTILE = 3  # every brain that is not swollen has this much CSF
_CSF_SPREADS = 4.0  # the most that CSF lies below tissue
_OEDEMA_BELOW_HU = 14.0  # the most that oedema is taken to lie below the brain, where no CSF gives the scale
_MOST_BLACK = 0.4  # of a dark patch's pixels: with more it may be air or a cyst, and its depth gives no scale
_LEAST_KEPT = 0.3  # of the brain's height above black: a level that falls further is a ventricle's


@dataclass(frozen=True)
class Window:
    """How grey values map to HU. In a negative, black is the higher value."""

    black: float
    tissue: float
    white: float
    shows_air: bool  # black varies, so the window has not clipped it
    spread: float  # the range that holds half of the brain
    margins: tuple[float, float] = (LEAST_MARGIN, LEAST_MARGIN)  # of the way to the brain: what is still black, white
    black_inside: bool = True  # whether the brain holds black, or may do
    in_hounsfield: bool = False  # the grey values are HU, between black and white
    oedema: float = 0.0  # how many greys below the tissue a swollen brain's oedema lies, if it has any
    csf: float = 0.0  # the same for the darkest of the rest

    @property
    def slope(self) -> float:
        """HU a grey value. A brain's own contrast is much the same in everyone, but air is the better guide."""
        if self.in_hounsfield:
            return 1.0
        by_air = _AIR_BELOW_HU / abs(self.tissue - self.black)
        by_brain = _SPREAD_HU / self.spread if self.spread > 0 else np.inf
        if self.swollen:  # it has little contrast, and must not be stretched until its oedema is as dark as CSF
            # Black is seldom above water, so what is nearly black stays CSF.
            by_oedema = max(_OEDEMA_BELOW_HU / self.oedema, USUAL_BRAIN_HU / abs(self.tissue - self.black))
            by_brain = min(by_brain, by_oedema)
        slope = by_air if self.shows_air and by_air < _MOST_DISAGREEMENT * by_brain else min(by_air, by_brain)
        return float(np.copysign(min(slope, _BONE_ABOVE_HU / abs(self.white - self.tissue)), self.white - self.black))

    @property
    def swollen(self) -> bool:
        """Whether the darkest thing in the brain is oedema, so that no CSF gives the scale."""
        return not self.in_hounsfield and self.oedema > max(self.csf, 0)

    @property
    def range(self) -> tuple[float, float]:
        """The HU of black and of white."""
        low, high = ((grey - self.tissue) * self.slope + self._tissue_hu for grey in (self.black, self.white))
        return low, high

    @property
    def dark_csf(self) -> bool:
        return self.black_inside and (self.tissue - self.black) * self.slope < _DARK_CSF_HU

    @property
    def _tissue_hu(self) -> float:
        return self.tissue if self.in_hounsfield else USUAL_BRAIN_HU

    def to_hounsfield(self, image: Image) -> Image:
        """What the window clipped becomes fat at one end and bone at the other."""
        (low, high), black, white = self.range, self.is_black(image), self.is_white(image)
        values = (image - np.float32(self.tissue)) * np.float32(self.slope) + np.float32(self._tissue_hu)
        values[black] = min(low, BLACK_CSF_HU if self.dark_csf else USUAL_FAT_HU)
        values[white] = max(high, WHITE_BONE_HU)
        return values

    def is_black(self, image: Image) -> Mask:
        return self._towards(self.black, image) >= 1 - self.margins[0]

    def is_white(self, image: Image) -> Mask:
        return self._towards(self.white, image) >= 1 - self.margins[1]

    def _towards(self, end: float, image: Image) -> Image:
        return (image - np.float32(self.tissue)) * np.float32(1 / (end - self.tissue))

    def refined(self, cells: Image, black: Image, cavity: Mask) -> "Window":
        """Measured again, now that the brain is known. For each cell: its grey value, and its share of black pixels."""
        deep = erode(erode(erode(cavity)))
        deep = deep if deep.any() else cavity
        sign = 1 if self.white > self.black else -1
        smooth = sign * blurred(cells, _SMOOTHING_CELLS)
        values, dim = _apart_from_oedema(smooth, black, deep)
        level, spread = shorth(values)
        tissue, spread = sign * level, with_csf(spread, level, values)
        oedema, csf = 0.0 if dim is None else level - dim, level - float(np.percentile(values, SLIT_PERCENTILE))
        if dim is not None:
            spread = max(spread, csf / _CSF_SPREADS)
        if (tissue - self.black) / (self.tissue - self.black) < _LEAST_KEPT or (self.white - tissue) * self.slope <= 0:
            return self
        black_inside = bool(black[deep].mean() > _LEAST_BLACK_CSF)
        return replace(self, tissue=tissue, spread=spread, black_inside=black_inside, oedema=oedema, csf=csf)

    def recognised(self) -> "Window":
        """With a slope of exactly 1 if the brain has the level and the contrast that it has in HU."""
        as_in_hounsfield = (
            CLIPPED_BRAIN_HU[0] < self.tissue < CLIPPED_BRAIN_HU[1] and _UNIT_SLOPES[0] < self.slope < _UNIT_SLOPES[1]
        )
        is_picture = self.black >= 0 and _BYTE_WHITE < self.white <= np.iinfo(np.uint8).max
        return replace(self, in_hounsfield=True) if as_in_hounsfield and not is_picture else self


def _apart_from_oedema(values: Image, black: Image, brain: Mask) -> tuple[Image, float | None]:
    """The values to measure the window on, and the level of the oedema if that is darker than all else."""
    oedema = find_oedema(values, brain)
    if oedema.any() and black[oedema].mean() < _MOST_BLACK and len(rest := values[brain & ~oedema]):
        level = shorth(values[oedema])[0]
        if level < np.percentile(rest, _CSF_PERCENTILE) and not is_fluid(level, rest):
            return rest, level
    return values[brain], None


def with_csf(spread: float, tissue: float, values: Image | Floats) -> float:
    """A brain with little contrast of its own must not be stretched until its CSF reads as fat."""
    return (
        max(spread, (tissue - float(np.percentile(values, _CSF_PERCENTILE))) / _CSF_SPREADS) if len(values) else spread
    )
