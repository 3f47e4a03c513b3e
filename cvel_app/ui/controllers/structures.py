"""Adding, deleting, naming and colouring structures."""

from dataclasses import replace

from PySide6.QtGui import QColor
from PySide6.QtWidgets import QColorDialog, QWidget

from cvel_app.core.errors import InputError
from cvel_app.core.labels import plain_name
from cvel_app.ui.commands import Command, unless
from cvel_app.ui.dialogs import prompts
from cvel_app.ui.session import Session
from cvel_app.workspace.display.viewing import Tool


def structure_commands(session: Session, window: QWidget) -> list[Command]:
    def add() -> None:
        key = session.workspace.history.free_key
        try:
            session.change("Add Lesion", {key: session.document.new_lesion()}, choose=key)
        except InputError as error:
            session.refuse(str(error))
        else:
            session.look(tool=Tool.SEED, show_mask=True)
            session.said.emit("Click inside the lesion.")

    def delete() -> None:
        title = session.structure.title
        session.change("Delete Lesion", {session.document.chosen: None})
        session.said.emit(f"Deleted {title}. Undo brings it back.")

    def ask_name() -> None:
        key = session.document.chosen
        prompts.ask_text(window, "Rename", "Name:", lambda text: rename(session, key, text), session.structure.title)

    def ask_colour() -> None:
        key, dialog = session.document.chosen, QColorDialog(QColor(*session.structure.colour), window)

        def take(colour: QColor) -> None:
            chosen = replace(session.document[key], own_colour=(colour.red(), colour.green(), colour.blue()))
            session.change("Change Colour", {key: chosen})

        dialog.colorSelected.connect(take)
        prompts.present(dialog, "colour_dialog")

    def choose_next() -> None:
        keys = list(session.document.structures)
        session.choose(keys[(keys.index(session.document.chosen) + 1) % len(keys)])

    scan = session.needs_scan
    lesion = unless(lambda: session.structure.target == "lesion", "Choose a lesion in the list first.")
    several = unless(lambda: len(session.document.structures) > 1, "There is only this structure.")
    tip = "Then click inside it, or outline it with landmarks."
    return [
        Command("add_lesion", "Add &Lesion", add, tip, ["Shift+L"], short="Add lesion", needs=[scan]),
        Command("delete_lesion", "&Delete Lesion", delete, "Its voxels go back.", icon="delete", needs=[scan, lesion]),
        Command("rename", "Re&name…", ask_name, "Exports and reports carry the name.", ["F2"], needs=[scan]),
        Command("recolour", "Change C&olour…", ask_colour, "Exports carry the colour.", needs=[scan]),
        Command("next_structure", "Edit the Ne&xt Structure", choose_next, keys=["Y"], needs=[scan, several]),
    ]


def rename(session: Session, key: int, text: str) -> None:
    structure = session.document[key]
    if not plain_name(text):
        session.refuse("A structure needs a name.")
    elif (name := session.document.free_name(text, key)) != structure.title:
        session.change("Rename", {key: replace(structure, name=name)})
