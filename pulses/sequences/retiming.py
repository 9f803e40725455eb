"""The same steps on another clock."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

from pulses.sequences.steps import Delay, Overlap, Parallel, Pulse, Step, timed, total_duration

# Gives the new length of a span of time, from its old start and its old length, all in seconds.
Clock = Callable[[float, float], float]


def retime_steps(steps: Iterable[Step], clock: Clock, start: float = 0.0) -> list[Any]:
    """The steps with every pulse, wait and offset as long as `clock` says. Their tones stay as they are."""
    return [_retime(step, clock, time) for time, step in timed(steps, start)]


def _retime(step: Step, clock: Clock, start: float) -> Any:
    if isinstance(step, Parallel):
        return Parallel(*(retime_steps(track, clock, start) for track in step.tracks))
    if isinstance(step, Overlap):
        return Overlap(
            (clock(start, offset), _retime(pulse, clock, start + offset)) for offset, pulse in step.parts
        )
    if isinstance(step, Pulse):
        return Pulse(clock(start, step.duration), step.tones, step.envelope)
    return replace(step, duration=clock(start, step.duration))


def lasting_steps(steps: Iterable[Step]) -> list[Any]:
    """The steps without the pulses and interactions of no duration, which do nothing."""
    kept: list[Any] = []
    for step in steps:
        if isinstance(step, Parallel):
            kept.append(Parallel(*map(lasting_steps, step.tracks)))
        elif isinstance(step, Overlap):
            parts = [(offset, pulse) for offset, pulse in step.parts if pulse.duration]
            playing = [Overlap(parts)] if parts else []
            rest = step.duration - total_duration(playing)
            kept += playing + ([Delay(rest)] if rest else [])
        elif step.duration or isinstance(step, Delay):
            kept.append(step)
    return kept
