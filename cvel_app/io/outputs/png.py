"""Write a mask as PNG pictures of 0 and 255."""

import numpy as np

from cvel_app.io.outputs.formats import slice_name
from cvel_app.io.outputs.volume import Draft, Volume
from cvel_app.io.scans.pictures import png_bytes


def write_png(volume: Volume, draft: Draft) -> None:
    draft.path.write_bytes(png_bytes(volume.values[draft.index] * np.uint8(255)))


def write_pngs(volume: Volume, draft: Draft) -> None:
    count = len(volume.values)
    for index, plane in enumerate(volume.values):
        (draft.path / slice_name(index, count, ".png")).write_bytes(png_bytes(plane * np.uint8(255)))
        draft.step(index + 1, count)
