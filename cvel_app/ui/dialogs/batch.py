"""Starting a batch: which scans, where their results go, and what is written for each."""

import os
from collections.abc import Callable
from pathlib import Path

from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QHBoxLayout,
    QLineEdit,
    QPushButton,
    QVBoxLayout,
    QWidget,
)

from cvel_app.cohort.job import Options
from cvel_app.io.outputs.formats import NAMES, whole_scan_format
from cvel_app.segmentation.settings import Settings
from cvel_app.segmentation.targets import TARGETS
from cvel_app.ui.dialogs import prompts
from cvel_app.ui.widgets import form, label, named, row

_PATH_WIDTH = 420  # pixels
_HINT = (
    "Each subfolder or file is one scan. Run it again on the same folders to go on, or to add new scans: "
    "what has been reviewed is kept."
)


class BatchDialog(QDialog):
    def __init__(self, parent: QWidget, start: Path, then: Callable[[Path, Path, Options], None]) -> None:
        super().__init__(parent)
        self.setWindowTitle("Run a Batch")
        self._start, self._suggested = start, ""
        self._scans, self._results = (named(QLineEdit(), f"batch_{name}") for name in ("scans", "results"))
        self._target, self._format = (named(QComboBox(), f"batch_{name}") for name in ("target", "format"))
        self._target.addItem("Brain for a head CT, else any object", None)
        for name in (name for name, target in TARGETS.items() if not target.part):
            self._target.addItem(TARGETS[name].title, name)
        self._format.addItem("As each scan came", None)
        for name in NAMES:
            self._format.addItem(whole_scan_format(name).title, name)
        self._structures = named(QCheckBox("All structures in one file"), "batch_structures")
        self._pdf = named(QCheckBox("A PDF report"), "batch_pdf")
        self._named = named(QCheckBox("that names the patient"), "batch_named")
        self._named.setEnabled(False)
        self._pdf.toggled.connect(self._named.setEnabled)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        self._run = buttons.addButton("Run", QDialogButtonBox.ButtonRole.AcceptRole)
        self._run.setDefault(True)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        layout = QVBoxLayout(self)
        layout.setSpacing(10)
        layout.addLayout(
            form(
                ("Scans", self._with_browse(self._scans, "Folder of Scans")),
                ("Results", self._with_browse(self._results, "Folder for the Results")),
                ("Target", self._target),
                ("Masks", self._format),
                ("With them", row(self._structures, self._pdf, self._named)),
            )
        )
        layout.addWidget(label(_HINT, "hint", wrap=True))
        layout.addWidget(buttons)
        self._scans.textChanged.connect(self._suggest)
        self._results.textChanged.connect(self._follow)
        self.accepted.connect(lambda: then(self._path(self._scans), self._path(self._results), self._options))
        self._follow()

    @property
    def _options(self) -> Options:
        pdf = self._pdf.isChecked()
        return Options(
            Settings(self._target.currentData()),
            tuple(filter(None, [self._format.currentData()])),
            extras=(("structures", ""),) * self._structures.isChecked(),
            pdf="" if pdf else None,
            name_patient=pdf and self._named.isChecked(),
        )

    def _path(self, field: QLineEdit) -> Path:
        return (self._start / os.path.expanduser(field.text().strip())).resolve()  # noqa: PTH111 (Path's can raise)

    def _with_browse(self, field: QLineEdit, title: str) -> QHBoxLayout:
        field.setAccessibleName(title)
        field.setMinimumWidth(_PATH_WIDTH)
        browse = QPushButton("Browse…", autoDefault=False)
        browse.clicked.connect(
            lambda: prompts.choose_folder(self, title, self._start, lambda path: field.setText(str(path)))
        )
        return row(field, browse)

    def _suggest(self, scans: str) -> None:
        """A folder beside the scans, until the user names another."""
        if self._results.text() == self._suggested:
            self._suggested = f"{self._path(self._scans)}-results" if scans.strip() else ""
            self._results.setText(self._suggested)
        self._follow()

    def _follow(self) -> None:
        self._run.setEnabled(all(field.text().strip() for field in (self._scans, self._results)))
