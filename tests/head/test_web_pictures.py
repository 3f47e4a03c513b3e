"""Pictures as web pages show them: cropped to the subject, small, grainy and sharpened."""

from functools import cache

import numpy as np
import pytest
from PIL import Image, ImageFilter
from scipy import ndimage

import cvel_app
from cvel_app.cli.main import run
from cvel_app.samples.shapes import SHAPES
from cvel_app.segmentation.calibration import Verdict, find_head, head_verdict, is_head
from tests.cli.running import rows_of
from tests.head.bodies import MRI_SIGNALS, abdomen, mri
from tests.head.heads import phantom, windowed
from tests.segmentation.cases import dice


@cache
def head():
    return phantom([20], 288, 0.8, folded=True)


def box_of(mask, margin=0):
    return tuple(slice(max(span.start - margin, 0), span.stop + margin) for span in ndimage.find_objects(mask * 1)[0])


def sharpened(picture, grain, seed=0):
    noisy = picture + np.random.default_rng(seed).normal(0, grain, picture.shape) * (picture % 255 > 0)
    return np.asarray(Image.fromarray(np.uint8(noisy.clip(0, 255))).filter(ImageFilter.UnsharpMask(2, 150, 0)))


def patients_crops(data, step):
    for folder in sorted((data / "bleeds").glob("[0-9]*"))[1::step]:
        slices = sorted((folder / "brain").iterdir())
        shown = np.asarray(Image.open(slices[len(slices) * 3 // 5]).convert("L").reduce(2), float)
        pieces = ndimage.label(ndimage.minimum_filter(shown > 40, 7))[0]
        crop = shown[box_of(pieces == np.bincount(pieces[pieces > 0]).argmax(), 3)]
        yield sharpened((2.2 * crop - 130).clip(0, 255), 4)


@pytest.mark.parametrize(("width", "grain"), [(80, 12), (60, 8), (50, 14)])
@pytest.mark.parametrize("margin", [4, 12])
def test_a_grainy_tight_crop_is_a_head(width, grain, margin):
    box = box_of(head().intracranial[0], margin)
    scan = cvel_app.Scan.from_array(sharpened(windowed(head().scan.pixels[0], width, 36)[box], grain))
    assert is_head(scan)
    assert dice(cvel_app.segment(scan, "intracranial").mask[0], head().intracranial[0][box]) > 0.96


def test_patients_crops_are_heads_with_no_pinholes_or_specks(data):
    scans = [cvel_app.Scan.from_array(crop) for crop in patients_crops(data, 3)]
    assert np.mean([is_head(scan) for scan in scans]) > 0.9
    for scan in filter(is_head, scans):
        mask = cvel_app.segment(scan, "intracranial").mask[0]
        for parts in (mask, ndimage.binary_fill_holes(mask) & ~mask):
            assert (np.bincount(ndimage.label(parts)[0].ravel())[1:] > 0.001 * mask.sum()).all()


@pytest.mark.parametrize("grain", [0, 10])
def test_no_crop_or_grain_makes_a_head_of_something_else(grain):
    pictures = {name: np.float32(make().image) for name, make in SHAPES.items()}
    pictures |= {f"ribs {ribs}": windowed(abdomen(1, 256, 1.5, ribs)[0], 400, 40) for ribs in (0.55, 1)}
    for weighting in MRI_SIGNALS:
        signal = mri(head().scan.pixels, weighting)[0]
        pictures[weighting] = signal * 255 / signal.max()
    for name, picture in pictures.items():
        crop = picture[box_of(ndimage.minimum_filter(picture > 50, 3), 2)]
        assert not is_head(cvel_app.Scan.from_array(sharpened(crop, grain))), name


def test_a_plain_head_gets_no_note_on_its_target():
    result = cvel_app.segment(windowed(head().scan.pixels[0], 80, 40))
    assert result.settings.target == "brain"
    assert not any("target" in note for note in result.notes)


def test_a_doubtful_target_is_noted_unless_it_was_chosen(tmp_path):
    negative = np.uint8(255 - windowed(head().scan.pixels[0], 80, 40))
    verdict = head_verdict(cvel_app.Scan.from_array(negative))
    assert (verdict, verdict.target, verdict.other) == (Verdict.POSSIBLE_HEAD, "object", "brain")
    assert not any("target" in note for note in cvel_app.segment(negative, "brain").notes)

    (tmp_path / "scans").mkdir()
    Image.fromarray(negative).save(tmp_path / "scans" / "negative.png")
    assert run(["batch", str(tmp_path / "scans"), "-o", str(tmp_path / "out")]) == 0
    (row,) = rows_of(tmp_path / "out" / "summary.csv")
    assert 'the target "object" was taken' in row["notes"]
    assert 'choose the target "brain"' in row["notes"]


@pytest.mark.parametrize(("shape", "grey"), [((255, 191), 30), ((333, 500), 201), ((3, 170, 170), 77)])
def test_a_picture_of_one_grey_is_no_head(shape, grey):
    picture = np.full(shape, grey, np.uint8)
    assert not cvel_app.segment(picture).mask.any()
    with pytest.raises(cvel_app.NoBrainError):
        find_head(cvel_app.Scan.from_array(picture))
