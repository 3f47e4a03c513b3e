"""What seeds and landmarks must be, to point at something."""

from cvel_app.core.errors import InputError
from cvel_app.core.landmarks import Landmarks, distinct
from cvel_app.segmentation.targets import TARGETS

FEWEST_IN_AN_OUTLINE = 3


def check_seeds(seeds: Landmarks, target: str, shape: tuple[int, int, int]) -> None:
    """Refuse seeds for a target that takes none, and those off a scan of this (slices, rows, columns) shape."""
    if seeds and not TARGETS[target].part:
        takers = " or ".join(f'"{name}"' for name, each in TARGETS.items() if each.part)
        raise InputError(f'The target "{target}" takes no seeds. To grow something from one, choose {takers}.')
    seeds.check_within(shape, "seed")


def check_pointed_at(landmarks: Landmarks, seeds: Landmarks) -> None:
    """Refuse a lesion that nothing points at."""
    most = max((len(distinct(points)) for points in landmarks.values()), default=0)
    if not seeds and most < FEWEST_IN_AN_OUTLINE:
        given = f"No slice has more than {most}." if most else "There are none."
        raise InputError(
            f"A lesion needs a seed inside it, or at least {FEWEST_IN_AN_OUTLINE} landmarks round it on one slice. "
            + given
        )
