"""Levenberg and Marquardt's method, for the pulse searches.

SciPy's `least_squares` factorises the Jacobian by QR or SVD. On these rank-deficient problems the SVD can
fail to converge, and either costs several times the damped Cholesky solve used here.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import cho_solve

_WINDOW = 12  # iterations over which progress is judged


def least_squares(
    residual: Callable[[np.ndarray], np.ndarray],
    jacobian: Callable[[np.ndarray], np.ndarray],
    x: np.ndarray,
    *,
    goal: float,
    iterations: int,
    stall: float = 0.9,
    damping: float = 1e-2,
    spent: Callable[[], bool] = lambda: False,
) -> tuple[np.ndarray, float]:
    """The best x found and its sum of squares.

    Stops at `goal`, when `spent()`, or when a window of iterations leaves more than `stall` of the cost.
    """
    r = residual(x)
    costs = [float(r @ r)]
    while costs[-1] > goal and len(costs) <= iterations and len(x) and not spent():
        if len(costs) > _WINDOW and costs[-1] > stall * costs[-1 - _WINDOW]:
            break
        j = jacobian(x)
        wide = j.shape[1] > j.shape[0]
        normal = j @ j.T if wide else j.T @ j
        for _ in range(12):
            try:
                # Not SciPy's: it has a BLAS of its own, whose threads would fight NumPy's for the cores.
                factor = np.linalg.cholesky(normal + damping * np.eye(len(normal))).T, False
            except np.linalg.LinAlgError:
                damping *= 10
                continue
            trial = x - (j.T @ cho_solve(factor, r) if wide else cho_solve(factor, j.T @ r))
            tried = residual(trial)
            if tried @ tried < costs[-1]:
                x, r, damping = trial, tried, max(damping / 4, 1e-13)
                costs.append(float(r @ r))
                break
            if spent():
                break
            damping *= 5
        else:
            break
    return x, costs[-1]


class Effort:
    """A search's allowance. Work is counted, not timed, so a result does not depend on the machine's load.

    The unit is roughly a second on one core.
    """

    def __init__(self, allowance: float, report: Callable[[float], object] = lambda share: None) -> None:
        self.left, self._allowance, self._report = allowance, allowance, report

    def spend(self, work: float) -> None:
        """Count `work` as done."""
        self._report(max(min(work, self.left), 0) / self._allowance)
        self.left -= work

    def counting(
        self, function: Callable[[np.ndarray], np.ndarray], work: float
    ) -> Callable[[np.ndarray], np.ndarray]:
        """`function`, of which each call spends `work`."""

        def counted(x: np.ndarray) -> np.ndarray:
            self.spend(work)
            return function(x)

        return counted

    def spent(self) -> bool:
        """Whether nothing is left."""
        return self.left <= 0
