"""The middle of the window: the slice, the cuts beside it, and the slider below."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QSplitter, QVBoxLayout, QWidget

from cvel_app.ui.commands import Command, Commands
from cvel_app.ui.session import Session
from cvel_app.ui.views.canvas import Canvas
from cvel_app.ui.views.cut_view import CutView
from cvel_app.ui.views.legend import ModelLegend
from cvel_app.ui.views.notice import NoticeBar
from cvel_app.ui.views.slice_view import SliceView
from cvel_app.ui.views.strip import SliceBar
from cvel_app.ui.views.surface_view import SurfaceView
from cvel_app.ui.views.tool_options import ToolOptions
from cvel_app.ui.widgets import splitter

_ZOOM_STEP = 1.25


class Stage(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.view = SliceView(session)
        self.surface = SurfaceView(session)  # the window places it, above the plots
        self._cuts = CutView(session, 0), CutView(session, 1)
        self._beside: QSplitter = splitter("cuts", Qt.Orientation.Vertical, *self._cuts)
        views = splitter("views", Qt.Orientation.Horizontal, self.view, self._beside)
        layout = self._layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)
        layout.addWidget(NoticeBar(session))
        layout.addWidget(views, 1)
        layout.addWidget(ModelLegend(session))
        layout.addWidget(SliceBar(session))
        session.view_changed.connect(self._follow)

    @property
    def views(self) -> dict[str, Canvas | SurfaceView]:
        return {"slice": self.view, "cut0": self._cuts[0], "cut1": self._cuts[1], "surface": self.surface}

    def add_options(self, commands: Commands) -> None:
        """Apart from the rest, since they show commands, of which some are the stage's own."""
        options = ToolOptions(self._session, commands)
        options.done_typing.connect(lambda: self.view.setFocus())
        self._layout.insertWidget(0, options)

    def commands(self) -> list[Command]:
        scan = [self._session.needs_scan]
        return [
            Command("fit", "&Fit to View", self._fit, "Show the whole image.", ["F"], "fit", needs=scan),
            Command("zoom_in", "Zoom &In", lambda: self.view.zoom_by(_ZOOM_STEP), keys=["+", "="], needs=scan),
            Command("zoom_out", "Zoom Out", lambda: self.view.zoom_by(1 / _ZOOM_STEP), keys=["-"], needs=scan),
        ]

    def _fit(self) -> None:
        for view in (self.view, *self._cuts):
            view.fit()
        self.surface.fit()

    def _follow(self) -> None:
        session = self._session
        self._beside.setVisible(session.is_open and session.viewing.show_planes and session.scan.shape[0] > 1)
