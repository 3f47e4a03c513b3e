"""The everyday controls, the measurements and the slices to look at."""

import math

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import QFormLayout, QListWidget, QListWidgetItem, QVBoxLayout, QWidget

from cvel_app.segmentation.result import Flag
from cvel_app.solver.parameters import DEFAULTS
from cvel_app.ui import theme
from cvel_app.ui.commands import Commands
from cvel_app.ui.controllers.tuning import TARGETS, Tuning
from cvel_app.ui.session import Session
from cvel_app.ui.widgets import button, command_choice, form, label, plain_tip, row, silently, slider
from cvel_app.workspace.display import captions
from cvel_app.workspace.display.viewing import BRUSH_RADII

_SMOOTHNESS_STEPS = -4, 8  # from the default; two of them double γ


class SegmentPanel(QWidget):
    def __init__(self, session: Session, commands: Commands, tuning: Tuning) -> None:
        super().__init__()
        self._session, self._tuning = session, tuning
        self._smoothness = slider("smoothness", *_SMOOTHNESS_STEPS)
        self._smoothness.setTracking(False)
        self._smoothness.setToolTip("Further right gives a smoother outline, with fewer small pieces.")
        self._smoothness.valueChanged.connect(self._set_smoothness)
        self._brush = slider("brush_size", *BRUSH_RADII)
        self._brush.valueChanged.connect(lambda radius: session.look(brush_radius=radius))
        controls = form(
            ("Target", command_choice("target", [commands[f"target_{name}"] for name in TARGETS])),
            ("Smoothness", self._smoothness),
            ("Brush size", self._brush),
        )
        layout = QVBoxLayout(self)
        layout.addWidget(button(commands["segment_all"], "primary"))
        layout.addLayout(row(button(commands["segment_slice"]), button(commands["compare"])))
        layout.addSpacing(4)
        layout.addLayout(controls)
        layout.addWidget(label("Measurements", "heading"))
        layout.addWidget(Figures(session, commands))
        layout.addWidget(label("Slices to look at", "heading"))
        layout.addWidget(FlagList(session), 1)
        layout.addLayout(row(button(commands["next_flagged"]), button(commands["export_mask"])))
        session.view_changed.connect(self._follow)

    def _set_smoothness(self, step: int) -> None:
        ratio = 2 ** (step / 2)
        # A large γ alone makes the contour ragged: the step must widen with it.
        gamma, epsilon = DEFAULTS.gamma * ratio, DEFAULTS.epsilon * math.sqrt(max(ratio, 1))
        self._tuning.set_parameters("Change Smoothness", gamma=round(gamma, 4), epsilon=round(epsilon, 4))

    def _follow(self) -> None:
        ratio = max(self._tuning.settings.parameters.gamma / DEFAULTS.gamma, 1e-9)
        with silently(self._smoothness, self._brush):
            if not self._smoothness.isSliderDown():
                self._smoothness.setValue(round(2 * math.log2(ratio)))
            self._brush.setValue(self._session.viewing.brush_radius)


class Figures(QWidget):
    def __init__(self, session: Session, commands: Commands) -> None:
        super().__init__()
        self._session = session
        self._values = {name: label(name=f"figure_{name}") for name in ("volume", "mean", "area")}
        self._note = label(role="hint", name="slice_note", wrap=True)
        self._spacing = button(commands["spacing"])
        table = QFormLayout(self)
        table.setContentsMargins(0, 0, 0, 0)
        table.setVerticalSpacing(3)
        for title, value in zip(("Volume", "Mean", "This slice"), self._values.values(), strict=True):
            value.setAlignment(Qt.AlignmentFlag.AlignRight)
            table.addRow(title, value)
        table.addRow(self._note)
        table.addRow(self._spacing)
        commands["spacing"].enabledChanged.connect(self._spacing.setVisible)
        self._spacing.hide()
        for signal in (session.summary_changed, session.view_changed):
            signal.connect(self._follow)

    def _follow(self) -> None:
        session, summary = self._session, self._session.summary
        texts = dict.fromkeys(self._values, "–")
        if summary is not None and session.work.masked:
            measured = summary.measurements
            texts["volume"] = captions.volume_text(measured)
            if measured.mean is not None:
                texts["mean"] = f"{measured.mean:,.1f} {captions.value_unit(session.scan)}"
            if session.index in session.work.masked:
                texts["area"] = captions.area_text(measured, session.index)
        for name, text in texts.items():
            self._values[name].setText(text)
        self._note.setText(captions.slice_note(session.work, session.index) if session.is_open else "")
        self._note.setVisible(bool(self._note.text()))


class FlagList(QListWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._flags: tuple[Flag, ...] = ()
        self.setObjectName("flag_list")
        self.setUniformItemSizes(True)
        self.setMinimumHeight(60)
        self.currentRowChanged.connect(self._jump)
        session.summary_changed.connect(self._fill)
        session.view_changed.connect(self._mark)

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        if self._session.is_open and not self._flags:
            text = "None is flagged." if self._session.work.solved else "Press Segment to begin."
            with QPainter(self.viewport()) as painter:
                painter.setPen(QColor(theme.DIM))
                painter.drawText(self.viewport().rect(), Qt.AlignmentFlag.AlignCenter, text)

    def _jump(self, row: int) -> None:
        if row >= 0:
            self._session.go_to(self._flags[row].slice)
            self._session.said.emit(self._flags[row].message)

    def _fill(self) -> None:
        self.viewport().update()
        flags = self._session.summary.flags if self._session.summary else ()
        if flags != self._flags:
            self._flags = flags
            with silently(self):
                self.clear()
                for flag in flags:
                    QListWidgetItem(f"Slice {flag.slice + 1}: {flag.kind}", self).setToolTip(plain_tip(flag.message))
            self._mark()

    def _mark(self) -> None:
        rows = [row for row, flag in enumerate(self._flags) if flag.slice == self._session.index]
        if self.currentRow() not in rows:
            with silently(self):
                self.setCurrentRow(rows[0] if rows else -1)
