"""The bootstrap script, with stand-ins for the system's package manager."""

import importlib
import os
import re
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path
from types import SimpleNamespace

import pytest

PACKAGING = Path(__file__).parents[2] / "packaging"
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="only Linux needs system packages")


@pytest.fixture
def system(monkeypatch):
    monkeypatch.syspath_prepend(PACKAGING)
    return importlib.import_module("system_packages")


@pytest.fixture
def machine(tmp_path, monkeypatch):
    """Makes a path with only the named programs, each of which logs its call and exits with the given code."""

    def make(uid, **programs):
        log = tmp_path / "calls"
        log.touch()
        for name, code in programs.items():
            program = tmp_path / name.replace("_", "-")
            program.write_text(f'#!/bin/sh\necho "{program.name} $*" >> "{log}"\nexit {code}\n')
            program.chmod(0o755)
        monkeypatch.setenv("PATH", str(tmp_path))
        monkeypatch.setattr(os, "geteuid", lambda: uid)
        monkeypatch.setattr(os, "isatty", lambda _: False)
        return log

    return make


@pytest.fixture
def needs(system):
    return [system.Need("libc.so.6", "libc6", "glibc"), system.Need("libabsent.so.9", "libabsent9", "absent")]


@linux_only
def test_root_installs_only_what_is_missing(system, machine, needs):
    log = machine(0, apt_get=0)
    assert system.provide(needs)
    assert log.read_text().splitlines() == ["apt-get update", "apt-get install -y --no-install-recommends libabsent9"]


@linux_only
def test_nothing_runs_when_nothing_is_missing(system, machine, needs):
    log = machine(0, apt_get=0)
    assert system.provide(needs[:1])
    assert log.read_text() == ""


@linux_only
@pytest.mark.parametrize(
    ("manager", "command"),
    [
        ("apt_get", "sudo apt-get update && sudo apt-get install -y --no-install-recommends libabsent9"),
        ("dnf", "sudo dnf install -y --setopt=strict=0 'libabsent.so.9()(64bit)'"),
        ("pacman", "sudo pacman -S --needed --noconfirm absent"),
    ],
)
def test_a_user_who_may_not_install_is_given_the_command(system, machine, needs, capfd, manager, command):
    log = machine(1000, sudo=1, **{manager: 0})
    assert not system.provide(needs)
    assert f"\n    {command}\n" in capfd.readouterr().err
    assert log.read_text() == "sudo -n true\n"


@linux_only
def test_a_failed_install_is_not_taken_for_success(system, machine, needs, capfd):
    machine(0, apt_get=100)
    assert not system.provide(needs)
    assert "To install them, run" in capfd.readouterr().err


@linux_only
def test_the_list_covers_what_qt_links_to(system):
    qt = Path(find_spec("PySide6").origin).parent / "Qt"
    files = [qt / "lib" / f"libQt6{name}.so.6" for name in ("Core", "DBus", "Gui", "OpenGL", "Widgets", "XcbQpa")]
    files.append(qt / "plugins" / "platforms" / "libqxcb.so")
    headers = subprocess.run(["objdump", "-p", *files], capture_output=True, text=True, check=True).stdout
    linked = set(re.findall(r"NEEDED\s+(\S+)", headers))
    given = re.compile(r"libQt6|libicu|ld-linux|lib(c|m|z|dl|rt|pthread|gcc_s|stdc\+\+)\.so")
    assert {name for name in linked if not given.match(name)} == {need.file for need in system.QT}


@pytest.mark.parametrize("arguments", [[], ["launch"], ["exec"]])
def test_wrong_usage_lists_the_commands_with_the_standard_library_alone(arguments):
    done = subprocess.run(
        [sys.executable, "-S", PACKAGING / "bootstrap.py", *arguments], capture_output=True, text=True
    )
    assert done.returncode == 2
    assert "bootstrap.py run" in done.stderr


@pytest.fixture
def bootstrap(monkeypatch, tmp_path):
    """The script on a checkout of three files. The work of its steps is only noted, in `bootstrap.done`."""
    monkeypatch.syspath_prepend(PACKAGING)
    module, done = importlib.import_module("bootstrap"), []
    (tmp_path / "cvel_app" / "kernels").mkdir(parents=True)
    for name in ("pyproject.toml", "cvel_app/rules.py", "cvel_app/kernels/loop.py"):
        (tmp_path / name).touch()

    def make_environment():
        (tmp_path / ".venv").mkdir()
        (tmp_path / ".venv" / "python").touch()
        done.append("environment")

    monkeypatch.setattr(module, "done", done, raising=False)
    monkeypatch.setattr(module, "ROOT", tmp_path)
    monkeypatch.setattr(module, "ENVIRONMENT", tmp_path / ".venv")
    monkeypatch.setattr(module, "PYTHON", tmp_path / ".venv" / "python")
    monkeypatch.setattr(module, "has_environment", module.PYTHON.exists)
    monkeypatch.setattr(module, "make_environment", make_environment)
    monkeypatch.setattr(module.progress, "run_pip", lambda *_: done.append("pip") is None)
    monkeypatch.setattr(subprocess, "call", lambda command, **_: done.append(command[-1]) or 0)
    return module


def test_the_set_up_names_its_steps_and_repeats_only_what_a_change_needs(bootstrap, tmp_path, capfd):
    def set_up():
        bootstrap.done.clear()
        bootstrap.set_up("base", kernels=True)
        return bootstrap.done

    assert set_up() == ["environment", "pip", "compile"]
    out, err = capfd.readouterr()
    assert not out
    assert re.findall(r"\[(\d)/3\] ([A-Z]\w+)", err) == [("1", "Making"), ("2", "Installing"), ("3", "Compiling")]
    assert set_up() == []
    assert capfd.readouterr() == ("", "")
    (tmp_path / "cvel_app" / "rules.py").write_text("changed")
    assert set_up() == []
    assert Path(importlib.util.cache_from_source(tmp_path / "cvel_app" / "rules.py")).exists()
    (tmp_path / "cvel_app" / "kernels" / "loop.py").write_text("changed")
    assert set_up() == ["compile"]
    (tmp_path / "pyproject.toml").write_text("changed")
    assert set_up() == ["pip", "compile"]


def pretend(monkeypatch, bootstrap, system="linux", machine="x86_64", python=(3, 12), compiler=None):
    support = bootstrap.support
    monkeypatch.setattr(support, "sys", SimpleNamespace(platform=system, version_info=python, maxsize=2**63 - 1))
    monkeypatch.setattr(support, "platform", SimpleNamespace(machine=lambda: machine))
    monkeypatch.setattr(support, "shutil", SimpleNamespace(which=lambda _: compiler))


@pytest.mark.parametrize(
    ("machine", "cause"), [({"system": "darwin"}, "Intel Mac"), ({"python": (3, 10)}, "3.11 or newer; this is 3.10")]
)
def test_a_machine_that_cannot_run_it_is_told_before_anything_is_installed(bootstrap, monkeypatch, machine, cause):
    pretend(monkeypatch, bootstrap, **machine)
    with pytest.raises(SystemExit, match=cause):
        bootstrap.main(["run"])
    assert bootstrap.done == []


@pytest.mark.parametrize(
    ("machine", "level", "caution"),
    [
        ({"python": (3, 14)}, "base", None),
        ({"python": (3, 14)}, "dev", "C++ compiler"),
        ({"python": (3, 14), "compiler": "c++"}, "dev", None),
        ({"python": (3, 15)}, "base", "may fail"),
        ({"system": "darwin", "machine": "arm64"}, "base", None),
        ({"system": "darwin", "machine": "arm64"}, "build", "release of macOS"),
    ],
)
def test_what_may_go_wrong_is_said_before_the_first_step(bootstrap, monkeypatch, capfd, machine, level, caution):
    pretend(monkeypatch, bootstrap, **machine)
    bootstrap.set_up(level, kernels=False)
    said = capfd.readouterr().err.partition("[1/3]")[0]
    assert caution in said if caution else not said


@pytest.fixture
def progress(monkeypatch):
    monkeypatch.syspath_prepend(PACKAGING)
    return importlib.import_module("progress")


def test_pips_output_becomes_a_line_of_progress(progress):
    log = "Collecting numba<0.69\nCollecting llvmlite\n  Downloading llvmlite-0.50.0-cp311-linux.whl (56.3 MB)\n"
    assert progress.pip_status(log, 0) == "Fetching: 2 found, now llvmlite (56.3 MB)"
    assert progress.pip_status(log + "Installing collected packages: a, b, c\n", 1).endswith(" 1 of 3")


@pytest.mark.parametrize("code", [0, 1])
def test_pips_own_words_are_shown_only_if_it_fails(progress, tmp_path, capfd, code):
    assert progress.run_pip([sys.executable, "-c", f"print('no such wheel'); exit({code})"], tmp_path, set) != code
    assert ("no such wheel" in capfd.readouterr().err) == code
