"""Saving a view or the plots as a picture."""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Protocol

from cvel_app.imaging.reformat import cross_planes
from cvel_app.io.atomic import write_atomically
from cvel_app.solver.history import Record
from cvel_app.ui.commands import Command, unless
from cvel_app.ui.controllers.files import Files
from cvel_app.ui.controllers.timeline import Timeline

_PNG = {".png": "PNG picture"}


class View(Protocol):
    def isVisible(self) -> bool: ...

    def picture(self) -> bytes: ...


class Plotter(Protocol):
    def __call__(self, history: Sequence[Record], *, all_plots: bool, vector: bool) -> bytes: ...


class Picturing:
    def __init__(self, files: Files, views: Mapping[str, View], timeline: Timeline, plotter: Plotter) -> None:
        self._files, self._session, self._views, self._timeline, self._plotter = (
            files,
            files.session,
            views,
            timeline,
            plotter,
        )

    def commands(self) -> list[Command]:
        free = [self._session.needs_scan, self._files.needs_disk]
        plots = partial(self._files.ask_where, "Save Plots", "plots", {**_PNG, ".svg": "SVG drawing"}, self._save_plots)
        has_run = unless(lambda: self._timeline.history, "The solver has not run on this slice.")
        return [
            *(
                Command(
                    f"save_view_{name}",
                    "",
                    partial(self._ask_where, name),
                    "As it is shown, at print resolution, with a scale bar.",
                    ["Ctrl+Shift+P"] * (name == "slice"),
                    needs=[*free, unless(view.isVisible, "Show this view first.")],
                    retitle=partial(lambda name: f"{self._title(name)}…", name),
                )
                for name, view in self._views.items()
            ),
            Command(
                "save_plots",
                "&Plots…",
                plots,
                "Save this slice's plots, on white.",
                icon="save",
                needs=[*free, has_run],
            ),
        ]

    def _title(self, name: str) -> str:
        if name.startswith("cut"):
            return cross_planes(self._session.scan)[int(name[-1])].name if self._session.is_open else "Cut"
        return "Slice" if name == "slice" else "3-D"

    def _ask_where(self, name: str) -> None:
        what = self._title(name).lower().replace(" ", "-") + f"{self._session.index + 1}" * (name == "slice")
        self._files.ask_where("Save View", what, _PNG, lambda path: self._write(path, self._views[name].picture()))

    def _save_plots(self, path: Path) -> None:
        all_plots, vector = self._session.viewing.all_plots, path.suffix.lower() == ".svg"
        self._write(path, self._plotter(self._timeline.history, all_plots=all_plots, vector=vector))

    def _write(self, path: Path, picture: bytes) -> None:
        scan = self._session.scan
        self._files.write(path, lambda _: write_atomically(path, picture, overwrite=True, scan=scan))
