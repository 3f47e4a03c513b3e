"""What can be exported: a mask, labels, structures or the scan itself, on the scan's slices or on a regular grid."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cvel_app.core.arrays import LabelMap, Mask
from cvel_app.core.background import AIR
from cvel_app.core.errors import InputError
from cvel_app.core.labels import BRAIN, CSF, LABEL_COLOURS, LESION, MOST_LESIONS, STRUCTURES, Segment, kind_named
from cvel_app.core.progress import Cancel
from cvel_app.core.scan import Scan
from cvel_app.io.grid import RegularGrid
from cvel_app.io.outputs.formats import Kind
from cvel_app.io.outputs.volume import Volume


@dataclass(frozen=True, eq=False)
class Content:
    kind: Kind
    title: str
    labels: LabelMap  # for the scan itself, the mask that goes with it
    segments: Mapping[int, Segment] = field(default_factory=dict)
    stripped: bool = False
    legend: bool = False

    def volume(self, scan: Scan, grid: RegularGrid | None, cancel: Cancel | None) -> Volume:
        """On `grid`, or without one on the scan's own slices."""
        if self.kind == "image":
            values = self._image(scan, grid, cancel)
        else:
            values = self.labels if grid is None else self._labels_on(grid, cancel)
        geometry, resampled = (scan.geometry, False) if grid is None else (grid.geometry, grid.resamples)
        coloured = self.kind == "structures"
        return Volume(scan, values, geometry, self.segments, self.title, resampled, self.legend, coloured)

    def _labels_on(self, grid: RegularGrid, cancel: Cancel | None) -> LabelMap:
        if self.kind != "structures" or not grid.resamples:
            return grid.labels(self.labels, cancel)
        # What the grid blends last takes up the misfit at the cavity's rim, so the small structures go first.
        order = np.array([0, *sorted(self.segments, key=lambda label: (label <= CSF, label))], np.uint8)
        ranks = np.zeros(order.max() + 1, np.uint8)
        ranks[order] = np.arange(len(order))
        return order[grid.labels(ranks[self.labels], cancel)]

    def _image(self, scan: Scan, grid: RegularGrid | None, cancel: Cancel | None) -> NDArray[Any]:
        values = _values(scan)
        background = values.dtype.type(AIR if is_in_hounsfield(scan) else values.min())
        if grid is not None:
            values = grid.image(values, float(background), self.labels, cancel)
        if self.stripped:
            values = np.where(self.labels if grid is None else grid.labels(self.labels, cancel), values, background)
        return values


def mask_content(mask: Mask, label: str | Segment) -> Content:
    segment = label if isinstance(label, Segment) else Segment.named(label)
    # Opened again, a mask that says nothing of itself would be taken for the brain.
    legend = STRUCTURES.get(segment.kind, BRAIN) > CSF
    return Content("mask", f"{segment.name} mask", mask.view(np.uint8), {1: segment}, legend=legend)


def label_content(labels: LabelMap, names: Sequence[str]) -> Content:
    """`names` are those of the labels 1, 2 and so on."""
    segments = {
        place + 1: Segment(name, kind_named(name), LABEL_COLOURS[place % len(LABEL_COLOURS)])
        for place, name in enumerate(names)
    }
    return Content("labels", f"{' and '.join(names)} labels", labels, segments)


def structure_content(structures: Sequence[tuple[Segment, Mask]]) -> Content:
    """One or more masks that do not overlap. Empty ones are left out, unless all are."""
    if len(structures) > MOST_LESIONS + len(STRUCTURES):
        raise InputError(f"There are {len(structures):,} structures; the limit is {MOST_LESIONS + len(STRUCTURES)}.")
    labels, segments = np.zeros(structures[0][1].shape, np.uint8), dict[int, Segment]()
    for label, (segment, mask) in zip(_labels_for(each for each, _ in structures), structures, strict=True):
        if len(under := labels[mask]):
            if under.any():
                other = segments[int(under.max())]
                raise InputError(f"The structures {other.name!r} and {segment.name!r} overlap. Export them one by one.")
            labels[mask], segments[label] = label, segment
    segments = dict(sorted(segments.items())) or {BRAIN: structures[0][0]}
    return Content("structures", "structures", labels, segments, legend=True)


def _labels_for(segments: Iterable[Segment]) -> list[int]:
    """A kind has the same label in every file, so that a cohort's label maps can be compared."""
    labels: list[int] = []
    for segment in segments:
        own = STRUCTURES.get(segment.kind, BRAIN)
        labels.append(max(*labels, LESION - 1) + 1 if own in labels else own)
    return labels


def scan_content(mask: Mask, *, stripped: bool) -> Content:
    return Content("image", "stripped scan" if stripped else "scan", mask.view(np.uint8), stripped=stripped)


def is_in_hounsfield(scan: Scan) -> bool:
    """Whether the scan is exported in HU."""
    return scan.hounsfield or scan.rescale is not None


def _values(scan: Scan) -> NDArray[Any]:
    """In HU where those are known; as int16 where that loses nothing."""
    values = scan.pixels if scan.rescale is None else scan.rescale.to_hounsfield(scan.pixels)
    fits = all(np.array_equal(plane, np.clip(plane, -(2**15), 2**15 - 1).round()) for plane in values)
    return np.asarray(values, np.int16 if fits else np.float32)
