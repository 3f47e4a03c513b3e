"""What the search for the cavity needs of a scan."""

from typing import Protocol

from cvel_app.core.arrays import Image
from cvel_app.core.scan import Scan
from cvel_app.imaging.box import WHOLE, Box
from cvel_app.imaging.grid import Grid
from cvel_app.segmentation.cavity.regions import Regions


class Slices(Protocol):
    """A scan's slices in HU and mm. `calibration` makes them from any scan that shows a head."""

    @property
    def scan(self) -> Scan: ...

    @property
    def spacing(self) -> tuple[float, float]:
        """mm between rows, then between columns."""

    @property
    def grid(self) -> Grid:
        """The coarse cells on which the head is analysed."""

    @property
    def dark_csf(self) -> bool:
        """Whether a display window has made CSF as dark as fat."""

    @property
    def streaked(self) -> bool:
        """Whether `levelled` flattens all but bone and air."""

    def hounsfield(self, index: int, box: Box = WHOLE) -> Image: ...

    def levelled(self, index: int) -> Image: ...

    def regions(self, index: int) -> Regions: ...
