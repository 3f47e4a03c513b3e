"""Write a mask, a label map or a scan as NRRD. Segments are described as 3D Slicer does in a .seg.nrrd."""

from typing import Any

import nrrd

from cvel_app.core.version import MAKER, VERSION
from cvel_app.io.outputs.affine import laid_out
from cvel_app.io.outputs.segments import colour_of
from cvel_app.io.outputs.volume import Draft, Volume


def write_nrrd(volume: Volume, draft: Draft) -> None:
    laid = laid_out(volume)
    header: dict[str, Any] = {"content": _plain(f"{MAKER} {VERSION} {volume.title}"), "kinds": ["domain"] * 3}
    if laid.affine is not None:
        header["space"] = "left-posterior-superior"
        header["space directions"], header["space origin"] = laid.affine[:3, :3].T, laid.affine[:3, 3]
    elif laid.sizes is not None:
        header["spacings"], header["units"] = laid.sizes, ["mm"] * 3
    with draft.path.open("wb") as file:
        nrrd.write(file, laid.values, header | _segment_fields(volume), compression_level=3, index_order="C")


def _segment_fields(volume: Volume) -> dict[str, str]:
    extent = " ".join(f"0 {size - 1}" for size in volume.values.shape[::-1])
    fields: dict[str, str] = {}
    for place, (label, name) in enumerate(volume.segments.items()):
        colour = " ".join(f"{channel / 255:.4f}" for channel in colour_of(label))
        own = {"ID": f"Segment_{label}", "Name": _plain(name), "LabelValue": label, "Layer": 0, "Color": colour}
        fields |= {f"Segment{place}_{key}": str(value) for key, value in (own | {"Extent": extent}).items()}
    return fields


def _plain(words: str) -> str:
    """A header holds lines of ASCII."""
    return "".join(character if " " <= character <= "~" else "?" for character in words)
