"""The structures that the 3-D view shows."""

from typing import NamedTuple

from cvel_app.core.arrays import Mask
from cvel_app.core.labels import STRUCTURES, Colour
from cvel_app.reports.study import is_automatic
from cvel_app.segmentation.result import Result
from cvel_app.workspace.editing.document import Document
from cvel_app.workspace.editing.labelling import Tissue
from cvel_app.workspace.editing.results import Summary


class Solid(NamedTuple):
    """Equal for as long as its mask is the same."""

    source: Result | Tissue
    target: str

    @property
    def mask(self) -> Mask:
        return self.source.mask if isinstance(self.source, Result) else self.source.labels == STRUCTURES[self.target]


def solids_of(document: Document, summary: Summary, tissue: Tissue | None) -> dict[Solid, Colour]:
    """Those that are not hidden, and have a mask or labels that stand for one."""
    solids = {}
    for key, each in document.structures.items():
        if key not in document.hidden and each.work.masked:
            solids[Solid(summary.final[key], each.target)] = each.colour
        elif key not in document.hidden and is_automatic(each.target) and tissue is not None:
            solids[Solid(tissue, each.target)] = each.colour
    return solids
