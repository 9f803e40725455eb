"""The exponentials of many small matrices at once."""

import math

import numpy as np


def exponentials(matrices: np.ndarray) -> np.ndarray:
    """By scaling and squaring. SciPy's `expm` wakes its BLAS threads, which takes 10 ms on a busy machine."""
    halvings = max(math.frexp(np.abs(matrices).sum(axis=-1).max())[1] + 2, 0)
    small, one = matrices * 0.5**halvings, np.eye(matrices.shape[-1])
    rest = small / 12  # the exponential less 1, whose small entries keep their digits
    for k in range(11, 0, -1):
        rest = (small + small @ rest) / k
    for _ in range(halvings):
        rest = 2 * rest + rest @ rest
    return one + rest
