"""All that is worked out about one head. Its targets share it, so each part is worked out once."""

from cvel_app.segmentation.calibration import Head
from cvel_app.segmentation.calibration.head import with_recent_cavities
from cvel_app.segmentation.checks import Inspector
from cvel_app.segmentation.tissue import BrainModel


class Anatomy:
    """Any thread may use it, and it can be pickled."""

    def __init__(self, head: Head) -> None:
        self.head = with_recent_cavities(head)
        self.tissue, self.inspector = BrainModel(self.head), Inspector(self.head)

    @property
    def notes(self) -> tuple[str, ...]:
        """What the user should know about how the scan's values were taken."""
        return self.head.volume.notes + self.head.volume.doubts
