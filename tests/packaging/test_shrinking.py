"""A library that was made smaller still does its work."""

import importlib
import os
import shutil
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

from tests.cli.running import ROOT, process

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only the Linux build is shrunk")

SORTING = """
from functools import cmp_to_key
from PySide6.QtCore import QCollator, QLocale
assert {library!r} in open("/proc/self/maps").read()
for language in ("de_AT", "sv_SE"):
    collator = QCollator(QLocale(language))
    collator.setNumericMode(True)
    print(*sorted(["z10", "z9", "ö", "P"], key=cmp_to_key(collator.compare)))
print(QLocale("tr_TR").toUpper("i"))
"""
SAVING = """
from PIL import Image
Image.new("L", (8, 8), 77).save("grey.jp2")
print(Image.__file__, Image.open("grey.jp2").getextrema())
"""


@pytest.fixture
def shrinking(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "packaging")
    return importlib.import_module("shrinking")


def copy_of(package, pattern, folder):
    [library] = Path(find_spec(package).origin).parent.glob(pattern)
    return Path(shutil.copy(library, folder))


def test_qt_sorts_as_each_language_does_with_the_trimmed_icu(shrinking, tmp_path):
    library = copy_of("PySide6", "Qt/lib/libicudata.so.*", tmp_path)
    whole = library.stat().st_size
    shrinking.trim_icu(library)
    assert library.stat().st_size < whole / 4
    environment = {**os.environ, "LD_PRELOAD": str(library), "PYTHONUTF8": "1"}
    done = process("-c", SORTING.format(library=str(library)), program=[sys.executable], env=environment)
    assert done.out.splitlines() == ["ö P z9 z10", "P z9 z10 ö", "İ"], done.err


def test_stripped_libraries_still_load_and_work(shrinking, tmp_path):
    """Pillow's have debugging symbols, and were patched for their wheel."""
    packages = Path(find_spec("PIL").origin).parents[1]
    for name in ("PIL", "pillow.libs"):
        shutil.copytree(packages / name, tmp_path / name)
    libraries = list(tmp_path.rglob("*.so*"))
    whole = sum(library.stat().st_size for library in libraries)
    for library in libraries:
        shrinking.strip(library)
    assert sum(library.stat().st_size for library in libraries) < whole - 1e6
    done = process("-c", SAVING, program=[sys.executable], cwd=tmp_path)
    assert done.out == f"{tmp_path / 'PIL' / 'Image.py'} (77, 77)\n", done.err
