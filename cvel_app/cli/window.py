"""`cvel [PATH]`: the window."""

import os
import sys
from argparse import Namespace

from cvel_app.core.errors import CvelError, InputError


def run(arguments: Namespace) -> int:
    if arguments.path is not None and not os.path.lexists(arguments.path):
        raise InputError(f"{arguments.path} is no file, folder or command. `cvel --help` lists the commands.")
    # Qt would abort the process instead of raising.
    if sys.platform == "linux" and not any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"))):
        raise CvelError("There is no display for the window. `cvel --help` lists the commands that need none.")
    try:
        from cvel_app.ui.app import run_window
    except ImportError as error:
        raise CvelError(
            f"The window cannot start: {error}. On Linux, `python packaging/bootstrap.py run` finds and installs "
            "the system libraries that Qt needs."
        ) from error
    return run_window(arguments.path)
