"""A gate as generalised Householder reflections, 1 + (exp(i phi) - 1)|v><v|, with the least sum of |phi|.

Each reflection clears one row or column, whose phase it may choose. Its own |phi| is least, twice the angle theta
between the column and its level, if it turns the column's phase by theta too. A beam search chooses the order of
the rows and columns. Then the turns are varied together, since each changes what is left for the later ones.
"""

from __future__ import annotations

import cmath
import math
from typing import NamedTuple

import numpy as np

from pulses.synthesis.givens import NEGLIGIBLE

_WORK = 3000  # reflections that the beam search may try
_VARIED = 4  # orders whose turns are varied
_RANDOM_STARTS = 6  # for three levels; with more, they seldom gain anything
_MOST_VARIED_LEVELS = 8
_FAINT = 1e-3  # radians
_SAME = 1e-11  # radians between two eigenvalues that count as one
_CHOICES = 6  # rows and columns considered for clearing next


class Reflection(NamedTuple):
    """The `bright` ket gains the phase -`angle`, with `angle` from 0 to 2 pi, and those orthogonal to it stay."""

    bright: np.ndarray
    angle: float

    def apply(self, kets: np.ndarray) -> np.ndarray:
        """The reflection times a ket or a matrix."""
        along = np.multiply.outer(self.bright, self.bright.conj() @ kets)
        return kets + (cmath.exp(-1j * self.angle) - 1) * along


class _Step(NamedTuple):
    """A level's row or column is cleared, with a turn of its phase that is `extra` beyond the cheapest."""

    level: int
    is_row: bool
    extra: float = 0.0


class _Partial(NamedTuple):
    """The gate is `after`, times `rest`, times `before`, with both lists in time order."""

    rest: np.ndarray
    before: tuple[Reflection, ...] = ()
    after: tuple[Reflection, ...] = ()
    steps: tuple[_Step, ...] = ()

    def cost(self) -> float:
        return sum(reflection.angle for reflection in self.before + self.after)

    def merit(self) -> float:
        """The cost, with a trifle for each pulse that breaks ties."""
        return self.cost() + _FAINT * len(self.before + self.after)


def reflect_onto(start: np.ndarray, end: np.ndarray, extra: float = 0.0) -> Reflection | None:
    """The reflection of least angle between two kets of norm 1, up to a phase; None if they are the same.

    `extra` changes that phase, in radians.
    """
    overlap = np.vdot(end, start)
    aligned = end * (overlap / abs(overlap) if abs(overlap) > NEGLIGIBLE else 1)
    across = start - np.vdot(aligned, start) * aligned
    sine, cosine = float(np.linalg.norm(across)), abs(overlap)
    if sine < NEGLIGIBLE:
        return None
    theta = math.atan2(sine, cosine)
    turn = theta + extra
    # cos(theta) - exp(-i turn), without cancellation.
    along = complex(2 * math.sin((turn + theta) / 2) * math.sin(extra / 2), math.sin(turn))
    bright = across + along * aligned
    angle = (math.pi + 2 * cmath.phase(sine**2 + along.conjugate() * cosine)) % math.tau
    return Reflection(bright / np.linalg.norm(bright), angle)


def find_reflections(gate: np.ndarray, max_tones: int) -> tuple[list[Reflection], np.ndarray]:
    """Reflections on at most `max_tones` levels each, in time order, and the angles of the A_0 that follows them."""
    n = len(gate)
    width = max(_WORK // (n * _CHOICES * math.ceil(n / max_tones)), 1)
    beam = [_Partial(np.array(gate, complex))]
    for _ in range(n - 1):
        tried = [_clear(partial, step, max_tones) for partial in beam for step in _next_steps(partial)]
        different = {_promise(partial): partial for partial in reversed(tried)}
        beam = [different[key] for key in sorted(different)[:width]]
    if 2 < n <= _MOST_VARIED_LEVELS:
        rng = np.random.default_rng(0)
        starts = [(partial, np.zeros(n - 2)) for partial in beam[:_VARIED]]
        starts += [(beam[0], rng.uniform(0, math.tau, n - 2)) for _ in range(_RANDOM_STARTS // (n - 2))]
        beam += [_vary_turns(gate, partial, start, max_tones) for partial, start in starts]
    best = min(beam, key=_Partial.merit)
    frame = np.angle(best.rest.diagonal())
    moved = [Reflection(bright * np.exp(-1j * frame), angle) for bright, angle in best.after]
    return [*best.before, *moved], frame


def find_frameless_reflections(gate: np.ndarray, max_tones: int) -> tuple[list[Reflection], np.ndarray]:
    """The same up to a global phase, with an A_0 that does nothing: one for each eigenvector but one.

    Where those need too many tones, the A_0 of `find_reflections` is made by single tones.
    """
    from scipy.linalg import schur

    found: list[Reflection] = []
    diagonal, vectors = schur(gate, output="complex")
    theta = np.angle(diagonal.diagonal())
    if max_tones < len(gate):
        found, theta = find_reflections(gate, max_tones)
        vectors = np.eye(len(gate))
    angles = min(((spared - theta + _SAME) % math.tau - _SAME for spared in theta), key=sum)
    found += [Reflection(vectors[:, k], angle) for k, angle in enumerate(angles.tolist()) if angle > _SAME]
    return found, np.zeros(len(gate))


def _next_steps(partial: _Partial) -> list[_Step]:
    """The levels that are nearest to clear, each from both sides."""
    done = {step.level for step in partial.steps}
    nearest = np.argsort(-np.abs(partial.rest.diagonal()).round(9), kind="stable").tolist()
    steps = [_Step(level, is_row) for level in nearest if level not in done for is_row in (True, False)]
    return steps[:_CHOICES]


def _promise(partial: _Partial) -> tuple[float, float]:
    """The cost so far with an estimate of the rest, and the cost alone."""
    remaining = np.arccos(np.abs(partial.rest.diagonal()).round(12).clip(max=1)).sum()
    return round(partial.cost() + remaining, 9), round(partial.cost(), 9)


def _clear(partial: _Partial, step: _Step, max_tones: int) -> _Partial:
    """A row is cleared by reflections that act before the rest, and a column by those that act after it."""
    # Both the adjoint and the conjugate of a reflection reverse its angle, which clearing reverses once more.
    matrix = partial.rest.conj().T if step.is_row else partial.rest.conj()
    sizes = np.abs(matrix[:, step.level])
    others = [k for k in np.argsort(-sizes).tolist() if k != step.level and sizes[k] > NEGLIGIBLE]
    level, found = np.eye(len(matrix))[step.level], []
    for first in range(0, len(others), max_tones - 1):
        driven = [step.level, *others[first : first + max_tones - 1]]
        column = np.zeros(len(matrix), complex)
        column[driven] = matrix[driven, step.level]
        if reflection := reflect_onto(column / np.linalg.norm(column), level, step.extra):
            matrix = reflection.apply(matrix)
            found.append(reflection)
    steps = (*partial.steps, step)
    if step.is_row:
        return _Partial(matrix.conj().T, (*partial.before, *found), partial.after, steps)
    undoing = [Reflection(bright.conj(), angle) for bright, angle in reversed(found)]
    return _Partial(matrix.conj(), partial.before, (*undoing, *partial.after), steps)


def _vary_turns(gate: np.ndarray, partial: _Partial, start: np.ndarray, max_tones: int) -> _Partial:
    """The same order with the best extra turns near `start`. The last has no later ones to help."""
    from scipy.optimize import least_squares, minimize

    def replay(extras: np.ndarray) -> list[_Partial]:
        stages = [_Partial(np.array(gate, complex))]
        for step, extra in zip(partial.steps, [*extras.tolist(), 0.0], strict=True):
            stages.append(_clear(stages[-1], step._replace(extra=extra), max_tones))
        return stages

    def to_clear(extras: np.ndarray) -> np.ndarray:
        """For each step, the entries that it has to clear, as real numbers."""
        lines = [
            np.delete((stage.rest if step.is_row else stage.rest.T)[step.level], step.level)
            for stage, step in zip(replay(extras), partial.steps, strict=False)
        ]
        return np.array(lines).view(float)

    best = minimize(lambda x: replay(x)[-1].cost(), start, method="SLSQP", options={"maxiter": 20}).x
    # Where the best turns make a reflection needless, they are only approached, and a faint one is left.
    faint = np.linalg.norm(to_clear(best), axis=1) < _FAINT
    if faint.any():
        exact = least_squares(
            lambda x: to_clear(x)[faint].ravel(), best, method="lm", xtol=1e-15, max_nfev=60
        ).x
        best = min(exact, best, key=lambda x: replay(x)[-1].merit())
    return replay(best)[-1]
