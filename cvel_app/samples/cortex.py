"""The phantom's folded cortex: gyri, sulci and the CSF over them, as depths in mm that are positive inside."""

import numpy as np

from cvel_app.core.arrays import Image

CORTEX_MM = 3.0

_SUBARACHNOID_MM = 1.8  # between the crowns of the gyri and the skull
_SULCUS_MM = (0.8, 22.0)  # half its width, and its greatest depth
_CROWN_MM = 3.0  # the radius that rounds a gyrus off
_WAVELENGTH_MM = 20.0  # two gyri
_RADIUS_MM = 70.0  # of the sphere on which the pattern is drawn
_BASE_MM = 50.0  # the skull base comes nearer to the middle than this: there sulci are shallow, and do not converge
_WAVES = 16
_STEM_MM = 16.0  # the radius of the brainstem, with its peduncles


def pial_depth(x: Image, y: Image, z: Image, cavity: Image) -> Image:
    """The depth below the brain's surface, given that below the inner table. Positions are in mm."""
    depth = cavity - np.float32(_SUBARACHNOID_MM)
    near = (cavity > 0) & (cavity < _SULCUS_MM[1] + 2 * CORTEX_MM)
    across, reach = _sulci(x[near], y[near], z[near])
    banks = np.hypot(across, np.maximum(cavity[near] - reach, 0)) - _SULCUS_MM[0]
    stem = np.minimum(_STEM_MM - np.hypot(x, y - 20), -z)[near]  # it has no sulci, and joins the cerebrum
    depth[near] = _rounded(depth[near], np.maximum(banks, 3 * stem), _CROWN_MM)
    # The interhemispheric fissure reaches down to the corpus callosum, and meanders between the gyri that line it.
    callosum = np.hypot(y / 42, (z - 8) / 30) - 1
    lining = np.abs(x + 0.5 * np.sin(y / 5 + z / 7)) - 1.1 - 1.5 * np.maximum(np.sin(y / 2.3 + np.sin(z / 5)), 0) ** 6
    return np.asarray(np.minimum(depth, np.maximum(lining, np.maximum(-30 * callosum, -15 - z))), np.float32)


def _sulci(x: Image, y: Image, z: Image) -> tuple[Image, Image]:
    """The distance to the nearest sulcus, and how deep that runs.

    Sulci are the zero lines of a sum of waves of one length, which form a labyrinth, drawn inward along the radii.
    """
    from_middle = np.sqrt(x * x + y * y + z * z)
    radius = np.maximum(from_middle, _BASE_MM)
    on_sphere = np.column_stack([x, y, z]) * (_RADIUS_MM / radius)[:, None]
    turns = np.arange(_WAVES, dtype=np.float32)
    rise, around = (turns + 0.5) / _WAVES, turns * np.float32(2.39996)  # the golden angle spreads them evenly
    flat = np.sqrt(1 - rise**2)
    waves = np.column_stack([flat * np.cos(around), flat * np.sin(around), rise]) * np.float32(
        2 * np.pi / _WAVELENGTH_MM
    )
    phases = on_sphere @ waves.T + turns**2
    level, slope = np.cos(phases).sum(axis=1), np.sin(phases) @ waves
    across = np.abs(level) / (np.linalg.norm(slope, axis=1) + 0.1) * radius / _RADIUS_MM
    return across, _SULCUS_MM[1] * np.minimum(from_middle / _RADIUS_MM, 1) ** 2 * (
        0.7 + 0.3 * np.sin(phases[:, 3] / 2) * np.cos(phases[:, 9] / 2)
    )


def _rounded(one: Image, other: Image, radius: float) -> Image:
    """The overlap of two bodies, with the edge between them rounded."""
    return np.asarray(np.minimum(one, other) - np.maximum(radius - np.abs(one - other), 0) ** 2 / (4 * radius))
