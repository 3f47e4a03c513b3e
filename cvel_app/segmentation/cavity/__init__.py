"""The inside of the skull, on slices that are in HU and mm. docs/head.md gives the reasoning.

Each slice by itself: `tissue_classes`, then `regions` with their `features` and `rules`. Then all slices together, in
the order that `coarse_cavity` gives. Last, `tracer` and `rim` follow the inner table pixel by pixel.
"""
