"""Masks at one bit a pixel, and their morphology, for use within kernels. `masks` offers the same to Python."""
