"""Heads lie at much the same coordinates in every scan, so positions alone would let a stranger's mask in."""

from collections.abc import Collection

from pydicom.dataset import Dataset

from cvel_app.core.errors import InputError
from cvel_app.core.scan import Scan
from cvel_app.io.outputs.dicom.derived import Derivation, uid_from, valid_uid
from cvel_app.io.scans.dicom.files import number, text, value

SourceImage = tuple[str, float | None]  # its instance UID and, in a multi-frame file, its frame number


def check_belongs(name: str, header: Dataset, scan: Scan) -> None:
    series = {text(item, "SeriesInstanceUID") for item in value(header, "ReferencedSeriesSequence") or ()}
    check_frame(name, text(header, "FrameOfReferenceUID"), series, scan)


def check_frame(name: str, frame: str, series: Collection[str], scan: Scan) -> None:
    """Refuse a mask in another frame of reference, unless the scan is among the `series` that it names."""
    source = scan.headers[0] if scan.headers else Dataset()
    ours = text(source, "FrameOfReferenceUID")
    if ours and frame and frame not in (ours, uid_from(ours)) and not is_named(scan, series):
        raise InputError(f"{name} belongs to another scan: it has another frame of reference.")


def is_named(scan: Scan, series: Collection[str]) -> bool:
    """Whether the scan is one of these series."""
    ours = text(scan.headers[0], "SeriesInstanceUID") if scan.headers else ""
    return bool(ours) and (ours in series or valid_uid(ours) in series)


def is_made_from(scan: Scan, frames: Collection[str]) -> bool:
    """Whether one of these frames of reference is the one that CVEL makes up for this very scan, which has none."""
    return not scan.headers and Derivation(scan, scan.geometry, "", True).context().FrameOfReferenceUID in frames


def image_of(reference: Dataset) -> SourceImage:
    return text(reference, "ReferencedSOPInstanceUID"), number(reference, "ReferencedFrameNumber")
