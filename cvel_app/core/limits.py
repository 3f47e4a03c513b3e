"""The largest input that CVEL accepts. Readers check headers against these before they allocate."""

from cvel_app.core.errors import InputError

MAX_SIDE = 8192
MAX_VOXELS = 10**9
MAX_UNPACKED_BYTES = 8 * 2**30
MAX_LANDMARKS = 10**6
MAX_ELONGATION = 50  # of a pixel, length over width: a cut across slices of 10 mm, at pixels of 0.2 mm


def check_size(slices: int, rows: int, columns: int) -> None:
    """Refuse an empty image, or one past the limits."""
    if min(slices, rows, columns) < 1:
        raise InputError(f"The image is empty: {slices} slices of {columns} x {rows} pixels.")
    if max(rows, columns) > MAX_SIDE:
        raise InputError(f"The image is {columns} x {rows} pixels; the limit is {MAX_SIDE:,} a side.")
    if slices * rows * columns > MAX_VOXELS:
        raise InputError(f"The scan has {slices * rows * columns:,} voxels; the limit is {MAX_VOXELS:,}.")


def check_proportions(size: tuple[int, int], spacing: tuple[float, float]) -> None:
    """Refuse a spacing that draws a slice of (rows, columns) out to a line, which takes minutes to search."""
    pixel = spacing[0] / spacing[1]
    whole = pixel * size[0] / size[1]
    if min(pixel, whole) > MAX_ELONGATION or max(pixel, whole) < 1 / MAX_ELONGATION:
        raise InputError(
            f"A spacing of {spacing[0]:g} by {spacing[1]:g} mm makes the image over {MAX_ELONGATION} times as long "
            "as it is wide. Check that both are in mm."
        )
