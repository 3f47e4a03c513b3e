"""Where a kernel is read from and saved, in a copy of the package that has one small kernel more."""

import json
import os
import shutil
import sys

import pytest

from tests.cli.running import ROOT, contents, process

KERNEL = """
from cvel_app.kernels.factor import FACTOR
from cvel_app.kernels.jit import kernel

@kernel
def scaled(value: float) -> float:
    return FACTOR * value
"""
LAUNCH = """
import json, sys
from cvel_app.kernels import store
from cvel_app.kernels.scaling import scaled
if "fill" in sys.argv:
    scaled.save_in(store.set_folder())
print([scaled(value) for value in json.loads(sys.argv[1])] + [sum(scaled.load().stats.cache_misses.values())])
"""
HOST = """
import numba, os
before = dict(vars(numba.config)), dict(os.environ)
from cvel_app.kernels.scaling import scaled

@numba.njit(cache=True)
def own(value):
    return value + 1

assert (scaled(2), scaled(0.5), own(2)) == (6, 1.5, 3)
assert before == (dict(vars(numba.config)), dict(os.environ))
print(own.stats.cache_path)
"""


def python(install, *words, **variables):
    inherited = {name: value for name, value in os.environ.items() if not name.startswith(("PYTHONPATH", "NUMBA_"))}
    places = {"CVEL_COMPILED_DIR": str(install / "sets"), "CVEL_CACHE_DIR": str(install.parent / "cache")}
    done = process(*words, program=[sys.executable, "-B"], cwd=install, env={**inherited, **places, **variables})
    assert done.code == 0, done.err
    return done.out


def launch(install, values, *words, **variables):
    """Each value times the factor, and then whether the kernel was compiled."""
    return json.loads(python(install, "-c", LAUNCH, values, *words, **variables))


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("built") / "install"
    shutil.copytree(ROOT / "cvel_app", folder / "cvel_app", ignore=shutil.ignore_patterns("__pycache__"))
    (folder / "cvel_app" / "kernels" / "factor.py").write_text("FACTOR = 3\n")
    (folder / "cvel_app" / "kernels" / "scaling.py").write_text(KERNEL)
    assert launch(folder, [2], "fill") == [6, 0]
    return folder


@pytest.fixture
def install(built, tmp_path):
    """In another place, with other times on its files, as after an archive."""
    return shutil.copytree(built, tmp_path / "moved ü", copy_function=shutil.copyfile)


def test_a_moved_set_is_read(install, tmp_path):
    assert launch(install, [2]) == [6, 0]
    assert not list((tmp_path / "cache").rglob("*.nbc"))


def test_a_constant_changed_in_another_file_is_never_stale(install):
    for factor in (5, 7):  # first past the set, and then past the user's cache
        (install / "cvel_app" / "kernels" / "factor.py").write_text(f"FACTOR = {factor}\n")
        assert launch(install, [2]) == [2 * factor, 1]
    assert launch(install, [2]) == [14, 0]


def test_editing_a_threshold_compiles_nothing(install):
    for name in (
        "segmentation/hounsfield.py",
        "segmentation/guidance/costs.py",
        "solver/parameters.py",
        "core/scan.py",
    ):
        with (install / "cvel_app" / name).open("a", encoding="utf-8") as file:
            file.write("CHANGED = 1\n")
    assert launch(install, [2]) == [6, 0]


def flipped(content):
    middle = len(content) // 2
    return content[:middle] + bytes([content[middle] ^ 1]) + content[middle + 1 :]


@pytest.mark.parametrize(
    ("pattern", "damage"),
    [("*.nbc", flipped), ("*.nbc", lambda content: content[:50]), ("*.nbi", lambda _: b""), ("sha256", flipped)],
)
def test_a_damaged_file_is_made_anew_once_and_the_set_is_left_alone(install, tmp_path, pattern, damage):
    for place in (install / "sets", tmp_path / "cache"):  # the copy that the first round saves is damaged in turn
        [file] = place.rglob(pattern)
        file.write_bytes(damage(file.read_bytes()))
        before = contents(install)
        assert launch(install, [2]) == [6, 1]
        assert launch(install, [2]) == [6, 0]
        assert contents(install) == before


def test_it_runs_where_nothing_can_be_saved(install, tmp_path):
    (tmp_path / "cache").touch()
    before = contents(install)
    assert launch(install, [2, 0.5]) == [6, 1.5, 0]
    assert contents(install) == before
    shutil.rmtree(install / "sets")
    assert launch(install, [2]) == [6, 1]


@pytest.mark.parametrize("setting", [{"NUMBA_CPU_NAME": "generic"}, {"NUMBA_BOUNDSCHECK": "1"}])
def test_a_set_is_not_used_for_another_processor_or_other_options(install, setting):
    assert launch(install, [2], **setting) == [6, 1]


def test_the_program_that_imports_us_keeps_its_own_numba(install):
    (install / "host.py").write_text(HOST)
    assert python(install, "host.py").strip() == str(install / "__pycache__")
