"""Run, test or build CVEL on a machine that has only Python 3.11 to 3.14.

    python packaging/bootstrap.py run [ARGUMENT ...]     start CVEL; the arguments are those of `cvel`
    python packaging/bootstrap.py test [ARGUMENT ...]    run the tests; the arguments are those of pytest
    python packaging/bootstrap.py build                  make the folder build and its archive in dist/
    python packaging/bootstrap.py exec COMMAND [...]     run any command, with the development tools on the path

The first use makes an environment in .venv/, installs what pyproject.toml lists, and compiles the kernels.
"""

# An older Python must get as far as the message that it is too old.
from __future__ import annotations

import compileall
import hashlib
import importlib.util
import os
import platform
import shutil
import subprocess
import sys
import venv
from pathlib import Path

import progress
import support
import system_packages

ROOT = Path(__file__).resolve().parents[1]
ENVIRONMENT = ROOT / ".venv"
SCRIPTS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")
PYTHON = SCRIPTS / ("python.exe" if os.name == "nt" else "python")
LEVELS = ("base", "build", "dev")  # each includes those before it


def has_environment() -> bool:
    return PYTHON.exists() and subprocess.call([str(PYTHON), "-c", "import pip"], stderr=subprocess.DEVNULL) == 0


def make_environment() -> None:
    # Debian and Ubuntu ship Python without the part that puts pip into an environment.
    if importlib.util.find_spec("ensurepip") is None and not system_packages.install([system_packages.VENV]):
        sys.exit("This Python cannot make an environment: it lacks the ensurepip module.")
    venv.create(ENVIRONMENT, clear=True, symlinks=os.name != "nt", with_pip=True)


def packages() -> set[Path]:
    places = ("Lib/site-packages", "lib/python*/site-packages")
    return {path for place in places for path in ENVIRONMENT.glob(f"{place}/*.dist-info")}


def needs() -> str:
    """Changes when the checkout moves or lists other dependencies."""
    return hashlib.sha256(os.fsencode(ROOT) + (ROOT / "pyproject.toml").read_bytes()).hexdigest()


def kernel_inputs() -> str:
    """Changes whenever the compiled kernels may have to. The exact answer would cost an import of numba."""
    sources = sorted((ROOT / "cvel_app" / "kernels").rglob("*.py"))
    described = Path("/proc/cpuinfo")
    lines = described.read_text().splitlines() if described.exists() else []
    processor = sorted({line for line in lines if line.startswith(("model", "flags", "Features", "CPU part"))})
    settings = sorted(item for item in os.environ.items() if item[0].startswith(("NUMBA_", "CVEL_COMPILED")))
    compiled = sorted(ENVIRONMENT.glob("share/cvel/kernels/set-*"))
    facts = repr((sorted(packages()), processor or platform.processor(), platform.mac_ver()[0], settings, compiled))
    return hashlib.sha256(b"".join([ascii(facts).encode(), *(path.read_bytes() for path in sources)])).hexdigest()


def is_marked(name: str, text: str) -> bool:
    mark = ENVIRONMENT / name
    return PYTHON.exists() and mark.exists() and mark.read_text() == text


def install(level: str) -> None:
    pip = [str(PYTHON), "-u", "-m", "pip", "install", "--disable-pip-version-check", "--no-input", "--editable"]
    if not progress.run_pip([*pip, "." if level == "base" else f".[{level}]"], ROOT, packages):
        sys.exit("pip could not install what CVEL needs. Its message is above.")
    for name in LEVELS[: LEVELS.index(level) + 1]:
        (ENVIRONMENT / f"installed-{name}").write_text(needs())


def compile_kernels() -> None:
    # Standard output belongs to the command that follows, which may print JSON.
    if subprocess.call([str(PYTHON), str(ROOT / "main.py"), "compile"], cwd=ROOT, stdout=sys.stderr) == 0:
        (ENVIRONMENT / "compiled").write_text(kernel_inputs())
    else:
        print("Not every kernel was compiled. CVEL will compile the rest as it needs them.", file=sys.stderr)


def set_up(level: str, *, kernels: bool) -> None:
    """Do what is left of installing with this level's extra. With `kernels`, bring those up to date in any case."""
    steps: list[progress.Step] = []
    if not is_marked(f"installed-{level}", needs()):
        for caution in support.cautions(level):
            print(caution, file=sys.stderr)
        if not has_environment():
            steps.append((f"Making an environment in {ENVIRONMENT}", make_environment))
        steps.append(("Installing the libraries", lambda: install(level)))
    if steps or (kernels and not is_marked("compiled", kernel_inputs())):
        steps.append(("Compiling the kernels", compile_kernels))
    progress.take(steps)
    # Bytecode, as pip makes it for a package. Its lack would add a fifth to a first launch.
    compileall.compile_dir(ROOT / "cvel_app", quiet=2)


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
    set_up("base", kernels=True)
    return hand_over([str(PYTHON), str(ROOT / "main.py"), *arguments])


def test(arguments: list[str]) -> int:
    system_packages.provide(system_packages.QT + system_packages.BUILD_TOOLS + system_packages.TEST_TOOLS)
    set_up("dev", kernels=True)
    os.chdir(ROOT)
    return hand_over([str(PYTHON), "-m", "pytest", *arguments])


def build(arguments: list[str]) -> int:
    if not system_packages.provide(system_packages.QT + system_packages.BUILD_TOOLS):
        return 1
    set_up("build", kernels=False)
    return hand_over([str(PYTHON), str(ROOT / "packaging" / "freeze.py"), *arguments])


def execute(arguments: list[str]) -> int:
    set_up("dev", kernels=False)
    return hand_over(arguments)


def main(arguments: list[str]) -> int:
    if obstacle := support.obstacle():
        sys.exit(obstacle)
    if arguments in (["-h"], ["--help"]):
        print(__doc__)
        return 0
    commands = {"run": run, "test": test, "build": build, "exec": execute}
    if not arguments or arguments[0] not in commands or arguments == ["exec"]:
        print(__doc__, file=sys.stderr)
        return 2
    try:
        return commands[arguments[0]](arguments[1:])
    except KeyboardInterrupt:
        print("\nInterrupted. The same command goes on from the step that was cut short.", file=sys.stderr)
        return 130


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
