"""Ways in which a right cavity goes wrong, to measure how many of them the checks catch."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from cvel_app.segmentation.cavity.tracer import SliceCavity
from cvel_app.segmentation.checks import Inspector
from cvel_app.segmentation.evidence import Evidence
from cvel_app.segmentation.heights import slice_heights

LEAST_MM2 = 200  # a fault of 2 cm² on a 5 mm slice is 1 mL


def _disc(shape, centre, radius):
    rows, columns = np.ogrid[: shape[0], : shape[1]]
    return np.hypot(rows - centre[0], columns - centre[1]) < radius


def _anywhere(where, random):
    places = np.argwhere(where)
    return places[random.integers(len(places))] if len(places) else np.array([-999, -999])


def _outside(mask, mm):
    return ndimage.distance_transform_edt(~mask) * mm


def _on_rim(mask, mm, random):
    return _disc(mask.shape, _anywhere(mask & ~ndimage.binary_erosion(mask), random), random.uniform(12, 30) / mm)


def _flooded(mask, mm, random, tissue):
    """A leak through a neck 4 mm wide, that spreads up to 25 mm through this tissue."""
    away, nearest = ndimage.distance_transform_edt(~mask, return_indices=True)
    seed = _anywhere(ndimage.binary_opening(tissue, iterations=2) & (away * mm > 3) & (away * mm < 15), random)
    if seed[0] < 0:
        return mask
    pieces = ndimage.label(tissue & ~mask & _disc(mask.shape, seed, 25 / mm))[0]
    neck = [_disc(mask.shape, at, 2 / mm) for at in np.linspace(seed, nearest[:, seed[0], seed[1]], 8)]
    return mask | ndimage.binary_fill_holes(pieces == pieces[tuple(seed)]) | np.any(neck, axis=0)


def _without_a_piece(mask, image, mm, random):
    pieces, count = ndimage.label(mask)
    return mask & (pieces != random.integers(1, count + 1))


def _island(mask, image, mm, random):
    centre = _anywhere((_outside(mask, mm) > 14) & (image > 0), random)
    return mask | _disc(mask.shape, centre, random.uniform(8, 12) / mm)


def _hole(mask, image, mm, random):
    return mask & ~_disc(mask.shape, _anywhere(_outside(~mask, mm) > 15, random), random.uniform(8, 15) / mm)


def _shifted(mask, image, mm, random):
    turn = random.uniform(0, 2 * np.pi)
    return ndimage.shift(mask, np.array([np.cos(turn), np.sin(turn)]) * random.uniform(5, 10) / mm, order=0)


# Each takes a slice's mask, its HU, the pixel's size in mm and a random generator.
FAULTS = {
    "A bite out of the rim": lambda mask, image, mm, random: mask & ~_on_rim(mask, mm, random),
    "A hole": _hole,
    "A whole piece or slice lost": _without_a_piece,
    "The rim 5 mm too far in": lambda mask, image, mm, random: _outside(~mask, mm) > 5,
    "The rim 4 mm too far out": lambda mask, image, mm, random: _outside(mask, mm) < 4,
    "Shifted by 5 to 10 mm": _shifted,
    "A bulge through the skull": lambda mask, image, mm, random: mask | _on_rim(mask, mm, random),
    "A leak into muscle or scalp": lambda mask, image, mm, random: _flooded(mask, mm, random, abs(image - 45) < 55),
    "A leak into air or fat": lambda mask, image, mm, random: _flooded(mask, mm, random, image < -30),
    "An island": _island,
}


def flags_of(head, masks, indices):
    """What the checks say of these slices, if the analysis had given these masks."""
    areas = masks.sum(axis=(1, 2)) * np.prod(head.volume.spacing)
    given = replace(head, cavities=lambda i: SliceCavity(Evidence(masks[i].astype(np.float32)), 100), areas=areas)
    inspector = Inspector(given)
    return [flag for i in indices for flag in inspector.inspect(i, masks[i], has_gap=head.evidence(i).has_gap)]


def trials(head, masks, fault, count, seed=0):
    """Whether each of `count` faults is flagged. Half of them run through three slices, which then agree."""
    mm, random = head.volume.spacing[0], np.random.default_rng(seed)
    filled = [i for i in np.flatnonzero(masks.any(axis=(1, 2))).tolist() if not head.evidence(i).has_gap]
    flagged, caught = {flag.slice for flag in flags_of(head, masks, filled)}, []
    for _ in range(4 * count):
        index, damaged = int(random.choice(filled)), masks.copy()
        damaged[index] = FAULTS[fault](masks[index], head.volume.hounsfield(index), mm, random)
        added, lost = damaged[index] & ~masks[index], masks[index] & ~damaged[index]
        if np.count_nonzero(added | lost) * mm**2 < LEAST_MM2:
            continue
        run = [i for i in (index - 1, index, index + 1) if 0 <= i < len(masks)] if len(caught) % 2 else [index]
        damaged[run] = (masks[run] | added) & ~lost
        caught.append(bool(flags_of(head, damaged, [i for i in run if i not in flagged])))
        if len(caught) == count:
            break
    return caught


def down_the_canal(head, masks, length=30):
    """The lowest slice of the cavity, repeated over this many mm below it."""
    heights, lowest = slice_heights(head.volume.scan), int(np.flatnonzero(masks.any(axis=(1, 2)))[0])
    below = np.flatnonzero((heights < heights[lowest]) & (heights >= heights[lowest] - length))
    damaged = masks.copy()
    damaged[below] = masks[lowest]
    return damaged, below.tolist()
