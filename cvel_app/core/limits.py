"""The largest input that CVEL accepts. Readers check headers against these before they allocate."""

from cvel_app.core.errors import InputError

MAX_SIDE = 8192
MAX_VOXELS = 10**9
MAX_UNPACKED_BYTES = 8 * 2**30
MAX_LANDMARKS = 10**6


def check_size(slices: int, rows: int, columns: int) -> None:
    """Refuse an empty image, or one past the limits."""
    if min(slices, rows, columns) < 1:
        raise InputError(f"The image is empty: {slices} slices of {columns} x {rows} pixels.")
    if max(rows, columns) > MAX_SIDE:
        raise InputError(f"The image is {columns} x {rows} pixels; the limit is {MAX_SIDE:,} a side.")
    if slices * rows * columns > MAX_VOXELS:
        raise InputError(f"The scan has {slices * rows * columns:,} voxels; the limit is {MAX_VOXELS:,}.")
