"""Why a scan cannot show fresh blood, or the ventricles. Each function gives the reason, or "" if it can."""

import numpy as np

from cvel_app.imaging.components import Components
from cvel_app.imaging.morphology import erode
from cvel_app.segmentation.calibration import Head
from cvel_app.segmentation.parts.slabs import Slabs

_TISSUE_HU = 30.0  # either side of the brain's level: from CSF to clot
_COARSEST_HU = 3.5  # between one grey and the next: a window 900 wide. A faint bleed has only three such steps
_LEAST_WHITE_HU = 22.0  # above the brain: a window that ends lower shows cortex beside the skull as white as clot

# Vessels that contrast has filled are spots, denser than any clot, on slab after slab.
_DEEP_CELLS = 4  # below the skull, clear of its ridges
_VESSEL = 0.15  # of `Slab.dense`: about 105 HU
_SPOTS = 8  # on most of the wide slabs. The pineal and the choroid plexuses calcify too, but are few and at one level
_WIDE = 0.5  # of the widest slab's cavity
_NO_AGENT = {"", "NONE", "NO", "N", "0", "NATIVE", "PLAIN"}  # what scanners write for none


def hides_tissue(head: Head) -> str:
    widest = int(head.areas.argmax())
    image = head.volume.hounsfield(widest)[::2, ::2][head.cavity(widest)[::2, ::2]]
    greys = np.unique(image[abs(image - head.levels.tissue) < _TISSUE_HU])
    if head.volume.window is not None and (len(greys) < 2 or np.median(np.diff(greys)) > _COARSEST_HU):
        return "the picture's window is too wide to show soft tissue, as a bone window is"
    return "streaks from metal cover the whole scan" if head.volume.streaked else ""


def hides_blood(head: Head, slabs: Slabs) -> str:
    volume = head.volume
    if volume.clipped is not None and volume.clipped[1] < head.levels.tissue + _LEAST_WHITE_HU:
        return "the picture's window is too narrow to tell it from bone"
    agent = str(getattr(volume.scan.headers[0], "ContrastBolusAgent", None) or "") if volume.scan.headers else ""
    if agent.strip().upper() not in _NO_AGENT:
        return "the scan's header names a contrast agent, which looks like it"
    # In a picture, a clot's white specks would pass for vessels.
    if head.enhanced or (volume.clipped is None and _shows_vessels(slabs)):
        return "the vessels seem to hold contrast, which looks like it"
    return ""


def _shows_vessels(slabs: Slabs) -> bool:
    cavities = [slab.cavity > 0.5 for slab in slabs.slabs]
    least = _WIDE * max(map(np.count_nonzero, cavities))
    spots = [
        Components(erode(cavity, _DEEP_CELLS) & (slab.dense > _VESSEL)).count
        for slab, cavity in zip(slabs.slabs, cavities, strict=True)
        if np.count_nonzero(cavity) >= least
    ]
    return bool(np.median(spots) >= _SPOTS)
