"""The panel to the right of the image: the run's controls, its timeline and its plots."""

from PySide6.QtCore import QBuffer, QRectF, QTimer
from PySide6.QtGui import QColor, QImage, QPainter, QShowEvent
from PySide6.QtWidgets import QVBoxLayout, QWidget

from cvel_app.ui import theme
from cvel_app.ui.commands import Commands
from cvel_app.ui.controllers.timeline import Timeline
from cvel_app.ui.panels.plots import ENERGY, RESIDUALS, TERMS, HistoryPlot
from cvel_app.ui.session import Session
from cvel_app.ui.widgets import command_box, icon_button, label, plain_tip, row, silently, slider

_MEANINGS = (
    "What the solver minimises: the misfit to the image, plus the contour's length, bending and missed landmarks.",
    "The parts of the energy beside the fit to the image, each with the symbol of its weight.",
    "How much each unknown changed in an iteration. T1 to T4 are the multipliers of the solver's four constraints.",
)
_SAVED_SCALE = 3
# The plots take longer to draw than the slice. They take turns after it, and wait longer while the solver is busy.
_REST_MS, _TURN_MS = 150, 30


class EvolutionPanel(QWidget):
    def __init__(self, session: Session, commands: Commands, timeline: Timeline) -> None:
        super().__init__()
        self._session, self._timeline = session, timeline
        self._later = QTimer(self, singleShot=True)
        self._later.setObjectName("plot_turns")
        self._later.timeout.connect(lambda: self._fill(all_at_once=False))
        self.setObjectName("evolution_panel")
        self._all_plots = (
            HistoryPlot("energy_plot", "Energy", ENERGY, logarithmic=False),
            HistoryPlot("terms_plot", "Other terms", TERMS, logarithmic=False),
            HistoryPlot("residual_plot", "Relative change", RESIDUALS, logarithmic=True),
        )
        for plot, meaning in zip(self._all_plots, _MEANINGS, strict=True):
            plot.setToolTip(plain_tip(f"{meaning} Drag to see the contour at each iteration."))
        self._band = label("Shaded: landmarks correct the contour.", "hint", name="band_caption")
        self._slider = slider("timeline", 0, 0)
        self._slider.setToolTip("Drag to see the contour at each iteration.")
        self._slider.valueChanged.connect(timeline.scrub)
        self._caption = label(role="hint", name="run_caption")
        controls = row(*(icon_button(commands[name]) for name in ("watch", "pause", "step", "stop")))
        controls.setSpacing(2)
        controls.addStretch()
        controls.addWidget(command_box(commands["all_plots"]))
        controls.addWidget(icon_button(commands["save_plots"]))
        layout = QVBoxLayout(self)
        layout.setContentsMargins(6, 4, 6, 6)
        layout.addLayout(controls)
        for plot, share in zip(self._all_plots, (5, 6, 7), strict=True):
            plot.pointed.connect(lambda iteration: timeline.scrub(iteration - 1))
            layout.addWidget(plot, share)
            plot.setHidden(plot not in self._plots)
        layout.addWidget(self._band)
        layout.addWidget(self._caption)
        layout.addLayout(row(icon_button(commands["replay"]), self._slider))
        for signal in (session.work_changed, session.view_changed, session.activity_changed):
            signal.connect(self._follow)

    @property
    def _plots(self) -> tuple[HistoryPlot, ...]:
        return self._all_plots if self._session.viewing.all_plots else self._all_plots[:1]

    def picture(self) -> bytes:
        """The plots in view as a PNG, drawn afresh at several times their size on the screen."""
        self._fill()
        areas = [QRectF(plot.geometry().translated(-self._plots[0].pos())) for plot in self._plots]
        image = QImage(*(areas[-1].bottomRight() * _SAVED_SCALE).toPoint().toTuple(), QImage.Format.Format_RGB32)
        image.fill(QColor(theme.BASE))
        with QPainter(image) as painter:
            painter.scale(_SAVED_SCALE, _SAVED_SCALE)
            for plot, area in zip(self._plots, areas, strict=True):
                plot.draw_on(painter, area, _SAVED_SCALE)
        buffer = QBuffer()
        image.save(buffer, "PNG")  # type: ignore[call-overload]
        return bytes(buffer.data().data())

    def showEvent(self, event: QShowEvent) -> None:
        self._follow()

    def _follow(self) -> None:
        if not self.isVisible():
            return
        history, position = self._timeline.history, self._timeline.position
        for plot in self._all_plots:
            plot.setVisible(plot in self._plots)
        self._plots[0].show_lines(ENERGY if self._session.viewing.all_plots else ["energy"])
        self._caption.setText(self._timeline.caption)
        with silently(self._slider):
            self._slider.setEnabled(len(history) > 1 and not self._timeline.watching)
            self._slider.setMaximum(max(len(history) - 1, 0))
            self._slider.setValue(self._slider.maximum() if position is None else position)
        if self._session.in_gesture:  # its end calls again
            self._later.stop()
        elif self._timeline.watching or not self._session.is_open or all(p.history is history for p in self._plots):
            self._fill()
        elif not self._later.isActive():
            self._later.start(_REST_MS if self._session.work.pending else _TURN_MS)

    def _fill(self, *, all_at_once: bool = True) -> None:
        history, position = self._timeline.history, self._timeline.position
        for plot in self._plots:
            plot.mark(None if position is None else position + 1)
            if plot.history is not history:
                plot.show_history(history)
                self._band.setVisible(plot.shaded)
                if not all_at_once:
                    self._later.start(_TURN_MS)
                    return
