"""Timing, and one line of the report."""

import time

import numpy as np


def seconds(work, repeats):
    """Wall times of a warm call."""
    work()
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return np.array(times)


def median_ms(work, repeats=5):
    return 1000 * float(np.median(seconds(work, repeats)))


def report(title, value, unit, limit=None, *, least=None, note=""):
    """Print a figure. Returns whether it meets its target, at most `limit` or at least `least`."""
    met = (limit is None or value <= limit) and (least is None or value >= least)
    target = limit if least is None else least
    verdict = "" if target is None else f"{'ok' if met else 'MISSED'} (target {target:g})"
    print(f"{title:<70}{value:9.{2 if value < 10 else 1 if value < 100 else 0}f} {unit:<4}{verdict} {note}", flush=True)
    return met
