"""Choosing among the segments of a mask file."""

from collections.abc import Callable, Mapping

from PySide6.QtWidgets import QDialog, QDialogButtonBox, QListWidget, QVBoxLayout, QWidget

from cvel_app.ui.widgets import label


class SegmentDialog(QDialog):
    def __init__(self, parent: QWidget, segments: Mapping[int, str], then: Callable[[int | None], None]) -> None:
        """`then` is given a segment's number, or None for all."""
        super().__init__(parent)
        self.setWindowTitle("Open Mask")
        numbers, choices = [None, *segments], QListWidget(self)
        choices.ensurePolished()  # or its rows are measured without the style's padding
        choices.setObjectName("segments")
        choices.setAccessibleName("Segments")
        choices.addItem("All of them, joined")
        choices.addItems([f"{number}: {name}" if name else f"Label {number}" for number, name in segments.items()])
        choices.setCurrentRow(0)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Open | QDialogButtonBox.StandardButton.Cancel)
        layout = QVBoxLayout(self)
        layout.addWidget(label(f"The file has {len(segments):,} segments. Which is the mask?"))
        layout.addWidget(choices)
        layout.addWidget(buttons)
        choices.itemDoubleClicked.connect(self.accept)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        self.accepted.connect(lambda: then(numbers[choices.currentRow()]))
