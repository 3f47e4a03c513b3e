"""Below the image while the models are compared: a switch and the figures for each."""

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QIcon, QPainter, QPixmap
from PySide6.QtWidgets import QFrame, QGridLayout

from cvel_app.core.words import counted
from cvel_app.ui import theme
from cvel_app.ui.session import Session
from cvel_app.ui.widgets import ElidedLabel, check_box, label
from cvel_app.workspace.display.captions import amount_text

_SWATCH = QSize(22, 12)
_MEANINGS = {"cv": "Chan-Vese", "cvl": "with landmarks", "cve": "with elastica", "cvel": "with both"}


class ModelLegend(QFrame):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.setObjectName("model_legend")
        self._switches = {model: check_box(f"show_{model}", model.upper()) for model in theme.MODEL_COLOURS}
        self._figures = {model: ElidedLabel(f"figures_{model}") for model in theme.MODEL_COLOURS}
        grid = QGridLayout(self)
        grid.setContentsMargins(8, 4, 8, 4)
        grid.setVerticalSpacing(1)
        for place, (model, switch) in enumerate(self._switches.items()):
            switch.setIcon(_swatch(theme.MODEL_COLOURS[model]))
            switch.setIconSize(_SWATCH)
            switch.clicked.connect(self._switch)
            self._figures[model].setProperty("role", "")
            grid.addWidget(switch, place, 0)
            grid.addWidget(label(_MEANINGS[model], "hint"), place, 1)
            grid.addWidget(self._figures[model], place, 2)
        grid.setColumnStretch(2, 1)
        session.view_changed.connect(self._follow)

    def _switch(self) -> None:
        off = frozenset(model for model, switch in self._switches.items() if not switch.isChecked())
        self._session.look(hidden_models=off)

    def _follow(self) -> None:
        session, runs = self._session, self._session.viewing.comparison
        self.setVisible(runs is not None)
        for model, run in (runs or {}).items():
            self._switches[model].setChecked(model not in session.viewing.hidden_models)
            figures = (
                amount_text(session.scan, {session.index: run.pixels}),
                f"{run.missed:,} of {counted(run.landmarks, 'landmark')} missed" if run.landmarks else "no landmarks",
                counted(run.iterations, "iteration"),
            )
            self._figures[model].show_text("  ·  ".join(figures))


def _swatch(colour: str) -> QIcon:
    picture = QPixmap(_SWATCH * 2)
    picture.fill(Qt.GlobalColor.transparent)
    with QPainter(picture) as painter:
        painter.setPen(theme.pen(colour, 8))
        painter.drawLine(5, picture.height() // 2, picture.width() - 5, picture.height() // 2)
    return QIcon(picture)
