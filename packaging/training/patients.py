"""The patients of Hssayeni and co-authors: JPEG slices in two windows, with two radiologists' outlines of blood."""

from pathlib import Path

import numpy as np
from PIL import Image

from cvel_app import Scan
from cvel_app.core.arrays import Mask
from cvel_app.core.rescale import AIR_HU

PIXEL_MM, SLICE_MM = 0.33, 5.0  # the pictures do not record the first; this is typical
_WINDOWS = {"brain": (-20, 100), "bone": (-900, 2300)}  # HU of black and white
_UNCLIPPED = (6, 248)  # greys: JPEG blurs black and white this far


def load_patient(folder: Path) -> tuple[Scan, Mask]:
    slices, outlines = [], []
    for path in sorted((folder / "brain").iterdir()):
        grey = _grey(path)
        hu = np.interp(grey, (0, 255), _WINDOWS["brain"])
        if (bone := folder / "bone" / path.name).exists():
            wide = np.interp(_grey(bone), (0, 255), _WINDOWS["bone"])
            np.minimum(hu, wide, out=hu, where=grey <= _UNCLIPPED[0])
            np.maximum(hu, wide, out=hu, where=grey >= _UNCLIPPED[1])
        slices.append(np.where(hu < _WINDOWS["bone"][0] + 20, AIR_HU, np.rint(hu)))
        outline = folder / "blood" / path.name
        outlines.append(_grey(outline) > 127 if outline.exists() else np.zeros(grey.shape, bool))
    scan = Scan(np.array(slices, np.float32), hounsfield=True, spacing=(PIXEL_MM, PIXEL_MM), slice_gap=SLICE_MM)
    return scan, np.array(outlines)


def _grey(path: Path) -> np.ndarray:
    with Image.open(path) as picture:
        return np.asarray(picture.convert("L"))
