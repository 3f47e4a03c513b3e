"""Names for the kinds of array that pass between layers."""

import numpy as np
from numpy.typing import NDArray

Image = NDArray[np.float32]
Mask = NDArray[np.bool_]
LabelMap = NDArray[np.uint8]  # 0 outside, else the value of a segment
Floats = NDArray[np.float64]
Indices = NDArray[np.int64]
Points = NDArray[np.float64]  # (n, 2): x is the column, y the row, pixel centres on whole numbers
