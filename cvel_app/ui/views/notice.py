"""A bar above the image for what the user must not miss, such as "no brain found"."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QFrame, QHBoxLayout, QScrollArea, QToolButton

from cvel_app.segmentation.targets import TARGETS
from cvel_app.ui.session import Session
from cvel_app.ui.theme import icon
from cvel_app.ui.widgets import label

_MOST_LINES = 4  # the rest scrolls: a scan with many damaged files must not push the image out of the window


class NoticeBar(QFrame):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self.setObjectName("notice")
        self._text = label(name="notice_text", wrap=True)
        self._area = QScrollArea(widgetResizable=True)
        self._area.setFrameShape(QFrame.Shape.NoFrame)
        self._area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self._area.setWidget(self._text)
        self._session, self._other = session, ""
        self._offer = QToolButton()
        self._offer.setObjectName("other_target")
        self._offer.setProperty("framed", True)
        self._offer.clicked.connect(lambda: session.set_target(self._other))
        close = QToolButton()
        close.setObjectName("dismiss_notice")
        close.setIcon(icon("close"))
        close.setToolTip("Dismiss")
        close.clicked.connect(self.hide)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(10, 4, 4, 4)
        layout.addWidget(self._area, 1)
        layout.addWidget(self._offer)
        layout.addWidget(close, 0, Qt.AlignmentFlag.AlignTop)
        self.hide()
        session.scan_changed.connect(self.hide)
        session.noticed.connect(self._show)

    def _show(self, text: str) -> None:
        self._text.setText(text)
        doubt = self._session.workspace.doubt if self._session.is_open else None
        self._other = doubt.other if doubt and doubt.note in text else ""
        self._offer.setText(f"Use “{TARGETS[self._other].title}” instead" if self._other else "")
        self._offer.setVisible(bool(self._other))
        self.setVisible(bool(text))
        self._fit()

    def _fit(self) -> None:
        self.layout().activate()  # type: ignore[union-attr]
        most = _MOST_LINES * self._text.fontMetrics().lineSpacing()
        self._area.setFixedHeight(min(max(self._text.heightForWidth(self._area.width()), 0), most))

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit()
