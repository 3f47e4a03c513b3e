"""Exporting the mask: a format, a place, and what the user should know first."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path

from PySide6.QtWidgets import (
    QButtonGroup,
    QCheckBox,
    QDialog,
    QDialogButtonBox,
    QGridLayout,
    QLineEdit,
    QPushButton,
    QRadioButton,
    QVBoxLayout,
    QWidget,
)

from cvel_app.io.outputs.formats import FORMATS, Format, Grid, formats_ending
from cvel_app.ui.dialogs import prompts
from cvel_app.ui.widgets import label, row
from cvel_app.workspace.exports import MaskExport, with_ending

_IRREGULAR = (
    "This scan is tilted or unevenly spaced. DICOM follows it exactly, but 3D Slicer reads a SEG of it only if that "
    "is resampled. NIfTI is always resampled."
)


class ExportDialog(QDialog):
    def __init__(
        self,
        parent: QWidget,
        suggestion: Path,
        usual: str,
        cautions: Sequence[str],
        *,
        irregular: bool,
        then: Callable[[MaskExport], None],
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle("Export Mask")
        self._folder = suggestion.parent
        self._path = QLineEdit(str(suggestion))
        self._path.setObjectName("export_path")
        self._path.setAccessibleName("Where to export")
        browse = QPushButton("Browse…", autoDefault=False)
        browse.setObjectName("browse")
        self._resample = QCheckBox("Resample to a regular grid")
        self._resample.setObjectName("regular_grid")
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        self._export = buttons.addButton("Export", QDialogButtonBox.ButtonRole.AcceptRole)
        self._export.setDefault(True)
        layout = QVBoxLayout(self)
        layout.setSizeConstraint(QVBoxLayout.SizeConstraint.SetFixedSize)
        layout.setSpacing(10)
        for caution in cautions:
            layout.addWidget(label(caution, "warning", name="export_caution", wrap=True))
        layout.addLayout(self._list_formats())
        if irregular:
            layout.addWidget(label(_IRREGULAR, "hint", wrap=True))
        layout.addWidget(self._resample)
        self._resample.setVisible(irregular)
        layout.addLayout(row(label("Save as"), self._path, browse))
        layout.addWidget(buttons)
        self._choose(usual)
        self._path.setFocus()
        self._path.setSelection(
            len(str(suggestion)) - len(suggestion.name), len(suggestion.name) - len(self._kind.ending)
        )
        self._path.textChanged.connect(lambda text: self._export.setEnabled(bool(text.strip())))
        self._path.textEdited.connect(self._follow_name)
        browse.clicked.connect(self._browse)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        self.accepted.connect(lambda: then(self._answer()))

    @property
    def _kind(self) -> Format:
        return next(FORMATS[key] for key, option in self._options.items() if option.isChecked())

    def _list_formats(self) -> QGridLayout:
        grid, group = QGridLayout(), QButtonGroup(self)
        grid.setHorizontalSpacing(24)
        self._options: dict[str, QRadioButton] = {}
        for line, (key, kind) in enumerate(FORMATS.items()):
            option = self._options[key] = QRadioButton(kind.title)
            option.setObjectName(f"format_{key}")
            option.clicked.connect(lambda _=False, key=key: self._choose(key))
            group.addButton(option)
            grid.addWidget(option, line, 0)
            grid.addWidget(label(kind.use, "hint"), line, 1)
        return grid

    def _choose(self, key: str) -> None:
        self._check(key)
        self._path.setText(with_ending(self._path.text().strip(), self._kind))

    def _check(self, key: str) -> None:
        self._options[key].setChecked(True)
        self._resample.setEnabled(self._kind.grid is Grid.EITHER)

    def _follow_name(self, name: str) -> None:
        if (named := formats_ending(name)) and self._kind not in named:
            self._check(named[0].key)

    def _browse(self) -> None:
        def take(path: Path) -> None:
            self._path.setText(str(path))
            self._follow_name(path.name)

        kinds = {self._kind.ending: self._kind.title}
        prompts.choose_output(self, "Export Mask", self._answer().path, kinds, take, final=False)

    def _answer(self) -> MaskExport:
        path = self._folder / os.path.expanduser(with_ending(self._path.text().strip(), self._kind))  # noqa: PTH111
        return MaskExport(path, self._kind, self._resample.isChecked() and self._kind.grid is Grid.EITHER)
