"""Typing the millimetres that a scan does not record."""

from collections.abc import Callable

from PySide6.QtWidgets import QDialog, QDialogButtonBox, QFormLayout, QWidget

from cvel_app.core.errors import InputError
from cvel_app.core.limits import check_proportions
from cvel_app.core.scan import Scan
from cvel_app.segmentation.measure import slab_widths
from cvel_app.ui.widgets import NumberBox, label
from cvel_app.workspace.editing.work import TypedSpacing


class SpacingDialog(QDialog):
    def __init__(self, parent: QWidget, scan: Scan, typed: TypedSpacing, then: Callable[[TypedSpacing], None]) -> None:
        """`scan` is as it was read: only what it lacks is asked for."""
        super().__init__(parent)
        self.setWindowTitle("Spacing")
        self._then, self._size = then, scan.shape[1:]
        self._form = QFormLayout(self)
        self._remark = label("The scan does not record these. Areas and volumes rest on what you type.", wrap=True)
        self._form.addRow(self._remark)
        height, width = typed.pixel or (0, 0)
        self._width = self._box("pixel_width", "Pixel width (mm)", width, "unknown", scan.spacing is None)
        self._height = self._box("pixel_height", "Pixel height (mm)", height, "as the width", scan.spacing is None)
        depth = "Slice spacing (mm)" if len(scan.pixels) > 1 else "Slice thickness (mm)"
        self._gap = self._box("slice_gap", depth, typed.slice_gap or 0, "unknown", slab_widths(scan) is None)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Ok | QDialogButtonBox.StandardButton.Cancel)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        self._form.addRow(buttons)

    def _box(self, name: str, title: str, value: float, if_zero: str, wanted: bool) -> NumberBox:
        box = NumberBox(name, 0, 1000, 4)
        box.setSpecialValueText(if_zero)
        box.setSingleStep(0.1)
        box.setValue(value)
        self._form.addRow(title, box)
        self._form.setRowVisible(box, wanted)
        return box

    def accept(self) -> None:
        for box in (self._width, self._height, self._gap):
            box.interpretText()
        width, height = self._width.value() or self._height.value(), self._height.value() or self._width.value()
        try:
            if width:
                check_proportions(self._size, (height, width))
        except InputError as error:
            self._remark.setText(str(error))
            return
        super().accept()
        self._then(TypedSpacing((height, width) if width else None, self._gap.value() or None))
