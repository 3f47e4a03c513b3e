"""Run, test or build CVEL on a machine that has only Python 3.11 or newer.

    python packaging/bootstrap.py run [ARGUMENT ...]     start CVEL; the arguments are those of `cvel`
    python packaging/bootstrap.py test [ARGUMENT ...]    run the tests; the arguments are those of pytest
    python packaging/bootstrap.py build                  make the folder build and its archive in dist/
    python packaging/bootstrap.py exec COMMAND [...]     run any command, with the development tools on the path

The first use makes an environment in .venv/ and installs into it what pyproject.toml lists.
"""

# An older Python must get as far as the message that it is too old.
from __future__ import annotations

import hashlib
import importlib.util
import os
import shutil
import subprocess
import sys
import venv
from pathlib import Path

import system_packages

OLDEST_PYTHON = (3, 11)
ROOT = Path(__file__).resolve().parents[1]
ENVIRONMENT = ROOT / ".venv"
SCRIPTS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")
PYTHON = SCRIPTS / ("python.exe" if os.name == "nt" else "python")
LEVELS = ("base", "build", "dev")  # each includes those before it


def make_environment() -> None:
    if PYTHON.exists() and subprocess.call([str(PYTHON), "-c", "import pip"], stderr=subprocess.DEVNULL) == 0:
        return
    # Debian and Ubuntu ship Python without the part that puts pip into an environment.
    if importlib.util.find_spec("ensurepip") is None and not system_packages.install([system_packages.VENV]):
        sys.exit("This Python cannot make an environment: it lacks the ensurepip module.")
    print(f"Making an environment in {ENVIRONMENT}", file=sys.stderr)
    venv.create(ENVIRONMENT, clear=True, symlinks=os.name != "nt", with_pip=True)


def install(level: str) -> None:
    """Install the checkout with this level's extra, unless that was done since it last moved or changed its needs."""
    wanted = hashlib.sha256(os.fsencode(ROOT) + (ROOT / "pyproject.toml").read_bytes()).hexdigest()
    stamp = ENVIRONMENT / f"installed-{level}"
    if PYTHON.exists() and stamp.exists() and stamp.read_text() == wanted:
        return
    make_environment()
    pip = [str(PYTHON), "-m", "pip", "install", "--disable-pip-version-check", "--editable"]
    # Standard output belongs to the command that follows, which may print JSON.
    if subprocess.call([*pip, "." if level == "base" else f".[{level}]"], cwd=ROOT, stdout=sys.stderr) != 0:
        sys.exit("pip could not install what CVEL needs. Its message is above.")
    for name in LEVELS[: LEVELS.index(level) + 1]:
        (ENVIRONMENT / f"installed-{name}").write_text(wanted)


def hand_over(command: list[str]) -> int:
    """Become the command, as if the environment were activated."""
    os.environ["VIRTUAL_ENV"] = str(ENVIRONMENT)
    os.environ["PATH"] = os.pathsep.join([str(SCRIPTS), os.environ.get("PATH", os.defpath)])
    program = shutil.which(command[0])
    if program is None:
        sys.exit(f"There is no command {command[0]!r}.")
    if os.name != "nt":  # there, exec returns to the shell at once and loses the exit code
        os.execv(program, [program, *command[1:]])
    return subprocess.call([program, *command[1:]])


def run(arguments: list[str]) -> int:
    if os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"):  # without a screen, Qt is never loaded
        system_packages.provide(system_packages.QT)
    install("base")
    return hand_over([str(PYTHON), str(ROOT / "main.py"), *arguments])


def test(arguments: list[str]) -> int:
    system_packages.provide(system_packages.QT + system_packages.BUILD_TOOLS + system_packages.TEST_TOOLS)
    install("dev")
    os.chdir(ROOT)
    return hand_over([str(PYTHON), "-m", "pytest", *arguments])


def build(arguments: list[str]) -> int:
    if not system_packages.provide(system_packages.QT + system_packages.BUILD_TOOLS):
        return 1
    install("build")
    return hand_over([str(PYTHON), str(ROOT / "packaging" / "freeze.py"), *arguments])


def execute(arguments: list[str]) -> int:
    install("dev")
    return hand_over(arguments)


def main(arguments: list[str]) -> int:
    if sys.version_info < OLDEST_PYTHON:
        sys.exit(f"CVEL needs Python 3.11 or newer; this is {sys.version.split()[0]}.")
    if arguments in (["-h"], ["--help"]):
        print(__doc__)
        return 0
    commands = {"run": run, "test": test, "build": build, "exec": execute}
    if not arguments or arguments[0] not in commands or arguments == ["exec"]:
        print(__doc__, file=sys.stderr)
        return 2
    return commands[arguments[0]](arguments[1:])


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
