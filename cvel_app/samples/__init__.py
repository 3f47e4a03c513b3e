"""Scans that need no download: a head phantom, a real slice and the shapes of the paper."""
