"""Target, model and parameters, and the user's presets of parameters."""

from dataclasses import replace
from functools import partial
from typing import Any

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QWidget

from cvel_app.core.errors import CvelError
from cvel_app.segmentation.settings import PRESETS, Settings
from cvel_app.segmentation.targets import TARGETS
from cvel_app.solver.parameters import DEFAULTS, Parameters
from cvel_app.ui.commands import Command, unless
from cvel_app.ui.dialogs import prompts
from cvel_app.ui.session import Session
from cvel_app.workspace.editing import edits
from cvel_app.workspace.storage.preferences import Preferences

MAIN_TARGETS = {name: target for name, target in TARGETS.items() if not target.part}
MODELS = {
    "cvel": ("CVEL (recommended)", "Follows landmarks, and bridges gaps with smooth curves."),
    "cvl": ("CVL: landmarks only", "Follows landmarks, without the bending energy."),
    "cve": ("CVE: elastica only", "Smooths bends, and ignores landmarks."),
    "cv": ("CV: plain Chan-Vese", "Ignores landmarks and bending."),
}
_PRESET_TIPS = {
    "default": "The usual parameters, with the contour guided to the landmarks.",
    "paper": "The paper's weights, with no guidance. Draw a start contour (D) around the shape and its landmarks.",
}


class Tuning(QObject):
    presets_changed = Signal()

    def __init__(self, session: Session, window: QWidget, preferences: Preferences) -> None:
        super().__init__(session)
        self._session, self._window, self._preferences = session, window, preferences
        self.presets = preferences.presets

    def commands(self) -> list[Command]:
        scan = self._session.needs_scan
        changed = unless(lambda: self.settings.parameters != DEFAULTS, "The parameters are the defaults.")
        return [
            *(
                Command(
                    f"target_{name}",
                    target.title,
                    partial(self._session.set_target, name),
                    target.description,
                    needs=[scan],
                    checked=partial(self._has_target, name),
                )
                for name, target in MAIN_TARGETS.items()
            ),
            *(
                Command(
                    f"model_{name}",
                    text,
                    partial(self.change, "Change Model", model=name),
                    tip,
                    needs=[scan],
                    checked=partial(self._is, "model", name),
                )
                for name, (text, tip) in MODELS.items()
            ),
            *(
                Command(
                    f"preset_{name}",
                    preset.title,
                    partial(self.use_preset, name),
                    _PRESET_TIPS[name],
                    needs=[scan],
                    checked=partial(self._is, "preset", name),
                )
                for name, preset in PRESETS.items()
            ),
            Command(
                "guided",
                "G&uide the Contour to Landmarks",
                lambda: self.change("Switch Guidance", guided=not self.settings.guided),
                "Off runs the model as published: from the start contour, with the landmarks active at once.",
                needs=[scan],
                checked=lambda: self.settings.guided,
            ),
            Command(
                "reset_parameters",
                "Reset Parameters",
                lambda: self.change("Reset Parameters", parameters=DEFAULTS),
                "Go back to the defaults.",
                short="Reset",
                needs=[scan, changed],
            ),
            Command(
                "save_preset",
                "Save Parameters as Preset…",
                lambda: prompts.ask_text(self._window, "Save Preset", "Name of the preset:", self._save_preset),
                "Keep these parameters under a name, for other scans.",
                short="Save…",
                needs=[scan, changed],
            ),
            Command(
                "delete_preset",
                "Delete This Preset",
                lambda: self._store(self.preset or "", None),
                short="Delete",
                needs=[scan, unless(lambda: self.preset, "These parameters are not a saved preset.")],
            ),
        ]

    @property
    def settings(self) -> Settings:
        return self._session.work.settings if self._session.is_open else Settings()

    @property
    def preset(self) -> str | None:
        return next((name for name, saved in self.presets.items() if saved == self.settings.parameters), None)

    def change(self, name: str, **changes: Any) -> None:
        settings = replace(self.settings, **changes)
        if self._session.is_open and settings != self.settings:
            self._session.noticed.emit("")
            self._session.edit(name, edits.set_settings(self._session.work, settings))

    def use_preset(self, name: str) -> None:
        self.change("Use Preset", parameters=PRESETS[name].parameters, guided=PRESETS[name].guided)
        if not (PRESETS[name].guided or self._session.work.recipe.starts):
            self._session.noticed.emit(_PRESET_TIPS[name])

    def set_parameters(self, name: str, **values: Any) -> None:
        try:
            self.change(name, parameters=replace(self.settings.parameters, **values))
        except CvelError as error:
            self._session.refuse(str(error))
            self._session.work_changed.emit()  # puts the control back

    def _has_target(self, target: str) -> bool:
        return self._session.is_open and self._session.document.main.target == target

    def _is(self, field: str, value: str) -> bool:
        return bool(getattr(self.settings, field) == value)

    def _save_preset(self, name: str) -> None:
        if name.strip():
            self._store(name.strip(), self.settings.parameters)

    def _store(self, name: str, parameters: Parameters | None) -> None:
        try:
            self._preferences.set_preset(name, parameters)
        except CvelError as error:
            prompts.warn(self._window, f"The preset lasts only until CVEL closes. {error}")
        self.presets = self._preferences.presets
        self.presets_changed.emit()
        self._session.activity_changed.emit()
