"""Write a mask, a label map or a scan as NRRD. Segments are described as 3D Slicer does in a .seg.nrrd."""

import io
from collections.abc import Iterator
from typing import Any

import nrrd

from cvel_app.core.labels import plain_name
from cvel_app.core.version import MAKER, VERSION
from cvel_app.io.outputs.affine import laid_out
from cvel_app.io.outputs.segments import KIND_TAG, codes_of
from cvel_app.io.outputs.volume import Draft, Volume

# The names of 3D Slicer's lists of codes.
_TYPES, _REGIONS = "Segmentation category and type - DICOM master list", "Anatomic codes - DICOM master list"


def write_nrrd(volume: Volume, draft: Draft) -> None:
    laid = laid_out(volume)
    header: dict[str, Any] = {"content": _plain(f"{MAKER} {VERSION} {volume.title}"), "kinds": ["domain"] * 3}
    if laid.affine is not None:
        header["space"] = "left-posterior-superior"
        header["space directions"], header["space origin"] = laid.affine[:3, :3].T, laid.affine[:3, 3]
    elif laid.sizes is not None:
        header["spacings"], header["units"] = laid.sizes, ["mm"] * 3
    with draft.path.open("wb") as file:
        if not volume.segments:
            nrrd.write(file, laid.values, header, compression_level=3, index_order="C")
            return
        # pynrrd writes only ASCII, and 3D Slicer's names are UTF-8.
        nrrd.write(buffer := io.BytesIO(), laid.values, header, compression_level=3, index_order="C")
        fields, _, voxels = buffer.getvalue().partition(b"\n\n")
        file.write(b"\n".join([fields, *(line.encode() for line in _segment_lines(volume)), b"", voxels]))


def _segment_lines(volume: Volume) -> Iterator[str]:
    extent = " ".join(f"0 {size - 1}" for size in volume.values.shape[::-1])
    for place, (label, segment) in enumerate(volume.segments.items()):
        category, kind = (f"{scheme}^{value}^{meaning}" for value, scheme, meaning in codes_of(segment.kind))
        fields = {
            "ID": f"Segment_{label}",
            "Name": plain_name(segment.name).replace("\\", "/"),  # a backslash would begin an escape
            "LabelValue": label,
            "Layer": 0,
            "Color": " ".join(f"{channel / 255:.4f}" for channel in segment.colour),
            "Extent": extent,
            "Tags": f"{KIND_TAG}:{segment.kind}|TerminologyEntry:{_TYPES}~{category}~{kind}~^^~{_REGIONS}~^^~^^|",
        }
        yield from (f"Segment{place}_{key}:={value}" for key, value in fields.items())


def _plain(words: str) -> str:
    """As one line of ASCII."""
    return "".join(character if " " <= character <= "~" else "?" for character in words)
