"""The manual's links lead somewhere, its example runs, and it names the whole public API."""

import re
from pathlib import Path

import pytest

import cvel_app

ROOT = Path(__file__).parents[1]
API = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda page: page.name)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_every_public_name_is_documented():
    assert [name for name in cvel_app.__all__ if f"`{name}" not in API] == []


def test_the_example_runs(data, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(re.search(r"(?s)```python(.*?)```", API)[1].replace('"scan/"', repr(str(data / "head-ge" / "dicom"))), names)
    assert (cvel_app.load_mask("mask.dcm", names["scan"]) == names["result"].mask).all()
    assert cvel_app.load_landmarks("landmarks.json", names["scan"]).landmarks == names["result"].landmarks
