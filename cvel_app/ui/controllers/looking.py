"""The View menu."""

import itertools
from collections.abc import Sequence
from functools import partial

import numpy as np

from cvel_app.ui.commands import Command, Need, unless
from cvel_app.ui.session import Session
from cvel_app.workspace.display.viewing import PRESETS, Levels, full_range, in_values_of, is_ct

_PAGE = 10


def moving_commands(session: Session) -> list[Command]:
    def move(steps: int) -> None:
        session.go_to(session.index + steps)

    def next_ruler() -> None:
        ruler = session.document.rulers[next(turns) % len(session.document.rulers)]
        middle = np.mean(ruler, axis=0)
        session.point_at(int(np.clip(round(middle[2]), 0, session.scan.shape[0] - 1)), middle[:2])
        session.look(show_planes=session.viewing.show_planes or ruler.slice is None)

    turns = itertools.count()
    series = [session.needs_scan, unless(lambda: session.scan.shape[0] > 1, "The scan has only this slice.")]
    rulers = [session.needs_scan, unless(lambda: session.document.rulers, "There are no rulers.")]
    return [
        Command("next_ruler", "Next &Ruler", next_ruler, "Go to each ruler in turn.", ["Shift+U"], needs=rulers),
        Command("next_slice", "&Next Slice", partial(move, 1), keys=["Down", "Right"], needs=series),
        Command("previous_slice", "&Previous Slice", partial(move, -1), keys=["Up", "Left"], needs=series),
        Command("next_page", "Ten Slices On", partial(move, _PAGE), keys=["PgDown"], needs=series),
        Command("previous_page", "Ten Slices Back", partial(move, -_PAGE), keys=["PgUp"], needs=series),
        Command("first_slice", "First Slice", lambda: session.go_to(0), keys=["Home"], needs=series),
        Command("last_slice", "Last Slice", lambda: move(session.scan.shape[0]), keys=["End"], needs=series),
    ]


def level_commands(session: Session) -> list[Command]:
    def use(preset: Levels) -> None:
        session.look(levels=in_values_of(session.scan, preset))

    in_hu = [session.needs_scan, unless(lambda: is_ct(session.scan), "This image is not in Hounsfield units.")]
    presets = [
        Command(
            f"levels_{key}",
            f"{name} ({levels.width:g}/{levels.level:g})",
            partial(use, levels),
            keys=[str(key)],
            needs=in_hu,
        )
        for key, (name, levels) in enumerate(PRESETS.items(), 1)
    ]

    def show_all() -> None:
        session.look(levels=full_range(session.scan.pixels[session.index]))

    return [*presets, Command("levels_0", "Full Range", show_all, keys=["0"], needs=[session.needs_scan])]


def showing_commands(session: Session) -> list[Command]:
    def toggle(field: str, text: str, tip: str, key: str, icon: str, needs: Sequence[Need]) -> Command:
        def shown() -> bool:
            return bool(getattr(session.viewing, field))

        return Command(field, text, lambda: session.look(**{field: not shown()}), tip, [key], icon, "", needs, shown)

    def toggle_3d() -> None:
        viewing = session.viewing
        session.look(show_3d=not viewing.in_3d, all_plots=viewing.all_plots and not viewing.show_plots)

    scan = [session.needs_scan]
    series = [*scan, unless(lambda: session.scan.shape[0] > 1, "The scan has only this slice.")]
    head = [*scan, unless(lambda: session.document.in_head, "Only the brain targets have CSF.")]
    plots = [*scan, unless(lambda: session.viewing.show_plots, "Show the plots first.")]
    tip_3d = "Show or hide the mask in 3-D."
    return [
        toggle("show_mask", "&Mask", "Show or hide the mask, to see what lies under it.", "M", "mask", scan),
        toggle("filled", "Tint th&e Mask", "Tint the inside of the mask, or show only its outline.", "O", "", scan),
        toggle("show_landmarks", "Lan&dmarks", "Show or hide the landmarks and seeds.", "Shift+H", "", scan),
        toggle("show_csf", "C&SF", "Show the CSF in a second colour.", "Shift+M", "", head),
        toggle("show_text", "Patient and Series &Text", "Show or hide all that could name a patient.", "T", "", []),
        toggle("show_planes", "&Coronal and Sagittal Views", "Cuts across the slices.", "X", "planes", series),
        Command(
            "show_3d", "&3-D View", toggle_3d, tip_3d, ["Shift+X"], "cube", "", series, lambda: session.viewing.in_3d
        ),
        toggle("show_plots", "Pl&ots and Timeline", "How the solver reached this contour.", "P", "plots", scan),
        toggle("all_plots", "&All Plots", "Also show the terms, and how each unknown settles.", "Shift+P", "", plots),
    ]
