"""The carriers of free waveforms: where they lie, and the sequence that their samples make.

A sample is a complex share of its line's full scale. Arrays of samples are (samples, carriers).
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from pulses.devices.device import Device, joint_frame, sizes
from pulses.devices.levels import Transition
from pulses.devices.lines import Line, beat
from pulses.errors import InputError
from pulses.schedule.waveform import cycle_angle
from pulses.sequences.sequence import Sequence
from pulses.sequences.steps import Overlap, Parallel, Pulse, Tone
from pulses.support import checks
from pulses.support.graphs import components, loop_sums, potentials

NYQUIST = 0.5  # how far from its carrier an envelope reaches, in cycles for each sample


class Carrier(NamedTuple):
    """An oscillator on a line, at the frequency of one of its transitions."""

    line: Line
    transition: Transition

    def reaches(self, other: Carrier, sample_time: float) -> bool:
        """Whether its envelope can drive the other's transition."""
        if other.line is not self.line:
            return False
        return abs(beat(self.line.levels, other.transition, self.transition)) * sample_time <= NYQUIST


def named_carriers(device: Device, names: Any, sample_time: float) -> list[Carrier]:
    """From {line: transitions}. On a pair, "0:main" is the first atom's line, and "main" is that of both."""
    if not isinstance(names, Mapping):
        raise InputError(
            f"carriers lists transitions for each line, as in {{'main': [(0, 1)]}}, but is {checks.shown(names)}"
        )
    known = dict.fromkeys(name for line in device.drive_lines for name in (line.label, line.name))
    carriers = []
    for name, pairs in names.items():
        checks.choice(name, "line", known)
        for line in (line for line in device.drive_lines if name in (line.label, line.name)):
            for pair in checks.items(pairs, f"the carriers of line {name!r}"):
                levels = checks.level_pair(pair, "a carrier")
                carriers.append(Carrier(line, device.atoms[line.atom or 0].transition(*levels, line.name)))
    return _shared(carriers, sample_time)


def default_carriers(aim: Sequence, sample_time: float) -> list[Carrier]:
    """Each line's strongest transition, among the target's levels if it can be, and others that connect those."""
    assert aim.goal is not None
    device, carriers = aim.atom, []
    occupied = np.unravel_index(np.flatnonzero(np.hstack(aim.goal).any(axis=1)), sizes(device))
    for number, (atom, levels) in enumerate(zip(device.atoms, occupied, strict=True)):
        every = [
            Carrier(line, t) for line in device.drive_lines if line.atom == number for t in line.transitions
        ]
        every.sort(key=lambda c: (-np.isin(c.transition.levels, levels).sum(), -c.transition.max_rabi))
        chosen = _shared(every, sample_time)
        links = {c: [t.transition.levels for t in every if c.reaches(t, sample_time)] for c in chosen}
        fewest = _groups(atom.n, levels, links.values())
        for carrier in chosen[::-1]:
            others = {c: own for c, own in links.items() if c != carrier}
            if (
                any(c.line is carrier.line for c in others)
                and _groups(atom.n, levels, others.values()) == fewest
            ):
                links = others
        carriers += list(links)
    return carriers


def closing_rates(device: Device, carriers: list[Carrier], model: str) -> list[np.ndarray]:
    """For each atom, the levels' energies in Hz in a frame in which a later start changes nothing.

    That frame turns with one oscillator on each line. If loops of transitions allow no such frame, or terms
    rotate against it as under "lab", it is the laboratory's. A gate that closes in it can be followed by another.
    """
    rates = []
    for number, atom in enumerate(device.atoms):
        oscillators = {line: transition for line, transition in carriers if line.atom == number}
        links = [t.levels for line in oscillators for t in line.transitions]
        gaps = [beat(atom.levels, t, own) for line, own in oscillators.items() for t in line.transitions]
        rounding = 1e-13 * np.abs(gaps).max(initial=0)
        if model == "lab" or (np.abs(loop_sums(atom.n, links, gaps)) > rounding).any():
            rates.append(np.array([level.energy for level in atom.levels]))
        else:
            rates.append(potentials(atom.n, links, gaps))
    return rates


def closing_frame(rates: list[np.ndarray], duration: float) -> np.ndarray:
    """The frame that undoes what the levels gather at those rates."""
    return joint_frame([-cycle_angle(own, duration) for own in rates]) + 0


def sampled_steps(device: Device, carriers: list[Carrier], samples: np.ndarray, duration: float) -> list[Any]:
    """One step, in which each carrier has a pulse."""
    pulses: list[list[Pulse]] = [[] for _ in device.atoms]
    for (line, transition), own in zip(carriers, samples.T, strict=True):
        number, rabi = line.atom or 0, transition.max_rabi * np.abs(own).max()
        tone = Tone(
            transition.levels, rabi, transition.phase, line=device.atoms[number].line_to_name(transition)
        )
        pulses[number].append(Pulse(duration, [tone], own if rabi else "square"))
    tracks: list[Any] = [[Overlap((0.0, pulse) for pulse in own)] if len(own) > 1 else own for own in pulses]
    return tracks[0] if len(tracks) == 1 else [Parallel(*tracks)]


def _shared(candidates: list[Carrier], sample_time: float) -> list[Carrier]:
    """Without those that an earlier one reaches."""
    chosen: list[Carrier] = []
    for candidate in candidates:
        if not any(carrier.reaches(candidate, sample_time) for carrier in chosen):
            chosen.append(candidate)
    return chosen


def _groups(n: int, levels: np.ndarray, links: Iterable[list[tuple[int, int]]]) -> int:
    """Into how many unconnected groups `levels` fall."""
    return len(set(components(n, [link for own in links for link in own])[levels]))
