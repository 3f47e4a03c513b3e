"""Whether a mask's outline is a skull's: backed by bone, and of a head's size."""

from collections.abc import Iterator

import numpy as np

from cvel_app.imaging.box import Box
from cvel_app.imaging.morphology import dilate
from cvel_app.segmentation.checks.survey import Finding, Survey

_BACKING_MM = 3.0  # the rim stops where bone begins to brighten, which is no further from it
_OPEN_MM = 22.0  # of rim in one stretch: the orbital fissures and the foramina of the base have less
_FORAMEN_MM = 50.0  # the same for coronal and sagittal slices, which cross the foramen magnum
_LARGEST_MM2, _LONGEST_MM = 30_000.0, 240.0  # of a cross-section: a large adult's has 21,000 and 200


def check_backing(survey: Survey) -> Iterator[Finding]:
    """Where the mask ends in soft tissue, it has either leaked or left brain out."""
    volume, cell = survey.volume, survey.grid.cell
    if volume.stripped:
        return
    reach = max(_BACKING_MM, *volume.spacing) / cell
    bare = dilate(survey.inside) & ~survey.inside & ~dilate(survey.bone, reach)
    # Widened to three cells, a slanting stretch hangs together, and its area gives its length.
    stretch = survey.largest(dilate(bare))
    if stretch.area / (3 * cell) > (_OPEN_MM if volume.axial else _FORAMEN_MM):
        message = "No bone lies beyond the outline here. It may have leaked, or left a part out."
        yield Finding("open rim", message, stretch.at)


def check_size(survey: Survey) -> Iterator[Finding]:
    """Whether the mask is longer or larger than a head, by the scan's own spacing."""
    if not (survey.volume.measured and survey.inside.any()):
        return
    cell = survey.grid.cell
    longest = (max(Box.bounding(survey.inside).shape) - 1) * cell
    if longest > _LONGEST_MM or np.count_nonzero(survey.inside) * cell**2 > _LARGEST_MM2:
        yield Finding("size", "The outline is larger than any head.", survey.middle())
