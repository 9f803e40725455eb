"""What a sequence is meant to do: make a gate on its encoded levels, or take one ket to another."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from pulses.algebra.kets import as_ket
from pulses.algebra.unitary import as_unitary
from pulses.errors import InputError


class Goal(NamedTuple):
    """The propagator should take each column of `inputs` to that of `outputs`, up to one common phase.

    The columns are kets: one for a state, or for a gate one for each encoded level. They are written on the encoded
    levels, until `on_all_levels` embeds them in the device's.
    """

    inputs: np.ndarray
    outputs: np.ndarray

    @property
    def is_a_gate(self) -> bool:
        """Whether it has more columns than a state has."""
        return self.inputs.shape[1] > 1

    def on_all_levels(self, encoding: tuple[int, ...], n: int) -> Goal:
        """The same kets, on `n` levels of which they take up `encoding`."""
        embedding = np.eye(n, dtype=complex)[:, encoding]
        return Goal(embedding @ self.inputs, embedding @ self.outputs)

    def then(self, later: Goal | None) -> Goal | None:
        """That of two sequences in a row. There is none if the second does not start where the first ends."""
        if later is None:
            return None
        if later.is_a_gate:
            return Goal(self.inputs, later.outputs @ self.outputs)
        if self.is_a_gate:
            return Goal(self.outputs.conj().T @ later.inputs, later.outputs)
        overlap = np.vdot(later.inputs, self.outputs)
        return Goal(self.inputs, overlap * later.outputs) if abs(overlap) > 1 - 1e-12 else None

    def inverse(self) -> Goal:
        """That of the inverse sequence."""
        return Goal(self.inputs, self.outputs.conj().T) if self.is_a_gate else Goal(self.outputs, self.inputs)


def goal_of(initial: np.ndarray | None, target: np.ndarray | None) -> Goal | None:
    """Of a sequence's checked `initial` and `target`. With no initial ket the target is a gate, or None."""
    if target is None:
        return None
    return Goal(np.eye(len(target)), target) if initial is None else Goal(initial[:, None], target[:, None])


def as_fields(goal: Goal | None) -> dict[str, Any]:
    """The `initial` and `target` of a sequence with this goal on its encoded levels."""
    if goal is None or goal.is_a_gate:
        return {"initial": None, "target": goal and goal.outputs}
    return {"initial": goal.inputs[:, 0], "target": goal.outputs[:, 0]}


def checked_target(initial: Any, target: Any, dims: list[int] | None = None) -> tuple[Any, Any]:
    """No initial ket and a unitary or None, or two kets of one size. A `Qobj` must have each atom's `dims`."""
    if initial is None:
        return None, None if target is None else as_unitary(target, "the target", dims)
    if target is None:
        raise InputError("an initial ket belongs with a target ket: give both, or neither")
    start, end = as_ket(initial, "the initial ket", dims), as_ket(target, "the target ket", dims)
    if len(start) != len(end):
        raise InputError(f"the initial ket has {len(start)} levels, but the target ket has {len(end)}")
    return start, end
