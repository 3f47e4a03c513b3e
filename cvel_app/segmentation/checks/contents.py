"""What a mask holds that no brain does: air, fat, bone or streaks."""

from collections.abc import Iterator

from cvel_app.core.jit import kernel
from cvel_app.segmentation.bits.mask import above, area, below, blank, packed
from cvel_app.segmentation.bits.morphology import erode
from cvel_app.segmentation.checks.survey import Finding, Piece, Sight, Survey, largest
from cvel_app.segmentation.head.lattice import share_of
from cvel_app.segmentation.tissue.streaks import dark_streaks

_FAT_HU = -30.0  # below CSF on any scanner
_FAT_MM2 = 30.0  # in all: a few bubbles, or the fat in a falx, have less

_BONE_HU = 500.0  # above a sinus that contrast has filled
_WHITE_HU = 200.0  # the same where a picture's window has cut the values off
_BONE_MM2 = 150.0  # in one piece: more than a calcified choroid plexus


def check_contents(survey: Survey) -> Iterator[Finding]:
    streaks, fat, bone = _contents(survey.sight, survey.volume.clipped is not None)
    if streaks.area:
        yield Finding("artefact", "Streaks hide the tissue here, so brain and CSF cannot be told apart.", streaks.at)
        return
    if fat.area and not survey.volume.dark_csf:
        yield Finding("air or fat", "There is air or fat here. It may lie within the skull, or be a leak.", fat.at)
    if bone.area > _BONE_MM2:
        yield Finding("bone inside", "Something as dense as bone lies within the outline here.", bone.at)


@kernel
def _contents(sight: Sight, clipped: bool) -> tuple[Piece, Piece, Piece]:
    """The largest piece of streaks and of air or fat, if there is enough of them in all, and that of bone."""
    lattice, inside = sight.lattice, packed(sight.inside)
    streaks = fat = blank(inside.rows, inside.columns)
    if not clipped:
        streaks = dark_streaks(sight.image, sight.values, inside, lattice.cell)
    dark = erode(packed(sight.mask) & below(sight.image, _FAT_HU))  # less the noise, and the blur along the rim
    if area(dark) * lattice.down.mm * lattice.across.mm > _FAT_MM2:
        fat = above(share_of(lattice, dark), 0.0)
    bone = inside & above(sight.values, _WHITE_HU if clipped else _BONE_HU)
    return largest(lattice, streaks), largest(lattice, fat), largest(lattice, bone)
