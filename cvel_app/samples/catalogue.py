"""What Open Sample offers."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from importlib.resources import files
from typing import TYPE_CHECKING

from cvel_app.core.arrays import Mask
from cvel_app.core.landmarks import Landmarks
from cvel_app.core.scan import Scan
from cvel_app.samples.phantom import bleeding_phantom, sample_landmarks, sample_phantom
from cvel_app.segmentation.settings import Settings
from cvel_app.solver.parameters import PAPER, Parameters

if TYPE_CHECKING:
    from cvel_app.samples.shapes import PaperCase

_SHAPE_TITLES = {"triangle": "Broken triangle", "circle": "Broken circle", "letters": "Broken letters", "hand": "Hand"}
# The paper tunes for each image. It too gives its letters α = 0.5, and their strokes' ends need a smaller b.
PAPER_WEIGHTS = {"triangle": PAPER, "circle": PAPER, "letters": replace(PAPER, alpha1=0.5, alpha2=0.5, b=20)}


@dataclass(frozen=True)
class Sample:
    title: str
    load: Callable[[], Scan]
    landmarks: Callable[[], Landmarks] = Landmarks  # points that mend what the image alone gets wrong
    settings: Settings | None = None  # None: the defaults for its scan
    start: Callable[[], Mask] | None = None  # (rows, columns), on its only slice


def _real_slice() -> Scan:
    from cvel_app.io.scans.load import load

    # pydicom's own look-up goes to the network for a file that is missing.
    scan = load(str(files("pydicom") / "data" / "test_files" / "J2K_pixelrep_mismatch.dcm"))
    return replace(scan, path=None)


def _shape_scan(name: str) -> Scan:
    from cvel_app.samples.shapes import SHAPES

    return Scan.from_array(SHAPES[name]().image)


def _shape_landmarks(name: str) -> Landmarks:
    from cvel_app.samples.shapes import SHAPES

    return Landmarks({0: SHAPES[name]().landmarks})


def _paper_case(name: str) -> "PaperCase":
    from cvel_app.samples.shapes import PAPER_CASES

    return PAPER_CASES[name]()


def _as_published(name: str, parameters: Parameters) -> Sample:
    return Sample(
        f"{_SHAPE_TITLES[name]}, as published",
        partial(_shape_scan, name),
        lambda: Landmarks({0: _paper_case(name).shape.landmarks}),
        Settings("object", parameters=parameters, guided=False),
        lambda: _paper_case(name).start,
    )


SAMPLES: dict[str, Sample] = {
    "phantom": Sample("Head phantom with a skull defect", sample_phantom, sample_landmarks),
    "bleeds": Sample("Head phantom with two bleeds", lambda: bleeding_phantom().scan),
    "slice": Sample("Real head CT slice", _real_slice),
    **{
        name: Sample(title, partial(_shape_scan, name), partial(_shape_landmarks, name))
        for name, title in _SHAPE_TITLES.items()
    },
    **{f"paper-{name}": _as_published(name, parameters) for name, parameters in PAPER_WEIGHTS.items()},
}

# Samples whose pixels a later release changed. They are not offered, but projects that were saved on them still open.
RETIRED: dict[str, Sample] = {
    "smooth-phantom": replace(SAMPLES["phantom"], load=partial(sample_phantom, folded=False)),
}
EARLIER_EDITIONS = {"phantom": ("smooth-phantom",)}
