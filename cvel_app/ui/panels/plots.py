"""The energy and the residuals of the slice in view, against the iteration.

Each stage of a run minimises an energy of its own. So each has a pane with its own scale, and no curve joins two.
"""

from collections.abc import Collection, Mapping, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF, Qt, Signal
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QShowEvent

from cvel_app.core.words import round_length
from cvel_app.solver.history import Record
from cvel_app.ui import theme


class Line(NamedTuple):
    title: str
    colour: str
    style: Qt.PenStyle = theme.SOLID


class Chart(NamedTuple):
    name: str
    title: str
    lines: Mapping[str, Line]  # by the field of `Record`
    logarithmic: bool = False


class Inks(NamedTuple):
    ground: str
    text: str
    faint: str
    rule: str
    instead: Mapping[str, str]  # for the lines' colours that would not show on this ground


SCREEN = Inks(theme.BASE, theme.TEXT, theme.DIM, theme.LINE, {})
PAPER = Inks(
    theme.WHITE,
    "#000000",
    "#333333",
    "#777777",
    {theme.WHITE: "#000000", theme.YELLOW: theme.VERMILION, theme.SKY: theme.BLUE},
)

_DASH_DOT = Qt.PenStyle.DashDotLine
ENERGY = Chart(
    "energy_plot",
    "Energy",
    {"energy": Line("total (E)", theme.WHITE), "data": Line("fit to the image", theme.SKY, theme.DASHED)},
)
# On a plot of their own: beside the data term, which sums over an area, they would be flat lines.
TERMS = Chart(
    "terms_plot",
    "Other terms",
    {
        "length": Line("length (a)", theme.ORANGE),
        "elastica": Line("bending (b)", theme.GREEN, theme.DASHED),
        "landmark": Line("landmarks (μ)", theme.YELLOW, _DASH_DOT),
    },
)
# T1 to T4 are named by what the constraint of each multiplier ties down.
RESIDUALS = Chart(
    "residual_plot",
    "Relative change",
    {
        "t1": Line("unit slope (T1)", theme.SKY),
        "t2": Line("gradient (T2)", theme.ORANGE, theme.DASHED),
        "t3": Line("normal (T3)", theme.GREEN, _DASH_DOT),
        "t4": Line("curvature (T4)", theme.PURPLE, theme.DOTTED),
        "phi_change": Line("level set (Φ)", theme.WHITE),
        "energy_change": Line("energy (Σ)", theme.YELLOW, theme.DASHED),
    },
    logarithmic=True,
)

_STAGES = {"coarse": "Coarse", "image": "Image", "landmarks": "Landmarks"}
_LEGEND_COLUMNS = 2
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_MOST_TICKS = 5
_LEAST_SPAN = 0.03  # of the values: a smaller change is the solver at rest, and must not fill the pane like a real one


class _Axis(pg.AxisItem):
    """A few round ticks, whatever its length. Logarithms are labelled as whole powers of ten."""

    def __init__(self, side: str, inks: Inks, *, whole: bool = False, decades: bool = False) -> None:
        super().__init__(side, pen=inks.rule, textPen=inks.faint, maxTickLength=3)
        self._least_step, self._decades = float(whole or decades), decades
        self.enableAutoSIPrefix(False)
        self.setStyle(hideOverlappingLabels=False, tickTextOffset=2, tickTextWidth=10)

    def tickSpacing(self, low: float, high: float, size: float) -> list[tuple[float, float]]:
        count = np.clip(size / (36 if self.orientation == "left" else 48), 2, _MOST_TICKS)
        steps = (round_length((high - low) / count * wider) for wider in (2.5, 2, 1))
        step = next((each for each in steps if (high - low) / each >= 2), round_length((high - low) / count))
        return [(max(step, self._least_step), 0)]

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        if self._decades:
            return ["10" + str(round(value)).translate(_RAISED) for value in values]
        return [
            f"{value / 1000:.6g}k" if spacing >= 100 and abs(value) >= 1000 else f"{value:,.6g}" for value in values
        ]


class Pane(pg.PlotItem):
    """One stage of a run."""

    def __init__(self, chart: Chart, stage: str, inks: Inks) -> None:
        axes = {"bottom": _Axis("bottom", inks, whole=True), "left": _Axis("left", inks, decades=chart.logarithmic)}
        super().__init__(axisItems=axes, enableMenu=False)
        self._chart = chart
        self.setTitle(_STAGES[stage], color=inks.faint, size="8pt")
        self.layout.setRowFixedHeight(0, 14)
        self.titleLabel.setMaximumHeight(14)
        self.layout.setContentsMargins(0, 0, 6, 0)
        self.setMouseEnabled(False, False)
        self.hideButtons()
        self.traces = {}
        for field, line in chart.lines.items():
            pen = pg.mkPen(inks.instead.get(line.colour, line.colour), style=line.style)
            self.traces[field] = pg.PlotCurveItem(pen=pen, antialias=True)
            self.addItem(self.traces[field])
        self.marker = pg.InfiniteLine(pen=pg.mkPen(inks.faint))
        self.marker.hide()
        self.addItem(self.marker, ignoreBounds=True)

    def show_records(self, first: int, records: Sequence[Record], fields: Collection[str]) -> None:
        """`first` is the number of the first of them within the run."""
        iterations = first + np.arange(len(records))
        for field, curve in self.traces.items():
            values = np.array([getattr(record, field) for record in records], float)
            if self._chart.logarithmic:
                values = np.log10(np.where(values > 0, values, np.nan))
            known = np.isfinite(values)
            curve.setData(iterations[known], values[known])
            curve.setVisible(field in fields)
        shown = np.concatenate([self.traces[field].yData for field in fields])
        low, high = (shown.min(), shown.max()) if len(shown) else (-4, 0)
        if self._chart.logarithmic:
            low, high = np.floor(low), np.floor(high) + 1
        spare = max(_LEAST_SPAN * (abs(high) or 1) - (high - low), 0) / 2
        self.setRange(xRange=(first, max(iterations[-1], first + 1)), yRange=(low - spare, high + spare), padding=0.05)


class HistoryPlot(pg.GraphicsLayoutWidget):
    """Pressing or dragging on it moves the timeline."""

    pointed = Signal(int)  # at an iteration, from 1

    def __init__(self, chart: Chart, inks: Inks = SCREEN) -> None:
        super().__init__()
        self.chart, self.fields = chart, tuple(chart.lines)
        self.history: Sequence[Record] | None = None
        self.panes: dict[str, Pane] = {}  # those in view, by stage
        self._inks, self._made, self._why_empty = inks, dict[str, Pane](), ""
        self.setObjectName(chart.name)
        self.setBackground(inks.ground)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setMinimumSize(280, 150)
        self.ci.setContentsMargins(2, 0, 2, 0)
        self.ci.setSpacing(0)
        self.addLabel(f"{chart.title}, by iteration", 0, 0, color=inks.text, size="9pt")
        self._legend = pg.LegendItem(
            colCount=_LEGEND_COLUMNS, labelTextColor=inks.text, verSpacing=-8, horSpacing=6, frame=False
        )
        self._legend.setFlag(self._legend.GraphicsItemFlag.ItemIgnoresTransformations, False)  # or it is saved tiny
        self.addItem(self._legend, 1, 0)
        self._row = self.addLayout(2, 0)
        self._row.setContentsMargins(0, 0, 0, 0)
        self._row.setSpacing(0)
        self._fill_legend()

    def show_lines(self, fields: Collection[str]) -> None:
        if tuple(fields) != self.fields:
            self.fields, self.history = tuple(fields), None  # its ranges must be found again
            self._fill_legend()

    def show_history(self, history: Sequence[Record], why_empty: str = "") -> None:
        self.history, self._why_empty = history, why_empty * (not history)
        stages = {stage: list(records) for stage, records in groupby(history, lambda record: record.stage)}
        if list(stages) != list(self.panes):
            self._lay_out(stages)
        first = 1
        for stage, records in stages.items():
            self.panes[stage].show_records(first, records, self.fields)
            first += len(records)
        self.viewport().update()

    def mark(self, iteration: int | None) -> None:
        for pane in self.panes.values():
            pane.marker.setVisible(iteration is not None)
            pane.marker.setValue(iteration or 0)

    def draw_on(self, painter: QPainter, area: QRectF, line_width: float) -> None:
        """For a plot that is never shown. Its layout settles only once its axes have measured their labels."""
        for pane in self.panes.values():
            for item in (*pane.traces.values(), pane.getAxis("left"), pane.getAxis("bottom")):
                pen = pg.mkPen(item.opts["pen"] if isinstance(item, pg.PlotCurveItem) else item.pen())
                pen.setWidthF(line_width * (1.5 if isinstance(item, pg.PlotCurveItem) else 1))
                item.setPen(pen)
        self.resize(area.size().toSize())
        for _ in range(2):
            self.grab()
            self.ci.layout.activate()
            self._row.layout.activate()
        self.scene().render(painter, area, self.sceneRect())

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self._widen_lines()

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        if self._why_empty:
            with QPainter(self.viewport()) as painter:
                painter.setPen(QColor(self._inks.faint))
                words = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap
                painter.drawText(self.viewport().rect().adjusted(20, 0, -20, 0), words, self._why_empty)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        at = self.mapToScene(event.position().toPoint())
        if event.buttons() & Qt.MouseButton.LeftButton and self.panes and at.y() >= self._row.sceneBoundingRect().top():
            panes = list(self.panes.values())
            view = next((pane for pane in panes if at.x() <= pane.sceneBoundingRect().right()), panes[-1]).getViewBox()
            self.pointed.emit(round(np.clip(view.mapSceneToView(at).x(), *view.viewRange()[0])))

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self.mousePressEvent(event)

    def _lay_out(self, stages: Collection[str]) -> None:
        """A pane takes some 20 ms to make, so each is kept for the next run."""
        self._row.clear()
        for stage, pane in self._made.items():
            pane.setParentItem(self._row)  # one that left the scene would outlive it
            pane.setVisible(stage in stages)
        for column, stage in enumerate(stages):
            if stage not in self._made:
                self._made[stage] = Pane(self.chart, stage, self._inks)
                self._made[stage].ctrlMenu.setParent(self, Qt.WindowType.Popup)  # never shown, and would outlive us
            self._row.addItem(self._made[stage], 0, column)
        self.panes = {stage: self._made[stage] for stage in stages}
        self._widen_lines()

    def _widen_lines(self) -> None:
        """The pens are hairlines, which are quick, but would be faint on a dense screen."""
        for curve in (curve for pane in self.panes.values() for curve in pane.traces.values()):
            pen = pg.mkPen(curve.opts["pen"])
            pen.setWidth(round(self.devicePixelRatioF()))
            curve.setPen(pen)

    def _fill_legend(self) -> None:
        """A lone line is named by the title."""
        self._legend.clear()
        lines = [self.chart.lines[field] for field in self.fields] * (len(self.fields) > 1)
        for title, colour, style in lines:
            pen = pg.mkPen(self._inks.instead.get(colour, colour), style=style, width=1.5, cosmetic=False)
            self._legend.addItem(pg.PlotCurveItem(pen=pen), title)
        self._legend.setVisible(bool(lines))
        self.ci.layout.setRowFixedHeight(1, (10 + 16 * -(-len(lines) // _LEGEND_COLUMNS)) * bool(lines))
