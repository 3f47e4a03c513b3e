"""What a mask holds that no brain does: air, fat, bone or streaks."""

from collections.abc import Iterator

import numpy as np

from cvel_app.segmentation.checks.survey import Finding, Survey
from cvel_app.segmentation.masks.morphology import erode
from cvel_app.segmentation.tissue.streaks import dark_streaks

_FAT_HU = -30.0  # below CSF on any scanner
_FAT_MM2 = 30.0  # in all: a few bubbles, or the fat in a falx, have less

_BONE_HU = 500.0  # above a sinus that contrast has filled
_WHITE_HU = 200.0  # the same where a picture's window has cut the values off
_BONE_MM2 = 150.0  # in one piece: more than a calcified choroid plexus


def check_contents(survey: Survey) -> Iterator[Finding]:
    streaks = (
        None if survey.volume.clipped else dark_streaks(survey.image, survey.values, survey.inside, survey.grid.cell)
    )
    if streaks is not None:
        yield Finding(
            "artefact",
            "Streaks hide the tissue here, so brain and CSF cannot be told apart.",
            survey.largest(streaks).at,
        )
        return
    volume, pixel = survey.volume, survey.grid.spacing[0] * survey.grid.spacing[1]
    dark = survey.mask & (survey.image < _FAT_HU)
    if not volume.dark_csf and np.count_nonzero(dark) * pixel > _FAT_MM2:
        dark = erode(dark)  # noise, and the blur along the rim
        if np.count_nonzero(dark) * pixel > _FAT_MM2:
            at = survey.largest(survey.grid.reduce(dark) > 0).at
            yield Finding("air or fat", "There is air or fat here. It may lie within the skull, or be a leak.", at)
    bone = survey.largest(survey.inside & (survey.values > (_WHITE_HU if volume.clipped else _BONE_HU)))
    if bone.area > _BONE_MM2:
        yield Finding("bone inside", "Something as dense as bone lies within the outline here.", bone.at)
