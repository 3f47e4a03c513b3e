"""What Open Sample offers."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from importlib.resources import files

from cvel_app.core.landmarks import Landmarks
from cvel_app.core.scan import Scan
from cvel_app.samples.phantom import sample_landmarks, sample_phantom

_SHAPE_TITLES = {"triangle": "Broken triangle", "circle": "Broken circle", "letters": "Broken letters", "hand": "Hand"}


@dataclass(frozen=True)
class Sample:
    title: str
    load: Callable[[], Scan]
    landmarks: Callable[[], Landmarks] = Landmarks  # points that mend what the image alone gets wrong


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


SAMPLES: dict[str, Sample] = {
    "phantom": Sample("Head phantom with a skull defect", sample_phantom, sample_landmarks),
    "slice": Sample("Real head CT slice", _real_slice),
    **{
        name: Sample(title, partial(_shape_scan, name), partial(_shape_landmarks, name))
        for name, title in _SHAPE_TITLES.items()
    },
}
