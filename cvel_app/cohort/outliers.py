"""Which of a cohort's scans lie furthest from the rest, and so should be looked at first."""

from collections.abc import Sequence

import numpy as np

from cvel_app.cohort.job import Outcome

# Each figure's name, and the least spread that it is taken to have, in the figure's own unit. Most heads have no blood
# at all, and in a cohort of twins any difference would be infinite.
_FIGURES = {
    "intracranial_ml": ("intracranial", 30.0),
    "brain_fraction": ("brain fraction", 0.01),
    "ventricles_ml": ("ventricles", 3.0),
    "blood_ml": ("blood", 1.0),
    "pixels": ("size", 1.0),
}
_MAD_TO_SIGMA = 1.4826  # for a normal distribution
_FEWEST = 3  # scans with a figure: of two, neither is the odd one


def deviations(outcomes: Sequence[Outcome]) -> list[tuple[float, str]]:
    """For each scan, its largest robust z-score, and the figure that has it. Pixels count only without volumes."""
    scores = np.zeros((len(outcomes), len(_FIGURES)))
    for column, (name, (_, least)) in enumerate(_FIGURES.items()):
        values = np.array(
            [None if name == "pixels" and each.whole_head else getattr(each, name) for each in outcomes], float
        )
        if np.count_nonzero(known := np.isfinite(values)) >= _FEWEST:
            off = abs(values[known] - np.median(values[known]))
            scores[known, column] = off / max(_MAD_TO_SIGMA * float(np.median(off)), least)
    titles = [title for title, _ in _FIGURES.values()]
    return [(float(own.max()), titles[own.argmax()]) for own in scores]
