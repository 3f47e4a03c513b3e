"""Whether a mask's outline is a skull's: backed by bone, and of a head's size."""

from collections.abc import Iterator

from cvel_app.core.jit import kernel
from cvel_app.segmentation.bits.mask import packed
from cvel_app.segmentation.bits.morphology import dilate, dilate_disc
from cvel_app.segmentation.checks.survey import Finding, Piece, Sight, Survey, largest
from cvel_app.segmentation.masks.morphology import bounds_of

_BACKING_MM = 3.0  # the rim stops where bone begins to brighten, which is no further from it
_OPEN_MM = 22.0  # of rim in one stretch: the orbital fissures and the foramina of the base have less
_FORAMEN_MM = 50.0  # the same for coronal and sagittal slices, which cross the foramen magnum
_LARGEST_MM2, _LONGEST_MM = 30_000.0, 240.0  # of a cross-section: a large adult's has 21,000 and 200


def check_backing(survey: Survey) -> Iterator[Finding]:
    """Where the mask ends in soft tissue, it has either leaked or left brain out."""
    volume, cell = survey.volume, survey.sight.lattice.cell
    if volume.stripped:
        return
    stretch = _bare_stretch(survey.sight, max(_BACKING_MM, *volume.spacing) / cell)
    if stretch.area / (3 * cell) > (_OPEN_MM if volume.axial else _FORAMEN_MM):
        message = "No bone lies beyond the outline here. It may have leaked, or left a part out."
        yield Finding("open rim", message, stretch.at)


@kernel
def _bare_stretch(sight: Sight, reach: float) -> Piece:
    """Widened to three cells, a slanting stretch hangs together, and its area gives its length."""
    inside = packed(sight.inside)
    return largest(sight.lattice, dilate(dilate(inside) - inside - dilate_disc(packed(sight.bone), reach)))


def check_size(survey: Survey) -> Iterator[Finding]:
    if not (survey.volume.measured and survey.area):
        return
    longest = (max(map(len, bounds_of(survey.sight.inside))) - 1) * survey.sight.lattice.cell
    if longest > _LONGEST_MM or survey.area > _LARGEST_MM2:
        yield Finding("size", "The outline is larger than any head.", survey.middle())
