"""The folded phantom through a scanner: slabs, blur, beam hardening and grainy noise, with each voxel's true share."""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import ndimage

import cvel_app
from cvel_app.samples.phantom import axial_geometry, make_phantom

PIXEL, SIDE = 0.6, 320


class Scanned(NamedTuple):
    scan: cvel_app.Scan
    brain: np.ndarray
    cavity: np.ndarray

    def ml(self, shares):
        return shares.sum() * PIXEL**2 * self.scan.slice_gap / 1000


@cache
def _anatomy(low, high, folded):
    geometry = axial_geometry(np.arange(low, high) + 0.5, SIDE, PIXEL)
    return make_phantom(geometry, (SIDE, SIDE), noise=0, folded=folded)


def scanned(slab=5, noise=3.0, hardening=15.0, span=(10, 40), folded=True):
    """`span` is the range of heights in mm; by default it runs through the ventricles."""
    head = _anatomy(*span, folded)
    hu, brain, cavity = (
        each.reshape(-1, slab, SIDE, SIDE).mean(axis=1, dtype=np.float32)
        for each in (head.scan.pixels, head.brain, head.intracranial)
    )
    bone = np.clip(hu / 1100, 0, 1)
    hu = ndimage.gaussian_filter(hu, (0, 0.6, 0.6)) + hardening * ndimage.gaussian_filter(bone, (0, 8, 8))
    grain = ndimage.gaussian_filter(np.random.default_rng(0).standard_normal(hu.shape, np.float32), (0, 0.6, 0.6))
    pixels = np.rint(hu + grain * noise / grain.std())
    return Scanned(cvel_app.Scan(pixels, hounsfield=True, spacing=(PIXEL, PIXEL), slice_gap=slab), brain, cavity)
