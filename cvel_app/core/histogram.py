"""Robust measures of a set of values."""

from cvel_app.core.arrays import Floats, Image


def shorth(values: Image | Floats) -> tuple[float, float]:
    """The mean and the width of the shortest interval that holds half of the values. Blood and CSF pull at neither."""
    ordered: Image | Floats = values.copy()
    ordered.sort()
    half = len(values) // 2
    start = int((ordered[half:] - ordered[: len(ordered) - half]).argmin())
    return float(ordered[start : start + half + 1].mean()), float(ordered[start + half] - ordered[start])
