"""Replacing a sequence's steps: all of them, or the one-atom gates within a pair's."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from pulses.devices.device import joint_frame, local_encodings
from pulses.sequences.frames import add_frames, after_frames
from pulses.sequences.sequence import Sequence
from pulses.sequences.steps import Parallel, Step


def count_tracks(sequence: Sequence) -> int:
    """How many times an atom of a pair has steps of its own."""
    return sum(bool(track) for step in sequence.steps if isinstance(step, Parallel) for track in step.tracks)


def change_tracks(
    sequence: Sequence, change: Callable[[Sequence], Sequence]
) -> tuple[list[Step], np.ndarray]:
    """The steps and frame of a pair's sequence, with `change` of each track, as a sequence of its atom, in its place.

    The frames of the new tracks move to the end.
    """
    atoms, encodings = sequence.atom.atoms, local_encodings(sequence.atom, sequence.encoding)
    frames = [np.zeros(atom.n) for atom in atoms]
    steps: list[Step] = []
    for old in sequence.steps:
        (step,) = after_frames([old], frames)
        if isinstance(step, Parallel):
            tracks: list = list(step.tracks)
            for k, track in enumerate(step.tracks):
                if track:
                    new = change(Sequence(atoms[k], track, encoding=encodings[k]))
                    tracks[k], frames[k] = new.steps, add_frames(frames[k], new.frame)
            step = Parallel(*tracks)
        steps.append(step)
    return steps, add_frames(sequence.frame, joint_frame(frames))


def with_steps(sequence: Sequence, steps: list[Step], frame: np.ndarray | None = None) -> Sequence:
    """A sequence with the same aim and other steps. It has no record, and no instrument whose grid it could miss."""
    frame = sequence.frame if frame is None else frame
    return sequence.replace(steps=steps, frame=frame, calibration=None, robustness=None, instrument=None)
