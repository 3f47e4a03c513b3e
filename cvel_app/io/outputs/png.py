"""Write a mask as PNG pictures of 0 and 255, and structures as pictures whose palette's index is the label."""

import io

import numpy as np
import PIL.Image
from PIL.PngImagePlugin import PngInfo

from cvel_app.core.version import MAKER
from cvel_app.io.outputs.formats import slice_name
from cvel_app.io.outputs.segments import LEGEND_KEY, legend_of
from cvel_app.io.outputs.volume import Draft, Volume


def write_png(volume: Volume, draft: Draft) -> None:
    draft.path.write_bytes(_picture(volume, draft.index))


def write_pngs(volume: Volume, draft: Draft) -> None:
    count = len(volume.values)
    for index in range(count):
        (draft.path / slice_name(index, count, ".png")).write_bytes(_picture(volume, index))
        draft.step(index + 1, count)


def _picture(volume: Volume, index: int) -> bytes:
    picture = PIL.Image.fromarray(volume.values[index] * np.uint8(1 if volume.coloured else 255))
    if volume.coloured:
        palette = np.zeros((256, 3), np.uint8)
        palette[list(volume.segments)] = [segment.colour for segment in volume.segments.values()]
        picture.putpalette(palette.tobytes())
    marks, data = PngInfo(), io.BytesIO()
    marks.add_text("Software", MAKER)
    if volume.legend:
        marks.add_text(LEGEND_KEY, legend_of(volume.segments))
    picture.save(data, "PNG", pnginfo=marks, compress_level=3)
    return data.getvalue()
