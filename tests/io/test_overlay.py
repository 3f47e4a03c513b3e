"""The overlay picture and the contact sheet."""

import numpy as np
import PIL.Image

from cvel_app.core.scan import Scan
from cvel_app.io.outputs.overlay import save_contact_sheet, save_overlay

BLUE, AMBER = (86, 180, 233), (255, 176, 0)


def where(path, colour):
    return np.argwhere((np.asarray(PIL.Image.open(path)) == colour).all(axis=2))


def test_outline_landmark_and_window_are_in_true_proportion(tmp_path):
    scan = Scan(np.full((2, 32, 128), 60, np.float32), hounsfield=True, spacing=(2, 1))
    mask = np.zeros(scan.shape, bool)
    mask[1, 4:10, 20:50] = True
    save_overlay(tmp_path / "a.png", scan, mask, 1, window=(200, 10), points=[(100, 25)])
    picture = PIL.Image.open(tmp_path / "a.png")
    assert picture.size == (768, 384)  # 6 picture pixels to the millimetre
    assert picture.getpixel((700, 20)) == (191, 191, 191)
    outline = where(tmp_path / "a.png", BLUE)
    assert [*outline.min(axis=0), *outline.max(axis=0) + 1] == [4 * 12, 20 * 6, 10 * 12, 50 * 6]
    np.testing.assert_allclose(where(tmp_path / "a.png", AMBER).mean(axis=0) + 0.5, (25.5 * 12, 100.5 * 6), atol=1)


def test_a_long_scan_is_thinned_but_shows_its_flagged_slice(tmp_path):
    mask = np.zeros((300, 16, 16), bool)
    mask[100:200, 4:12, 4:12] = True
    scan = Scan.from_array(mask * 1.0)
    save_contact_sheet(tmp_path / "plain.png", scan, mask)
    save_contact_sheet(tmp_path / "flagged.png", scan, mask, flagged=[299])
    assert PIL.Image.open(tmp_path / "plain.png").size == (8 * 256, 6 * 256)
    assert len(np.unique(where(tmp_path / "plain.png", BLUE) // 256, axis=0)) == 46  # all but the two past the ends
    assert len(where(tmp_path / "plain.png", AMBER)) == 0
    assert np.unique(where(tmp_path / "flagged.png", AMBER) // 256, axis=0).tolist() == [[5, 7]]
