import shutil
from pathlib import Path

import pytest

from cvel_app.core.errors import ExportError
from cvel_app.solver.parameters import Parameters
from cvel_app.workspace.storage.preferences import MOST_RECENT, Preferences


def test_version_1_preferences_are_read(tmp_path):
    shutil.copy(Path(__file__).parent / "samples" / "preferences-v1.json", tmp_path / "preferences.json")
    preferences = Preferences(tmp_path)
    assert preferences.recent == [Path("/scans/head")]
    assert preferences.presets["Round"].b == 25
    assert preferences.get("show_planes", False)


def test_two_windows_keep_each_others_changes(tmp_path):
    first, second = Preferences(tmp_path), Preferences(tmp_path)
    first.set_preset("One", Parameters(b=1))
    second.set_preset("Two", Parameters(b=2))
    for number in [*range(12), 8]:
        (first, second)[number % 2].add_recent(tmp_path / str(number))
    later = Preferences(tmp_path)
    assert list(later.presets) == ["One", "Two"]
    assert [path.name for path in later.recent][:3] == ["8", "11", "10"]
    assert len(later.recent) == MOST_RECENT


@pytest.mark.parametrize("text", ["", "[1]", '{"recent": 3, "presets": {"a": {"b": -1}, "c": 4}}'])
def test_damaged_preferences_give_the_defaults(tmp_path, text):
    (tmp_path / "preferences.json").write_text(text)
    assert (Preferences(tmp_path).recent, Preferences(tmp_path).presets) == ([], {})


def test_a_newer_release_keeps_its_preferences(tmp_path):
    (tmp_path / "preferences.json").write_text('{"version": 2}')
    with pytest.raises(ExportError, match="newer"):
        Preferences(tmp_path).set_preset("One", Parameters())
    assert (tmp_path / "preferences.json").read_text() == '{"version": 2}'
