"""Landmarks on a mask that was opened from a file. The mask stands in for the image, so it changes only near them."""

import numpy as np

from cvel_app.core.arrays import Mask
from cvel_app.core.landmarks import NO_POINTS
from cvel_app.core.scan import Scan
from cvel_app.segmentation.evidence import Evidence
from cvel_app.segmentation.slice_run import SliceRun, SliceTask, Unaided
from cvel_app.solver.admm import band_radius
from cvel_app.solver.distance import signed_distance
from cvel_app.solver.evolution import level_of
from cvel_app.solver.history import Stop
from cvel_app.workspace.editing.work import Recipe


def begin_refining(scan: Scan, recipe: Recipe, index: int, mask: Mask) -> SliceRun:
    height, width = scan.spacing or (1.0, 1.0)
    pixel = width / max(width, height), height / max(width, height)
    phi = signed_distance(level_of(mask), band_radius(recipe.settings.parameters), *pixel)
    points = recipe.landmarks.on(index)
    task = SliceTask(index, recipe.settings, pixel, points, lambda _: NO_POINTS, lambda: scan.pixels[index], None)
    return SliceRun(task, Unaided(Evidence(mask.astype(np.float32)), phi, (), Stop.SETTLED))
