"""Subkernels give within a kernel what they give in Python."""

import numba
import numpy as np
import pytest

from cvel_app.core.subkernels import OPTIONS, define, subkernel

compiled = numba.njit(**OPTIONS)  # not `kernel`, which would list these among the application's


@subkernel
def squared(value):
    return value * value


@subkernel
def squares(values):
    if not len(values):
        raise ValueError("There are no values.")
    made = np.empty_like(values)
    for index in range(len(values)):
        made[index] = squared(values[index])
    return made


@subkernel
def total(values):
    return squares(values).sum() + squared(values[0])


@compiled
def by_three_paths(values):
    return total(values) + squares(values)[-1] + squared(values[1])


@compiled
def by_one_path(values):
    return squares(values)


@pytest.mark.parametrize("kind", [np.int64, np.float32])
def test_kernels_share_subkernels_at_any_depth_and_for_any_type(kind):
    values = np.array([2, 3, 5], kind)
    assert by_three_paths(values) == by_three_paths.py_func(values) == (4 + 9 + 25) + 4 + 25 + 9
    assert by_one_path(values).tolist() == [4, 9, 25]
    assert by_one_path(values).dtype == kind


def test_an_error_in_a_subkernel_reaches_python():
    with pytest.raises(ValueError, match="There are no values"):
        by_three_paths(np.zeros(0, np.int64))


def test_a_name_runs_the_function_defined_for_its_arguments():
    def half(value):
        raise NotImplementedError

    def of_whole(value):
        return value >> 1

    def of_real(value):
        return value / 2

    define(half, of_whole, lambda kind: isinstance(kind, numba.types.Integer))
    define(half, of_real, lambda kind: isinstance(kind, numba.types.Float))
    assert compiled(lambda: (half(7), half(7.0)))() == (3, 3.5)
