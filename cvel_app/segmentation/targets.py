"""The table of what can be segmented. The API, the command line and the window all follow it."""

from typing import NamedTuple


class Target(NamedTuple):
    title: str
    description: str
    in_head: bool  # whether it needs a head CT, and so always has volumes of brain and CSF
    source: str  # "module:class", a `source.Source`. It is imported on first use, since the solver is slow to load
    part: bool = False  # whether it is a structure beside the brain, which takes seeds and may be absent from a slice


_HEAD_SOURCES = "cvel_app.segmentation.head_sources"
_PART_SOURCES = "cvel_app.segmentation.part_sources"

TARGETS = {
    "brain": Target("Brain", "Brain tissue, without CSF and fresh blood.", True, f"{_HEAD_SOURCES}:BrainSource"),
    "intracranial": Target(
        "Inside the skull",
        "All within the skull: ventricles, blood and calcifications included.",
        True,
        f"{_HEAD_SOURCES}:CavitySource",
    ),
    "object": Target(
        "Any object",
        "Whatever stands out from the background, on any picture.",
        False,
        "cvel_app.segmentation.two_phase:ObjectSource",
    ),
    "lesion": Target(
        "Lesion",
        "Whatever you point at, from a seed inside it or landmarks round it.",
        False,
        "cvel_app.segmentation.lesion_source:LesionSource",
        part=True,
    ),
    "blood": Target(
        "Blood",
        "Fresh blood within the skull. Small or old bleeds are missed.",
        True,
        f"{_PART_SOURCES}:BloodSource",
        part=True,
    ),
    "ventricles": Target(
        "Ventricles",
        "The CSF of the lateral, third and fourth ventricles.",
        True,
        f"{_PART_SOURCES}:VentricleSource",
        part=True,
    ),
}
HEAD_TARGETS = tuple(name for name, target in TARGETS.items() if target.in_head)
