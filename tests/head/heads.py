"""Heads to test on, and the things that scanners and diseases do to them."""

from dataclasses import replace
from functools import cache

import numpy as np
from scipy import ndimage

import cvel_app
from cvel_app.samples.phantom import axial_geometry, make_phantom

TARGETS = ("intracranial", "brain")
UNEVEN = np.r_[np.arange(-100, -20, 3.0), np.arange(-20, 90, 7.0)]


def segmented(scan, target="intracranial"):
    return cvel_app.segment(scan, target).mask


def phantom(heights, side=256, pixel=0.9, tilt=0.0, **options):
    return make_phantom(axial_geometry(np.asarray(heights, float), side, pixel, tilt), (side, side), **options)


@cache
def routine():
    return phantom(np.arange(-93, 85, 5))


@cache
def middle():
    """One slice through the ventricles."""
    return phantom([20], 384, 0.6)


@cache
def real_head(data):
    return cvel_app.load(data / "head-ge" / "dicom")


@cache
def real_mask(data, target):
    return segmented(real_head(data), target)


def with_pixels(scan, pixels):
    return replace(scan, pixels=np.ascontiguousarray(pixels, np.float32))


def lone(scan, index):
    return cvel_app.Scan(scan.pixels[index : index + 1], hounsfield=True, spacing=scan.spacing)


def from_centre(scan):
    """x and y in mm from the middle of the slice."""
    rows, columns = np.indices(scan.shape[1:])
    return (columns - (scan.shape[2] - 1) / 2) * scan.spacing[1], (rows - (scan.shape[1] - 1) / 2) * scan.spacing[0]


def streaks(scan, x, y, strength):
    """What a piece of metal at (x, y) adds to a slice."""
    across, down = from_centre(scan)
    angle, distance = np.arctan2(down - y, across - x), np.hypot(down - y, across - x)
    return np.where(distance < 3, 3000, strength * np.sin(23 * angle) * np.sin(7 * angle + 1) * 30 / (distance + 10))


def windowed(image, width, level):
    return np.rint(np.clip((image - level) / width + 0.5, 0, 1) * 255)


def turned(scan, mask):
    def turn(stack, outside, order):
        return np.stack([ndimage.rotate(plane, 20, reshape=False, order=order, cval=outside) for plane in stack])

    return with_pixels(scan, turn(scan.pixels, -1000, 1)), turn(mask, 0, 0)


def halved(scan, mask):
    def halve(stack):
        return stack.reshape(len(stack), stack.shape[1] // 2, 2, -1, 2).mean(axis=(2, 4))

    spacing = (2 * scan.spacing[0], 2 * scan.spacing[1])
    coarse = replace(scan, spacing=spacing, geometry=replace(scan.geometry, spacing=spacing))
    return with_pixels(coarse, halve(scan.pixels)), halve(mask) >= 0.5


def noisy(scan, mask):
    return with_pixels(scan, scan.pixels + np.random.default_rng(0).normal(0, 10, scan.shape)), mask


# Each takes a scan and its mask, and gives the changed scan and the mask to expect.
PERTURBATIONS = {
    "turned by 20 degrees": turned,
    "half the resolution": halved,
    "15 HU higher": lambda scan, mask: (with_pixels(scan, scan.pixels + 15), mask),
    "15 HU lower": lambda scan, mask: (with_pixels(scan, scan.pixels - 15), mask),
    "10 HU of noise": noisy,
    "a bare array, top first": lambda scan, mask: (cvel_app.Scan.from_array(scan.pixels[::-1]), mask[::-1]),
}

# Arguments of `phantom`.
SERIES = {
    "5 mm slices": {"heights": np.arange(-93, 85, 5)},
    "1.5 mm slices": {"heights": np.arange(-90, 80, 1.5), "side": 192, "pixel": 1.1},
    "10 mm slices": {"heights": np.arange(-95, 85, 10)},
    "tilted and uneven": {"heights": UNEVEN, "tilt": 18.0},
    "from the shoulders, in a wide field": {"heights": np.arange(-228, 85, 6), "side": 320, "pixel": 1.3},
    "an infant": {"heights": np.arange(-55, 50, 3), "pixel": 0.55, "size": 0.55},
}
