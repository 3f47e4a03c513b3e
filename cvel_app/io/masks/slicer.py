"""Read the segments that 3D Slicer describes in a .seg.nrrd. Those that overlap lie in layers of their own."""

import re
from collections.abc import Collection
from functools import lru_cache

import numpy as np

from cvel_app.core.arrays import Mask
from cvel_app.core.scan import Scan
from cvel_app.io.masks.opened import Look, MaskFile, colour_from
from cvel_app.io.masks.placing import placement_of
from cvel_app.io.outputs.segments import KIND_TAG, kind_coded
from cvel_app.io.scans.nrrd import read_header
from cvel_app.io.scans.volumes import read_volume, reading
from cvel_app.io.sources import Source


def read_slicer_segments(source: Source, scan: Scan, index: int | None) -> MaskFile | None:
    """None if the file describes no segments. They are numbered from 1, in its order."""
    with reading(source):
        file, pairs = read_header(source)
        keys = sorted({int(match[1]) for key in pairs if (match := re.match(r"Segment([0-9]{1,6})_", key))})
        # Before layers were shared, each segment had its own, and the value 1.
        layers = [int(pairs.get(f"Segment{key}_Layer", key if file.voxels.components > 1 else 0)) for key in keys]
        labels = [int(pairs.get(f"Segment{key}_LabelValue", 1)) for key in keys]
    if not keys:
        return None
    layer_of = lru_cache(1)(lambda layer: read_volume(file, component=layer))
    placement = placement_of(source.name, layer_of(min(layers)), scan, index, exported=file.exported)

    def joined(numbers: Collection[int]) -> Mask:
        mask = np.zeros(scan.shape, bool)
        for layer in sorted({layers[number - 1] for number in numbers}):
            wanted = [labels[number - 1] for number in numbers if layers[number - 1] == layer]
            mask |= placement.place(np.isin(layer_of(layer).pixels, wanted))
        return mask

    names, looks = {}, {}
    for number, key in enumerate(keys, 1):
        name, colour, tags = (pairs.get(f"Segment{key}_{field}", "") for field in ("Name", "Color", "Tags"))
        names[number] = name
        looks[number] = Look(_kind(tags, name), colour_from(colour.split(), 1))
    return MaskFile(source.name, names, joined, placement.notes, placement.only, looks)


def _kind(tags: str, name: str) -> str:
    """A terminology entry is its list's name, the category and the type, each of these as scheme^value^meaning."""
    if own := re.search(rf"{re.escape(KIND_TAG)}:([^|]+)", tags):
        return own[1]
    code = re.search(r"TerminologyEntry:[^~|]*~[^~|]*~[^^|]*\^([^^|]*)", tags)
    return kind_coded(code[1] if code else "", name)
