"""Tiny slices of discs and bars, for the tests of single steps. A pixel is a cell; places are in mm from the middle."""

import numpy as np

from cvel_app.imaging.grid import Grid
from cvel_app.segmentation.cavity.regions import slice_regions
from cvel_app.segmentation.cavity.stack import Stack

CELL, MIDDLE = 1.5, 50
Y, X = (np.indices((2 * MIDDLE + 1,) * 2) - MIDDLE) * CELL
GRID = Grid(X.shape, (CELL, CELL), CELL)
AIR, FAT, BRAIN, MUSCLE, SKULL = -1000, -100, 30, 50, 1000


def disc(radius, x=0, y=0):
    return np.hypot(X - x, Y - y) < radius


def at(x, y):
    """The index of the cell at this place."""
    return MIDDLE + round(y / CELL), MIDDLE + round(x / CELL)


def painted(*layers, on=AIR):
    """Each (mask, HU) over those before it."""
    image = np.full(X.shape, on, np.float32)
    for mask, value in layers:
        image = np.where(mask, np.float32(value), image)
    return image


def head(*layers):
    """A brain of radius 45 mm within 6 mm of skull and 6 mm of scalp, and these layers over it."""
    return painted((disc(57), MUSCLE), (disc(51), SKULL), (disc(45), BRAIN), *layers)


def hollowed(*hollows):
    """A head of solid bone, but for these hollows of brain."""
    return head((disc(51), SKULL), *((hollow, BRAIN) for hollow in hollows))


def regions_of(image):
    return slice_regions(image, GRID, dark_csf=False)


def picked(regions, *places):
    """A boolean a label, for the regions at these places."""
    return np.isin(np.arange(len(regions.area)), [regions.labels[at(*place)] for place in places])


def stack_of(images, gap=5.0):
    return Stack([*map(regions_of, images)], gap * np.arange(len(images)), np.zeros((len(images), 2), int))
