"""What is drawn over the image, in a slice or in a cut."""

from collections.abc import Mapping
from typing import NamedTuple

from cvel_app.core.arrays import LabelMap, Mask
from cvel_app.core.labels import BRAIN, CSF, KIND_COLOURS, STRUCTURES, Colour
from cvel_app.reports.study import is_automatic
from cvel_app.workspace.editing.document import Document


class Layer(NamedTuple):
    mask: Mask
    colour: Colour
    fluid: bool = False  # it is filled more strongly, and then has no outline


def layers_of(
    document: Document, masks: Mapping[int, Mask | None], labels: LabelMap | None, *, show_csf: bool
) -> list[Layer]:
    """From the bottom up. The chosen structure is on top, so that its outline is whole where two touch."""
    layers = []
    if labels is not None and show_csf:
        csf = labels == CSF
        for key, mask in masks.items():  # the labels are a moment behind a part that is being edited
            if mask is not None and document[key].is_part:
                csf &= ~mask
        layers.append(Layer(csf, KIND_COLOURS["other CSF"], fluid=True))
    for key in sorted(document.structures.keys() - document.hidden, key=lambda key: (key == document.chosen, key)):
        mask, structure = masks.get(key), document[key]
        if mask is None and labels is not None and is_automatic(structure.target):
            mask = labels == STRUCTURES[structure.target]
        elif mask is not None and labels is not None and structure.target == "brain":
            mask = mask | (labels == BRAIN)
        if mask is not None:
            layers.append(
                Layer(mask, structure.colour, fluid=structure.target == "ventricles" and key != document.chosen)
            )
    return layers
