"""The bootstrap script, with stand-ins for the system's package manager."""

import importlib
import os
import re
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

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
