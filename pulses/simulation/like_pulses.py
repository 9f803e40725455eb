"""Pulses that differ only in their numbers, as one batch for an engine.

A circuit plays a few kinds of pulse many times over. An engine takes a batch for little more than the price of one
member, so the propagators of a kind are found together and then multiplied. Pulses that differ only by a change of
the levels' phases, U = D V D^dagger, share one V. Where propagators are large beside the states, as channels are,
the states are carried instead: many sequences then take their turns together.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pulses.schedule.drive import Drive, drive_of
from pulses.schedule.segments import Segment, Stage, first_member
from pulses.simulation.lindblad import diagonal_angles, jump_angles
from pulses.support.graphs import potentials

# A segment of the whole device, or a stage in which a pair's atoms evolve apart.
Link = Segment | Stage

FULL_BATCH = 8  # members, from which a batch keeps an engine busy by itself
_CALL = 40  # what a call of an engine costs, in columns that it could have carried
_MOST_ENTRIES = 2**22  # of the propagators of one kind
_PHASES = 20  # of a Fourier series: on a transmon the harmonics fall to 1e-13 by the eighth
_DIGITS = 12  # of a radian, to which two pulses must agree to be one


def kind_of(segment: Segment) -> Hashable:
    """What segments on one device must share to be a batch. Pulses of very unlike lengths need unlike methods."""
    waveforms = tuple((w.line.label, w.transition, w.envelope, w.sideband) for w in segment.waveforms)
    length = math.frexp(first_member(segment.duration))[1] // 2 if segment.is_driven else 0
    return segment.atom, waveforms, length


class LikePulses:
    """Segments of one kind as one batch. `members[k]` are the members that the k-th segment is in that."""

    def __init__(self, segments: list[Segment], model: str, decay: bool) -> None:
        self.first, self.drive = segments[0], drive_of(segments, model)
        self.members = np.arange(len(self.drive.duration)).reshape(len(segments), -1)
        self._decay = decay

    @cached_property
    def distinct(self) -> Distinct:
        """The pulses that still differ once the levels have taken up what they can."""
        return distinct_pulses(self.drive, self.first.device.jump_operators if self._decay else None)


class Timetable:
    """Chains of links, sorted by kind. All stages are one kind. `calls` is the most of each kind in one chain."""

    def __init__(self, chains: list[list[Link]], model: str, decay: bool) -> None:
        kinds: list[list[Any]] = []
        known: dict[Hashable, int] = {}
        self._orders: list[list[int]] = [[] for _ in chains]
        self._numbers: list[list[int]] = [[] for _ in chains]
        for chain, order, numbers in zip(chains, self._orders, self._numbers, strict=True):
            for link in chain:
                kind = known.setdefault(None if isinstance(link, Stage) else kind_of(link), len(kinds))
                if kind == len(kinds):
                    kinds.append([])
                order.append(kind)
                numbers.append(len(kinds[kind]))
                kinds[kind].append(link)
        self.kinds = [
            each if isinstance(each[0], Stage) else LikePulses(each, model, decay) for each in kinds
        ]
        self.calls = np.max(
            [np.bincount(order, minlength=len(kinds)) for order in self._orders if order], axis=0
        )
        self._turns: dict[frozenset[int], list[tuple[int, np.ndarray, np.ndarray]]] = {}

    def turns(self, quick: frozenset[int]) -> list[tuple[int, np.ndarray, np.ndarray]]:
        """An order in which to play them: each turn's kind, the chains that play it, and their links' numbers in it."""
        if quick not in self._turns:
            self._turns[quick] = [
                (
                    kind,
                    np.array(ready),
                    np.array([self._numbers[k][at] for k, at in zip(ready, places, strict=True)]),
                )
                for kind, ready, places in _take_turns(self._orders, quick)
            ]
        return self._turns[quick]


def _take_turns(chains: list[list[int]], quick: frozenset[int]) -> Iterator[tuple[int, list[int], list[int]]]:
    """The `quick` kinds go first, and otherwise the kind that the most chains are waiting for."""
    places, ready = [0] * len(chains), list(range(len(chains)))
    waiting: dict[int, list[int]] = defaultdict(list)
    while True:
        for k in ready:
            if places[k] < len(chains[k]):
                waiting[chains[k][places[k]]].append(k)
        if not waiting:
            return
        kind = max(waiting, key=lambda kind: (kind in quick, len(waiting[kind])))
        ready = waiting.pop(kind)
        yield kind, ready, [places[k] for k in ready]
        for k in ready:
            places[k] += 1


def affordable_propagators(members: int, calls: int, rows: int, columns: int) -> float:
    """How many propagators cost as much as carrying all the members' columns does, in so many calls."""
    return min((members * columns + (calls - 1) * _CALL) / rows, _MOST_ENTRIES / rows**2)


class Distinct(NamedTuple):
    """Member k of a batch has the propagator D V D^dagger, with V that of `drive`'s member `which[k]`.

    `phases` (members, rows, 1) is the diagonal of each D.
    """

    drive: Drive
    which: np.ndarray
    phases: np.ndarray


def distinct_pulses(drive: Drive, jumps: list[np.ndarray] | None) -> Distinct:
    """Take out of a batch all the phases that the levels can take up, and keep one of the members that then agree."""
    firsts = np.unique(drive.signal, return_index=True)[1]
    common = np.angle(drive.amplitude[:, firsts])  # of each signal's first tone
    strength = drive.strength * np.exp(1j * common[:, drive.source])
    angles = potentials(drive.n, drive.levels, -np.angle(strength))
    if np.abs(np.sin(jump_angles(jumps, angles) / 2)).max(initial=0) > 10.0**-_DIGITS:
        angles = 0 * angles
    lower, upper = np.array(drive.levels, int).reshape(-1, 2).T
    plain = replace(
        drive,
        amplitude=drive.amplitude * np.exp(-1j * common[:, drive.signal]),
        strength=strength * np.exp(1j * (angles[:, upper] - angles[:, lower])),
        carrier_phase=(drive.carrier_phase + common) % np.pi * drive.real,
    )
    phases = np.exp(1j * diagonal_angles(angles, jumps is not None))[:, :, None]
    return Distinct(*_unique(plain), phases)


def by_relative_phase(
    drive: Drive, propagators_of: Callable[[Drive], np.ndarray], tolerance: float, most: float
) -> Callable[[np.ndarray], np.ndarray] | None:
    """The propagators of any members of a batch of two-tone pulses, from a Fourier series in the second tone's phase.

    Clifford gates take only a few such pulses, each at ever new phases. The result is None if the series would need
    over `most` propagators, or has not died out.
    """
    if drive.signal.tolist() != [0, 0]:
        return None
    angles = np.angle(drive.amplitude[:, 1])
    families, family = _unique(replace(drive, amplitude=np.abs(drive.amplitude) + 0j))
    count = len(families.duration)
    if count * _PHASES > most:
        return None
    nodes = families.members(np.arange(count).repeat(_PHASES))
    nodes.amplitude[:, 1] *= np.tile(np.exp(2j * np.pi * np.arange(_PHASES) / _PHASES), count)
    at_nodes = propagators_of(nodes)
    series = np.fft.fft(at_nodes.reshape(count, _PHASES, -1), axis=1) / _PHASES
    harmonics = np.fft.fftfreq(_PHASES, 1 / _PHASES)
    if np.abs(series[:, np.abs(harmonics) >= _PHASES // 2 - 1]).max() > tolerance:
        return None

    def propagators(members: np.ndarray) -> np.ndarray:
        result = np.empty((*members.shape, series.shape[2]), complex)
        for k in np.unique(family[members]):
            own = family[members] == k
            result[own] = np.exp(1j * np.outer(angles[members[own]], harmonics)) @ series[k]
        return result.reshape(*members.shape, *at_nodes.shape[1:])

    return propagators


def _unique(drive: Drive) -> tuple[Drive, np.ndarray]:
    """One of each set of members that agree, by rising duration, and which of those each member is."""
    largest = np.abs(drive.strength).max(initial=1)
    numbers = [drive.amplitude * largest, drive.strength / largest, np.log(drive.duration)[:, None]]
    numbers += [drive.shifts, drive.drag, drive.frequency, drive.chirp, drive.carrier_phase]
    table = np.ascontiguousarray(np.hstack(numbers).round(_DIGITS) + 0, complex)
    as_bytes = table.view(f"V{table[0].nbytes}").ravel()
    _, kept, which = np.unique(as_bytes, return_index=True, return_inverse=True)
    by_length = np.argsort(drive.duration[kept], kind="stable")  # neighbours in a batch share their steps
    return drive.members(kept[by_length]), np.argsort(by_length)[which]
