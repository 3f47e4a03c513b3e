"""How a segment is shown and coded, in every format that can say so."""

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


def codes_of(name: str) -> tuple[Code, Code]:
    """The segmented property's category and type, from DICOM's context groups 7150 and 7151."""
    return _PROPERTIES.get(name.lower(), (_TISSUE, _TISSUE))


def colour_of(label: int) -> tuple[int, int, int]:
    return _COLOURS[(label - 1) % len(_COLOURS)]
