"""The model's weights and the ADMM's penalties, under the paper's letters."""

import math
from dataclasses import dataclass, field, fields, replace
from numbers import Integral, Real
from typing import Any

from cvel_app.core.errors import InputError

MODELS = ("cv", "cvl", "cve", "cvel")


def _parameter(default: float, symbol: str, meaning: str, *, may_be_zero: bool = False) -> Any:
    return field(default=default, metadata={"symbol": symbol, "meaning": meaning, "may_be_zero": may_be_zero})


@dataclass(frozen=True, kw_only=True)
class Parameters:
    """For an image whose two phases are near 0 and 1. Lengths are in pixels (the longer side, if not square)."""

    alpha1: float = _parameter(7.5, "α1", "Weight of the fit inside. Raise it to keep only what is like the object.")
    alpha2: float = _parameter(7.5, "α2", "Weight of the fit outside. Raise it to take in more.")
    gamma: float = _parameter(0.8, "γ", "Weight of length and bending. Raise it to smooth.", may_be_zero=True)
    a: float = _parameter(1.0, "a", "Weight of length. Raise it to drop small pieces.", may_be_zero=True)
    b: float = _parameter(10.0, "b", "Weight of squared curvature. Raise it to round corners.", may_be_zero=True)
    mu: float = _parameter(1e4, "μ", "Weight of the landmarks. Lower it to hold them less tightly.", may_be_zero=True)
    epsilon: float = _parameter(0.6, "ε", "Width of the smoothed step. Raise it to feel edges from further off.")
    gamma1: float = _parameter(1.0, "γ1", "Penalty that aligns m with p, the level set's slope.")
    gamma2: float = _parameter(3.0, "γ2", "Penalty on p = ∇φ. Raise it if the contour goes ragged.")
    gamma3: float = _parameter(5.0, "γ3", "Penalty on n = m, the two copies of the normal.")
    gamma4: float = _parameter(10.0, "γ4", "Penalty on q = ∇·n, the curvature.")
    tau: float = _parameter(0.5, "τ", "Damping of φ. Raise it for smaller, steadier steps.")
    sweeps: int = _parameter(4, "sweeps", "Gauss-Seidel sweeps over φ in each iteration.")
    tolerance: float = _parameter(
        0.05, "tolerance", "A run has settled once the contour moves less, in pixels an iteration.", may_be_zero=True
    )
    max_iterations: int = _parameter(1000, "iterations", "The most iterations in each stage of a run.")

    def __post_init__(self) -> None:
        for spec in fields(self):
            value, whole = getattr(self, spec.name), spec.type is int
            if isinstance(value, bool) or not isinstance(value, Integral if whole else Real):
                raise InputError(f"{spec.name} must be a {'whole ' if whole else ''}number, not {value!r}.")
            number = float(value)
            if not math.isfinite(number) or number < 0 or (number == 0 and not spec.metadata["may_be_zero"]):
                bound = "0 or more" if spec.metadata["may_be_zero"] else "above 0"
                raise InputError(f"{spec.name} must be finite and {bound}, not {value!r}.")
            object.__setattr__(self, spec.name, int(number) if whole else number)

    def for_model(self, model: str) -> "Parameters":
        """These parameters with the terms that the model lacks set to zero."""
        if model not in MODELS:
            raise InputError(f"Unknown model {model!r}: choose from {', '.join(MODELS)}.")
        if model == "cvel":
            return self
        return replace(self, b=self.b if model == "cve" else 0, mu=self.mu if model == "cvl" else 0)


DEFAULTS = Parameters()
# The paper's α1, α2 and penalties for its triangle. It gives no others, so the rest were found by trial.
PAPER = Parameters(alpha1=1.1, alpha2=0.9, gamma=1, b=100, mu=1000, epsilon=1, tau=0.1, sweeps=10, max_iterations=5000)
