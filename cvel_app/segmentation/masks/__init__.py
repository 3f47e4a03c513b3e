"""Fast operations on 2-D arrays of booleans, for Python. Kernels use those in `bits`."""
