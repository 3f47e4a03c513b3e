"""Heads lie at much the same coordinates in every scan, so positions alone would let a stranger's mask in."""

from collections.abc import Collection

from pydicom.dataset import Dataset

from cvel_app.core.errors import InputError
from cvel_app.core.scan import Scan
from cvel_app.io.outputs.dicom.derived import uid_from
from cvel_app.io.scans.dicom.files import text, value


def check_belongs(name: str, header: Dataset, scan: Scan) -> None:
    series = {text(item, "SeriesInstanceUID") for item in value(header, "ReferencedSeriesSequence") or ()}
    check_frame(name, text(header, "FrameOfReferenceUID"), series, scan)


def check_frame(name: str, frame: str, series: Collection[str], scan: Scan) -> None:
    """Refuse a mask in another frame of reference, unless the scan is among the `series` that it names."""
    source = scan.headers[0] if scan.headers else Dataset()
    ours = text(source, "FrameOfReferenceUID")
    if ours and frame and frame not in (ours, uid_from(ours)) and text(source, "SeriesInstanceUID") not in series:
        raise InputError(f"{name} belongs to another scan: it has another frame of reference.")
