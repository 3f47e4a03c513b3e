"""The flagged slices, each with its reason and a box to tick once it is reviewed."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import QListWidget, QListWidgetItem, QVBoxLayout, QWidget

from cvel_app.reports.figures import WHAT_IS_CHECKED
from cvel_app.segmentation.result import Flag
from cvel_app.ui import theme
from cvel_app.ui.commands import Commands
from cvel_app.ui.controllers import reviewing
from cvel_app.ui.session import Session
from cvel_app.ui.widgets import button, label, plain_tip, row, silently

_TICKED, _UNTICKED = Qt.CheckState.Checked, Qt.CheckState.Unchecked


class FlagPanel(QWidget):
    def __init__(self, session: Session, commands: Commands) -> None:
        super().__init__()
        self._session = session
        self._heading = label(role="heading", name="flag_count")
        self._reason = label(role="warning", name="flag_reason", wrap=True)
        self._list = FlagList(session)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self._heading)
        layout.addWidget(self._list, 1)
        layout.addWidget(self._reason)
        layout.addLayout(row(button(commands["next_flagged"]), button(commands["mark_reviewed"])))
        for signal in (session.summary_changed, session.view_changed):
            signal.connect(self._follow)

    def _follow(self) -> None:
        session, flags = self._session, self._session.flags
        left = session.work.unreviewed(flags) if flags else []
        slices, slices_left = (len({flag.slice for flag in each}) for each in (flags, left))
        self._heading.setText("Slices to look at" + (f": {slices_left} of {slices} left" if flags else ""))
        self._reason.setText(flags[at].message if 0 <= (at := self._list.currentRow()) < len(flags) else "")
        self._reason.setVisible(bool(self._reason.text()))


class FlagList(QListWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._flags: tuple[Flag, ...] = ()
        self._reviewed: object = None
        self.setObjectName("flag_list")
        self.setUniformItemSizes(True)
        self.setMinimumHeight(60)
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)  # after a click, arrows still change the slice
        self.setSizePolicy(self.sizePolicy().horizontalPolicy(), self.sizePolicy().Policy.Ignored)
        self.currentRowChanged.connect(self._jump)
        self.itemClicked.connect(lambda item: self._jump(self.row(item)))
        self.itemChanged.connect(self._tick)
        for signal in (session.summary_changed, session.view_changed):
            signal.connect(self._follow)

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        if self._session.is_open and not self._flags:
            work = self._session.work
            unchecked = "An opened mask is not checked." if work.outcomes else "Press Segment to begin."
            if work.target == "lesion" and not work.outcomes:
                unchecked = "Click inside the lesion to begin."
            text = (
                "Segmenting…" if work.pending else f"None is flagged. {WHAT_IS_CHECKED}" if work.solved else unchecked
            )
            with QPainter(self.viewport()) as painter:
                painter.setPen(QColor(theme.DIM))
                words = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap
                painter.drawText(self.viewport().rect().adjusted(8, 0, -8, 0), words, text)

    def _jump(self, row: int) -> None:
        if row >= 0:
            reviewing.show_flag(self._session, self._flags[row])

    def _tick(self, item: QListWidgetItem) -> None:
        reviewing.mark(self._session, [self._flags[self.row(item)]], item.checkState() == _TICKED)

    def _follow(self) -> None:
        session = self._session
        with silently(self):
            if session.flags != self._flags:
                self._fill(session.flags)
            if self._flags and session.work.reviewed is not self._reviewed:
                self._show_ticks()
            rows = [row for row, flag in enumerate(self._flags) if flag.slice == session.index]
            if self.currentRow() not in rows:
                self.setCurrentRow(rows[0] if rows else -1)
        if not self._flags:
            self.viewport().update()

    def _fill(self, flags: tuple[Flag, ...]) -> None:
        scrolled = self.verticalScrollBar().value()
        self._flags, self._reviewed = flags, None
        self.clear()
        for flag in flags:
            QListWidgetItem(f"Slice {flag.slice + 1}: {flag.kind}", self).setToolTip(plain_tip(flag.message))
        self.verticalScrollBar().setValue(scrolled)

    def _show_ticks(self) -> None:
        work = self._session.work
        self._reviewed = work.reviewed
        for place, flag in enumerate(self._flags):
            left = work.unreviewed([flag])
            self.item(place).setCheckState(_UNTICKED if left else _TICKED)
            self.item(place).setForeground(QColor(theme.TEXT if left else theme.DIM))
