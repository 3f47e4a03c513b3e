"""Flat-field correction of a film that was unevenly lit, from what its window made evenly white and evenly black."""

from dataclasses import dataclass

import numpy as np

from cvel_app.core.arrays import Floats, Image

_LEAST_SAMPLES = 12  # a few for each term
_TRIMMING_STEPS = 6  # least trimmed squares has settled by then
_PLANE, _SADDLE = 3, 5  # terms
_MOST_ROUND = 0.7  # of the samples: with fewer on the plane, a curved surface would run wild over the rest
_INLIER_RESIDUALS = 4.0  # times the median residual, about 2.7 standard deviations


@dataclass(frozen=True, eq=False)
class Surface:
    """A harmonic polynomial in x and y: unlike a bowl, it is fixed within a ring by its values on the ring."""

    terms: Floats
    level: float  # its mean on the samples
    span: tuple[float, float]  # its lowest and highest value there
    residual: float  # the median distance of the samples from it

    def over(self, x: Floats, y: Floats) -> Image:
        """Its values, kept near those that were sampled."""
        values = sum(weight * term for weight, term in zip(self.terms, _terms(x, y), strict=False))
        slack = (self.span[1] - self.span[0]) / 4
        return np.asarray(np.clip(values, self.span[0] - slack, self.span[1] + slack), np.float32)


def fit_surface(samples: Floats, tolerance: float) -> Surface | None:
    """Least trimmed squares, then least squares on the inliers. None if there are too few samples.

    `samples` is (n, 3): x and y of about -1 to 1, and a grey value. Those within `tolerance` greys are inliers anyway.
    """
    if len(samples) < _LEAST_SAMPLES:
        return None
    design, values = np.column_stack(_terms(samples[:, 0], samples[:, 1])), samples[:, 2]
    kept = np.ones(len(values), bool)
    for _ in range(_TRIMMING_STEPS):
        away = np.abs(_fitted(design[:, :_PLANE], values, kept)[1] - values)
        kept = away <= np.median(away)
    for _ in range(_TRIMMING_STEPS):
        kept = away <= max(tolerance, _INLIER_RESIDUALS * float(np.median(away)))
        terms, fitted = _fitted(design[:, : _SADDLE if kept.mean() > _MOST_ROUND else _PLANE], values, kept)
        away = np.abs(fitted - values)
    return Surface(terms, float(fitted.mean()), (float(fitted.min()), float(fitted.max())), float(np.median(away)))


def flattened(image: Image, x: Floats, y: Floats, white: Surface, black: Surface | None, darkest: float) -> Image:
    """The picture with one white and one black all over. `x` is (1, columns) and `y` (rows, 1), as in the fits."""
    floor, level = (np.float32(darkest), darkest) if black is None else (black.over(x, y), black.level)
    gain = np.float32(white.level - level) / np.maximum(white.over(x, y) - floor, (white.level - level) / 2)
    return np.asarray((image - floor) * gain + level, np.float32)


def _terms(x: Floats, y: Floats) -> list[Floats]:
    return [np.ones_like(x), x, y, x * y, x * x - y * y]


def _fitted(design: Floats, values: Floats, kept: np.ndarray) -> tuple[Floats, Floats]:
    terms = np.asarray(np.linalg.lstsq(design[kept], values[kept])[0], np.float64)
    return terms, design @ terms
