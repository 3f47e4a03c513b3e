"""Clicks that outline a lesion in the brain: a ring round it, or a chain along its edge from skull to skull."""

from typing import NamedTuple

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage

from cvel_app.core.arrays import Image, Mask, Points
from cvel_app.imaging.morphology import close, dilate, distance_to
from cvel_app.segmentation.guidance.nudge import HAND_ERROR
from cvel_app.segmentation.guidance.pixels import values_at
from cvel_app.segmentation.guidance.planner import FEWEST_IN_A_LOOP, MANY
from cvel_app.segmentation.guidance.scene import Scene
from cvel_app.segmentation.hounsfield import LESION_HU
from cvel_app.segmentation.lesion.drawn import Drawn, on_pixels, patch_for
from cvel_app.segmentation.lesion.order import as_chain, in_order
from cvel_app.segmentation.lesion.outline import outline_through, outline_under_skull
from cvel_app.segmentation.lesion.patch import Plane
from cvel_app.segmentation.pointing import FEWEST_IN_AN_OUTLINE

_APART, _APART_MM = 2.5, 25.0  # clicks are for different things across a gap of so many usual ones, and at least this
_LARGEST = 0.4  # of the slice's brain: a larger ring is the brain's own new outline
_IN_BRAIN = 0.5  # of an outline: one that holds less brain is there to add some
_STANDS_OUT = 1.0  # scatters of contrast
_STRAIGHT_RADIANS = 1.2  # a chain that turns more, round something that stands out, is a ring of few clicks
_SLIVER_MM = 4.0  # what is thinner than this between a lesion and the skull is no brain


class Excision(NamedTuple):
    drawn: Drawn
    clicks: Mask  # which of the slice's clicks drew it
    area: int  # pixels of brain, or of blood, that it holds
    evident: bool  # whether the clicks are so many, or the lesion so plain, that they can mean nothing else

    def applied(self, level: Image) -> Image:
        level = level.copy()
        np.minimum(level[self.drawn.box], -self.drawn.level, out=level[self.drawn.box], where=self.drawn.level > -2)
        return level


def excisions(scene: Scene, clicks: Points) -> list[Excision]:
    """The lesions that groups of these (n, 2) clicks could mean. There are none but for the target `brain`."""
    skull = scene.skull
    if skull is None or not skull.holds_csf or not FEWEST_IN_AN_OUTLINE <= len(clicks) <= MANY:
        return []
    plane, found = Plane(skull.hounsfield, skull.spacing, skull.cavity, LESION_HU), []
    depths = values_at(scene.envelope, clicks)
    for group in _groups(clicks * skull.spacing[::-1]):
        if np.count_nonzero(group) < FEWEST_IN_AN_OUTLINE:
            continue
        # A ring round a bleed means the bleed, however much of it has been found and left out already.
        blood = scene.blood if as_chain(clicks[group] * skull.spacing[::-1]) is None else None
        shallow = (depths[group] <= HAND_ERROR).all()
        if shallow and blood is None:
            continue
        if (drawn := _outlined(plane, skull.cavity, clicks[group])) is None:
            continue
        inside, tissue = drawn.level > 0, scene.envelope[drawn.box] > 0
        if blood is not None:  # clicks that keep to the brain's own outline cannot mean to take that brain out
            tissue = blood[drawn.box] if shallow else tissue | blood[drawn.box]
        area = int(np.count_nonzero(inside & tissue))
        if _IN_BRAIN * np.count_nonzero(inside) < area < _LARGEST * np.count_nonzero(scene.envelope > 0):
            count, clarity = np.count_nonzero(group), drawn.outline.phases.clarity
            evident = count >= FEWEST_IN_A_LOOP or (count > FEWEST_IN_AN_OUTLINE and clarity > _STANDS_OUT)
            found.append(Excision(drawn, group, area, bool(evident)))
    return found


def _outlined(plane: Plane, cavity: Mask, clicks: Points) -> Drawn | None:
    """None for a chain that the skull does not close: that is a repair, such as the cutting off of a leak."""
    patch = patch_for(plane, clicks)
    chain = as_chain(places := patch.places(clicks))
    if (outline := None if chain is None else outline_under_skull(patch, chain)) is None:
        if as_chain(places, _STRAIGHT_RADIANS) is not None:
            return None
        ring = outline_through(patch, in_order(patch, places, clicked=False))
        return on_pixels(ring, clicks) if chain is None or ring.phases.clarity > _STANDS_OUT else None
    drawn, mm = on_pixels(outline, clicks), max(plane.spacing)
    inside, bone = drawn.level > 0, ~cavity[drawn.box]
    sliver = close(inside | bone, _SLIVER_MM / 2 / mm) & ~close(inside, _SLIVER_MM / 2 / mm)
    sliver &= dilate(inside, _SLIVER_MM / mm) & (distance_to(bone, _SLIVER_MM / mm) < _SLIVER_MM / mm)
    return drawn._replace(level=np.where(sliver, np.float32(1), drawn.level))


def _groups(places: Points) -> list[Mask]:
    """By single linkage."""
    tree = linkage(places)
    numbers = fcluster(tree, max(_APART * np.median(tree[:, 2]), _APART_MM), "distance")
    return [numbers == number for number in np.unique(numbers)]
