import base64
import json
import random
import shutil
import zipfile
import zlib
from pathlib import Path

import numpy as np
import pytest

from cvel_app.core.errors import ExportError, InputError
from cvel_app.segmentation.settings import Settings
from cvel_app.solver.parameters import Parameters
from cvel_app.workspace.editing import edits
from cvel_app.workspace.editing.document import Document
from cvel_app.workspace.opening import open_project, open_scan
from cvel_app.workspace.storage.project import is_project, read_project, save_project
from cvel_app.workspace.storage.source import Source
from tests.ui import scans

SAMPLES = Path(__file__).parent / "samples"
VERSION_1, VERSION_2 = SAMPLES / "project-v1.cvel", SAMPLES / "project-v2.cvel"


def rewritten(path, member, change, sample=VERSION_1):
    with zipfile.ZipFile(sample) as old, zipfile.ZipFile(path, "w") as new:
        for name in old.namelist():
            document = json.loads(old.read(name))
            if name == member:
                change(document)
            new.writestr(name, json.dumps(document))
    return path


def test_a_version_1_project_opens_with_all_that_it_holds():
    workspace = open_project(read_project(VERSION_1))
    work = workspace.work
    assert workspace.source.path == (SAMPLES / "discs").resolve()
    assert (work.settings.target, work.settings.model, work.settings.parameters.gamma) == ("object", "cvl", 2)
    assert (workspace.scan.spacing, workspace.scan.slice_gap) == ((0.5, 0.5), 3)
    assert (work.landmarks[0].tolist(), work.landmarks.labels_on(0)) == ([[35.5, 20]], ("tip",))
    assert work.mask_on(0)[[2, 20, 20], [3, 22, 34]].tolist() == [True, False, True]
    assert work.outcomes[0].history[-1].stage == "landmarks"
    assert (work.pending, work.recipe.start_on(1).sum()) == ({1}, 100)
    assert (set(work.recipe.opened), work.mask_on(2).sum()) == ({2}, 100)


def test_saving_again_changes_no_slice(tmp_path):
    workspace = open_project(read_project(VERSION_1))
    save_project(tmp_path / "again", workspace.engine.scan, workspace.source, workspace.document)
    with zipfile.ZipFile(VERSION_1) as old, zipfile.ZipFile(tmp_path / "again") as new:
        assert old.namelist() == new.namelist()
        assert all(old.read(name) == new.read(name) for name in old.namelist() if name != "project.json")
    assert is_project(tmp_path / "again")


def test_a_version_1_head_keeps_its_masks_gains_labels_and_is_saved_as_version_3(tmp_path):
    old = SAMPLES / "project-v1-head.cvel"
    workspace = open_project(read_project(old))
    work, result = workspace.work, workspace.study(workspace.document).main
    assert result.mask[[20, 21]].sum(axis=(1, 2)).tolist() == [40350, 39468]  # as the release made them
    assert np.array_equal(result.labels == 1, result.mask)
    assert (result.labels[20] == 2).any()
    assert ([flag.at for flag in result.flags], work.reviewed) == ([None, None], set())
    save_project(
        tmp_path / "new.cvel",
        workspace.scan,
        workspace.source,
        workspace.document,
        workspace.labeller.label(workspace.document),
    )
    with zipfile.ZipFile(old) as before, zipfile.ZipFile(tmp_path / "new.cvel") as after:
        assert json.loads(after.read("project.json"))["version"] == 3
        was, now = (json.loads(archive.read("slices/20.json")) for archive in (before, after))
    assert now.pop("compartments")
    assert now == was


def test_a_version_2_project_opens_with_its_labels_and_its_review():
    workspace = open_project(read_project(VERSION_2))
    result = workspace.study(workspace.document).main
    assert np.bincount(result.labels[21].ravel()).tolist() == [104674, 39368, 3414]
    assert (result.volumes.brain_ml, result.volumes.csf_ml) == pytest.approx((147.909, 19.917), abs=0.001)
    assert [(flag.slice, flag.at) for flag in result.flags] == [(20, (318.5, 188)), (21, None)]
    assert workspace.work.unreviewed(result.flags) == [result.flags[1]]


@pytest.mark.parametrize(
    "change",
    [
        lambda part: part["compartments"].update(labels="AAAA"),
        lambda part: part["compartments"].update(labels=base64.b64encode(zlib.compress(bytes(99))).decode()),
        lambda part: part["compartments"].update(labels=base64.b64encode(zlib.compress(b"\7" * 384**2)).decode()),
        lambda part: part["compartments"]["shares"].update(brain=float("nan")),
        lambda part: part["input"].update(reviewed=3),
        lambda part: part["result"].update(flags=[["skull gap", "", [1]]]),
        lambda part: part["result"].update(flags=[["skull gap", "", [1, float("inf")]]]),
    ],
)
def test_nonsense_in_what_version_2_adds_is_refused(tmp_path, change):
    with pytest.raises(InputError, match=r"bad\.cvel .*damaged"):
        read_project(rewritten(tmp_path / "bad.cvel", "slices/20.json", change, VERSION_2))


def test_a_newer_version_is_refused_by_name(tmp_path):
    path = rewritten(
        tmp_path / "new.cvel", "project.json", lambda index: index.update(version=4, written_by="3.1", scan=0)
    )
    with pytest.raises(InputError, match=r"new\.cvel was saved by a newer CVEL \(3\.1, project version 4\)"):
        read_project(path)


@pytest.mark.parametrize(
    ("member", "change"),
    [
        ("project.json", lambda index: index.update(format="other")),
        ("project.json", lambda index: index.update(version="1")),
        ("project.json", lambda index: index["scan"].update(shape=[1, 40, 48])),
        ("project.json", lambda index: index["scan"].update(shape=[3, 10**6, 10**6])),
        ("project.json", lambda index: index["settings"]["parameters"].update(b=-1)),
        ("project.json", lambda index: index["spacing"].update(pixel=[0, 1])),
        ("slices/0.json", lambda part: part["input"].update(landmarks=[[500, 1]])),
        ("slices/0.json", lambda part: part["result"].update(mask="AAAA")),
        ("slices/0.json", lambda part: part["result"].update(missed=[[5, 0, 0, "why"]])),
        ("slices/0.json", lambda part: part["result"]["history"].update(energy=["x"])),
    ],
)
def test_nonsense_in_a_project_is_refused(tmp_path, member, change):
    with pytest.raises(InputError, match=r"bad\.cvel .*damaged"):
        read_project(rewritten(tmp_path / "bad.cvel", member, change))


def test_a_cut_or_corrupted_file_is_refused_or_read_whole(tmp_path):
    whole, chance, path, refused = VERSION_1.read_bytes(), random.Random(1), tmp_path / "bad.cvel", 0
    for _ in range(600):
        at = chance.randrange(len(whole))
        path.write_bytes(whole[:at] + chance.choice([b"", chance.randbytes(1) + whole[at + 1 :]]))
        try:
            work = read_project(path).document.main
        except InputError:
            refused += 1
        else:
            assert (work.landmarks.count, work.pending, work.masked) == (1, {1}, {0, 2})
    assert refused > 400


def test_a_project_finds_its_series_after_the_numbers_shift(tmp_path):
    one, other = scans.small_phantom([0, 10]).scan, scans.small_phantom([-30, -20]).scan
    scans.write_series(tmp_path / "disc", one.pixels, one.geometry, "One")
    scans.write_series(tmp_path / "disc", other.pixels, other.geometry, "Other")
    workspace = open_scan(Source(tmp_path / "disc", 2))
    save_project(tmp_path / "work.cvel", workspace.scan, workspace.source, workspace.document)
    for file in open_scan(Source(tmp_path / "disc", 1)).scan.headers[:1]:
        for path in (tmp_path / "disc").glob(f"{file.SeriesDescription}-*"):
            path.unlink()
    assert np.array_equal(open_project(read_project(tmp_path / "work.cvel")).scan.pixels, workspace.scan.pixels)


def test_a_project_of_a_sample_needs_no_scan_file(tmp_path):
    workspace = open_scan(Source(sample="triangle"))
    work = edits.set_settings(workspace.work, Settings("object", "cve", Parameters(b=3), guided=False))
    save_project(tmp_path / "work.cvel", workspace.scan, workspace.source, Document.of(work))
    assert open_project(read_project(tmp_path / "work.cvel")).work.settings == work.settings


def test_a_project_never_replaces_a_source_image(tmp_path):
    shutil.copytree(SAMPLES / "discs", tmp_path / "discs")
    workspace = open_scan(Source(tmp_path / "discs"))
    with pytest.raises(ExportError, match="source image"):
        save_project(tmp_path / "discs" / "1.png", workspace.scan, workspace.source, workspace.document)
