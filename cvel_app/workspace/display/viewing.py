"""How the work is being looked at. None of this is undone or saved in a project."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cvel_app.core.arrays import Image, Mask, Points
from cvel_app.core.rescale import Rescale
from cvel_app.core.scan import Scan
from cvel_app.workspace.editing.intensity import PickPreview
from cvel_app.workspace.editing.work import ModelRun


class Tool(StrEnum):
    """What the left mouse button does."""

    LOOK = "look"
    LANDMARK = "landmark"
    SEED = "seed"
    SELECT = "select"
    BRUSH = "brush"
    ERASER = "eraser"
    LASSO = "lasso"
    REMOVE = "remove"
    FILL = "fill"
    RULER = "ruler"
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


PRESETS = {
    "Brain": Levels(80, 40),
    "Subdural": Levels(200, 75),
    "Stroke": Levels(40, 40),
    "Bone": Levels(2800, 600),
    "Soft Tissue": Levels(400, 40),
}


def in_values_of(scan: Scan, preset: Levels) -> Levels:
    """A window in HU, for a CT whose file may hold other units."""
    rescale = scan.rescale or Rescale()
    return Levels(preset.width / rescale.slope, rescale.from_hounsfield(preset.level))


def is_ct(scan: Scan) -> bool:
    return scan.hounsfield or scan.rescale is not None


def unwrapped(scan: Scan, image: Image) -> Image:
    """For display: air that the file holds as a high value would show as white as bone."""
    rescale = scan.rescale
    if rescale is None or (rescale.wrap is None and rescale.padding is None):
        return image
    return (rescale.to_hounsfield(image) - np.float32(rescale.intercept)) / np.float32(rescale.slope)


def full_range(image: Image) -> Levels:
    low, high = float(image.min()), float(image.max())
    return Levels(high - low or 1.0, (low + high) / 2)


# What passes from one scan to the next, and from one launch to the next.
HABITS = (
    *("filled", "opacity", "show_csf", "show_text"),
    *("show_planes", "show_3d", "show_plots", "all_plots", "show_cohort"),
)
# These pass together or not at all: a wide eraser that had lost its limit would take a whole region with one click.
_BRUSH = "brush_mm", "brush_pixels", "brush_range", "brush_keeps_range"


@dataclass(frozen=True, eq=False)
class Viewing:
    index: int = 0
    levels: Levels = PRESETS["Brain"]
    crosshair: tuple[float, float] = (0.0, 0.0)  # (x, y) on the slice
    pointed: bool = False  # the crosshair marks a place that was clicked in 3-D
    selection: frozenset[int] = frozenset()  # numbers of landmarks on the slice
    tool: Tool = Tool.LOOK
    brush_mm: float = 6.0  # its diameter
    brush_pixels: float = 12.0  # the same, on a scan with no spacing
    brush_range: tuple[float, float] = (0.0, 80.0)  # HU for a CT, whatever its file holds
    brush_keeps_range: bool = False
    lasso_adds: bool = False
    pieces_in_3d: bool = False
    show_mask: bool = True
    filled: bool = True  # else the mask is an outline only
    opacity: int = 16  # of the fill, in percent
    show_csf: bool = False
    show_landmarks: bool = True
    show_text: bool = True
    show_planes: bool = False
    show_3d: bool = True
    show_plots: bool = True
    all_plots: bool = False  # else only the energy
    show_cohort: bool = True  # its list, below the bar that says where the review stands
    region: Mask | None = None  # where picking by intensity is confined to, on every slice
    preview: PickPreview | None = None
    evolving: list[Points] | None = None  # a contour from the timeline, shown in place of the mask
    comparison: Mapping[str, ModelRun] | None = None
    hidden_models: frozenset[str] = frozenset()

    @property
    def in_3d(self) -> bool:
        """The three plots need the room that the 3-D view has."""
        return self.show_3d and not (self.show_plots and self.all_plots)

    def of_nothing(self) -> "Viewing":
        """Keep the user's habits, and drop all that belongs to a scan."""
        return Viewing(**{name: getattr(self, name) for name in HABITS})

    def of_scan(self, scan: Scan, *, head: bool, keep_brush: bool) -> "Viewing":
        slices, rows, columns = scan.shape
        preset = PRESETS["Brain" if head else "Soft Tissue"] if is_ct(scan) else full_range(scan.pixels[slices // 2])
        levels = in_values_of(scan, preset)
        centre = (columns - 1) / 2, (rows - 1) / 2
        shown = preset.level - preset.width / 2, preset.level + preset.width / 2
        fresh = replace(self.of_nothing(), index=slices // 2, levels=levels, crosshair=centre, brush_range=shown)
        return replace(fresh, **{name: getattr(self, name) for name in _BRUSH}) if keep_brush else fresh

    def on_slice(self, index: int) -> "Viewing":
        return replace(
            self, index=index, pointed=False, selection=frozenset(), preview=None, evolving=None, comparison=None
        )
