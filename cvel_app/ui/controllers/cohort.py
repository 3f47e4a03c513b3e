"""Reviewing a cohort, and the report on one scan."""

from PySide6.QtWidgets import QMainWindow

from cvel_app.ui.commands import Command
from cvel_app.ui.controllers.files import Files
from cvel_app.ui.controllers.opening import Opening
from cvel_app.ui.controllers.saving import Saving

MENU = "next_scan previous_scan"
REPORT_MENU = ""


class CohortReview:
    def __init__(self, window: QMainWindow, files: Files, saving: Saving, opening: Opening) -> None:
        self._window, self._files, self._saving, self._opening = window, files, saving, opening

    def commands(self) -> list[Command]:
        return []
