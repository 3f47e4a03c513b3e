"""Choosing among the segments of a mask file."""

from collections.abc import Callable, Mapping
from functools import partial

from PySide6.QtWidgets import QDialog, QDialogButtonBox, QListWidget, QVBoxLayout, QWidget

from cvel_app.ui.widgets import label


class SegmentDialog(QDialog):
    def __init__(
        self,
        parent: QWidget,
        segments: Mapping[int, str],
        then: Callable[[int | None], None],
        apart: Callable[[], None] | None,
    ) -> None:
        """`then` is given a segment's number, or None for all. `apart` opens each as a structure."""
        super().__init__(parent)
        self.setWindowTitle("Open Mask")
        answers: list[Callable[[], None]] = [apart] if apart else []
        answers += [partial(then, number) for number in (None, *segments)]
        choices = QListWidget(self)
        choices.ensurePolished()  # or its rows are measured without the style's padding
        choices.setObjectName("segments")
        choices.setAccessibleName("Segments")
        choices.addItems([*["Each as a structure of its own"] * bool(apart), "All of them, joined"])
        choices.addItems([f"{number}: {name}" if name else f"Label {number}" for number, name in segments.items()])
        choices.setCurrentRow(0)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Open | QDialogButtonBox.StandardButton.Cancel)
        layout = QVBoxLayout(self)
        layout.addWidget(label(f"The file has {len(segments):,} segments. What should be opened?"))
        layout.addWidget(choices)
        layout.addWidget(buttons)
        choices.itemDoubleClicked.connect(self.accept)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        self.accepted.connect(lambda: answers[choices.currentRow()]())
