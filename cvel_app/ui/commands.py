"""Commands as Qt actions. Each knows why it cannot be used, and says so."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial

from PySide6.QtCore import QObject, QTimer
from PySide6.QtGui import QAction, QKeySequence

from cvel_app.ui.theme import icon

Need = Callable[[], str | None]  # why a command cannot be used now, or None


@dataclass(frozen=True)
class Command:
    name: str  # the action's object name
    text: str
    run: Callable[[], None]
    tip: str = ""
    keys: Sequence[str] = ()
    icon: str = ""
    short: str = ""  # its label on a button
    needs: Sequence[Need] = ()  # asked in order, so that a later one may rely on an earlier
    checked: Callable[[], bool] | None = None
    retitle: Callable[[], str] | None = None
    repeats: bool = True  # while its key is held down

    def why_not(self) -> str | None:
        return next((reason for need in self.needs if (reason := need())), None)


def unless(condition: Callable[[], object], reason: str) -> Need:
    return lambda: None if condition() else reason


class Commands(QObject):
    def __init__(self, commands: Iterable[Command], parent: QObject) -> None:
        super().__init__(parent)
        self._commands = {command.name: command for command in commands}
        self.actions = {name: self._action(command) for name, command in self._commands.items()}
        self._shown: dict[str, tuple[str | None, bool, str]] = {}
        self._soon = QTimer(self, singleShot=True, interval=0)
        self._soon.timeout.connect(self.refresh)
        self.refresh()

    def __getitem__(self, name: str) -> QAction:
        return self.actions[name]

    def refresh_soon(self) -> None:
        """One change in the work sends several signals, and one refresh serves them all."""
        self._soon.start()

    def refresh(self) -> None:
        self._soon.stop()
        for name, command in self._commands.items():
            checked = command.checked is not None and command.checked()
            state = command.why_not(), checked, command.retitle() if command.retitle else command.text
            if state != self._shown.get(name):
                self._shown[name] = state
                self._show(command, *state)

    def tip(self, name: str) -> str:
        return self._commands[name].tip

    def has_label(self, name: str) -> bool:
        return bool(self._commands[name].short)

    def with_key(self, keys: QKeySequence) -> Command | None:
        return next((self._commands[name] for name, action in self.actions.items() if keys in action.shortcuts()), None)

    def _action(self, command: Command) -> QAction:
        action = QAction(command.text, self)
        action.setObjectName(command.name)
        action.setShortcuts([QKeySequence(keys) for keys in command.keys])
        action.setCheckable(command.checked is not None)
        action.setAutoRepeat(command.repeats)
        action.setIconText(command.short)
        if command.icon:
            action.setIcon(icon(command.icon))
            action.setIconVisibleInMenu(command.checked is None)  # there an icon would hide the tick
        action.triggered.connect(partial(self._run, command))
        return action

    def _run(self, command: Command, _checked: bool = False) -> None:
        del self._shown[command.name]  # Qt has toggled the action by itself
        try:
            if command.why_not() is None:
                command.run()
        finally:
            self.refresh()

    def _show(self, command: Command, reason: str | None, checked: bool, text: str) -> None:
        action = self.actions[command.name]
        keys = action.shortcut().toString(QKeySequence.SequenceFormat.NativeText)
        title = text.replace("&", "").removesuffix("…") + (f"  ({keys})" if keys else "")
        action.setText(text)
        action.setEnabled(reason is None)
        action.setChecked(checked)
        action.setToolTip("\n".join(filter(None, (title, reason or command.tip))))
        action.setStatusTip(reason or command.tip)
