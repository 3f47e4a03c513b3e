"""Put points from a file onto a scan, refusing any that does not fit by its place in the file."""

import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from cvel_app.core.arrays import Floats, Indices
from cvel_app.core.errors import InputError
from cvel_app.core.landmarks import Landmarks
from cvel_app.core.limits import MAX_LANDMARKS
from cvel_app.core.scan import Scan

_ON_THE_SLICE = 0.1  # mm
_RAS_TO_LPS = (-1, -1, 1)


@dataclass
class Listed:
    """Points as a file lists them."""

    frame: str  # "pixels" for (x, y, slice index); "LPS" or "RAS" for millimetres
    counted: str = "line"  # what `places` count
    values: list[tuple[float, float, float]] = field(default_factory=list)
    labels: list[str] = field(default_factory=list)
    places: list[int] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    seeds: list[bool] = field(default_factory=list)  # for each point, whether it is one
    target: str | None = None  # that they were placed for

    def add(self, place: int, values: tuple[float, float, float], label: str, role: str = "", target: str = "") -> None:
        """`role` is "seed", "landmark" or nothing."""
        check_count(len(self.values) + 1)
        role, target = role and keyword(role), target and keyword(target)
        if role not in ("", "landmark", "seed"):
            raise InputError(f"{self.counted} {place}: {role!r:.30} is neither landmark nor seed")
        if target and self.target not in (None, target):
            raise InputError(
                f"{self.counted} {place}: it is for {target!r:.30}, and earlier points are for {self.target!r:.30}. "
                "Keep each structure's points in a file of its own"
            )
        self.target = target or self.target
        self.seeds.append(role == "seed")
        self.values.append(values)
        self.labels.append(label)
        self.places.append(place)


def keyword(typed: str) -> str:
    return unicodedata.normalize("NFKC", typed).strip().rstrip(".").lower()


def check_count(count: int) -> None:
    if count > MAX_LANDMARKS:
        raise InputError(f"it has over {MAX_LANDMARKS:,} landmarks, which is the limit")


def placed(listed: Listed, scan: Scan) -> tuple[Landmarks, Landmarks, list[str]]:
    """The landmarks, the seeds and any warnings."""

    def refuse(bad: ArrayLike, why: Callable[[int], str]) -> None:
        if np.any(bad):
            first, more = int(np.argmax(bad)), np.count_nonzero(bad) - 1
            also = f" (and so for {more:,} more)" if more else ""
            raise InputError(f"{listed.counted} {listed.places[first]}: {why(first)}{also}")

    values, warnings = np.reshape(np.array(listed.values, float), (-1, 3)), list(listed.warnings)
    refuse(~(np.abs(values) < 1e12).all(axis=1), lambda _: "a coordinate is not finite, or is absurdly large")
    count, rows, columns = scan.shape
    if listed.frame == "pixels":
        slices, points = values[:, 2].astype(int), values[:, :2]
        refuse((slices < 0) | (slices >= count), lambda i: f"slice {slices[i] + 1} is not among slices 1 to {count}")
    else:
        if scan.geometry is None:
            raise InputError("its points are patient positions in millimetres, and the scan has no patient geometry")
        slices, points, off = scan.geometry.to_pixels(values * _RAS_TO_LPS if listed.frame == "RAS" else values)
        below, above = _reach(scan)
        beyond = ((slices == 0) & (off < -below)) | ((slices == count - 1) & (off > above))
        refuse(beyond, lambda i: f"the point lies {abs(off[i]):.3g} mm beyond the scan's slices")
        warnings += _moved(off)
    outside = ((points < -0.5 - 1e-6) | (points > (columns - 0.5 + 1e-6, rows - 0.5 + 1e-6))).any(axis=1)
    refuse(outside, lambda i: f"({points[i, 0]:g}, {points[i, 1]:g}) is off the {columns} x {rows} image")
    points = np.clip(points, -0.5, (columns - 0.5, rows - 0.5))
    seeds = np.array(listed.seeds, bool)

    def by_slice(numbers: Indices) -> Landmarks:
        order = numbers[np.argsort(slices[numbers], kind="stable")]
        indices, starts = np.unique(slices[order], return_index=True)
        members = dict(zip(indices.tolist(), np.split(order, starts[1:]), strict=False))
        labels = {index: [listed.labels[i] for i in chosen] for index, chosen in members.items()}
        return Landmarks({index: points[chosen] for index, chosen in members.items()}, labels)

    return by_slice(np.flatnonzero(~seeds)), by_slice(np.flatnonzero(seeds)), warnings


def _reach(scan: Scan) -> tuple[float, float]:
    """How far the first and the last slice extend outwards."""
    assert scan.geometry is not None
    widths = scan.geometry.slab_widths
    first, last = (1.0, 1.0) if widths is None else (widths[0], widths[-1])
    return first / 2 + _ON_THE_SLICE, last / 2 + _ON_THE_SLICE


def _moved(distances: Floats) -> list[str]:
    between = np.count_nonzero(np.abs(distances) > _ON_THE_SLICE)
    if not between:
        return []
    farthest = np.abs(distances).max()
    return [f"{between:,} of the points lay between slices. Each went to the nearest, {farthest:.2g} mm at most."]
