"""An experiment's figure and table, and the measures that go in them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from PIL import Image as Picture
from scipy import ndimage

from cvel_app.core.arrays import Image, Mask, Points
from cvel_app.imaging.box import Box
from cvel_app.samples.shapes import Shape

_CONTOUR, _LANDMARK = "#D55E00", "#56B4E9"


@dataclass
class Finding:
    header: Sequence[str]
    rows: list[Sequence[object]] = field(default_factory=list)
    figure: Figure = field(default_factory=lambda: Figure(layout="constrained"))

    def panels(self, rows: int, columns: int, width: float = 2.0, height: float = 2.1) -> Any:
        self.figure.set_size_inches(columns * width, rows * height)
        return self.figure.subplots(rows, columns, squeeze=False)

    def table(self) -> str:
        lines = [self.header, ["---"] * len(self.header), *self.rows]
        return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)

    def save_figure(self, path: Path) -> None:
        self.figure.savefig(path, dpi=80)
        with Picture.open(path) as picture:
            picture.convert("RGB").quantize(128, dither=Picture.Dither.NONE).save(path, optimize=True)


def show(axes: Any, title: str, image: Image, mask: Mask, landmarks: Points) -> None:
    axes.imshow(image, cmap="gray", vmin=0, vmax=255)
    axes.contour(mask, [0.5], colors=_CONTOUR, linewidths=1.2)
    axes.plot(*landmarks.T, ".", color=_LANDMARK, markersize=3 if len(landmarks) < 200 else 0.6)
    axes.set_title(title, fontsize=10)
    axes.set_axis_off()


def zoom(axes: Any, on: Mask, margin: int = 12) -> None:
    rows, columns = Box.of(on, margin)
    axes.set(xlim=(columns.start, columns.stop - 1), ylim=(rows.stop - 1, rows.start))


def dice(one: Mask, other: Mask) -> str:
    return f"{2 * (one & other).sum() / (one.sum() + other.sum()):.3f}"


def restored(shape: Shape, mask: Mask) -> str:
    """The share of the missing part that the mask takes in."""
    return f"{mask[shape.truth & (shape.image < 100)].mean():.0%}"


def pieces(mask: Mask) -> int:
    return int(ndimage.label(mask, np.ones((3, 3)))[1])
