"""Compile every kernel, or load it from the cache, by running small jobs that need them all."""

from dataclasses import replace

import numpy as np

from cvel_app.core.landmarks import Landmarks
from cvel_app.core.scan import Scan
from cvel_app.segmentation.segmenter import Segmenter
from cvel_app.segmentation.settings import Settings


def compile_kernels() -> None:
    radius = np.hypot(*(np.indices((96, 96)) - 47.5))
    head = np.select([radius < 36, radius < 43, radius < 45], [30, 1000, 40], -1000)
    head[46:50, 7:9] = -1000  # a mastoid cell, which starts the search for streaks
    head[:22][radius[:22] < 36] = 65  # a collection, whose edge the landmarks lie on
    scan = replace(Scan.from_array(head), spacing=(2.0, 2.0))
    segmenter = Segmenter(scan, Settings("brain"))
    segmenter.run(Landmarks({0: [(40, 22), (48, 22), (56, 22), (48, 82)]}), start=radius < 8)
    segmenter.compartments(0, radius < 36)
