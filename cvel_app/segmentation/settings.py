"""What to segment, and with which model."""

from dataclasses import dataclass

from cvel_app.core.errors import InputError
from cvel_app.solver.parameters import DEFAULTS, Parameters

HEAD_TARGETS = ("brain", "intracranial")
TARGETS = (*HEAD_TARGETS, "object")


@dataclass(frozen=True)
class Settings:
    target: str | None = None  # None: "brain" for a head CT, else "object"
    model: str = "cvel"
    parameters: Parameters = DEFAULTS
    guided: bool = True  # False runs the model as published

    def __post_init__(self) -> None:
        if self.target is not None and self.target not in TARGETS:
            raise InputError(f"Unknown target {self.target!r}: choose from {', '.join(TARGETS)}.")
        if not isinstance(self.parameters, Parameters):
            raise InputError("The parameters must be given as cvel_app.Parameters(...).")
        self.parameters.for_model(self.model)
