"""Landmarks in the order that the contour visits them."""

from typing import NamedTuple

Order = tuple[int, ...]


class Route(NamedTuple):
    cost: float
    order: Order  # of landmarks, with the inside on the left if the route is open
    leave: int  # vertices on the contour; -1 for a closed route
    join: int

    @property
    def closed(self) -> bool:
        return self.leave < 0
