"""The third-party notices, and the bar on bundling what is under the GPL."""

import importlib
from pathlib import Path

import numpy
import pytest

from tests.cli.running import ROOT


@pytest.fixture
def notices(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "packaging")
    return importlib.import_module("notices")


@pytest.mark.parametrize(
    ("licence", "barred"),
    [
        ("GPL-3.0-or-later", True),
        ("AGPL-3.0", True),
        ("GNU General Public License v3 (GPLv3)", True),
        ("MIT AND GPL-2.0", True),
        ("LGPL-3.0-only OR GPL-2.0-only OR GPL-3.0-only", False),
        ("GPL-3.0 WITH GCC-exception-3.1", False),
        ("BSD-3-Clause", False),
    ],
)
def test_only_the_gpl_without_an_alternative_is_barred(notices, licence, barred):
    assert notices.is_gpl_only(licence) == barred


def test_the_notices_follow_the_bundled_files_and_a_gpl_one_stops_the_build(notices, tmp_path, monkeypatch):
    notices.write_notices({Path(numpy.__file__)}, [], tmp_path / "notices.txt")
    text = (tmp_path / "notices.txt").read_text(encoding="utf-8")
    assert f"\nnumpy {numpy.__version__} (" in text
    assert "NumPy Developers" in text
    assert "\nscipy " not in text

    monkeypatch.setattr(notices, "licence_of", lambda _: "GPL-3.0")
    with pytest.raises(SystemExit, match="bundled: numpy"):
        notices.write_notices({Path(numpy.__file__)}, [], tmp_path / "notices.txt")
