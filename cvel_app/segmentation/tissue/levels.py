"""The levels of CSF and cortex, the noise and the beam hardening, measured on the scan itself."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cvel_app.core.arrays import Image, Mask
from cvel_app.core.histogram import shorth
from cvel_app.core.threads import map_in_order
from cvel_app.imaging.morphology import dilate
from cvel_app.segmentation.hounsfield import NO_CSF_BELOW_HU
from cvel_app.segmentation.oedema import find_oedema, is_fluid
from cvel_app.segmentation.tissue.cells import Cells, smoothed

# What is believed of any head, in HU, whatever a scan with no visible CSF or with much blood may suggest.
_CSF_BELOW_USUAL = (20.0, 33.0)
_CORTEX_ABOVE_USUAL = (4.0, 11.0)
_MOST_HARDENING = 40.0
_BLOOD_ABOVE_USUAL = 22.0  # brighter than any cortex: clot, dura or calcium

_SIGMA_MM = 1.0  # for measuring: cortex 3 mm thick keeps its level, and most of the noise goes
_FIRST_SIGMA_MM = 0.5  # the part of it that is done on the way from pixels to cells
_DEEP_MM = 8.0  # below the rim: beyond the beam hardening
_CROWNS_MM = (2.0, 4.0)  # the crowns of the gyri, beyond the bone's spill
_BANKS_MM = (6.0, 10.0)  # the banks of the sulci: the same cortex, with little hardening
_CORTEX = (97.5, 1.96)  # only the brightest cells are pure cortex: their percentile, and its z-score in pure noise
_CROWNS = (95.0, 1.645)  # the same among the crowns, of which twice as many are pure cortex
_CSF = 0.25  # likewise the darkest percentile: a young adult's ventricles are pure CSF in hardly more
_FLANK_HU, _BIN_HU = 2.5, 0.1  # white matter's foot lies this far below where the tissue's peak has half its height
_PEAK_HU = 4.0  # the width of CSF's own peak. Where the histogram has one, that level is certain
_FEWEST_CELLS = 100  # for a percentile that far out
_SURE_CSF = (23.0, 0.01)  # HU below the usual level, which no oedema reaches, and the share of cells that shows CSF
_WIDE_OEDEMA = 0.02  # of the other cells: a cistern of the skull base also lies to one side, but is smaller
_AS_DARK = 0.005  # of the other cells: if more are darker than the patch, CSF shows and sets the tail
_OEDEMA_SHARE = 0.45  # of the way from CSF to cortex: oedema must lie this high, for its noise not to reach CSF
_GRAIN_MM = (0.15, 1.0)  # the least and most width of a noise grain, as a Gaussian's sigma


class Noise(NamedTuple):
    """White noise seen through a Gaussian."""

    sd: float  # HU, of a pixel
    grain: float  # mm

    def after(self, sigma: float) -> float:
        """The standard deviation that a Gaussian of `sigma` mm leaves."""
        return self.sd * self.grain / math.hypot(self.grain, sigma)


class TissueLevels(NamedTuple):
    """In HU, far from the skull."""

    csf: float
    usual: float  # the commonest level, a little above white matter's
    cortex: float
    hardening: float  # how much brighter tissue would read with bone all round it
    noise: Noise

    @property
    def contrast(self) -> float:
        return self.cortex - self.csf


def span_of(usual: float, noise: float) -> tuple[float, float]:
    """The HU that CSF and brain can have, noise included."""
    return usual - _CSF_BELOW_USUAL[1] - 2 * noise, usual + _BLOOD_ABOVE_USUAL + 2 * noise


def measure_tissue(slices: Sequence[Cells], usual: float) -> TissueLevels:
    """Measure the levels on a few wide slices, given the brain's commonest level in HU.

    Pure CSF and pure cortex are the two tails of the histogram, once noise is allowed for. The hardening is how much
    brighter the cortex reads at the crowns of the gyri than on the banks of the sulci.
    """
    noise = _noise(slices)
    planes = list(map_in_order(lambda cells: _plain(cells, usual, noise), slices))
    samples = [
        (smooth[plain], cells.coarse_depth[plain], cells.bone_nearby[plain])
        for cells, (smooth, plain) in zip(slices, planes, strict=True)
    ]
    values, depths, bone = map(np.concatenate, zip(*samples, strict=True))
    levels = _from_tails(values, depths, bone, usual, noise)
    if np.count_nonzero(values < -_SURE_CSF[0]) > _SURE_CSF[1] * len(values):
        return levels
    oedema = _oedema_level(slices, planes)
    return levels if oedema is None else _below_oedema(levels, usual + oedema)


def _oedema_level(slices: Sequence[Cells], planes: Sequence[tuple[Image, Mask]]) -> float | None:
    """The HU of wide oedema above the usual level, if there is any. `planes` are the slices as `_plain` gives them."""
    patches, others = [], []
    for cells, (smooth, plain) in zip(slices, planes, strict=True):
        patch = find_oedema(smooth, cells.coarse_share > 0.5)
        patches.append(smooth[patch])
        others.append(smooth[plain & ~patch])
    oedema, rest = np.concatenate(patches), np.concatenate(others)
    if min(len(oedema), len(rest)) < _FEWEST_CELLS or len(oedema) < _WIDE_OEDEMA * len(rest):
        return None
    level = shorth(oedema)[0]
    if np.mean(rest < level) > _AS_DARK:
        return None
    # A picture's HU are an estimate, so there the level alone does not rule out a cyst.
    is_cyst = slices[0].clipped and level < -_CSF_BELOW_USUAL[0] and is_fluid(level, rest)
    return None if is_cyst else level


def _below_oedema(levels: TissueLevels, oedema: float) -> TissueLevels:
    """In a swollen brain the dark tail is oedema, whose HU are given. CSF lies well below it."""
    highest = (oedema - _OEDEMA_SHARE * levels.cortex) / (1 - _OEDEMA_SHARE)
    return levels._replace(csf=max(min(levels.csf, highest), levels.usual - _CSF_BELOW_USUAL[1]))


def _plain(cells: Cells, usual: float, noise: Noise) -> tuple[Image, Mask]:
    """A slice's coarse cells in HU above the usual level, and those of them that hold only brain and CSF."""
    smooth = smoothed(cells, (), span_of(usual, noise.sd), usual, _FIRST_SIGMA_MM) - np.float32(usual)
    smooth = cells.coarse.reduce(smooth, math.sqrt(_SIGMA_MM**2 - _FIRST_SIGMA_MM**2))
    foreign = (smooth > _BLOOD_ABOVE_USUAL) | (cells.coarse_values < NO_CSF_BELOW_HU)
    return smooth, (cells.coarse_share > 0.5) & ~dilate(foreign)


def _from_tails(values: Image, depths: Image, bone: Image, usual: float, noise: Noise) -> TissueLevels:
    """`values` are cells' HU above the usual level, with their depth and their share of bone nearby."""
    deep = depths > _DEEP_MM
    crowns, banks = ((depths > near) & (depths < far) for near, far in (_CROWNS_MM, _BANKS_MM))
    if min(map(np.count_nonzero, (deep, crowns, banks))) < _FEWEST_CELLS:
        below, above = (float(np.mean(span)) for span in (_CSF_BELOW_USUAL, _CORTEX_ABOVE_USUAL))
        return TissueLevels(usual - below, usual, usual + above, 0.0, noise)
    left = noise.after(_SIGMA_MM)
    lift = _bright_tail(values[crowns], _CROWNS, left) - _bright_tail(values[banks], _CORTEX, left)
    more_bone = bone[crowns].mean() - bone[banks].mean()
    hardening = float(np.clip(lift / more_bone, 0, _MOST_HARDENING)) if more_bone > 0 else 0.0
    values = values - np.float32(hardening) * bone
    cortex = max(_bright_tail(values[where], _CORTEX, left) for where in (deep, banks))
    csf = float(np.median(values[deep & (values <= np.percentile(values[deep], _CSF) + 2 * left)]))
    csf, cortex = _clear_of_white_matter(
        -float(np.clip(-csf, *_CSF_BELOW_USUAL)), float(np.clip(cortex, *_CORTEX_ABOVE_USUAL)), values[deep]
    )
    return TissueLevels(usual + csf, usual, usual + cortex, hardening, noise)


def _bright_tail(values: Image, tail: tuple[float, float], noise: float) -> float:
    """A high percentile as it would be without the noise, which widens the spread in quadrature."""
    percentile, score = tail
    middle, high = np.percentile(values, [50, percentile]).tolist()
    return float(middle + math.sqrt(max((high - middle) ** 2 - (score * noise) ** 2, 0)))


def _clear_of_white_matter(csf: float, cortex: float, values: Image) -> tuple[float, float]:
    """Lower both levels until half-way between them lies at the foot of the histogram's tissue peak, or below it.

    Blood brightens the one tail, and a young brain shows no pure CSF in the other. White matter would then be cut up.
    """
    counts, edges = np.histogram(values, np.arange(-_CSF_BELOW_USUAL[0], _CORTEX_ABOVE_USUAL[1], _BIN_HU))
    counts = np.convolve(counts, np.bartlett(round(_FLANK_HU / _BIN_HU)), "same")
    peak = int(counts.argmax())
    low = np.flatnonzero(counts[:peak] < counts[peak] / 2)
    excess = max(csf + cortex - 2 * (float(edges[low[-1] + 1]) - _FLANK_HU), 0) if len(low) else 0.0
    from_cortex = min(excess, cortex - _CORTEX_ABOVE_USUAL[0])
    pure, mixed = (np.count_nonzero(np.abs(values - level) < _PEAK_HU / 2) for level in (csf, csf + _PEAK_HU))
    lowered = csf if pure > mixed else max(csf - (excess - from_cortex), -_CSF_BELOW_USUAL[1])
    return lowered, cortex - from_cortex


def _noise(slices: Sequence[Cells]) -> Noise:
    """From the variogram: neighbouring pixels share their grain, and pixels 1.5 mm apart only their anatomy."""
    spacing = slices[0].grid.spacing
    axis, mm = int(np.argmin(spacing)), min(spacing)
    near, far = (
        np.median([_spread(cells.image, cells.clear, axis, lag) for cells in slices])
        for lag in (1, max(round(1.5 / mm), 2))
    )
    if not 0 < near < far:
        return Noise(float(near), max(_GRAIN_MM[0], mm / 4))
    grain = mm / 2 / math.sqrt(-math.log(1 - (near / far) ** 2))
    return Noise(float(far), float(np.clip(grain, *_GRAIN_MM)))


def _spread(image: Image, clear: Mask, axis: int, lag: int) -> float:
    """A pixel's standard deviation from differences at this lag. The largest tenth are edges, and are left out."""
    image, clear = np.moveaxis(image, axis, 1)[::4], np.moveaxis(clear, axis, 1)[::4]
    steps = np.sort(np.abs(image[:, lag:] - image[:, :-lag])[clear[:, lag:] & clear[:, :-lag]])
    return float(steps[: len(steps) * 9 // 10].mean()) / 0.93 if len(steps) > 10 else 0.0  # 0.93 in a Gaussian
