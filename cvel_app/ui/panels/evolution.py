"""The panel to the right of the image: the run's controls, its timeline and its plots."""

from collections.abc import Sequence

from PySide6.QtCore import QBuffer, QRectF, QSize
from PySide6.QtGui import QColor, QImage, QPainter, QShowEvent
from PySide6.QtWidgets import QVBoxLayout, QWidget

from cvel_app.solver.history import Record
from cvel_app.ui import theme
from cvel_app.ui.commands import Commands
from cvel_app.ui.controllers.timeline import Timeline
from cvel_app.ui.panels.plots import ENERGY, RESIDUALS, HistoryPlot
from cvel_app.ui.session import Session
from cvel_app.ui.widgets import icon_button, label, row, silently, slider

_SAVED_SCALE = 3


class EvolutionPanel(QWidget):
    def __init__(self, session: Session, commands: Commands, timeline: Timeline) -> None:
        super().__init__()
        self._timeline = timeline
        self._shown: Sequence[Record] | None = None
        self.setObjectName("evolution_panel")
        self._plots = (
            HistoryPlot("energy_plot", "Energy", ENERGY, logarithmic=False),
            HistoryPlot("residual_plot", "Relative change", RESIDUALS, logarithmic=True),
        )
        self._slider = slider("timeline", 0, 0)
        self._slider.setToolTip("Drag to see the contour at each iteration.")
        self._slider.valueChanged.connect(timeline.scrub)
        self._caption = label(role="hint", name="run_caption")
        controls = row(*(icon_button(commands[name]) for name in ("watch", "pause", "step", "stop")))
        controls.setSpacing(2)
        controls.addStretch()
        controls.addWidget(icon_button(commands["save_plots"]))
        layout = QVBoxLayout(self)
        layout.setContentsMargins(6, 4, 6, 6)
        layout.addLayout(controls)
        for plot in self._plots:
            plot.pointed.connect(lambda iteration: timeline.scrub(iteration - 1))
            layout.addWidget(plot, 1)
        layout.addWidget(self._caption)
        layout.addLayout(row(icon_button(commands["replay"]), self._slider))
        for signal in (session.work_changed, session.view_changed, session.activity_changed):
            signal.connect(self._follow)

    def picture(self) -> bytes:
        """Both plots as a PNG, drawn afresh at several times their size on the screen."""
        self._fill()
        size = self._plots[0].size() * _SAVED_SCALE
        image = QImage(QSize(size.width(), 2 * size.height()), QImage.Format.Format_RGB32)
        image.fill(QColor(theme.BASE))
        with QPainter(image) as painter:
            for place, plot in enumerate(self._plots):
                plot.draw_on(painter, QRectF(0, place * size.height(), size.width(), size.height()), _SAVED_SCALE)
        buffer = QBuffer()
        image.save(buffer, "PNG")  # type: ignore[call-overload]
        return bytes(buffer.data().data())

    def showEvent(self, event: QShowEvent) -> None:
        self._fill()

    def _follow(self) -> None:
        if self.isVisible():
            self._fill()

    def _fill(self) -> None:
        history, position = self._timeline.history, self._timeline.position
        if history is not self._shown:
            self._shown = history
            for plot in self._plots:
                plot.show_history(history)
        for plot in self._plots:
            plot.mark(None if position is None else position + 1)
        self._caption.setText(self._timeline.caption)
        with silently(self._slider):
            self._slider.setEnabled(len(history) > 1 and not self._timeline.watching)
            self._slider.setMaximum(max(len(history) - 1, 0))
            self._slider.setValue(self._slider.maximum() if position is None else position)
