"""What a DICOMDIR adds to the files themselves: the names of slices that should be there."""

from collections.abc import Iterator, Sequence

from cvel_app.io.scans.dicom.files import read_file, text, value
from cvel_app.io.scans.dicom.frames import Frame
from cvel_app.io.sources import Source


def absent_files(directories: Sequence[Source], frames: Sequence[Frame]) -> list[str]:
    """Files that a directory lists under the frames' series, and that are not among them."""
    series = text(frames[0].header, "SeriesInstanceUID")
    present = {text(frame.header, "SOPInstanceUID") for frame in frames}
    absent = []
    for directory in directories:
        try:
            absent += [name for name, instance in _listed(directory, series) if instance not in present]
        except Exception:  # the images are read without it, so a damaged directory costs nothing
            continue
    return absent


def _listed(directory: Source, series: str) -> Iterator[tuple[str, str]]:
    """(file name, instance UID) of each image. Records are chained by their offsets in the file."""
    records = {record.seq_item_tell: record for record in read_file(directory).header.DirectoryRecordSequence}
    for parent in [record for record in records.values() if text(record, "SeriesInstanceUID") == series]:
        offset = parent.OffsetOfReferencedLowerLevelDirectoryEntity
        while (record := records.pop(offset, None)) is not None:
            if text(record, "DirectoryRecordType") == "IMAGE":
                parts = value(record, "ReferencedFileID")
                name = parts if isinstance(parts, str) else "/".join(parts)
                yield name, text(record, "ReferencedSOPInstanceUIDInFile")
            offset = record.OffsetOfTheNextDirectoryRecord
