"""Grids, resampling, morphology and components of 2-D arrays. Nothing here knows any anatomy."""
