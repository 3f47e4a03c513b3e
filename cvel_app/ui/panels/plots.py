"""The energy and the residuals of the slice in view, against the iteration."""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF, Qt, Signal
from PySide6.QtGui import QMouseEvent, QPainter, QShowEvent

from cvel_app.solver.history import Record
from cvel_app.ui import theme
from cvel_app.workspace.display.captions import round_length


class Line(NamedTuple):
    title: str
    colour: str
    style: Qt.PenStyle = theme.SOLID


_LEGEND_COLUMNS = 2
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_DASH_DOT = Qt.PenStyle.DashDotLine
ENERGY = {"energy": Line("total (E)", theme.WHITE), "data": Line("fit to the image", theme.SKY, theme.DASHED)}
# On a plot of their own: beside the data term, which sums over an area, they would be flat lines.
TERMS = {
    "length": Line("length (a)", theme.ORANGE),
    "elastica": Line("bending (b)", theme.GREEN, theme.DASHED),
    "landmark": Line("landmarks (μ)", theme.YELLOW, _DASH_DOT),
}
# T1 to T4 are named by what the constraint of each multiplier ties down.
RESIDUALS = {
    "t1": Line("unit slope (T1)", theme.SKY),
    "t2": Line("gradient (T2)", theme.ORANGE, theme.DASHED),
    "t3": Line("normal (T3)", theme.GREEN, _DASH_DOT),
    "t4": Line("curvature (T4)", theme.PURPLE, theme.DOTTED),
    "phi_change": Line("level set (Φ)", theme.WHITE),
    "energy_change": Line("energy (Σ)", theme.YELLOW, theme.DASHED),
}


class _DecadeAxis(pg.AxisItem):
    """For values that are already logarithms. Labels only whole powers of ten."""

    def tickSpacing(self, low: float, high: float, size: float) -> list[tuple[float, float]]:
        return [(max(np.ceil((high - low) / max(size / 28, 1)), 1), 0)]

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        return ["10" + str(round(value)).translate(_RAISED) for value in values]


class _PlainAxis(pg.AxisItem):
    def tickSpacing(self, low: float, high: float, size: float) -> list[tuple[float, float]]:
        return [(round_length((high - low) / max(size / 45, 2)), 0)]

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        large = max(map(abs, values), default=0) >= 100_000
        return [f"{value / 1000:.6g}k" if large and value else f"{value:,.6g}" for value in values]


class _WholeAxis(pg.AxisItem):
    def tickSpacing(self, low: float, high: float, size: float) -> list[tuple[float, float]]:
        return [(round_length(max((high - low) / max(size / 90, 1), 1)), 0)]


class HistoryPlot(pg.PlotWidget):
    """Pressing or dragging on it moves the timeline."""

    pointed = Signal(int)  # at an iteration, from 1

    def __init__(self, name: str, title: str, lines: Mapping[str, Line], *, logarithmic: bool) -> None:
        axes = {"bottom": _WholeAxis("bottom"), "left": (_DecadeAxis if logarithmic else _PlainAxis)("left")}
        super().__init__(background=theme.BASE, enableMenu=False, axisItems=axes)
        self.setObjectName(name)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setMinimumSize(280, 150)
        self._logarithmic = logarithmic
        self.history: Sequence[Record] | None = None
        plot = self.getPlotItem()
        plot.ctrlMenu.setParent(self, Qt.WindowType.Popup)  # never shown, and would outlive the window
        plot.setMouseEnabled(False, False)
        plot.hideButtons()
        plot.layout.setContentsMargins(0, 0, 10, 2)
        for side, text in (("left", title), ("bottom", "Iteration")):
            axes[side].enableAutoSIPrefix(False)
            axes[side].setLabel(text, color=theme.DIM)
            axes[side].setPen(theme.LINE)
            axes[side].setTextPen(theme.DIM)
        axes["left"].setWidth(68)
        axes["left"].setStyle(hideOverlappingLabels=False)
        legend = pg.LegendItem(
            colCount=_LEGEND_COLUMNS, labelTextColor=theme.TEXT, verSpacing=-8, horSpacing=6, frame=False
        )
        legend.setFlag(legend.GraphicsItemFlag.ItemIgnoresTransformations, False)  # or a saved picture has it tiny
        plot.titleLabel.hide()
        plot.layout.removeItem(plot.titleLabel)
        plot.layout.addItem(legend, 0, 0, 1, 3)
        plot.layout.setRowFixedHeight(0, 14 + 16 * -(-len(lines) // _LEGEND_COLUMNS))
        self.curves = {}
        for field, line in lines.items():
            self.curves[field] = pg.PlotCurveItem(pen=pg.mkPen(line.colour, style=line.style), antialias=True)
            plot.addItem(self.curves[field])
            legend.addItem(self.curves[field], line.title)
        self._legend, self._lines = legend, lines
        self._correcting = pg.LinearRegionItem(brush=(240, 228, 66, 36), pen=pg.mkPen(None), movable=False)
        plot.addItem(self._correcting, ignoreBounds=True)
        self.marker = pg.InfiniteLine(pen=pg.mkPen(theme.DIM))
        plot.addItem(self.marker, ignoreBounds=True)

    def show_lines(self, fields: Collection[str]) -> None:
        if set(fields) != {field for field, curve in self.curves.items() if curve.isVisible()}:
            self._legend.clear()
            for field, curve in self.curves.items():
                curve.setVisible(field in fields)
                if field in fields:
                    self._legend.addItem(curve, self._lines[field].title)
            self.history = None  # its range must be found again

    def show_history(self, history: Sequence[Record]) -> None:
        self.history = history
        iterations = np.arange(1, len(history) + 1)
        for field, curve in self.curves.items():
            values = np.array([getattr(record, field) for record in history], float)
            if self._logarithmic:
                values = np.log10(np.where(values > 0, values, np.nan))
            known = np.isfinite(values)
            curve.setData(iterations[known], values[known])
        first = next((place for place, record in enumerate(history, 1) if record.stage == "landmarks"), None)
        self._correcting.setVisible(first is not None)
        self._correcting.setRegion((first or 0, len(history)))
        shown = np.concatenate([curve.yData for curve in self.curves.values() if curve.isVisible()])
        low, high = (shown.min(), shown.max()) if len(shown) else (-4, 0) if self._logarithmic else (0, 1)
        span = (np.floor(low), np.floor(high) + 1) if self._logarithmic else (low, high if high > low else low + 1)
        self.getPlotItem().setRange(xRange=(1, max(len(history), 2)), yRange=span, padding=0.04)

    @property
    def shaded(self) -> bool:
        return bool(self._correcting.isVisible())

    def mark(self, iteration: int | None) -> None:
        self.marker.setVisible(iteration is not None)
        self.marker.setValue(iteration or 0)

    def draw_on(self, painter: QPainter, area: QRectF, scale: int) -> None:
        """Draw it enlarged. Its pens are hairlines, and must be widened to match."""
        self._set_line_width(scale)
        self.scene().render(painter, area, self.sceneRect())
        self._set_line_width(round(self.devicePixelRatioF()))

    def _set_line_width(self, width: int) -> None:
        for curve in self.curves.values():
            pen = pg.mkPen(curve.opts["pen"])
            pen.setWidth(width)
            curve.setPen(pen)

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self._set_line_width(round(self.devicePixelRatioF()))

    def mousePressEvent(self, event: QMouseEvent) -> None:
        at = self.mapToScene(event.position().toPoint())
        view = self.getPlotItem().getViewBox()
        if event.buttons() & Qt.MouseButton.LeftButton and at.y() >= view.sceneBoundingRect().top():
            self.pointed.emit(round(view.mapSceneToView(at).x()))

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self.mousePressEvent(event)
