"""Which landmarks the object's own contour does not pass through, and why."""

from collections.abc import Callable

import numpy as np

from cvel_app.core.arrays import Floats, Image, Mask, Points
from cvel_app.imaging.box import Box
from cvel_app.imaging.outline import enclosed_area, outlines
from cvel_app.segmentation.result import MissedLandmark

_HONOURED = 1.5  # pixels from the contour
_CONTEXT = 16  # pixels: an outline that runs this far from a landmark is no speck
_SPECK_AREA = 10  # pixels
_FEW = 12  # landmarks: measuring to every vertex is quicker than building a tree


class Inspection:
    """One level set's outlines, sorted into real ones and specks."""

    def __init__(self, phi: Image, points: Points) -> None:
        """Only outlines near these (n, 2) points are traced, at first."""
        self.phi = phi
        self._real: list[Points] = []
        self._specks: list[Points] = []
        self._trace(Box.around(points, _CONTEXT, phi.shape))

    def _trace(self, box: Box) -> None:
        self._real, self._specks = [], []
        for line in outlines(self.phi[box]):
            (self._real if abs(enclosed_area(line)) >= _SPECK_AREA else self._specks).append(line + box.origin)

    def on_specks(self, points: Points) -> Mask:
        return _distances(points, self._specks) <= _HONOURED

    def missed(
        self, index: int, points: Points, used: bool, blocked: Callable[[Points], Mask]
    ) -> tuple[MissedLandmark, ...]:
        """`used` says whether the model has the landmark term, and `blocked` which points lie beyond the skull."""
        distances = _distances(points, self._real)
        if distances.max() > _CONTEXT / 2:
            self._trace(Box.around(points, np.inf, self.phi.shape))
            distances = _distances(points, self._real)
        numbers = np.flatnonzero(distances > _HONOURED)
        if not len(numbers):
            return ()
        details = (values.tolist() for values in (numbers, points[numbers], distances[numbers]))
        causes = self.on_specks(points[numbers]), blocked(points[numbers])
        return tuple(
            MissedLandmark(index, number, x, y, _reason(used, on_speck, beyond, distance))
            for number, (x, y), distance, on_speck, beyond in zip(*details, *causes, strict=True)
        )


def _reason(used: bool, on_speck: bool, blocked: bool, distance: float) -> str:
    if not used:
        return "This model does not use landmarks."
    if blocked:
        return "Bone or air lies between it and the brain. To outline a separate piece, ring it with five or more."
    if on_speck:
        return "Only a speck passes through it, not the object's contour. Unguided, the start must enclose it."
    if distance == np.inf:
        return "There is no contour on this slice to bring to it."
    return f"The contour stays {distance:.0f} px away: no outline through it fits the other landmarks and the object."


def _distances(points: Points, lines: list[Points]) -> Floats:
    from scipy.spatial import KDTree

    if not (lines and len(points)):
        return np.full(len(points), np.inf)
    if len(points) <= _FEW:
        x, y = np.concatenate(lines).T
        return np.asarray(np.sqrt((np.square(x - points[:, :1]) + np.square(y - points[:, 1:])).min(axis=1)))
    return np.asarray(KDTree(np.vstack(lines), balanced_tree=False).query(points)[0])
