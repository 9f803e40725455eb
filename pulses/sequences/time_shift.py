"""Whether pulses still do the same when they start later, or after virtual phases.

Either turns the phase of each tone on its line. If all the tones of a line turn alike, and the phases of the
levels can take up that turn on every transition of the line, the gate has only changed its frame, as it should.
Otherwise the tones' pull on the other transitions changes, and a calibration that relied on it is lost.

A free waveform's one tone moves all the levels of its line. So there the frame itself must take up the turn: it
does after other free waveforms, whose closing frames undo the beats, but hardly ever after a wait or a virtual phase.

A sideband tone also turns with its mode. The mode takes that up only for the tone's own sideband, and not for its pull
on the carrier, which depends on the phase of the beat at the pulse's start (Roos, New J. Phys. 10, 013002, 2008).
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction

import numpy as np

from pulses.devices.atom import Atom
from pulses.devices.device import Device
from pulses.sequences.frames import frame_turn
from pulses.sequences.playable import transition_of
from pulses.sequences.steps import Pulse, Step, Tone, sideband_shift, starting_phase, wrapped
from pulses.sequences.timing import change_pulses, placed_pulses
from pulses.support.graphs import loop_sums

_NEGLIGIBLE = 1e-6  # radians


def keeps_its_crosstalk(
    device: Device,
    steps: Iterable[Step],
    model: str,
    start: float,
    frames: list[np.ndarray],
    free: bool = False,
) -> bool:
    """Whether steps make the same gate under `model` after `start` seconds and after each atom's frame.

    `free` is whether they hold free waveforms.
    """
    pulses = list(placed_pulses(steps))
    if model == "rwa":
        running = (tone for _, _, pulse in pulses for tone in pulse.tones if tone.running)
        return all(_same(math.tau * tone.detuning * start, 0) for tone in running)
    for number, (atom, frame) in enumerate(zip(device.atoms, frames, strict=True)):
        tones = [tone for owner, _, pulse in pulses if owner == number for tone in pulse.tones]
        if not all(_same(math.tau * sideband_shift(tone, device.modes) * start, 0) for tone in tones):
            return False
        turns = _line_turns(atom, tones, start, frame)
        if turns is None or not _levels_take_up(atom, turns):
            return False
        if free and not _frame_takes_up(atom, turns, start, frame):
            return False
        # A counter-rotating term turns the other way.
        if model == "lab" and not all(_same(2 * turn, 0) for turn in turns.values()):
            return False
    return True


def stop_running(steps: Iterable[Step]) -> list[Step]:
    """The same signals from t = 0, with each tone's phase counted from its own pulse, so that they can be moved."""

    def stop(pulse: Pulse, atom: int, start: float) -> Pulse:
        tones = [
            replace(tone, phase=wrapped(starting_phase(tone, start)), running=False) if tone.running else tone
            for tone in pulse.tones
        ]
        return Pulse(pulse.duration, tones, pulse.envelope)

    return change_pulses(steps, stop)


def _line_turns(atom: Atom, tones: list[Tone], start: float, frame: np.ndarray) -> dict[str, float] | None:
    """The angle by which all the tones of each driven line turn, or None if they differ."""
    turns: dict[str, float] = {}
    for tone in tones:
        if tone.running and not _same(math.tau * tone.detuning * start, 0):
            return None
        turn = _turn(atom, tone.levels, start, frame)
        if not _same(turns.setdefault(transition_of(atom, tone).line, turn), turn):
            return None
    return turns


def _turn(atom: Atom, levels: tuple[int, int], start: float, frame: np.ndarray) -> float:
    """What the signal of a tone on these levels gains. Fractions keep an optical frequency's last digits."""
    lower, upper = (Fraction(atom.levels[k].energy) for k in levels)
    return frame_turn(frame, levels) + math.tau * float((upper - lower) * Fraction(start) % 1)


def _frame_takes_up(atom: Atom, turns: dict[str, float], start: float, frame: np.ndarray) -> bool:
    """Whether a tone on any other transition of a driven line would have turned alike."""
    driven = (t for t in atom.transitions if t.line in turns)
    return all(_same(_turn(atom, t.levels, start, frame), turns[t.line]) for t in driven)


def _levels_take_up(atom: Atom, turns: dict[str, float]) -> bool:
    """Whether there are angles for the levels that differ by its line's turn across every driven transition."""
    driven = [transition for transition in atom.transitions if transition.line in turns]
    loops = loop_sums(atom.n, [t.levels for t in driven], [turns[t.line] for t in driven])
    return all(_same(angle, 0) for angle in loops)


def _same(first: float, second: float) -> bool:
    return abs(wrapped(first - second)) < _NEGLIGIBLE
