"""How close a gate, channel or prepared state is to its target. Nothing is clipped or renormalised."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pulses.sequences.sequence import Sequence


class Scores(NamedTuple):
    """One entry for each member of a batch. A score that has no meaning is NaN."""

    infidelity: np.ndarray
    leakage: np.ndarray
    error: np.ndarray


def encoded(sequence: Sequence, mixed: bool) -> np.ndarray:
    """The rows and columns of a propagator or channel that belong to the encoded levels."""
    levels = np.array(sequence.encoding)
    return np.add.outer(levels * sequence.atom.n, levels).ravel() if mixed else levels


def scored_inputs(sequence: Sequence) -> np.ndarray:
    """The kets that the scores follow, as columns on all the levels: the encoded levels, or a preparation's start."""
    return sequence.goal.inputs if sequence.goal else np.eye(sequence.atom.n)[:, sequence.encoding]


def score(sequence: Sequence, columns: np.ndarray, mixed: bool) -> Scores:
    """Scores from the `encoded` columns of a batch of propagators or, if `mixed`, of channels."""
    return score_block(sequence, columns[:, encoded(sequence, mixed)], mixed)


def score_block(sequence: Sequence, block: np.ndarray, mixed: bool) -> Scores:
    """Scores from only the `encoded` rows of those columns.

    A prepared state is scored as a gate with the one column that its initial ket selects.
    """
    target = sequence.target
    n = inputs = len(sequence.encoding)
    if sequence.initial is not None and target is not None:
        ket, target, inputs = sequence.initial[:, None], target[:, None], 1
        block = block @ (np.kron(ket.conj(), ket) if mixed else ket)
    count, undefined = len(block), np.full(len(block), np.nan)
    entries = np.ascontiguousarray(block.reshape(count, -1).T)  # NumPy is slow along many short rows
    if mixed:
        kept = block[:, :: n + 1, :: inputs + 1].real.sum(axis=(1, 2))
    else:
        kept = (entries.real**2 + entries.imag**2).sum(axis=0)
    leakage = 1 - kept / inputs
    if target is None:
        return Scores(undefined, leakage, undefined)
    if mixed:
        overlap = (np.kron(target, target.conj()).reshape(-1, 1) * entries).sum(axis=0).real
        return Scores(1 - overlap / inputs**2, leakage, undefined)
    wanted = target.reshape(-1, 1)
    overlap = np.abs((wanted.conj() * entries).sum(axis=0)) ** 2
    return Scores(1 - overlap / inputs**2, leakage, np.abs(entries - wanted).max(axis=0))
