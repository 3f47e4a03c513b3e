"""How the work is being looked at. None of this is undone or saved in a project."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cvel_app.core.arrays import Image, Mask, Points
from cvel_app.core.scan import Scan
from cvel_app.workspace.editing.intensity import PickPreview


class Tool(StrEnum):
    """What the left mouse button does."""

    LOOK = "look"
    LANDMARK = "landmark"
    SELECT = "select"
    BRUSH = "brush"
    ERASER = "eraser"
    START = "start"
    REGION = "region"


class Levels(NamedTuple):
    """Window and level: the range of values that runs from black to white."""

    width: float
    level: float

    def grey(self, image: Image) -> NDArray[np.uint8]:
        """NaN, which marks what lies outside the scan, comes out black."""
        scaled = (image - np.float32(self.level - self.width / 2)) * np.float32(255 / self.width)
        return np.fmin(np.fmax(scaled + 0.5, 0), 255).astype(np.uint8)

    def dragged(self, right: float, down: float) -> "Levels":
        """After a drag of this many screen pixels. Steps scale with the width, to suit HU and 16-bit grey alike."""
        width = min(max(self.width * 2 ** (right / 150), 1e-6), 1e9)
        return Levels(width, self.level + down * self.width / 300)


BRUSH_RADII = 1, 60  # the least and the most, in pixels

PRESETS = {
    "Brain": Levels(80, 40),
    "Subdural": Levels(200, 75),
    "Stroke": Levels(40, 40),
    "Bone": Levels(2800, 600),
    "Soft Tissue": Levels(400, 40),
}


def full_range(image: Image) -> Levels:
    low, high = float(image.min()), float(image.max())
    return Levels(high - low or 1.0, (low + high) / 2)


@dataclass(frozen=True, eq=False)
class Viewing:
    index: int = 0
    levels: Levels = PRESETS["Brain"]
    crosshair: tuple[float, float] = (0.0, 0.0)  # (x, y) on the slice
    selection: frozenset[int] = frozenset()  # numbers of landmarks on the slice
    tool: Tool = Tool.LOOK
    brush_radius: int = 6
    show_mask: bool = True
    show_text: bool = True
    show_planes: bool = False
    show_plots: bool = True
    region: Mask | None = None  # where picking by intensity is confined to, on every slice
    preview: PickPreview | None = None
    evolving: list[Points] | None = None  # a contour from the timeline, shown in place of the mask
    comparison: Mapping[str, list[Points]] | None = None  # each model's contour

    def of_nothing(self) -> "Viewing":
        """Keep the user's habits, and drop all that belongs to a scan."""
        habits = ("brush_radius", "show_text", "show_planes", "show_plots")
        return Viewing(**{name: getattr(self, name) for name in habits})

    def of_scan(self, scan: Scan, *, head: bool) -> "Viewing":
        slices, rows, columns = scan.shape
        levels = (
            PRESETS["Brain" if head else "Soft Tissue"] if scan.hounsfield else full_range(scan.pixels[slices // 2])
        )
        centre = (columns - 1) / 2, (rows - 1) / 2
        return replace(self.of_nothing(), index=slices // 2, levels=levels, crosshair=centre)

    def on_slice(self, index: int) -> "Viewing":
        return replace(self, index=index, selection=frozenset(), preview=None, evolving=None, comparison=None)
