"""The tabs to the left of the image."""

from PySide6.QtCore import QEvent, Qt, Signal
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QFrame, QScrollArea, QTabWidget, QWidget

from cvel_app.ui.commands import Commands
from cvel_app.ui.controllers.picking import Picking
from cvel_app.ui.controllers.tuning import Tuning
from cvel_app.ui.panels.advanced import AdvancedPanel
from cvel_app.ui.panels.landmarks import LandmarkPanel
from cvel_app.ui.panels.pick import PickPanel
from cvel_app.ui.panels.review import ReviewPanel
from cvel_app.ui.session import Session
from cvel_app.workspace.display.viewing import Tool

Key = Qt.Key
_OWN_KEYS = (Key.Key_Up, Key.Key_Down, Key.Key_PageUp, Key.Key_PageDown, Key.Key_Left, Key.Key_Right, Key.Key_Space)
_REVIEW, _PICK = 0, 2  # places among the tabs


class SidePanel(QTabWidget):
    done_typing = Signal()

    def __init__(self, session: Session, commands: Commands, tuning: Tuning, picking: Picking) -> None:
        super().__init__()
        self._session = session
        self.setObjectName("side_panel")
        self.landmarks = LandmarkPanel(session, commands)
        self._add(ReviewPanel(session, commands, tuning), "Review")
        self._add(self.landmarks, "Landmarks")
        self._add(PickPanel(session, commands, picking), "Pick")
        self._add(AdvancedPanel(session, commands, tuning), "Advanced")
        self.setDocumentMode(True)
        self.setUsesScrollButtons(False)
        self.tabBar().setExpanding(True)
        self.tabBar().setDrawBase(False)
        self.currentChanged.connect(lambda tab: picking.set_active(tab == _PICK))
        self.tabBarClicked.connect(self.done_typing)
        picking.wanted.connect(lambda: self.setCurrentIndex(_REVIEW if picking.active else _PICK))
        session.scan_changed.connect(lambda: self.setCurrentIndex(_REVIEW))
        session.view_changed.connect(self._follow_tool)

    def event(self, event: QEvent) -> bool:
        if isinstance(event, QKeyEvent):
            if event.type() == QEvent.Type.ShortcutOverride and event.key() in _OWN_KEYS:
                event.accept()  # in a list or a number they move within it, and do not change the slice
                return True
            if event.type() == QEvent.Type.KeyPress and event.key() in (Key.Key_Return, Key.Key_Enter):
                self.done_typing.emit()
        return super().event(event)

    def _add(self, panel: QWidget, title: str) -> None:
        area = QScrollArea()
        area.setWidget(panel)
        area.setWidgetResizable(True)
        area.setFrameShape(QFrame.Shape.NoFrame)
        area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.addTab(area, title)

    def _follow_tool(self) -> None:
        if self._session.viewing.tool is Tool.REGION:
            self.setCurrentIndex(_PICK)
