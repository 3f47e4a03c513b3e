"""The kinds of array that kernels take. Each is writeable and in C order, and states its type and its dimensions."""

from typing import Annotated

import numpy as np
from numpy.typing import NDArray

Plane = Annotated[NDArray[np.float32], np.float32, 2]
FloatLine = Annotated[NDArray[np.float32], np.float32, 1]
BytePlane = Annotated[NDArray[np.uint8], np.uint8, 2]  # loops over bytes vectorise, and those over booleans do not
ByteLine = Annotated[NDArray[np.uint8], np.uint8, 1]
BoolPlane = Annotated[NDArray[np.bool_], np.bool_, 2]
LabelPlane = Annotated[NDArray[np.int32], np.int32, 2]
Vector = Annotated[NDArray[np.float64], np.float64, 1]
Matrix = Annotated[NDArray[np.float64], np.float64, 2]
Cube = Annotated[NDArray[np.float64], np.float64, 3]
IndexVector = Annotated[NDArray[np.int64], np.int64, 1]
IndexMatrix = Annotated[NDArray[np.int64], np.int64, 2]
IndexCube = Annotated[NDArray[np.int64], np.int64, 3]
