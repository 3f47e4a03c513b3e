"""Ways to read one picture as a head: for each ring in it that looks like a CT's skull, a window and a scale."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cvel_app.core.arrays import Floats, Image, Mask
from cvel_app.core.histogram import is_byte_picture, shorth
from cvel_app.imaging.box import Box
from cvel_app.imaging.components import Components, fill_holes, label
from cvel_app.imaging.grid import Grid
from cvel_app.imaging.morphology import dilate, erode, frame, grow
from cvel_app.imaging.resampling import blurred
from cvel_app.segmentation.calibration.pictures.ring import Ring, find_rings
from cvel_app.segmentation.calibration.pictures.shading import Surface, fit_surface, flattened
from cvel_app.segmentation.calibration.size import HEAD_MM2
from cvel_app.segmentation.calibration.window import LEAST_MARGIN, Window

# The scale
_WIDEST_MM = 75.0  # the mean radius of a large cavity

# Where to search
_MARGINS = 4  # a page, a line, a film's border and the black within it
_PLAIN_MARGIN = 0.1  # of the grey range: a row that departs less from a ramp is margin
_GROUND = 0.15  # of the grey range: above the background and its noise

# Searching a thumbnail
_THUMBNAIL_CELLS = 160  # along the longer side: a skull is then a few cells thick
_LEAST_CELLS = 16  # along the shorter side
_LEAST_SCORE = 0.4  # a skull that a crop or a craniectomy has halved
PLAIN_SCORE = 0.7  # most of a closed skull; ribs and drawn rings score less
_NEGATIVE_HANDICAP = 0.1  # off the score: negatives are rare
_PLAIN_CONTRAST = 2.5  # spreads between black and the brain: with fewer, the "brain" may be noisy background
_PALEST_BRAIN = 0.8  # of the way from black to white: a washed-out film has 0.65
_PLAIN_FILL = 0.25  # of the body: a ring that holds less, and has no air round it, lies too deep for a skull
_THIN_RADII = 0.05  # about 3 mm
_LEAST_HEAD = 0.03  # of the picture, without its margins
_WHITE_PERCENTILE = 99  # of the head: its bone, but not a few burned-in letters
_OPENING_CELLS = 3  # text and the head holder are less than twice as thick

# Whether the ring is a CT's bone
_PLATEAU = 0.03  # of the way from tissue to white: the median by which clipped bone departs from a smooth surface
_BONE_SPREADS = 12.0  # above the brain, about 100 HU. Fat and CSF in an MRI stay below 10
_UNCLIPPED_SPREADS = 60.0  # about 500 HU: the same where no 8-bit window has half hidden thin bone
_LEAST_DEPTH = 0.12  # of the way from tissue to white, for black below tissue: the usual windows have 0.3 or more
_IN_AIR = 16  # of the 64 rays find black just beyond a skull, even at its base

# Black and white
_NARROW_SPREADS = 40.0  # about 300 HU: a black that is nearer to the brain is the window's, not air's
_END_BAND = 0.25  # of the way to the brain: where the grain of black or white is measured, and the most it may cover
_END_SAMPLES = 5000  # give the grain to about 2%
_EXACT_MARGIN = 0.01  # of the way to the brain: for values that were clipped, and never compressed
_GRAIN_WIDTHS = 2.5  # shorths, or over three standard deviations
_LEAST_SHADING = 0.04  # of the way from tissue to white: half of the margin that white has anyway

# Whether black is air. Grey values are shares of the way from black to the brain
_AIR_BAND = 0.03  # about 30 HU, which holds air's noise
_SAME_GREY = 1e-4  # rounding
_AIR_NOISE = 0.003  # about 3 HU: unclipped air has pixels this much darker
_LEAST_AIR = 0.03  # of the picture
_MOST_CLIPPED = 0.3  # of the air


@dataclass(frozen=True, eq=False)
class Thumbnail:
    """A part of a picture on square cells. A negative's values are negated, so that bone is always the highest."""

    picture: Image  # the whole, in its own grey values
    box: Box
    sign: float
    grid: Grid  # in pixel widths
    cells: Image

    @property
    def pixels(self) -> Image:
        return self.picture[self.box] * np.float32(self.sign)


@dataclass(frozen=True, eq=False)
class Candidate:
    """One way to read a picture as a head."""

    score: float
    window: Window
    plain: bool  # neither a negative nor a look-alike, so with a good score it can be taken for a head unasked
    spacing: tuple[float, float]  # that which makes the head an adult's
    radius: float  # of the ring, in pixel widths
    thin: bool  # as an infant's skull is, and the film of CSF round the brain in an MRI
    in_air: bool  # whether the ring has black round much of it
    evened: Image | None  # the picture with its shading taken out, if it has any


def candidates(image: Image, aspect: float, *, evening: bool = False) -> Iterator[Candidate]:
    """Ways to read a picture as a head or its negative, the likeliest first.

    `image` is (rows, columns) in grey values, and `aspect` is a pixel's height / width. The largest object is searched
    by itself first, so that neither its place nor what lies round it can change the answer.
    """
    inner = within_margins(image)
    largest, waiting = _largest_object(image, inner), list[tuple[float, Thumbnail, Ring]]()
    for box in [largest] if largest == inner else [largest, inner]:
        for thumbnail in _thumbnails(image, box, aspect):
            handicap, least = (0.0, _LEAST_SCORE) if thumbnail.sign > 0 else (_NEGATIVE_HANDICAP, PLAIN_SCORE)
            scored = ((ring.score - handicap, thumbnail, ring) for ring in find_rings(thumbnail.cells))
            waiting += [each for each in scored if each[0] >= least]
        waiting.sort(key=lambda each: -each[0])
        while waiting and (box == inner or waiting[0][0] >= PLAIN_SCORE):
            if (candidate := _candidate(*waiting.pop(0), evening)) is not None:
                yield candidate


def within_margins(image: Image) -> Box:
    """A plain frame, and the plain black inside that, would pass for tissues and leave the head few cells."""
    smooth, plain = blurred(image, 1.0), _PLAIN_MARGIN * np.ptp(image)
    box = Box(slice(0, image.shape[0]), slice(0, image.shape[1]))
    for _ in range(_MARGINS):
        box = _inner_box(box, _roughness(smooth[box]) > plain, _roughness(smooth[box].T) > plain)
    return box


def _roughness(image: Image) -> Image:
    """How far each row departs from the ramp between its two ends."""
    ramp = np.linspace(0, 1, image.shape[1], dtype=np.float32)
    return np.asarray(np.ptp(image - (image[:, -1:] - image[:, :1]) * ramp, axis=1))


def _largest_object(image: Image, box: Box) -> Box:
    part = image[box]
    bright = erode(part > part.min() + _GROUND * np.ptp(part))
    largest = Components(bright).largest()
    rows, columns = (np.asarray(largest.any(axis=axis)) for axis in (1, 0))
    return _inner_box(box, rows, columns)


def _inner_box(box: Box, rows: Mask, columns: Mask) -> Box:
    """The part of a box from its first marked row and column to its last; all of it if none is marked."""
    if not (rows.any() and columns.any()):
        return box
    down, across = (
        slice(span.start + int(marked.argmax()), span.stop - int(marked[::-1].argmax()))
        for span, marked in zip(box, (rows, columns), strict=True)
    )
    return Box(down, across)


def _thumbnails(image: Image, box: Box, aspect: float) -> list[Thumbnail]:
    """The box as it is and, if its ground is pale, as a negative."""
    rows, columns = image[box].shape
    grid = Grid((rows, columns), (aspect, 1.0), max(max(rows * aspect, columns) / _THUMBNAIL_CELLS, 1.0))
    if min(grid.shape) < _LEAST_CELLS:
        return []
    cells = grid.reduce(image[box])
    pale_ground = np.median(cells[frame(cells.shape)]) > np.percentile(cells, [1, 99]).mean()
    return [Thumbnail(image, box, sign, grid, cells * np.float32(sign)) for sign in (1.0, -1.0)[: 1 + pale_ground]]


def _candidate(score: float, thumbnail: Thumbnail, ring: Ring, evening: bool) -> Candidate | None:
    cells, sign, grid = thumbnail.cells, thumbnail.sign, thumbnail.grid
    head = _silhouette(cells > (ring.black + ring.tissue) / 2, ring.centre)
    if head.mean() < _LEAST_HEAD or (white := float(np.percentile(cells[head], _WHITE_PERCENTILE))) <= ring.tissue:
        return None
    plateau = _plateau(ring, white, thumbnail.pixels)
    if not _is_bone(ring, white, plateau, thumbnail.pixels) or _is_background(ring, white, cells):
        return None
    window = _window(thumbnail, ring, white if plateau is None else plateau.level, plateau is not None)
    # A crop hides part of the silhouette, but the ring still tells that the head cannot be so small.
    width = min(float(np.sqrt(HEAD_MM2 / np.count_nonzero(head))), _WIDEST_MM / ring.radius) / grid.cell
    plain = sign > 0 and _is_plain(ring, white, plateau is not None, head)
    evened = _evened(thumbnail, ring, plateau) if evening and plateau is not None else None
    spacing, in_air = (width * grid.spacing[0], width), len(ring.grounds) >= _IN_AIR
    thin = ring.thickness < _THIN_RADII * ring.radius
    return Candidate(score, window, plain, spacing, ring.radius * grid.cell, thin, in_air, evened)


def _is_plain(ring: Ring, white: float, clipped: bool, head: Mask) -> bool:
    """Whether a good ring is none of a skull's look-alikes: one round noise, the halo of sharpening, or a pelvis."""
    depth = ring.tissue - ring.black
    # A narrow window puts black close to the brain, but then it clips the skull too.
    stands_out = clipped or depth > _PLAIN_CONTRAST * ring.spread
    shallow = len(ring.grounds) >= _IN_AIR or np.pi * ring.radius**2 > _PLAIN_FILL * np.count_nonzero(head)
    return bool(stands_out and shallow and depth < _PALEST_BRAIN * (white - ring.black))


def _plateau(ring: Ring, white: float, pixels: Image) -> Surface | None:
    """The level at which the window has clipped the skull, or None if bone keeps its own shades."""
    surface = fit_surface(_in_radii(ring.crests, ring), _PLATEAU * (white - ring.tissue))
    if surface is None or surface.span[0] <= ring.tissue:
        return None
    tolerance = _PLATEAU * (surface.level - ring.tissue)
    # Only a picture can be shaded, or have text that is brighter than its bone. A scan is clipped at its very top.
    at_top = is_byte_picture(pixels) or pixels.max() - surface.level < tolerance
    return surface if at_top and surface.residual < tolerance else None


def _is_bone(ring: Ring, white: float, plateau: Surface | None, pixels: Image) -> bool:
    """A CT's ring is clipped, or far brighter than the brain. An MRI's ring of fat or CSF is neither."""
    spreads = _BONE_SPREADS if is_byte_picture(pixels) else _UNCLIPPED_SPREADS
    return plateau is not None or white - ring.tissue > spreads * ring.spread


def _is_background(ring: Ring, white: float, cells: Image) -> bool:
    """Whether the "brain" is the noise of the air: just above black, which no window has clipped."""
    depth = ring.tissue - ring.black
    clipped = np.mean(np.abs(cells - ring.black) < _SAME_GREY * depth) > _LEAST_AIR
    return depth < _LEAST_DEPTH * (white - ring.tissue) and not clipped


def _window(thumbnail: Thumbnail, ring: Ring, white: float, clipped: bool) -> Window:
    cells, pixels, sign = thumbnail.cells, thumbnail.pixels, thumbnail.sign
    black, depth, least = (
        ring.black,
        ring.tissue - ring.black,
        LEAST_MARGIN if is_byte_picture(pixels) else _EXACT_MARGIN,
    )
    margins = [LEAST_MARGIN, LEAST_MARGIN]
    air = cells[np.abs(cells - black) < _AIR_BAND * depth]
    alike = np.count_nonzero(np.abs(air - black) < _SAME_GREY * depth)
    has_darker = black - pixels.min() > _AIR_NOISE * depth
    shows_air = bool(len(air) > _LEAST_AIR * cells.size and alike < _MOST_CLIPPED * len(air) and has_darker)
    if depth < _NARROW_SPREADS * ring.spread:
        ground = float(np.median(ring.grounds[:, 2])) if len(ring.grounds) else black
        black, margins[0] = _end_of_range(pixels, ground, ring.tissue, least)
    if clipped:
        white, margins[1] = _end_of_range(pixels, white, ring.tissue, least)
    return Window(sign * black, sign * ring.tissue, sign * white, shows_air, ring.spread, (margins[0], margins[1]))


def _end_of_range(pixels: Image, end: float, tissue: float, least: float) -> tuple[float, float]:
    """Black or white as the pixels near `end` have it, and the share of the way to tissue that its grain covers."""
    near = pixels[np.abs(pixels - end) < _END_BAND * abs(end - tissue)]
    level, width = shorth(near[:: len(near) // _END_SAMPLES | 1]) if len(near) else (end, 0.0)
    return level, float(np.clip(_GRAIN_WIDTHS * width / abs(level - tissue), least, _END_BAND))


def _evened(thumbnail: Thumbnail, ring: Ring, white: Surface) -> Image | None:
    """Only in a narrow window is black clipped too. In a wide one, a gain that is 1% off would move the brain 10 HU."""
    depth = ring.tissue - ring.black
    black = fit_surface(_in_radii(ring.grounds, ring), _PLATEAU * depth)
    shaded = np.ptp(white.span) > _LEAST_SHADING * (white.level - ring.tissue)
    if not shaded or depth >= _NARROW_SPREADS * ring.spread:
        return None
    grid, axes = thumbnail.grid, zip(thumbnail.picture.shape, thumbnail.box, ring.centre, strict=True)
    y, x = (
        ((np.arange(side) - (span.start + span.stop - 1) / 2) * mm / grid.cell + (count - 1) / 2 - centre) / ring.radius
        for (side, span, centre), count, mm in zip(axes, grid.shape, grid.spacing, strict=True)
    )
    sign = np.float32(thumbnail.sign)
    return sign * flattened(sign * thumbnail.picture, x[None], y[:, None], white, black, ring.black)


def _in_radii(samples: Floats, ring: Ring) -> Floats:
    return samples / (ring.radius, ring.radius, 1)


def _silhouette(bright: Mask, inside: tuple[int, int]) -> Mask:
    """The body that holds the point: closed, filled, and opened to shed the text and the head holder that touch it."""
    around = fill_holes(_component_at(dilate(dilate(bright)), inside))
    for _ in range(2 + _OPENING_CELLS):
        around = erode(around)
    body = _component_at(around, inside)
    return grow(body, _OPENING_CELLS)


def _component_at(mask: Mask, inside: tuple[int, int]) -> Mask:
    components, _ = label(mask)
    return np.asarray(mask & (components == components[inside]))
