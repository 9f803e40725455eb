"""Copies of one problem: the same pulses after other virtual phases and waits, or under control errors."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from pulses.devices.device import Device
from pulses.schedule import Schedule, Waveform
from pulses.schedule.errors import ControlErrors, with_errors
from pulses.sequences.frames import frame_turn


@dataclass(frozen=True, eq=False)
class Copies:
    """The circumstances in which one set of pulses should make its gate. Each has a global phase of its own.

    Attributes
    ----------
    weights : array (copies,)
        Each copy's share of the mean infidelity. They are positive, and add up to 1.
    frames : tuple of arrays (copies, levels), optional
        For each atom, the virtual phases that come before the gate, in radians.
    waits : array (copies,), optional
        How late the gate starts, in seconds.
    offsets : ControlErrors, optional
        Control errors, each an array (copies,).
    """

    weights: np.ndarray
    frames: tuple[np.ndarray, ...] | None = None
    waits: np.ndarray | None = None
    offsets: ControlErrors | None = None

    def __len__(self) -> int:
        return len(self.weights)

    def members(self, chosen: np.ndarray) -> Copies:
        """The copies with these indices, which may repeat. The weights stay as they are."""
        return Copies(
            self.weights[chosen],
            self.frames and tuple(frame[chosen] for frame in self.frames),
            None if self.waits is None else self.waits[chosen],
            self.offsets and ControlErrors(*(error[chosen] for error in self.offsets)),
        )

    def play(self, schedule: Schedule) -> Schedule:
        """A batch with a member for each copy. A schedule that is a batch already must be of that size."""
        waits = 0.0 if self.waits is None else self.waits
        schedule = replace(
            schedule,
            waveforms=tuple(self._move(waveform, waits) for waveform in schedule.waveforms),
            begin=schedule.begin + waits,
            duration=schedule.duration + waits,
            batch=len(self),
        )
        return with_errors(schedule, self.offsets) if self.offsets else schedule

    def turn(self, columns: np.ndarray) -> np.ndarray:
        """Kets (levels, columns) as each copy sees them: its earlier frame F, moved to the end, leaves F^-1 of them."""
        angles = np.zeros((len(self), 1))
        for frame in self.frames or ():
            angles = (angles[:, :, None] + frame[:, None, :]).reshape(len(self), -1)
        return np.exp(-1j * angles)[:, :, None] * columns

    def _move(self, waveform: Waveform, waits: np.ndarray | float) -> Waveform:
        phase = waveform.phase
        if self.frames and waveform.transition:
            phase = phase + frame_turn(self.frames[waveform.line.atom or 0].T, waveform.transition.levels)
        return waveform._replace(start=waveform.start + waits, phase=phase)


NOMINAL = Copies(np.ones(1))  # the gate played once, from t = 0, with no error


def in_random_frames(
    device: Device, count: int, rng: np.random.Generator, longest_wait: float = 0.0
) -> Copies:
    """`count` copies of equal weight, each after random virtual phases and a wait of up to `longest_wait` seconds.

    A fit needs no waits: a later start turns the tones' phases just as some frame does.
    """
    frames = tuple(rng.uniform(-np.pi, np.pi, (count, atom.n)) for atom in device.atoms)
    waits = rng.uniform(0, longest_wait, count) if longest_wait else None
    return Copies(np.full(count, 1 / count), frames, waits)
