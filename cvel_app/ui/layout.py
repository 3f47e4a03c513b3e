"""The window's size and the shares of its panels, remembered between launches."""

from PySide6.QtCore import QByteArray, Qt
from PySide6.QtWidgets import QMainWindow, QSplitter

from cvel_app.ui.session import Session
from cvel_app.workspace.display.viewing import HABITS, Viewing
from cvel_app.workspace.storage.preferences import Preferences

_SIZE = 1366, 768
_SHARES = {
    "sides": [290, 1076],
    "solver": [760, 316],
    "views": [520, 480],
    "cuts": [500, 500],
    "right": [520, 480],
    "cohort": [510, 160],
}
_SWITCHES = ("show_planes", "show_3d", "show_plots", "all_plots", "show_cohort")


def reset_layout(window: QMainWindow, session: Session) -> None:
    session.look(**{name: getattr(Viewing(), name) for name in _SWITCHES})
    for splitter in _splitters(window):
        splitter.setSizes(_SHARES[splitter.objectName()])


def restore_layout(window: QMainWindow, session: Session, preferences: Preferences) -> None:
    if not window.restoreGeometry(_decoded(preferences.get("geometry", ""))):
        room = window.screen().availableGeometry()
        window.resize(min(_SIZE[0], room.width()), min(_SIZE[1], room.height()))
        if room.width() <= _SIZE[0] or room.height() <= _SIZE[1]:
            window.setWindowState(Qt.WindowState.WindowMaximized)  # the title bar needs room too
    for splitter in _splitters(window):
        splitter.setSizes(_SHARES[splitter.objectName()])
        splitter.restoreState(_decoded(preferences.get(f"splitter_{splitter.objectName()}", "")))
    session.look(**{name: preferences.get(name, getattr(Viewing(), name)) for name in HABITS})


def remember_layout(window: QMainWindow, session: Session, preferences: Preferences) -> None:
    preferences.remember(
        geometry=_encoded(window.saveGeometry()),
        **{f"splitter_{splitter.objectName()}": _encoded(splitter.saveState()) for splitter in _splitters(window)},
        **{name: getattr(session.viewing, name) for name in HABITS},
    )


def _splitters(window: QMainWindow) -> list[QSplitter]:
    return [splitter for splitter in window.findChildren(QSplitter) if splitter.objectName() in _SHARES]


def _encoded(state: QByteArray) -> str:
    return bytes(state.toBase64().data()).decode()


def _decoded(text: str) -> QByteArray:
    return QByteArray.fromBase64(text.encode(errors="ignore"))
