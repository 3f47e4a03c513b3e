"""From any scan to a head, or to a refusal that names its cause. docs/scans.md gives the reasoning."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cvel_app.core.arrays import Image
from cvel_app.core.errors import NoBrainError
from cvel_app.core.progress import Cancel, Progress
from cvel_app.core.rescale import Rescale
from cvel_app.core.scan import CT_MODALITIES, Scan
from cvel_app.segmentation.calibration.head import Head
from cvel_app.segmentation.calibration.linearity import linearity_doubts
from cvel_app.segmentation.calibration.order import order_doubts
from cvel_app.segmentation.calibration.padding import find_padding, rescale_without_air
from cvel_app.segmentation.calibration.pictures.probing import calibrate_picture, picture_verdict
from cvel_app.segmentation.calibration.reslice import Reslicing, needs_reslicing, resliced_head
from cvel_app.segmentation.calibration.size import LARGEST_MM2, resized, size_doubts, spacing_of_adult
from cvel_app.segmentation.calibration.stripped import calibrate_stripped, stripped_head
from cvel_app.segmentation.calibration.trunk import cranial, head_slices, part_of, shows_trunk, whole_skulls
from cvel_app.segmentation.calibration.verdict import Verdict
from cvel_app.segmentation.calibration.volume import CalibratedVolume
from cvel_app.segmentation.cavity.analysis import analyse
from cvel_app.segmentation.cavity.tracer import SliceCavity, no_cavity
from cvel_app.segmentation.heights import probe_order
from cvel_app.segmentation.hounsfield import SATURATED_METAL_HU, UNCLIPPED_HU

_LEAST_SIDE = 16  # pixels: fewer cannot show a skull
_COARSEST_MM = 10.0  # a pixel wider than any skull is thick
_LEAST_FIELD_MM = 40.0  # a narrower slice has no room for a fossa
_OTHER_SCALE = 1.6  # times: a head whose size is nearer to an adult's is found at the spacing that the scan states
_HEAD_PARTS = {"HEAD", "BRAIN", "SKULL"}  # values of DICOM's BodyPartExamined
_QUICK_LOOK = 4  # every so many of the axial slices that are cut from other planes

_MODALITIES = {"MR": "an MRI", "PT": "a PET scan", "US": "an ultrasound scan", "CR": "an X-ray", "DX": "an X-ray"}
_NO_SKULL = "nothing in this scan looks like soft tissue enclosed by a skull"
_TRUNK = "this is not a head CT. It shows no skull and is wider than any head, as a scan of the body is"
_NO_CT = (
    "the values are not HU, and this does not look like a head CT, whose skull is a bright ring on the brain. "
    "The brain targets cannot use an MRI"
)


def find_head(scan: Scan, progress: Progress | None = None, cancel: Cancel | None = None) -> Head:
    """Calibrate the scan and find its cranial cavity. Raises NoBrainError if it is no CT, or shows no brain."""
    if cause := _ruled_out(scan):
        raise _refusal(cause)
    if (stripped := calibrate_stripped(scan)) is not None:
        head = _with_doubts(stripped_head(stripped, progress, cancel))
    elif scan.geometry is not None and needs_reslicing(scan):
        reslicing = Reslicing(scan, scan.geometry)
        axial = _with_doubts(_analysed(reslicing.axial(cancel), progress, cancel))
        head = resliced_head(reslicing, axial, cancel)
    else:
        head = _with_doubts(_analysed(scan, progress, cancel))
    untold = tuple(note for note in scan.value_notes if note not in scan.notes)  # an array was never loaded
    return replace(head, volume=replace(head.volume, notes=untold + head.volume.notes)) if untold else head


def is_head(scan: Scan) -> bool:
    """Whether the scan is taken for a head CT, or a picture of one. A skull with no brain in it counts."""
    return head_verdict(scan).is_head


def head_verdict(scan: Scan) -> Verdict:
    """The target to take when none is given and, where that is in doubt, the other one and a note."""
    if _ruled_out(scan):
        return Verdict.NO_HEAD
    part = str(getattr(scan.headers[0], "BodyPartExamined", "")) if scan.headers else ""
    if (scan.hounsfield and part.strip().upper() in _HEAD_PARTS) or calibrate_stripped(scan) is not None:
        return Verdict.HEAD
    if scan.geometry is not None and needs_reslicing(scan):
        scan = Reslicing(scan, scan.geometry).axial(every=_QUICK_LOOK)
    volume = _by_histogram(scan)
    if volume is None:
        return picture_verdict(scan)
    probes = map(volume.regions, probe_order(scan)) if _has_room(volume) else ()
    if any((whole_skulls(found) | cranial(found)).any() for found in probes) or _at_adult_size(volume) is not None:
        return Verdict.HEAD
    return Verdict.NO_HEAD


def _ruled_out(scan: Scan) -> str:
    """Why the scan cannot show a brain, by its header and shape alone. Empty if it can."""
    if scan.modality not in CT_MODALITIES:
        kind = _MODALITIES.get(scan.modality, "of another modality")
        return f"the scan is {kind}, not a CT, and the brain targets need a head CT"
    if scan.unit:
        return f"the values are in {scan.unit}, not HU, and the brain targets need a plain head CT"
    return _NO_SKULL if min(scan.shape[1:]) < _LEAST_SIDE else ""


def _refusal(cause: str) -> NoBrainError:
    return NoBrainError(f'No brain found: {cause}. To segment something else, choose the target "object".')


def _by_histogram(scan: Scan) -> CalibratedVolume | None:
    """None unless the scan has a CT's whole range of values."""
    rescale = scan.rescale
    if rescale in (None, Rescale()):  # with padding in place of the air, the histogram could not show a shift
        rescale = rescale_without_air(scan) or rescale
    if rescale is None:
        return None
    notes = (rescale.note,) if rescale != scan.rescale and rescale.note else tuple[str, ...]()
    if (padding := find_padding(scan, rescale)) is not None:
        notes += (f"The constant {padding:g} round the head was taken for padding, and read as air.",)
    volume = CalibratedVolume(scan, scan.spacing or (1.0, 1.0), rescale=rescale, padding=padding, notes=notes)
    probes = map(volume.hounsfield, probe_order(scan))
    # The middle row nearly always settles it.
    if not any(_is_unclipped(image[len(image) // 2]) or _is_unclipped(image) for image in probes):
        return None
    return volume if scan.spacing else replace(volume, spacing=spacing_of_adult(volume))


def _is_unclipped(values: Image) -> bool:
    return bool(values.min() < UNCLIPPED_HU[0] and values.max() > UNCLIPPED_HU[1])


def _analysed(scan: Scan, progress: Progress | None, cancel: Cancel | None) -> Head:
    """For slices that are analysed as they are."""
    volume = _by_histogram(scan) or calibrate_picture(scan)
    if volume is None:
        raise _refusal(_NO_CT if scan.rescale is None else _NO_SKULL)
    too_large = None
    for attempt in _attempts(volume):
        head, progress = _analysed_part(attempt, progress, cancel), None
        if head is not None:
            if head.volume.scan is not scan:
                head = replace(head, volume=replace(head.volume, scan=scan))
            if head.areas.max() <= LARGEST_MM2:
                return head
            too_large = too_large or head
    if too_large is None:
        raise _refusal(_TRUNK if _has_room(volume) and shows_trunk(volume) else _NO_SKULL)
    return too_large


def _attempts(volume: CalibratedVolume) -> Iterator[CalibratedVolume]:
    """The volume as it is; then as if its spacing were wrong; then as if metal had streaked all of it."""
    if _has_room(volume):
        yield volume
    if (adult := _at_adult_size(volume)) is not None:
        yield adult
    brightest = volume.rescale.to_hounsfield(volume.scan.pixels.max(axis=2)).max()
    if _has_room(volume) and volume.window is None and brightest >= SATURATED_METAL_HU:
        yield replace(volume, streaked=True)


def _has_room(volume: CalibratedVolume) -> bool:
    field = max(side * mm for side, mm in zip(volume.scan.shape[1:], volume.spacing, strict=True))
    return min(volume.spacing) <= _COARSEST_MM and field >= _LEAST_FIELD_MM


def _at_adult_size(volume: CalibratedVolume) -> CalibratedVolume | None:
    """The volume at the spacing that makes it an adult's head, if that is far from its own and shows a whole skull."""
    if not volume.measured:
        return None
    adult = resized(volume, spacing_of_adult(volume))
    if 1 / _OTHER_SCALE < adult.spacing[1] / volume.spacing[1] < _OTHER_SCALE or not _has_room(adult):
        return None
    probes = map(adult.regions, probe_order(adult.scan))
    return adult if any((whole_skulls(found) & cranial(found)).any() for found in probes) else None


def _analysed_part(volume: CalibratedVolume, progress: Progress | None, cancel: Cancel | None) -> Head | None:
    """The analysis of the slices round the head, with nothing on the others. None unless a skull holds the brain."""
    slices, count = head_slices(volume), len(volume.scan.pixels)
    part = volume if len(slices) == count else part_of(volume, slices)
    cavity = analyse(part, progress, cancel)
    if cavity is None or not any(cranial(part.regions(int(index))).any() for index in np.argsort(-cavity.areas)):
        return None
    head = Head(part, *cavity)
    if part is volume:
        return head

    def cavities(index: int) -> SliceCavity:
        return head.cavities(index - slices.start) if index in slices else no_cavity(volume, index, head.levels.bone(0))

    return Head(volume, head.levels, cavities, np.pad(head.areas, (slices.start, count - slices.stop)), head.enhanced)


def _with_doubts(head: Head) -> Head:
    doubts = (*order_doubts(head.volume.scan), *linearity_doubts(head.volume), *size_doubts(head.volume, head.areas))
    return replace(head, volume=replace(head.volume, doubts=(*head.volume.doubts, *doubts))) if doubts else head
