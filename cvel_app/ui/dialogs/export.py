"""Exporting the mask: where it is going, what goes with it, and what the user should know first."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path

from PySide6.QtWidgets import (
    QButtonGroup,
    QCheckBox,
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QGridLayout,
    QLineEdit,
    QPushButton,
    QRadioButton,
    QVBoxLayout,
    QWidget,
)

from cvel_app.io.grid import irregularity
from cvel_app.io.outputs.formats import FORMATS, Format, formats_ending
from cvel_app.segmentation.volumes import BLOOD_NOTE
from cvel_app.ui.dialogs import prompts
from cvel_app.ui.widgets import form, label, named, row
from cvel_app.workspace.exports import DESTINATIONS, Destination, Plan, can_shear, ending_for, with_ending

_EXTRAS = {"labels": "Brain and cavity labels", "image": "The scan", "stripped": "The stripped scan"}
_NAME_WIDTH = 440  # pixels
_REMARK_LINES = 3  # kept free, so that the dialog does not change size under the mouse


class ExportDialog(QDialog):
    def __init__(
        self,
        parent: QWidget,
        first: Plan,
        scan_name: str,
        cautions: Sequence[str],
        *,
        titles: Sequence[str],
        has_labels: bool,
        suggest: Callable[[Destination, Format, int | None], Path],
        then: Callable[[Plan], None],
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle("Export Mask")
        self._first, self._destination, self._has_labels = first, first.destination, has_labels
        self._suggest, self._suggested = suggest, first.path
        self._make_controls()
        for title, member in (*((title, place) for place, title in enumerate(titles)), ("All structures", None)):
            self._members.addItem(title, member)
        self._members.setCurrentIndex(len(titles) if first.member is None else first.member)
        self._members.setEnabled(has_labels or len(titles) > 1)
        self._lay_out(scan_name, cautions)
        self._choose(first.destination, first.format)
        self._path.setText(str(first.path))
        self._path.setFocus()
        stem = first.path.name.removesuffix(ending_for(first.format, first.destination))
        self._path.setSelection(len(str(first.path)) - len(first.path.name), len(stem))
        for choice in (self._formats, self._members):
            choice.activated.connect(lambda _: self._pick(self._destination, self._format))
        self._keep_grid.clicked.connect(self._offer_scan)
        for box in (self._keep_grid, *self._extras.values()):
            box.toggled.connect(self._show_plan)
        self._path.textEdited.connect(self._follow_name)
        self._path.textChanged.connect(self._show_plan)
        self.accepted.connect(lambda: then(self._plan))
        self._show_plan()

    @property
    def _format(self) -> Format:
        return FORMATS[self._formats.currentData()]

    @property
    def _plan(self) -> Plan:
        name = self._path.text().strip()
        if self._format not in formats_ending(name):
            name = with_ending(name, self._format, self._destination)
        path = self._first.path.parent / os.path.expanduser(name)  # noqa: PTH111 (Path's raises on an unknown user)
        extras = tuple(what for what, box in self._extras.items() if box.isChecked())
        keeps_grid, member = self._keep_grid.isChecked(), self._members.currentData()
        return Plan(self._first.scan, self._destination, self._format, path, extras, keeps_grid, member=member)

    def _make_controls(self) -> None:
        self._path = QLineEdit()
        self._path.setMinimumWidth(_NAME_WIDTH)
        self._path.setObjectName("export_path")
        self._path.setAccessibleName("Where to export")
        self._formats = QComboBox()
        self._formats.setObjectName("export_format")
        self._formats.setAccessibleName("Format")
        self._members = QComboBox()
        self._members.setObjectName("export_structure")
        self._members.setAccessibleName("What to export")
        self._extras = {what: named(QCheckBox(text), f"export_{what}") for what, text in _EXTRAS.items()}
        self._keep_grid = named(QCheckBox("Keep the scan's own voxels, on a sheared grid"), "source_grid")
        self._remarks = label(role="hint", name="export_remarks", wrap=True)
        self._remarks.setMinimumHeight(_REMARK_LINES * self._remarks.fontMetrics().lineSpacing())
        self._buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        self._export = self._buttons.addButton("Export", QDialogButtonBox.ButtonRole.AcceptRole)
        self._export.setDefault(True)
        self._buttons.accepted.connect(self.accept)
        self._buttons.rejected.connect(self.reject)

    def _lay_out(self, scan_name: str, cautions: Sequence[str]) -> None:
        browse = QPushButton("Browse…", autoDefault=False)
        browse.setObjectName("browse")
        browse.clicked.connect(self._browse)
        layout = QVBoxLayout(self)
        layout.setSizeConstraint(QVBoxLayout.SizeConstraint.SetFixedSize)
        layout.setSpacing(10)
        layout.addWidget(label(f"Where is the mask of {scan_name} going?", name="export_scan", wrap=True))
        layout.addLayout(self._list_destinations())
        extras = row(*self._extras.values())
        extras.addStretch()
        lines = form(
            ("What", self._members),
            ("Format", self._formats),
            ("With it", extras),
            ("Save as", row(self._path, browse)),
        )
        lines.addWidget(self._keep_grid, lines.rowCount(), 1)
        layout.addLayout(lines)
        layout.addWidget(self._remarks)
        for caution in cautions:
            layout.addWidget(label(caution, "warning", name="export_caution", wrap=True))
        layout.addWidget(self._buttons)
        self._extras["labels"].setVisible(self._has_labels)
        self._keep_grid.setVisible(can_shear(self._first.scan))

    def _list_destinations(self) -> QGridLayout:
        grid, group = QGridLayout(), QButtonGroup(self)
        grid.setHorizontalSpacing(24)
        grid.setColumnStretch(1, 1)
        self._options: dict[str, QRadioButton] = {}
        for line, destination in enumerate(DESTINATIONS.values()):
            option = self._options[destination.key] = QRadioButton(destination.title)
            option.setObjectName(f"destination_{destination.key}")
            option.clicked.connect(lambda _=False, to=destination: self._pick(to, to.format_for(self._first.scan)))
            group.addButton(option)
            grid.addWidget(option, line, 0)
            grid.addWidget(label(destination.use, "hint"), line, 1)
        return grid

    def _pick(self, destination: Destination, format: Format) -> None:
        """A name that the user typed stays, but for its ending."""
        self._choose(destination, format)
        if self._path.text() == str(self._suggested):
            self._suggested = self._suggest(destination, format, self._members.currentData())
            self._path.setText(str(self._suggested))
        else:
            self._path.setText(with_ending(self._path.text().strip(), format, destination))

    def _choose(self, destination: Destination, format: Format) -> None:
        """Set what this destination needs."""
        self._destination = destination
        self._options[destination.key].setChecked(True)
        self._formats.clear()
        for each in destination.formats:
            self._formats.addItem(f"{each.title}: {each.use}", each.key)
        self._formats.setCurrentIndex(self._formats.findData(format.key))
        self._keep_grid.setChecked(self._first.scan.volume_header is not None)  # a pipeline has that very file
        self._offer_scan()

    def _offer_scan(self) -> None:
        self._extras["image"].setChecked(self._plan.resamples)
        self._show_plan()

    def _follow_name(self, name: str) -> None:
        if (named := formats_ending(name)) and self._format not in named:
            here = self._destination.key in named[0].destinations
            self._choose(self._destination if here else DESTINATIONS[named[0].destinations[0]], named[0])

    def _show_plan(self) -> None:
        plan = self._plan
        for what, box in self._extras.items():
            box.setEnabled(plan.format_of(what) is not None)
            box.setToolTip("" if box.isEnabled() else "This format cannot hold it. Choose Pipeline or 3D Slicer.")
        self._keep_grid.setEnabled(plan.can_keep_grid)
        obstacle = plan.obstacle
        self._remarks.setText(f"This cannot be written: {obstacle}" if obstacle else _remarks(plan))
        self._export.setEnabled(bool(self._path.text().strip()) and not obstacle)

    def _browse(self) -> None:
        def take(path: Path) -> None:
            self._path.setText(str(path))
            self._follow_name(path.name)

        kinds = {self._format.ending: self._format.title}
        prompts.choose_output(self, "Export Mask", self._plan.path, kinds, take, final=False)


def _remarks(plan: Plan) -> str:
    remarks, others = [], {what: Path(output.path).name for what, output in plan.outputs[1:]}
    if plan.resamples and plan.scan.geometry is not None:
        match = (
            "The scan goes with it, on the same grid." if "image" in others else "It will not match the scan by index."
        )
        remarks.append(f"The slices are {irregularity(plan.scan.geometry)}, so the mask is resampled. {match}")
    if others:
        remarks.append(f"Also written: {', '.join(others.values())}.")
    if "labels" in others:
        remarks.append(BLOOD_NOTE)
    return " ".join(remarks)
