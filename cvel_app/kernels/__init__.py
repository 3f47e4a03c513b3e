"""Leaf loops on plain arrays, compiled by numba. No other package imports numba, and only this one is hashed."""
