"""How a segment is shown and coded, in every format that can say so."""

import numpy as np

Code = tuple[str, str, str]  # value, scheme and meaning

_ANATOMY = ("91723000", "SCT", "Anatomical Structure")
_BODY_SUBSTANCE = ("91720002", "SCT", "Body Substance")
_TISSUE = ("85756007", "SCT", "Tissue")
_PROPERTIES = {
    "brain": (_ANATOMY, ("12738006", "SCT", "Brain")),
    "intracranial": (_ANATOMY, ("128319008", "SCT", "Intracranial structure")),
    "csf": (_BODY_SUBSTANCE, ("65216001", "SCT", "Cerebrospinal Fluid")),
}
# From Okabe and Ito's palette, whose colours stay apart for colour-blind readers.
_COLOURS = ((86, 180, 233), (230, 159, 0), (0, 158, 115), (204, 121, 167), (240, 228, 66), (213, 94, 0))
# From linear sRGB to CIE XYZ (IEC 61966-2-1). Each row's sum is that of white.
_TO_XYZ = np.array([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]])


def codes_of(name: str) -> tuple[Code, Code]:
    """The segmented property's category and type, from DICOM's context groups 7150 and 7151."""
    return _PROPERTIES.get(name.lower(), (_TISSUE, _TISSUE))


def colour_of(label: int) -> tuple[int, int, int]:
    return _COLOURS[(label - 1) % len(_COLOURS)]


def cielab_of(label: int) -> list[int]:
    """A label's colour as DICOM has it: L*, a* and b*, each scaled to 16 bits (PS3.3, C.10.7.1.1)."""
    rgb = np.divide(colour_of(label), 255)
    linear = np.where(rgb > 0.04045, ((rgb + 0.055) / 1.055) ** 2.4, rgb / 12.92)
    relative = _TO_XYZ @ linear / _TO_XYZ.sum(axis=1)
    x, y, z = np.where(relative > (6 / 29) ** 3, np.cbrt(relative), relative * (29 / 6) ** 2 / 3 + 4 / 29).tolist()
    shares = (116 * y - 16) / 100, (500 * (x - y) + 128) / 255, (200 * (y - z) + 128) / 255
    return [round(share * 0xFFFF) for share in shares]
