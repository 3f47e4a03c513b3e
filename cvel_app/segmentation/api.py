"""The public functions that segment, pick and measure. They check what scripts hand in."""

from collections.abc import Iterable, Mapping

from numpy.typing import ArrayLike

from cvel_app.core.inputs import checked_mask
from cvel_app.core.landmarks import Landmarks
from cvel_app.core.progress import Cancel, Progress
from cvel_app.core.scan import Scan
from cvel_app.segmentation import measure as measuring
from cvel_app.segmentation.result import Result
from cvel_app.segmentation.segmenter import Segmenter
from cvel_app.segmentation.settings import Settings
from cvel_app.solver.parameters import DEFAULTS, Parameters


def segment(
    scan: Scan | ArrayLike,
    target: str | None = None,
    model: str = "cvel",
    landmarks: Mapping[int, ArrayLike] | None = None,
    start: ArrayLike | None = None,
    *,
    seeds: Mapping[int, ArrayLike] | None = None,
    parameters: Parameters | None = None,
    guided: bool = True,
    slices: Iterable[int] | None = None,
    progress: Progress | None = None,
    cancel: Cancel | None = None,
) -> Result:
    """Segment a scan, or a 2-D or 3-D array. `result.mask` is bool (slices, rows, columns).

    target: "brain" (the default for a head CT), "intracranial", "blood", "ventricles", "lesion", or "object" (the
        default otherwise).
    model: "cv", "cvl", "cve" or "cvel". Only those with an l use the landmarks.
    landmarks: slice index -> (x, y) points that the contour must pass through. Those that outline a lesion are best
        given in order round it.
    start: a mask shaped like the scan. Where a slice of it is empty, the start is automatic.
    seeds: slice index -> (x, y) points inside a lesion, a bleed or a ventricle.
    guided: False runs the model as published: from `start`, on every pixel, with the landmarks in force throughout.
    slices: the indices to segment; the others stay empty.
    progress: called with (slices done, slices in all). cancel: once it gives True, CancelledError is raised.
    """
    scan = Scan.of(scan)
    settings = Settings(target, model, DEFAULTS if parameters is None else parameters, guided)
    points = landmarks if isinstance(landmarks, Landmarks) else Landmarks(landmarks)
    points.check_within(scan.shape)
    starts = None if start is None else checked_mask(start, scan.shape, "start")
    inside = seeds if isinstance(seeds, Landmarks) else Landmarks(seeds)
    return Segmenter(scan, settings, None, cancel, seeds=inside).run(points, starts, slices, progress, cancel)


def pick_landmarks(
    scan: Scan | ArrayLike,
    low: float | None = None,
    high: float | None = None,
    *,
    target: str | None = None,
    slices: Iterable[int] | None = None,
    region: ArrayLike | None = None,
    every_pixel: bool = False,
) -> Landmarks:
    """Landmarks on the rim of the pixels from `low` to `high`, or on every such pixel.

    Without `low`, the bound is measured on the scan: half-way between CSF and brain, or between the two grey levels.
    For a brain target they lie within the skull. `region`, a (rows, columns) mask, keeps only those within it.
    """
    segmenter = Segmenter(Scan.of(scan), Settings(target))
    return segmenter.pick_landmarks(low, high, slices=slices, region=region, every_pixel=every_pixel)


def measure(scan: Scan | ArrayLike, mask: ArrayLike) -> measuring.Measurements:
    """Areas, volume and mean value of any mask shaped like the scan."""
    scan = Scan.of(scan)
    return measuring.measure(scan, checked_mask(mask, scan.shape))
