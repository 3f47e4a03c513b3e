"""Each separate bleed with its volume. It is out of sight while there is none."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QListWidget, QSizePolicy, QVBoxLayout, QWidget

from cvel_app.segmentation.separate_bleeds import Bleed
from cvel_app.ui.commands import Commands
from cvel_app.ui.controllers.bleeds import chosen_bleed, show_bleed
from cvel_app.ui.session import Session
from cvel_app.ui.widgets import button, label, named, row

_MOST_ROWS = 3  # in sight, so that the flags keep their room


class BleedPanel(QWidget):
    def __init__(self, session: Session, commands: Commands) -> None:
        super().__init__()
        self._session = session
        self._bleeds: list[Bleed] = []
        self._heading, self._list = label(role="heading"), named(QListWidget(), "bleed_list")
        self._list.setAccessibleName("Bleeds")
        self._list.setFocusPolicy(Qt.FocusPolicy.NoFocus)  # arrows still change the slice, and Shift+B goes through it
        self._list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self._list.itemClicked.connect(lambda item: show_bleed(session, self._bleeds[self._list.row(item)]))
        give_back = button(commands["not_blood"])
        give_back.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Fixed)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(3)
        layout.addLayout(row(self._heading, give_back))
        layout.addWidget(self._list)
        self.hide()
        for signal in (session.tissue_changed, session.view_changed):
            signal.connect(self._follow)

    def _follow(self) -> None:
        """The list stays as it was while a run is under way, or it would jump with each edit."""
        session = self._session
        bleeds = session.tissue.bleeds if session.tissue and session.labels is not None else []
        if bleeds is not self._bleeds:
            self._bleeds = bleeds
            self._list.clear()
            self._list.addItems([bleed.text for bleed in bleeds])
            self._list.setFixedHeight(min(len(bleeds), _MOST_ROWS) * max(self._list.sizeHintForRow(0), 0) + 4)
            self._heading.setText(f"Bleeds: {len(bleeds)}")
            self.setVisible(bool(bleeds))
        if bleeds:
            chosen = chosen_bleed(session)
            self._list.setCurrentRow(-1 if chosen is None else bleeds.index(chosen))
