"""The slice slider, with a strip that shows the state of every slice."""

from collections.abc import Iterable

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QGridLayout, QWidget

from cvel_app.ui import theme
from cvel_app.ui.session import Session
from cvel_app.ui.widgets import label, silently, slider

# Each state has a row of its own, top to bottom, so that it does not depend on telling colours apart.
_STATES = {"segmented": theme.MASK, "corrected": theme.WHITE, "flagged": theme.FLAG}
_ROW, _INSET = 6, 7  # the inset is half the slider's handle


class SliceStrip(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.setObjectName("slice_strip")
        self.setFixedHeight(len(_STATES) * _ROW)
        self.setToolTip("Top row: segmented slices. Middle row: corrected. Bottom row: flagged, and not yet reviewed.")
        for signal in (session.work_changed, session.summary_changed):
            signal.connect(self.update)

    def states(self) -> dict[str, set[int]]:
        work = self._session.work
        flagged = {flag.slice for flag in work.unreviewed(self._session.flags)}
        segmented, summary = set(work.outcomes) - work.pending, self._session.summary
        if self._session.structure.is_part and summary is not None:  # its extent, which is what one looks for
            segmented = {index for index in work.masked if summary.measurements.pixels[index]}
        return {"segmented": segmented, "corrected": work.corrected, "flagged": flagged}

    def cells(self, slices: Iterable[int], row: int) -> list[QRectF]:
        pitch = self._pitch
        width = max(min(pitch - (pitch > 4), 2 * _INSET + pitch / 2), 1)
        return [QRectF(_INSET + index * pitch - width / 2, row * _ROW, width, _ROW - 1) for index in slices]

    @property
    def _pitch(self) -> float:
        return (self.width() - 2 * _INSET) / max(self._session.scan.shape[0] - 1, 1)

    def paintEvent(self, event: QPaintEvent) -> None:
        if not self._session.is_open:
            return
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(theme.BASE))
            painter.setPen(Qt.PenStyle.NoPen)
            for row, (state, slices) in enumerate(self.states().items()):
                painter.setBrush(QColor(_STATES[state]))
                painter.drawRects(self.cells(slices, row))

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if self._session.is_open:
            self._session.go_to(round((event.position().x() - _INSET) / self._pitch))

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self.mousePressEvent(event)


class SliceBar(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._slider = slider("slice_slider", 0, 0)
        self._slider.valueChanged.connect(session.go_to)
        self._number = label(name="slice_number")
        legend = label(role="hint")
        legend.setTextFormat(Qt.TextFormat.RichText)
        legend.setText(" &nbsp;".join(f'<font color="{colour}">■</font> {state}' for state, colour in _STATES.items()))
        layout = QGridLayout(self)
        layout.setContentsMargins(8, 4, 8, 4)
        layout.setVerticalSpacing(1)
        layout.addWidget(self._number, 0, 0)
        layout.addWidget(legend, 0, 1, Qt.AlignmentFlag.AlignRight)
        layout.addWidget(self._slider, 1, 0, 1, 2)
        layout.addWidget(SliceStrip(session), 2, 0, 1, 2)
        session.view_changed.connect(self._follow)

    def _follow(self) -> None:
        if not self._session.is_open:
            return
        slices, index = self._session.scan.shape[0], self._session.index
        self.setVisible(slices > 1)
        self._number.setText(f"Slice {index + 1} of {slices}")
        with silently(self._slider):
            self._slider.setMaximum(slices - 1)
            self._slider.setValue(index)
