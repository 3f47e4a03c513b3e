"""How a segment is coded, in every format that can say so."""

import json
from collections.abc import Mapping, Sequence

import numpy as np

from cvel_app.core.labels import REST, Colour, Segment, colour_text, kind_named

Code = tuple[str, str, str]  # value, scheme and meaning

LEGEND_KEY = "CVEL_segments"
KIND_TAG = "CVEL.kind"  # among the tags of a segment in a .seg.nrrd

_ANATOMY = ("91723000", "SCT", "Anatomical Structure")
_BODY_SUBSTANCE = ("91720002", "SCT", "Body Substance")
_ABNORMAL = ("49755003", "SCT", "Morphologically Abnormal Structure")
_TISSUE = ("85756007", "SCT", "Tissue")
_INTRACRANIAL = ("128319008", "SCT", "Intracranial structure")
_PROPERTIES = {
    "brain": (_ANATOMY, ("12738006", "SCT", "Brain")),
    "intracranial": (_ANATOMY, _INTRACRANIAL),
    REST: (_ANATOMY, _INTRACRANIAL),
    "other CSF": (_BODY_SUBSTANCE, ("65216001", "SCT", "Cerebrospinal Fluid")),
    "ventricles": (_ANATOMY, ("35764002", "SCT", "Brain ventricle")),
    "blood": (_ABNORMAL, ("50960005", "SCT", "Hemorrhage")),
    "lesion": (_ABNORMAL, ("52988006", "SCT", "Lesion")),
}
# From linear sRGB to CIE XYZ (IEC 61966-2-1). Each row's sum is that of white.
_TO_XYZ = np.array([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]])


def codes_of(kind: str) -> tuple[Code, Code]:
    """The segmented property's category and type, from DICOM's context groups 7150 and 7151."""
    return _PROPERTIES.get(kind, (_TISSUE, _TISSUE))


def kind_coded(value: str, name: str) -> str:
    """The kind of a segment with this type code. The name decides where the code does not."""
    kinds, named = [kind for kind, (_, code) in _PROPERTIES.items() if code[0] == value], kind_named(name)
    return named if named in kinds or not kinds else kinds[0]


def legend_of(segments: Mapping[int, Segment]) -> str:
    """One line of ASCII JSON, for the formats that have no field for names, colours or codes."""
    entries = [
        {"label": label, "name": name, "kind": kind, "colour": colour_text(colour), "code": codes_of(kind)[1]}
        for label, (name, kind, colour) in segments.items()
    ]
    return json.dumps({LEGEND_KEY: entries})


def cielab_of(colour: Colour) -> list[int]:
    """A colour as DICOM has it: L*, a* and b*, each scaled to 16 bits (PS3.3, C.10.7.1.1)."""
    rgb = np.divide(colour, 255)
    linear = np.where(rgb > 0.04045, ((rgb + 0.055) / 1.055) ** 2.4, rgb / 12.92)
    relative = _TO_XYZ @ linear / _TO_XYZ.sum(axis=1)
    x, y, z = np.where(relative > (6 / 29) ** 3, np.cbrt(relative), relative * (29 / 6) ** 2 / 3 + 4 / 29).tolist()
    shares = (116 * y - 16) / 100, (500 * (x - y) + 128) / 255, (200 * (y - z) + 128) / 255
    return [round(share * 0xFFFF) for share in shares]


def srgb_of(cielab: Sequence[float]) -> list[float]:
    """The inverse of `cielab_of`, from 0 to 1."""
    lightness, a, b = np.divide(cielab, 0xFFFF) * (100, 255, 255) - (0, 128, 128)
    roots = (lightness + 16) / 116 + np.array([a / 500, 0, -b / 200])
    relative = np.where(roots > 6 / 29, roots**3, (roots - 4 / 29) * 3 * (6 / 29) ** 2)
    linear = np.linalg.solve(_TO_XYZ, relative * _TO_XYZ.sum(axis=1)).clip(0, 1)
    return list(np.where(linear > 0.0031308, 1.055 * linear ** (1 / 2.4) - 0.055, 12.92 * linear))
