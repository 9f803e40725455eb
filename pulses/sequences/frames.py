"""The frame's bookkeeping: a virtual phase moves to the end, through the phases of the later tones."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from pulses.sequences.steps import Pulse, Step, wrapped
from pulses.sequences.timing import change_pulses
from pulses.support.checks import unchecked_copy


def frame_turn(frame: Any, levels: tuple[int, int]) -> Any:
    """What an earlier `frame` adds to the phase of a coupling |a><b|."""
    a, b = levels
    return frame[b] - frame[a]


def add_frames(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """One frame after another, with every angle from -pi to pi."""
    return np.array([wrapped(angle) for angle in (first + second).tolist()])


def after_frames(steps: Iterable[Step], frames: list[np.ndarray]) -> list[Step]:
    """The steps S' with S F = F S', where F = diag(exp(i frame)) on each atom."""
    angles = [frame.tolist() for frame in frames]
    if not any(map(any, angles)):
        return list(steps)

    def turn_tones(pulse: Pulse, atom: int, start: float) -> Pulse:
        tones = []
        for tone in pulse.tones:
            turn = frame_turn(angles[atom], tone.levels)
            tones.append(unchecked_copy(tone, phase=wrapped(tone.phase + turn)) if turn else tone)
        return unchecked_copy(pulse, tones=tuple(tones))

    return change_pulses(steps, turn_tones)
