"""The Linux folder build, unpacked from its archive and run with no Python in reach. Make it first:

python packaging/bootstrap.py build
python packaging/bootstrap.py test tests/packaging/check_bundle.py
"""

import configparser
import json
import os
import re
import shutil
import subprocess

import pydicom
import pytest

import cvel_app
from cvel_app.kernels import processors
from tests.cli.running import ROOT, png_mask, process, rows_of
from tests.head_series import SLICE
from tests.packaging.usage import assert_segments_a_head, assert_window_segments, run_bare
from tests.segmentation.cases import dice
from tests.ui.scans import disc, write_picture


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    [archive] = (ROOT / "dist").glob(f"cvel-{cvel_app.__version__}-linux-*.tar.gz")
    place = tmp_path_factory.mktemp("bundle") / "Meine Programme ü"
    place.mkdir()
    subprocess.run(["tar", "-xzf", archive, "-C", place], check=True)
    return place / "cvel"


@pytest.fixture
def home(folder, tmp_path_factory):
    """Each test is a first launch. It may compile nothing, and write nothing into the build, which may be read-only."""

    def files():
        return {path: path.lstat().st_mtime_ns for path in folder.rglob("*")}

    before, place = files(), tmp_path_factory.mktemp("home")
    yield place
    assert [path.name for path in place.rglob("*.nbc")] == [], "kernels were compiled"
    assert files() == before


def test_it_takes_450_mb_at_most(folder):
    assert sum(path.lstat().st_size for path in folder.rglob("*") if not path.is_dir()) <= 450e6


@pytest.mark.parametrize("family", processors.runnable_families())
def test_the_self_test_passes_on_the_kernels_of_each_family(folder, home, family):
    older = {"NUMBA_ENABLE_AVX": "0"} if family == "x86-64-v2" else {}
    out = run_bare(folder / "cvel", home, "self-test", NUMBA_DEBUG_CACHE="1", **older).out
    assert "The self-test passed." in out
    assert {"STL", "RT Structure Set", "NRRD", "TIFF"} <= set(re.findall(r"RT Structure Set|[A-Z]+", out))
    [read] = set(re.findall(r"data loaded from '(.*/set-[^/]*)/", out))
    assert read.startswith(str(folder))
    assert f"-{family}-" in read


def test_a_launch_that_does_compile_is_seen(folder, tmp_path):
    """The `home` fixture relies on it, as does a processor that no set suits."""
    picture = write_picture(tmp_path / "disc.png", disc())
    run_bare(folder / "cvel", tmp_path, "segment", picture, "-o", "m.png", "--no-guidance", NUMBA_CPU_NAME="generic")
    assert list(tmp_path.rglob("*.nbc"))
    assert dice(png_mask(tmp_path / "m.png")[0], disc()) > 0.95


@pytest.mark.skipif("x86-64-v2" not in processors.FAMILIES, reason="other processors have one family")
def test_each_set_keeps_to_the_instructions_of_its_family(folder, tmp_path):
    def registers(family):
        objects = []
        for number, saved in enumerate(folder.rglob(f"set-*-{family}-*/*/*.nbc")):
            content = saved.read_bytes()
            objects.append(tmp_path / f"{family}-{number}.o")
            objects[-1].write_bytes(content[content.index(b"\x7fELF") :])
        code = subprocess.check_output(["objdump", "-d", "--no-show-raw-insn", *objects], text=True)
        return set(re.findall(r"%([xyz]mm)", code))

    assert registers("x86-64-v2") == {"xmm"}
    if "x86-64-v3" in processors.runnable_families():
        assert registers("x86-64-v3") == {"xmm", "ymm"}


def test_it_segments_inside_the_skull_with_landmarks_and_a_picture(folder, home, head):
    scan, points = cvel_app.load(head), {SLICE: [(250, 120), (262, 118), (274, 120)]}
    cvel_app.save_landmarks(home / "points.json", cvel_app.Landmarks(points), scan)
    words = "--target", "intracranial", "--landmarks", "points.json", "-o", "masks", "-o", "m.stl"
    run_bare(folder / "cvel", home, "segment", head, *words, "--labels", "labels.nrrd", "--overlay", "o.png")
    assert dice(png_mask(home / "masks"), cvel_app.segment(scan, "intracranial", landmarks=points).mask) > 0.999
    run_bare(folder / "cvel", home, "segment", write_picture(home / "disc.png", disc()), "-o", "m.png")
    assert dice(png_mask(home / "m.png")[0], disc()) > 0.98


def test_its_seg_has_every_attribute_though_the_dicom_tables_are_cut(folder, home, head):
    run_bare(folder / "cvel", home, "segment", head, "--slices", "18", "-o", "built.dcm")
    assert process("segment", head, "--slices", "18", "-o", home / "whole.dcm").code == 0
    built, whole = (
        [item.tag for item in pydicom.dcmread(home / f"{name}.dcm").iterall()] for name in ("built", "whole")
    )
    assert built == whole


def test_it_holds_the_manual_with_its_pictures(folder):
    for page in (*ROOT.glob("docs/*.md"), *ROOT.glob("docs/images/*")):
        assert (folder / "_internal" / "cvel_app" / page.relative_to(ROOT)).is_file()


def test_it_segments_a_head(folder, home, head):
    assert_segments_a_head(folder / "cvel", home, head)


def test_its_window_segments_a_head(folder, home, head):
    assert_window_segments(folder / "cvel", home, head)


def test_its_batch_workers_start_and_read_every_transfer_syntax(folder, home, data, tmp_path):
    files = sorted((data / "syntaxes").glob("*.dcm"))
    assert len(files) == 15
    (tmp_path / "scans").mkdir()
    for file in files:
        shutil.copy(file, tmp_path / "scans")
    run_bare(folder / "cvel", home, "batch", tmp_path / "scans", "-o", tmp_path / "out", "--target", "object")
    assert len(rows_of(tmp_path / "out" / "summary.csv")) == 15
    for file in files:
        report = json.loads((tmp_path / "out" / file.name / "report.json").read_text())
        assert report["scan"]["fingerprint"] == cvel_app.load(file).fingerprint, file.name


def test_it_knows_its_version(folder, home):
    assert run_bare(folder / "cvel", home, "--version").out == f"CVEL {cvel_app.__version__}\n"


def test_it_holds_no_unused_qt_and_no_development_tools(folder):
    names = {path.name for path in folder.rglob("*")}
    qt = {match[1] for name in names if (match := re.match(r"libQt6(\w+)\.so", name))}
    assert qt == {"Core", "DBus", "Gui", "Svg", "WaylandClient", "Widgets", "XcbQpa"}
    assert not [name for name in names if re.match("matplotlib$|SimpleITK|distributed|libreadline|libgtk", name)]
    assert not [path for path in folder.rglob("*") if not path.exists()], "links to nothing"


def test_the_notices_cover_the_dependencies(folder):
    notices = (folder / "THIRD-PARTY-NOTICES.txt").read_text().lower()
    needs = ["python", "pyside6_essentials", "numpy", "scipy", "numba", "llvmlite", "pydicom"]
    needs += ["scikit-image", "tifffile", "pynrrd"]
    for name in (*needs, "imagecodecs", "nibabel", "pillow", "pyqtgraph", "contourpy", "tqdm", "pyinstaller"):
        assert re.search(rf"^{name} \d", notices, re.MULTILINE), name
    assert "\nicu (unicode licence)\n" in notices
    assert "gnu lesser general public license" in notices
    assert (folder / "LICENSE").read_text() == (ROOT / "LICENSE").read_text()


def test_the_menu_entry_starts_this_copy(folder, tmp_path):
    subprocess.run([folder / "add-to-menu.sh"], env={**os.environ, "XDG_DATA_HOME": str(tmp_path)}, check=True)
    entry = configparser.ConfigParser(interpolation=None)
    entry.read(tmp_path / "applications" / "cvel.desktop", encoding="utf-8")
    assert entry["Desktop Entry"]["Exec"] == f'"{folder / "cvel"}" %f'
    assert list((tmp_path / "icons").rglob(f"{entry['Desktop Entry']['Icon']}.svg"))
