"""The Edit menu, and the tools."""

from dataclasses import replace
from functools import partial

from PySide6.QtWidgets import QWidget

from cvel_app.core.landmarks import Landmarks
from cvel_app.segmentation.measure import slab_widths
from cvel_app.ui.commands import Command, unless
from cvel_app.ui.dialogs.prompts import present
from cvel_app.ui.dialogs.spacing import SpacingDialog
from cvel_app.ui.session import Session
from cvel_app.workspace.display.viewing import Tool
from cvel_app.workspace.editing import edits
from cvel_app.workspace.editing.brush import stepped_size
from cvel_app.workspace.editing.document import MAIN
from cvel_app.workspace.editing.work import TypedSpacing

# Each tool's menu text, key, icon, label and instructions.
_TOOLS = {
    Tool.LOOK: ("&Window and Level", "W", "look", "Look", "Drag to set window and level. Click to move the crosshair."),
    Tool.LANDMARK: (
        "&Landmark",
        "L",
        "landmark",
        "Landmark",
        "Click where the contour should pass. Drag a landmark to move it; right-click to delete it.",
    ),
    Tool.SEED: ("Seed", "Q", "", "", "Click inside it. More clicks add to it; right-click a seed to delete it."),
    Tool.SELECT: ("&Select", "V", "select", "", "Drag a box around landmarks, then press Delete."),
    Tool.BRUSH: ("&Brush", "B", "brush", "Brush", "Paint pixels into the mask."),
    Tool.ERASER: ("&Eraser", "E", "eraser", "Eraser", "Rub pixels out of the mask."),
    Tool.LASSO: ("L&asso", "A", "lasso", "Lasso", "Drag a loop around an area. A switches between Cut and Add."),
    Tool.REMOVE: ("Re&move Piece", "G", "remove", "Remove", "Click a piece of the mask to remove it."),
    Tool.FILL: ("Fill &Hole", "H", "fill", "Fill hole", "Click a hole in the mask to fill it."),
    Tool.RULER: (
        "R&uler",
        "U",
        "ruler",
        "",
        "Drag to measure a distance. Drag an end to move it; right-click to delete it.",
    ),
    Tool.START: (
        "&Draw Start Contour",
        "D",
        "start",
        "Draw",
        "Drag a loop for the solver to start from on this slice.",
    ),
    Tool.REGION: ("Draw &Region for Picking", "Shift+D", "", "Draw", "Drag a loop around the area to pick in."),
}
_SETTING_PIXELS = (Tool.BRUSH, Tool.ERASER, Tool.LASSO, Tool.REMOVE, Tool.FILL)


def tool_commands(session: Session) -> list[Command]:
    def take(tool: Tool) -> None:
        session.interrupt()
        if tool is Tool.LASSO and in_hand(tool):
            session.look(lasso_adds=not session.viewing.lasso_adds)
        session.look(tool=tool, show_mask=session.viewing.show_mask or tool in _SETTING_PIXELS)
        if tool is Tool.SELECT:
            session.look(show_landmarks=True)

    def in_hand(tool: Tool) -> bool:
        return session.is_open and session.viewing.tool is tool

    def resize(step: int) -> None:
        session.set_brush_size(stepped_size(session.brush.size, step))

    scan = [session.needs_scan]
    part = [*scan, unless(lambda: session.structure.is_part, "Add a lesion first, or choose one in the list.")]
    return [
        *(
            Command(
                f"tool_{tool}",
                text,
                partial(take, tool),
                tip,
                [key],
                icon,
                short,
                part if tool is Tool.SEED else scan,
                partial(in_hand, tool),
            )
            for tool, (text, key, icon, short, tip) in _TOOLS.items()
        ),
        Command("brush_smaller", "Smaller Brush", partial(resize, -1), keys=["["], needs=scan),
        Command("brush_larger", "Larger Brush", partial(resize, 1), keys=["]"], needs=scan),
    ]


def undo_commands(session: Session) -> list[Command]:
    def step(verb: str) -> str | None:
        if not session.is_open:
            return None
        return session.workspace.history.undo_name if verb == "Undo" else session.workspace.history.redo_name

    def command(verb: str, keys: list[str]) -> Command:
        return Command(
            verb.lower(),
            verb,
            session.undo if verb == "Undo" else session.redo,
            keys=keys,
            icon=verb.lower(),
            needs=[unless(partial(step, verb), f"There is nothing to {verb.lower()}.")],
            retitle=lambda: f"&{verb} {step(verb) or ''}".strip(),
        )

    return [command("Undo", ["Ctrl+Z"]), command("Redo", ["Ctrl+Shift+Z", "Ctrl+Y"])]


def landmark_commands(session: Session) -> list[Command]:
    def here() -> frozenset[int]:
        return frozenset(range(len(session.work.landmarks.on(session.index))))

    def delete(numbers: frozenset[int]) -> None:
        name = "Delete Landmark" if len(numbers) == 1 else "Delete Landmarks"
        session.edit(name, edits.delete_landmarks(session.work, session.index, numbers))

    scan = session.needs_scan
    some_here = [scan, unless(lambda: session.index in session.work.landmarks, "This slice has no landmarks.")]
    return [
        Command(
            "select_all",
            "Select &All on This Slice",
            lambda: session.look(selection=here()),
            "",
            ["Ctrl+A"],
            needs=some_here,
        ),
        Command(
            "delete",
            "&Delete Selected Landmarks",
            lambda: delete(session.viewing.selection),
            keys=["Del", "Backspace"],
            icon="delete",
            short="Delete",
            needs=[scan, unless(lambda: session.viewing.selection, "Select landmarks first.")],
        ),
        Command(
            "clear_slice",
            "Delete Landmarks on This &Slice",
            lambda: delete(here()),
            short="Clear slice",
            needs=some_here,
        ),
        Command(
            "clear_all",
            "Delete All &Landmarks",
            lambda: session.edit("Delete All Landmarks", edits.set_landmarks(session.work, Landmarks())),
            short="Clear all",
            needs=[scan, unless(lambda: session.work.landmarks, "There are no landmarks.")],
        ),
    ]


def slice_commands(session: Session, window: QWidget) -> list[Command]:
    def lacks_spacing() -> bool:
        as_read = session.workspace.engine.scan
        return as_read.spacing is None or slab_widths(as_read) is None

    def set_spacing(spacing: TypedSpacing) -> None:
        if session.is_open and spacing != session.work.recipe.spacing:  # the other structures follow the main one
            main = session.document[MAIN]
            session.change("Set Spacing", {MAIN: main.with_work(edits.set_spacing(main.work, spacing))})

    def ask_spacing() -> None:
        present(
            SpacingDialog(window, session.workspace.engine.scan, session.work.recipe.spacing, set_spacing), "spacing"
        )

    scan = session.needs_scan
    return [
        Command(
            "remove_strokes",
            "Remove &Touch-Ups on This Slice",
            lambda: session.edit("Remove Touch-Ups", edits.remove_strokes(session.work, session.index)),
            needs=[scan, unless(lambda: session.index in session.work.strokes, "This slice has not been touched up.")],
        ),
        Command(
            "clear_rulers",
            "Delete All Rul&ers",
            lambda: session.change("Delete All Rulers", {MAIN: replace(session.document[MAIN], rulers=())}),
            needs=[scan, unless(lambda: session.document.rulers, "There are no rulers.")],
        ),
        Command(
            "automatic_start",
            "Automatic Start Contour",
            lambda: session.edit("Automatic Start", edits.set_start(session.work, session.index, None)),
            "Drop the start contour drawn on this slice.",
            short="Automatic",
            needs=[scan, unless(lambda: session.index in session.work.recipe.starts, "The start here is automatic.")],
        ),
        Command(
            "spacing",
            "Type the S&pacing…",
            ask_spacing,
            "Give the pixel size and slice spacing, to measure in cm² and mL.",
            short="Type the spacing…",
            needs=[scan, unless(lacks_spacing, "The scan records its own spacing.")],
        ),
    ]
