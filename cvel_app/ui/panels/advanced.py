"""The model, the start contour and the paper's parameters."""

from dataclasses import fields
from functools import partial

from PySide6.QtWidgets import QGridLayout, QVBoxLayout, QWidget

from cvel_app.segmentation.settings import PRESETS, Settings
from cvel_app.solver.parameters import DEFAULTS, Parameters
from cvel_app.ui.commands import Commands
from cvel_app.ui.controllers.tuning import MODELS, Tuning
from cvel_app.ui.session import Session
from cvel_app.ui.widgets import (
    NumberBox,
    button,
    choice,
    command_box,
    command_choice,
    form,
    label,
    plain_tip,
    row,
    silently,
)

_SHORT = 3  # parameters with symbols up to this long share a row


class AdvancedPanel(QWidget):
    def __init__(self, session: Session, commands: Commands, tuning: Tuning) -> None:
        super().__init__()
        self._tuning = tuning
        self._boxes: dict[str, NumberBox] = {}
        self._shown: Settings | None = None
        self._preset = choice("preset")
        self._preset.setPlaceholderText("Custom")
        self._preset.activated.connect(self._use_preset)
        controls = form(
            ("Model", command_choice("model", [commands[f"model_{name}"] for name in MODELS])),
            ("Start", row(button(commands["tool_start"]), button(commands["automatic_start"]))),
        )
        layout = QVBoxLayout(self)
        layout.addLayout(controls)
        layout.addWidget(command_box(commands["guided"]))
        layout.addWidget(label("The paper's parameters", "heading"))
        layout.addLayout(self._grid())
        layout.addWidget(label("Preset", "heading"))
        layout.addWidget(self._preset)
        layout.addLayout(
            row(*(button(commands[name]) for name in ("save_preset", "delete_preset", "reset_parameters")))
        )
        layout.addStretch()
        session.work_changed.connect(self._follow)
        tuning.presets_changed.connect(self._list_presets)
        self._list_presets()

    def _grid(self) -> QGridLayout:
        grid, place = QGridLayout(), 0
        for spec in fields(Parameters):
            box = self._boxes[spec.name] = NumberBox(f"parameter_{spec.name}", 0, 1e9, 0 if spec.type is int else 6)
            box.setSingleStep(1 if spec.type is int else getattr(DEFAULTS, spec.name) / 10)
            box.valueChanged.connect(partial(self._set, spec.name, spec.type is int))
            title = label(spec.metadata["symbol"])
            for widget in (title, box):
                widget.setToolTip(plain_tip(f"{spec.metadata['meaning']} Default: {spec.default:g}."))
            width = 1 if len(title.text()) <= _SHORT else 2
            line, half = divmod(place + place % width, 2)
            grid.addWidget(title, line, 2 * half, 1, 2 * width - 1)
            grid.addWidget(box, line, 2 * (half + width) - 1)
            place = 2 * line + half + width
        grid.setColumnStretch(1, 1)
        grid.setColumnStretch(3, 1)
        return grid

    def _set(self, name: str, whole: bool, value: float) -> None:
        self._shown = None
        self._tuning.set_parameters("Change Parameter", **{name: round(value) if whole else value})

    def _use_preset(self, place: int) -> None:
        if place < len(PRESETS):
            self._tuning.use_preset(list(PRESETS)[place])
        else:
            self._tuning.change("Use Preset", parameters=self._tuning.presets[self._preset.currentData()])

    def _list_presets(self) -> None:
        self._preset.clear()
        self._preset.addItems([preset.title for preset in PRESETS.values()])
        for name in self._tuning.presets:
            self._preset.addItem(name, name)
        self._shown = None
        self._follow()

    def _follow(self) -> None:
        settings = self._tuning.settings
        if settings == self._shown:  # or a result that lands would wipe what is being typed
            return
        self._shown = settings
        with silently(*self._boxes.values()):
            for name, box in self._boxes.items():
                box.setValue(getattr(settings.parameters, name))
        built_in, own = settings.preset, self._tuning.preset
        self._preset.setCurrentIndex(list(PRESETS).index(built_in) if built_in else self._preset.findData(own or 0))
