"""Jobs that between them call every kernel with every signature, and so compile it or load it."""

from dataclasses import replace

import numpy as np

from cvel_app.core.arrays import Floats, plain
from cvel_app.core.landmarks import Landmarks
from cvel_app.core.scan import Scan
from cvel_app.segmentation.checks.survey import lattice_for, survey_of
from cvel_app.segmentation.head.calibration import CalibratedVolume
from cvel_app.segmentation.head.rim import soften
from cvel_app.segmentation.head.tissue_classes import BONE_HU
from cvel_app.segmentation.segmenter import Segmenter
from cvel_app.segmentation.settings import TARGETS, Settings
from cvel_app.segmentation.slice_run import SliceRun

_STEPS = 40  # of a run that is only tried: enough to rebuild its band
_RADIUS = np.hypot(*(np.indices((96, 96)) - 47.5))
_NOISE_HU = 4.0  # without any, a disc would not pass for a stripped brain


def compile_kernels() -> None:
    """As small as it can be: the window runs it at every launch."""
    segmenter = Segmenter(_scan_of(_small_head()), Settings("intracranial"))
    segmenter.run(Landmarks())
    _correct(segmenter.with_settings(Settings("brain")))


def compile_from_the_end() -> None:
    """For a second process that fills the same folder: what `compile_kernels` reaches last, with no head analysis."""
    brain = _small_head() + np.random.default_rng(0).normal(0, _NOISE_HU, _RADIUS.shape)
    for target in ("object", "brain"):
        _correct(Segmenter(_scan_of(np.where(_RADIUS < 36, brain, -1000)), Settings(target)))


def _small_head() -> Floats:
    head = np.select([_RADIUS < 36, _RADIUS < 43, _RADIUS < 45], [30.0, 1000.0, 40.0], -1000.0)
    head[46:50, 7:9] = -1000  # a mastoid cell, which starts the search for streaks
    head[:22][_RADIUS[:22] < 36] = 65  # a collection, whose edge the landmarks lie on
    return head


def _scan_of(image: Floats) -> Scan:
    return replace(Scan.from_array(image), spacing=(2.0, 2.0))


def _correct(segmenter: Segmenter) -> None:
    segmenter.run(Landmarks({0: [(40, 22), (48, 22), (56, 22), (48, 82)]}), start=_RADIUS < 8)
    segmenter.compartments(0, _RADIUS < 36)


def use_in_every_way(head: Scan, landmarks: Landmarks) -> None:
    """Reaches the kernels that the small job does not, given a whole head with a correction."""
    index = next(iter(landmarks))
    for target in TARGETS:
        segmenter = Segmenter(head, Settings(target))
        result = segmenter.run(landmarks, slices=range(index - 1, index + 2) if target == "object" else None)
        _ = result.volumes, result.measurements
        segmenter.solve(index, segmenter.pick_landmarks(slices=[index]), result.mask[index])
        _try(segmenter.watch(index, landmarks))
        _try(segmenter.with_settings(Settings(target, guided=False)).begin(index, landmarks))
        _try(Segmenter.refine(head, segmenter.settings, index, landmarks, result.mask[index]))
    # Those for scans that are resliced, and for flags that this head does not raise.
    cavity, volume = result.mask[index], CalibratedVolume(head, head.spacing or (1.0, 1.0))
    soften(cavity, plain(volume.hounsfield(index)), BONE_HU)
    survey_of(volume, lattice_for(volume), index, cavity).middle()


def _try(run: SliceRun) -> None:
    for _ in range(_STEPS):
        if run.step() is None:
            break
    run.contours()
