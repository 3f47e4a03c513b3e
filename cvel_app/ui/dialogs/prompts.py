"""Questions, messages and file choosers."""

import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QFileDialog, QInputDialog, QMessageBox, QToolButton, QWidget

from cvel_app.ui import theme

Role = QMessageBox.ButtonRole
Chosen = Callable[[Path], None]


def present(dialog: QDialog, name: str) -> None:
    dialog.setObjectName(name)
    dialog.finished.connect(dialog.deleteLater)
    dialog.open()


def message_box(parent: QWidget, text: str, icon: QMessageBox.Icon) -> QMessageBox:
    box = QMessageBox(parent)
    box.setWindowTitle("CVEL")
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setIcon(icon)
    box.setText(text)
    return box


def warn(parent: QWidget, problem: object) -> None:
    present(message_box(parent, str(problem), QMessageBox.Icon.Warning), "warning")


def ask(
    parent: QWidget,
    text: str,
    answers: Mapping[str, Callable[[], None]],
    *,
    refusal: str = "Cancel",
    refused: Callable[[], object] = lambda: None,
) -> None:
    """The first answer is the default. Escape refuses."""
    box = message_box(parent, text, QMessageBox.Icon.Question)
    buttons = [
        box.addButton(answer, Role.DestructiveRole if n else Role.AcceptRole) for n, answer in enumerate(answers)
    ]
    box.setDefaultButton(buttons[0])
    box.setEscapeButton(box.addButton(refusal, Role.RejectRole))
    replies = dict(zip(buttons, answers.values(), strict=True))
    box.finished.connect(lambda _: replies.get(box.clickedButton(), refused)())  # type: ignore[call-overload]
    present(box, "question")


def ask_text(parent: QWidget, title: str, prompt: str, then: Callable[[str], None], text: str = "") -> None:
    dialog = QInputDialog(parent)
    dialog.setTextValue(text)
    dialog.setWindowTitle(title)
    dialog.setLabelText(prompt)
    dialog.textValueSelected.connect(then)
    present(dialog, "text_question")


def choose_folder(parent: QWidget, title: str, start: Path, then: Chosen) -> None:
    dialog = QFileDialog(parent, title, str(start))
    dialog.setFileMode(QFileDialog.FileMode.Directory)
    _choose(dialog, then)


def choose_file(parent: QWidget, title: str, start: Path, kinds: str, then: Chosen) -> None:
    dialog = QFileDialog(parent, title, str(start), kinds)
    dialog.setFileMode(QFileDialog.FileMode.ExistingFile)
    _choose(dialog, then)


def choose_output(
    parent: QWidget, title: str, suggestion: Path, kinds: Mapping[str, str], then: Chosen, *, final: bool = True
) -> None:
    """`kinds` maps each ending, such as ".csv", to its description. A name that is not `final` is taken as typed."""
    filters = {f"{description} (*{ending})": ending for ending, description in kinds.items()}
    dialog = QFileDialog(parent, title, str(suggestion.parent))
    dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
    dialog.setOption(QFileDialog.Option.DontConfirmOverwrite, not final)
    dialog.setNameFilters(list(filters))
    dialog.setDefaultSuffix(next(iter(kinds)))
    dialog.filterSelected.connect(lambda chosen: dialog.setDefaultSuffix(filters.get(chosen, "")))
    dialog.selectFile(suggestion.name)

    def complete(path: Path) -> None:
        whole = _with_ending(path, filters.get(dialog.selectedNameFilter(), ""), kinds)
        if whole != path and os.path.lexists(whole):
            ask(parent, f"{whole} exists. Replace it?", {"Replace": lambda: then(whole)})
        else:
            then(whole)

    _choose(dialog, complete if final else then)


def _with_ending(path: Path, chosen: str, known: Iterable[str]) -> Path:
    """Dialogs take all after any dot for an ending, and cannot tell .mrk.json from .json."""
    typed = max((ending for ending in known if path.name.lower().endswith(ending)), key=len, default="")
    if typed and (typed == chosen or not chosen.endswith(typed)):
        return path
    return path.with_name(path.name[: len(path.name) - len(typed)] + chosen)


def _choose(dialog: QFileDialog, then: Chosen) -> None:
    dialog.accepted.connect(lambda: then(Path(dialog.selectedFiles()[0])))
    present(dialog, "file_chooser")
    # Where the system has no dialog of its own, Qt's draws these arrows black on our dark ground.
    for name, arrow in (("backButton", "back"), ("forwardButton", "forward"), ("toParentButton", "up")):
        if (button := dialog.findChild(QToolButton, name)) is not None:
            button.setIcon(theme.icon(arrow))
