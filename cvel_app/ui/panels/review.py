"""The everyday controls, the measurements and the slices to look at."""

import math

from PySide6.QtWidgets import QVBoxLayout, QWidget

from cvel_app.solver.parameters import DEFAULTS
from cvel_app.ui.commands import Commands
from cvel_app.ui.controllers.tuning import Tuning
from cvel_app.ui.panels.bleeds import BleedPanel
from cvel_app.ui.panels.figures import Figures
from cvel_app.ui.panels.flags import FlagPanel
from cvel_app.ui.session import Session
from cvel_app.ui.widgets import command_box, form, silently, slider

_SMOOTHNESS_STEPS = -4, 8  # from the default; two of them double γ


class ReviewPanel(QWidget):
    def __init__(self, session: Session, commands: Commands, tuning: Tuning) -> None:
        super().__init__()
        self._session, self._tuning = session, tuning
        self._smoothness = slider("smoothness", *_SMOOTHNESS_STEPS)
        self._smoothness.setTracking(False)
        self._smoothness.setToolTip("Further right gives a smoother outline, with fewer small pieces.")
        self._smoothness.valueChanged.connect(self._set_smoothness)
        self._opacity = slider("opacity", 5, 100)
        self._opacity.setPageStep(10)
        self._opacity.setToolTip("The opacity of the tint.")
        self._opacity.valueChanged.connect(lambda opacity: session.look(opacity=opacity, filled=True))
        controls = form(
            ("Smoothness", self._smoothness),
            (command_box(commands["filled"], "Tint"), self._opacity),
        )
        layout = QVBoxLayout(self)
        layout.addWidget(Figures(session, commands))
        layout.addWidget(BleedPanel(session, commands))
        layout.addWidget(FlagPanel(session, commands), 1)
        layout.addSpacing(4)
        layout.addLayout(controls)
        session.view_changed.connect(self._follow)

    def _set_smoothness(self, step: int) -> None:
        ratio = 2 ** (step / 2)
        # A large γ alone makes the contour ragged: the step must widen with it.
        gamma, epsilon = DEFAULTS.gamma * ratio, DEFAULTS.epsilon * math.sqrt(max(ratio, 1))
        self._tuning.set_parameters("Change Smoothness", gamma=round(gamma, 4), epsilon=round(epsilon, 4))

    def _follow(self) -> None:
        ratio = max(self._tuning.settings.parameters.gamma / DEFAULTS.gamma, 1e-9)
        with silently(self._smoothness, self._opacity):
            if not self._smoothness.isSliderDown():
                self._smoothness.setValue(round(2 * math.log2(ratio)))
            self._opacity.setValue(self._session.viewing.opacity)
