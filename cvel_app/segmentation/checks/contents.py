"""What a mask holds that no brain does: air, fat, bone or streaks."""

from collections.abc import Iterator

import numpy as np

from cvel_app.imaging.morphology import erode
from cvel_app.segmentation.checks.survey import Finding, Survey
from cvel_app.segmentation.hounsfield import BONE_IN_PICTURE_HU, FAT_BELOW_HU, SURE_BONE_HU
from cvel_app.segmentation.tissue.streaks import air_pockets, dark_streaks

_FAT_MM2 = 30.0  # in all: a few bubbles, or the fat in a falx, have less
_BONE_MM2 = 150.0  # in one piece: more than a calcified choroid plexus
_AIR_AMONG_STREAKS_MM2 = 100.0  # in one piece, with its edge: more than the black beside a clip

_AIR = "There is air or fat here. It may lie within the skull, or be a leak."


def check_contents(survey: Survey) -> Iterator[Finding]:
    """Air, fat or a piece of bone within the mask. Among streaks, only a pocket of air can be told."""
    volume, cell = survey.volume, survey.grid.cell
    streaks = None if volume.clipped else dark_streaks(survey.image, survey.values, survey.inside, cell)
    if streaks is not None:
        message = "Streaks hide the tissue here, so brain and CSF cannot be told apart."
        yield Finding("artefact", message, survey.largest(streaks).at)
        if (air := survey.largest(air_pockets(survey.values) & survey.inside)).area > _AIR_AMONG_STREAKS_MM2:
            yield Finding("air or fat", _AIR, air.at)
        return
    pixel = survey.grid.spacing[0] * survey.grid.spacing[1]
    dark = survey.mask & (survey.image < FAT_BELOW_HU)
    if not volume.dark_csf and np.count_nonzero(dark) * pixel > _FAT_MM2:
        dark = erode(dark)  # noise, and the blur along the rim
        if np.count_nonzero(dark) * pixel > _FAT_MM2:
            at = survey.largest(survey.grid.reduce(dark) > 0).at
            yield Finding("air or fat", _AIR, at)
    bone = survey.largest(survey.inside & (survey.values > (BONE_IN_PICTURE_HU if volume.clipped else SURE_BONE_HU)))
    if bone.area > _BONE_MM2:
        yield Finding("bone inside", "Something as dense as bone lies within the outline here.", bone.at)
