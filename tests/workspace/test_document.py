"""Several structures: their undo, their projects, and the parts that every head has."""

from dataclasses import replace

import numpy as np
import pytest

from cvel_app.core.errors import InputError
from cvel_app.core.labels import BLOOD, BRAIN
from cvel_app.core.scan import Scan
from cvel_app.segmentation.settings import Settings
from cvel_app.segmentation.targets import TARGETS
from cvel_app.segmentation.volumes import Compartments, Shares, SliceLabels
from cvel_app.workspace.display.layers import layers_of
from cvel_app.workspace.editing import edits
from cvel_app.workspace.editing.document import MAIN, Document
from cvel_app.workspace.editing.labelling import Labels, Tissue
from cvel_app.workspace.editing.undo import History
from cvel_app.workspace.editing.work import Recipe, TypedSpacing, Work
from cvel_app.workspace.opening import open_project, open_scan
from cvel_app.workspace.storage.project import read_project, save_project
from cvel_app.workspace.storage.source import Source
from cvel_app.workspace.workspace import Workspace
from tests.workspace.test_project import SAMPLES, rewritten

VERSION_3 = SAMPLES / "project-v3.cvel"
LEFT, TOP = np.indices((9, 9))[::-1] < 4


def painted(history, key, plane):
    history.choose(key)
    history.push("Paint", edits.paint(history.document[key].work, {0: plane}, erase=False))


@pytest.fixture
def history():
    """An object that fills the slice, a lesion on its left, and a later one at its top."""
    history = History(Document.of(Work(Recipe(Settings("object")))))
    painted(history, MAIN, np.ones((9, 9), bool))
    for key, plane in ((1, LEFT), (2, TOP)):
        history.change("Add Lesion", {key: history.document.new_lesion()})
        painted(history, key, plane)
    return history


def test_the_earlier_lesion_keeps_its_pixels_and_the_object_gets_the_rest(history):
    masks = history.document.masks_on(0)
    assert np.array_equal([masks[1], masks[2], masks[MAIN]], [LEFT, TOP & ~LEFT, ~TOP & ~LEFT])


def test_undo_is_the_chosen_structures_own_but_brings_back_a_deleted_lesion(history):
    history.choose(1)
    history.undo()
    assert [bool(each.work.strokes) for each in history.document] == [True, False, True]
    history.redo()
    history.change("Delete Lesion", {1: None})
    assert (history.document.chosen, history.undo_name) == (MAIN, "Delete Lesion")
    history.undo()
    assert (history.document.chosen, np.array_equal(history.document.masks_on(0)[1], LEFT)) == (1, True)


def test_every_structure_follows_a_typed_spacing_and_its_undo(history):
    main, spacing = history.document[MAIN], TypedSpacing((2, 2), 3)
    history.change("Set Spacing", {MAIN: main.with_work(edits.set_spacing(main.work, spacing))})
    assert {each.work.recipe.spacing for each in history.document} == {spacing}
    history.undo()
    assert {each.work.recipe.spacing for each in history.document} == {TypedSpacing()}


def test_a_version_3_project_opens_whole_and_tolerates_unknown_members(tmp_path):
    later = rewritten(tmp_path / "later.cvel", "project.json", lambda index: index.update(annotations=[1]), VERSION_3)
    for document in (open_project(read_project(VERSION_3)).document, read_project(later).document):
        assert [(each.title, each.target) for each in document][1:] == [("Painted", "lesion"), ("Seeded", "lesion")]
        assert (document[MAIN].title, document[1].colour) == ("Disc", (18, 52, 86))
        assert (document.chosen, document.hidden, document.masks_on(1)[1].sum()) == (2, {1}, 36)
        assert (document[2].work.seeds[1].tolist(), document[2].work.solved) == ([[24, 20]], {0, 1, 2})


@pytest.mark.parametrize(
    ("member", "change"),
    [
        ("project.json", lambda index: index["structures"][0].update(colour="red")),
        ("project.json", lambda index: index["structures"][0]["settings"].update(target="brain")),
        ("project.json", lambda index: index["structures"][0].update(slices=[2])),
        ("structures/2/1.json", lambda part: part["input"].update(seeds=[[900, 1]])),
    ],
)
def test_nonsense_in_what_version_3_adds_is_refused(tmp_path, member, change):
    with pytest.raises(InputError, match=r"bad\.cvel .*damaged"):
        read_project(rewritten(tmp_path / "bad.cvel", member, change, VERSION_3))


def test_a_head_gets_a_structure_for_each_automatic_part_of_the_table(monkeypatch, tmp_path):
    if "ventricles" not in TARGETS:
        monkeypatch.setitem(TARGETS, "ventricles", TARGETS["lesion"]._replace(title="Ventricles", in_head=True))
    workspace = open_scan(Source(sample="slice"))
    key = workspace.document.key_of("ventricles")
    assert not workspace.document[key].work.is_begun
    workspace.choose(key)
    assert (workspace.work.pending, workspace.modified) == ({0}, False)
    workspace.history.change("Rename", {key: replace(workspace.document[key], name="Laterals")})
    save_project(tmp_path / "p.cvel", workspace.scan, workspace.source, workspace.document)
    again = open_project(read_project(tmp_path / "p.cvel"))
    segments = [segment for segment, _ in again.study(again.document).structures]
    assert [segment.name for segment in segments if segment.kind == "ventricles"] == ["Laterals"]
    assert open_scan(Source(sample="triangle")).document.key_of("ventricles") is None


def test_what_a_part_gives_back_is_shown_and_exported_as_brain(monkeypatch):
    monkeypatch.setitem(TARGETS, "blood", TARGETS["lesion"]._replace(in_head=True))
    brain = edits.paint(Work(Recipe(Settings("brain"))), {0: LEFT}, erase=False)
    scan, document = Scan.from_array(np.zeros((9, 9))), Document.of(brain)
    divided = SliceLabels.of(Compartments(np.where(LEFT | TOP, BRAIN, BLOOD).astype(np.uint8), Shares(56, 0, 81)))
    workspace = Workspace(scan, Source(), document, Labels({0: divided}))
    document = workspace.document
    tissue = Tissue.of(scan, document, workspace.labeller.label(document))
    shown = {
        layer.colour: layer.mask
        for layer in layers_of(document, document.masks_on(0), tissue.labels[0], show_csf=False)
    }
    exported = dict(zip(document.structures, workspace.study(document).results, strict=True))
    for key, expected in ((MAIN, LEFT | TOP), (document.key_of("blood"), ~LEFT & ~TOP)):
        assert np.array_equal(shown[document[key].colour], expected)
        assert np.array_equal(exported[key].mask[0], expected)
