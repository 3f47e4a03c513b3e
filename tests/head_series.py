"""The head for benchmarks and checks of the build: the public scan if it is there, else the phantom."""

import tempfile
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from cvel_app.samples.phantom import axial_geometry, make_phantom
from tests.conftest import DATA
from tests.ui.scans import write_series

SLICE = 17  # through the lateral ventricles, in both heads
_REAL = DATA / "head-ge" / "dicom"


@contextmanager
def head_folder():
    """A folder of 28 DICOM slices of 512 x 512."""
    if _REAL.is_dir():
        yield _REAL
        return
    print("Left out: the real head, which is not here (see docs/test-data.md). The phantom stands in.")
    geometry = axial_geometry(np.arange(28) * 5.0 - 68, 512, 0.49)
    with tempfile.TemporaryDirectory() as scratch:
        yield write_series(
            Path(scratch) / "head", make_phantom(geometry, (512, 512), folded=True).scan.pixels, geometry
        )
