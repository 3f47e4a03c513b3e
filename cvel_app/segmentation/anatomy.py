"""All that is worked out about one head. Its targets share it, so each part is worked out once."""

from pathlib import Path

from cvel_app.core.lazy import once
from cvel_app.core.resources import resource_path
from cvel_app.segmentation.calibration import Head
from cvel_app.segmentation.calibration.head import with_recent_cavities
from cvel_app.segmentation.checks import Inspector
from cvel_app.segmentation.parts.blood import Blood
from cvel_app.segmentation.parts.legibility import hides_blood, hides_tissue
from cvel_app.segmentation.parts.nets import load_net
from cvel_app.segmentation.parts.slabs import Slabs, slabs_of
from cvel_app.segmentation.parts.ventricles import Ventricles
from cvel_app.segmentation.result import Flag
from cvel_app.segmentation.tissue import BrainModel


class Anatomy:
    """Any thread may use it, and it can be pickled."""

    def __init__(self, head: Head, models: Path | None = None) -> None:
        """`models` is a folder of other weights than the shipped ones, as a cross-validation has."""
        self.head, self._models = with_recent_cavities(head), models or resource_path("models")
        self.tissue, self.inspector = BrainModel(self.head), Inspector(self.head)

    @property
    def notes(self) -> tuple[str, ...]:
        """What the user should know about how the scan's values were taken."""
        return self.head.volume.notes + self.head.volume.doubts

    @once
    def slabs(self) -> Slabs:
        return slabs_of(self.head.resliced[0] if self.head.resliced else self.head)

    @once
    def blood(self) -> Blood | None:
        """None where it is not looked for."""
        return None if self.why_no_blood else Blood(self.head, self.slabs, load_net(self._models / "blood.npz"))

    @once
    def ventricles(self) -> Ventricles | None:
        """Likewise."""
        if self.why_no_ventricles:
            return None
        return Ventricles(self.head, self.slabs, load_net(self._models / "ventricles.npz"))

    def may_hold(self, target: str, index: int) -> bool:
        """False where a target's automatic mask is plainly empty, so that it need not be solved."""
        if target not in ("blood", "ventricles"):
            return True
        part = self.blood if target == "blood" else self.ventricles
        return part is not None and part.reaches(index)

    def blood_flags(self, index: int) -> tuple[Flag, ...]:
        return () if self.blood is None else tuple(flag for flag in self.blood.flags if flag.slice == index)

    def ventricle_flags(self, index: int) -> tuple[Flag, ...]:
        return () if self.ventricles is None else tuple(flag for flag in self.ventricles.flags if flag.slice == index)

    @once
    def why_no_blood(self) -> str:
        reason = self._illegible or hides_blood(self.head, self.slabs)
        return reason and f"Blood was not looked for: {reason}. Any that there is counts as brain."

    @property
    def why_no_ventricles(self) -> str:
        return self._illegible and f"The ventricles were not looked for: {self._illegible}."

    @once
    def _illegible(self) -> str:
        return hides_tissue(self.head)
