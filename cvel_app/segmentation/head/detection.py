"""Whether a scan shows a head, and the way into its analysis."""

from dataclasses import replace

from cvel_app.core.errors import NoBrainError
from cvel_app.core.progress import Cancel, Progress
from cvel_app.core.scan import Scan
from cvel_app.segmentation.head.analysis import Head, analyse
from cvel_app.segmentation.head.calibration import calibrate, probe_order
from cvel_app.segmentation.head.rules import seeds, skulls

_NO_BRAIN = (
    "No brain found: nothing in this scan looks like soft tissue enclosed by a skull. "
    'To segment something else, choose the target "object".'
)
_METAL_HU = 2800.0  # above the densest bone, and below the 3071 at which 12-bit scanners clip
_HEAD_PARTS = {"HEAD", "BRAIN", "SKULL"}  # values of DICOM's BodyPartExamined


def find_head(scan: Scan, progress: Progress | None = None, cancel: Cancel | None = None) -> Head:
    """Calibrate the scan and find its cranial cavity. Raises NoBrainError if no slice shows a brain."""
    volume = calibrate(scan)
    head = None if volume is None else analyse(volume, progress, cancel)
    if volume is not None and head is None and scan.hounsfield and scan.pixels.max() >= _METAL_HU:
        head = analyse(replace(volume, streaked=True), None, cancel)
    if head is None:
        raise NoBrainError(_NO_BRAIN)
    return head


def is_head(scan: Scan) -> bool:
    """Whether the scan is a head CT, or plainly a picture of one. A skull with no brain in it counts."""
    volume = calibrate(scan, plainly=True)
    if volume is None or not scan.hounsfield:
        return volume is not None
    part = str(getattr(scan.headers[0], "BodyPartExamined", "")) if scan.headers else ""
    if part.strip().upper() in _HEAD_PARTS:
        return True
    return any((skulls(regions) | seeds(regions)).any() for regions in map(volume.regions, probe_order(scan)))
