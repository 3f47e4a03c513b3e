import numpy as np
import pytest
from skimage.draw import polygon2mask

from cvel_app.core.landmarks import Landmarks
from cvel_app.core.packed import PackedLabels, PackedMask
from cvel_app.core.scan import Scan
from cvel_app.segmentation.result import Flag
from cvel_app.segmentation.settings import Settings
from cvel_app.workspace.editing import edits
from cvel_app.workspace.editing.document import MAIN, Document
from cvel_app.workspace.editing.planes import polygon_mask, stroke_mask
from cvel_app.workspace.editing.undo import MOST_STEPS, History
from cvel_app.workspace.editing.work import Outcome, Recipe, Work
from cvel_app.workspace.storage.source import Source
from cvel_app.workspace.workspace import Workspace

EMPTY = Work(Recipe(Settings("object")))
FULL = Outcome(PackedMask.of(np.ones((9, 9), bool)))


@pytest.mark.parametrize("seed", range(5))
def test_a_drawn_loop_fills_as_scikit_image_does(seed):
    corners = np.random.default_rng(seed).uniform(-10, 70, (7, 2))
    assert np.array_equal(polygon_mask((50, 61), corners), polygon2mask((50, 61), corners[:, ::-1]))


def test_a_stroke_covers_a_capsule_and_stops_at_the_border():
    assert stroke_mask((99, 99), np.array([(20, 30), (50, 70)]), (10, 10)).sum() == pytest.approx(1000 + 314, rel=0.02)
    assert not stroke_mask((9, 9), np.array([(-50, -50), (-40, -50)]), (3, 3)).any()


def test_a_result_for_an_older_recipe_is_not_taken():
    workspace = Workspace(Scan.from_array(np.zeros((3, 9, 9))), Source(), Document.of(edits.segment(EMPTY, range(3))))
    asked = workspace.work.recipe
    workspace.history.push("Add", edits.add_landmark(workspace.work, 1, (4, 4)))
    assert [workspace.accept(MAIN, asked, index, FULL) for index in range(3)] == [True, False, True]
    assert workspace.work.pending == {1}


def test_picking_again_replaces_picked_landmarks_but_not_placed_ones():
    work = edits.add_picked(edits.add_landmark(EMPTY, 0, (1, 1)), Landmarks({0: [(2, 2), (3, 3)]}))
    assert edits.add_picked(work, Landmarks({0: [(4, 4)]})).landmarks[0].tolist() == [[1, 1], [4, 4]]


def test_undo_keeps_a_bounded_number_of_steps():
    history, undone = History(Document.of(EMPTY)), 0
    for _ in range(MOST_STEPS + 20):
        history.push("Edit", EMPTY)
    while history.undo_name is not None:
        history.undo()
        undone += 1
    assert undone == MOST_STEPS


def test_one_stroke_can_span_slices_and_the_later_stroke_wins():
    left, top = np.indices((9, 9))[::-1] < 4
    work = edits.paint(edits.land(EMPTY, 1, FULL), {0: left, 1: left}, erase=True)
    work = edits.paint(work, {0: top, 1: top}, erase=False)
    assert np.array_equal(work.mask_on(0), top)
    assert np.array_equal(work.mask_on(1), top | ~left)


def test_a_label_map_packs_and_unpacks():
    labels = np.random.default_rng(0).integers(0, 3, (7, 11), np.uint8)
    assert np.array_equal(PackedLabels.of(labels).unpacked(), labels)


def test_a_review_does_not_cover_a_landmark_that_is_missed_later():
    flags = [Flag(0, "landmark missed", ""), Flag(0, "skull gap", ""), Flag(1, "landmark missed", "")]
    work = edits.add_landmark(edits.set_reviewed(EMPTY, flags, True), 0, (4, 4))
    assert work.unreviewed(flags) == flags[:1]
