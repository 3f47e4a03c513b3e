"""What to segment, and with which model."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from cvel_app.core.errors import InputError
from cvel_app.segmentation.targets import TARGETS
from cvel_app.solver.parameters import DEFAULTS, PAPER, Parameters


class Preset(NamedTuple):
    title: str
    parameters: Parameters
    guided: bool


PRESETS = {
    "default": Preset("Guided (default)", DEFAULTS, guided=True),
    "paper": Preset("As published", PAPER, guided=False),
}


@dataclass(frozen=True)
class Settings:
    target: str | None = None  # None: "brain" for a head CT, else "object"
    model: str = "cvel"
    parameters: Parameters = DEFAULTS
    guided: bool = True  # False runs the model as published

    def __post_init__(self) -> None:
        if self.target is not None and self.target not in tuple(TARGETS):
            raise InputError(f"Unknown target {self.target!r}: choose from {', '.join(TARGETS)}.")
        if not isinstance(self.parameters, Parameters):
            raise InputError("The parameters must be given as cvel_app.Parameters(...).")
        self.parameters.for_model(self.model)

    @property
    def preset(self) -> str | None:
        """The key in PRESETS that these settings match, if any."""
        return next((name for name in PRESETS if self.with_preset(name) == self), None)

    def with_preset(self, name: str) -> "Settings":
        """The same target and model, with a preset's parameters and guidance."""
        if name not in PRESETS:
            raise InputError(f"Unknown preset {name!r}: choose from {', '.join(PRESETS)}.")
        return replace(self, parameters=PRESETS[name].parameters, guided=PRESETS[name].guided)
