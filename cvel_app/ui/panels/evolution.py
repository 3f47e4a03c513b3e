"""The panel to the right of the image: the run's controls, its timeline and its plots."""

from collections.abc import Sequence

from PySide6.QtCore import QRectF, QSize, QTimer
from PySide6.QtGui import QPainter, QShowEvent
from PySide6.QtWidgets import QVBoxLayout, QWidget

from cvel_app.solver.history import Record
from cvel_app.ui.commands import Commands
from cvel_app.ui.controllers.timeline import Timeline
from cvel_app.ui.panels.plots import ENERGY, PAPER, RESIDUALS, TERMS, HistoryPlot
from cvel_app.ui.session import Session
from cvel_app.ui.views import printing
from cvel_app.ui.widgets import command_box, icon_button, label, plain_tip, row, silently, slider

_MEANINGS = (
    "What the solver minimises: the misfit to the image, plus the contour's length, bending and missed landmarks.",
    "The parts of the energy beside the fit to the image, each with the symbol of its weight.",
    "How much each unknown changed in an iteration. T1 to T4 are the multipliers of the solver's four constraints.",
)
_CHARTS = ENERGY, TERMS, RESIDUALS
_SAVED_WIDTH, _SAVED_HEIGHT = 620, 280  # pixels, of each plot
_MOST_HEIGHT = 300  # pixels of a lone plot: in a narrow panel, a taller one would be a strip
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
        self._all_plots = tuple(map(HistoryPlot, _CHARTS))
        for plot, meaning in zip(self._all_plots, _MEANINGS, strict=True):
            plot.setToolTip(plain_tip(f"{meaning} Each stage has its own scale. Drag to see any iteration."))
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
        layout.addWidget(self._caption)
        layout.addLayout(row(icon_button(commands["replay"]), self._slider))
        layout.addStretch()
        for signal in (session.work_changed, session.view_changed, session.activity_changed):
            signal.connect(self._follow)

    @property
    def _plots(self) -> tuple[HistoryPlot, ...]:
        return self._all_plots if self._session.viewing.all_plots else self._all_plots[:1]

    def showEvent(self, event: QShowEvent) -> None:
        self._follow()

    def _follow(self) -> None:
        if not self.isVisible():
            return
        history, position = self._timeline.history, self._timeline.position
        for plot in self._all_plots:
            plot.setVisible(plot in self._plots)
        self._plots[0].show_lines(_energy_lines(self._session.viewing.all_plots))
        self._plots[0].setMaximumHeight(
            self.maximumHeight() if len(self._plots) > 1 else max(_MOST_HEIGHT, self.width() * 3 // 4)
        )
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
            if is_new := plot.history is not history or not history:
                plot.show_history(history, self._timeline.why_no_history)
            plot.mark(None if position is None else position + 1)
            if is_new and history and not all_at_once:
                self._later.start(_TURN_MS)
                return


def plots_picture(history: Sequence[Record], *, all_plots: bool, vector: bool) -> bytes:
    """The plots on white, as SVG or PNG. Their shape does not depend on the panel's."""
    charts = _CHARTS if all_plots else _CHARTS[:1]
    size = QSize(_SAVED_WIDTH, _SAVED_HEIGHT * len(charts))

    def draw(painter: QPainter) -> None:
        for place, chart in enumerate(charts):
            plot = HistoryPlot(chart, PAPER)
            plot.show_lines(_energy_lines(all_plots) if chart is ENERGY else chart.lines)
            plot.show_history(history)
            area = QRectF(0, place * _SAVED_HEIGHT, _SAVED_WIDTH, _SAVED_HEIGHT)
            plot.draw_on(painter, area, 1 if vector else printing.print_scale(size))
            plot.deleteLater()

    return (printing.as_svg if vector else printing.as_png)(size, PAPER.ground, draw)


def _energy_lines(all_plots: bool) -> list[str]:
    return list(ENERGY.lines) if all_plots else ["energy"]
