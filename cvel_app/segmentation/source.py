"""The seam between a target and the solver: all that `Segmenter` asks of whatever it segments."""

from collections.abc import Callable, Collection
from pkgutil import resolve_name
from typing import Protocol

from cvel_app.core.arrays import Mask
from cvel_app.core.scan import Scan
from cvel_app.segmentation.calibration import Head
from cvel_app.segmentation.evidence import Evidence, Skull
from cvel_app.segmentation.result import Flag
from cvel_app.segmentation.targets import TARGETS
from cvel_app.segmentation.volumes import Partition


class Source(Protocol):
    """One target's evidence on one scan. Any thread may call it. Masks are (rows, columns).

    It is made from the scan and a function that gives the scan's `Head`, which only a head target calls.
    """

    @property
    def notes(self) -> tuple[str, ...]:
        """What the user should know about how the scan's values were taken."""

    def evidence(self, index: int, start: Mask | None) -> Evidence:
        """What the image alone says about a slice. `start` is the user's own, if there is one."""

    def cavity(self, index: int) -> Mask | None:
        """The inside of the skull, beyond which no landmark is picked. None where there is no head."""

    def skull(self, index: int) -> Skull | None:
        """What a correction must respect. None where there is no head."""

    def picking_bound(self) -> float:
        """The value, on the scan's own scale, that parts the target from what lies beside it."""

    def check(self, index: int, mask: Mask, before: Mask) -> tuple[Flag, ...]:
        """The flags for a slice's finished mask. `before` is what it was before the landmarks corrected it."""

    def partition(self, automatic: Callable[[int], Mask], segmented: Collection[int]) -> Partition | None:
        """The way from a slice's final mask to its brain and CSF, which can be pickled. None where there is no head.

        `automatic` gives a slice's mask before any correction, and `segmented` holds the slices that were solved.
        """


def open_source(target: str, scan: Scan, head: Callable[[], Head]) -> Source:
    source: Source = resolve_name(TARGETS[target].source)(scan, head)
    return source
