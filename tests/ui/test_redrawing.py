"""The window saves work during a drag or a run. None of that may show."""

import numpy as np
import pytest
from PySide6.QtGui import QColor

from cvel_app.segmentation.segmenter import Segmenter
from cvel_app.ui import theme
from cvel_app.workspace.storage.project import read_project


def pixels(view):
    image = view.grab().toImage()
    return np.array(image.constBits()).reshape(image.height(), image.width(), 4).astype(int)


@pytest.mark.parametrize("keys", [[], ["O", "Shift+M"], ["+"] * 5, ["-"] * 6])
def test_edits_that_are_redrawn_in_part_look_as_the_whole_redrawn(head, keys):
    head.segment()
    head.key("X", *keys)
    views, random = [head.view, head.find("cut_view_0")], np.random.default_rng(3)
    for tool in "BEBEEB":
        head.key(tool)
        path = random.uniform(55, 105, (4, 2))
        head.press(head.view, head.at(*path[0]))
        for point in path[1:]:
            head.move(head.view, head.at(*point))
            pieced = [pixels(view) for view in views]
    head.key("M")
    hidden = [pixels(view) for view in views]
    head.key("M")
    for view, before, bare in zip(views, pieced, hidden, strict=True):
        assert np.abs(pixels(view) - bare).max() > 100
        # The soft edge of a line depends a little on where it began, and so does a tie at the edge of a strong tint.
        assert np.count_nonzero(np.abs(pixels(view) - before).max(axis=2) >= 40) < 15


def test_a_drag_leaves_the_figures_alone_until_it_ends(head):
    head.segment()
    whole, y = head.rows["Brain"][0], 80
    x = np.flatnonzero(head.mask[y]).min()
    head.key("L")
    head.click_pixel(x + 1, y)
    head.settle()
    head.press(head.view, head.at(x + 1, y))
    for inward in (4, 6, 8):
        head.move(head.view, head.at(x + inward, y))
        head.settle()
        assert not head.mask[y, x + inward - 2]
        assert head.rows["Brain"][0] == "…"
    head.release(head.view, head.at(x + 8, y))
    head.settle()
    assert np.array_equal(head.volume[head.session.index], head.mask)
    assert float(head.rows["Brain"][0][:-3].replace(",", "")) < float(whole[:-3].replace(",", ""))


def test_a_landmark_follows_the_mouse_while_the_solver_is_slow(disc, gate, monkeypatch):
    disc.key("L")
    disc.click_pixel(104, 64)
    disc.press(disc.view, disc.at(104, 64))
    disc.move(disc.view, disc.at(108, 64))
    disc.move(disc.view, disc.at(115, 64))
    drawn, draw = [], disc.view.draw
    monkeypatch.setattr(disc.view, "draw", lambda painter: (drawn.append(disc.points[0, 0]), draw(painter)))
    disc.until(lambda: drawn and drawn[-1] > 114)
    assert disc.work.pending
    assert disc.colour_at(115, 64) == QColor(theme.LANDMARK).getRgb()[:3]
    disc.release(disc.view, disc.at(115, 64))


def test_a_series_is_solved_in_runs_of_neighbours(head, monkeypatch):
    order, solve = [], Segmenter.solve
    monkeypatch.setenv("CVEL_THREADS", "1")

    def noted(self, index, *rest):
        order.extend([index] * (self.target == "brain"))
        return solve(self, index, *rest)

    monkeypatch.setattr(Segmenter, "solve", noted)
    head.segment()
    assert [index for index in order if index != 6] == [7, 8, 9, 10, 11, 12, 5, 4, 3, 2, 1, 0]


def test_the_autosave_has_a_run_from_its_start_and_its_masks_at_its_end(head, gate, state):
    def saved():
        return [read_project(file).document.main for file in state.glob("recovery/*.cvel")]

    head.key("S")
    head.until(saved)
    assert len(saved()[0].pending) == 13
    head.key("B")
    head.click_pixel(5, 5)
    head.until(lambda: saved()[0].strokes)
    gate.set()
    head.until(lambda: len(saved()[0].solved) == 13)
