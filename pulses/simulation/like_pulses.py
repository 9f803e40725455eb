"""Pulses that differ only in their numbers, as one batch for an engine.

A circuit plays a few kinds of pulse many times over. An engine takes a batch for little more than the price of one
member, so the propagators of a kind are found together and then multiplied. Pulses that differ only by a change of
the levels' phases, U = D V D^dagger, share one V. Where propagators are large beside the states, as channels are,
the states are carried instead: many sequences then take their turns together.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Hashable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pulses.schedule.drive import Drive
from pulses.schedule.segments import Segment, first_member
from pulses.simulation.lindblad import diagonal_angles, jump_angles
from pulses.support.graphs import potentials

FULL_BATCH = 8  # members, from which a batch keeps an engine busy by itself
_CALL = 40  # what a call of an engine costs, in columns that it could have carried
_MOST_ENTRIES = 2**22  # of the propagators of one kind
_DIGITS = 12  # of a radian, to which two pulses must agree to be one


def kind_of(segment: Segment) -> Hashable:
    """What segments on one device must share to be a batch. Pulses of very unlike lengths need unlike methods."""
    waveforms = tuple((w.line.label, w.transition, w.envelope) for w in segment.waveforms)
    length = math.frexp(first_member(segment.duration))[1] // 2 if segment.is_driven else 0
    return segment.atom, waveforms, length


def take_turns(chains: list[list[int]], quick: set[int]) -> Iterator[tuple[int, list[int], list[int]]]:
    """An order in which to play chains of kinds: each turn's kind, the chains that play it, and their places in those.

    The `quick` kinds go first, and otherwise the kind that the most chains are waiting for.
    """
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


def propagators_pay(distinct: int, members: int, calls: int, rows: int, columns: int) -> bool:
    """Whether the `distinct` propagators cost less than carrying all the members' columns, in so many calls."""
    if calls < 2 and distinct == members:
        return False
    return distinct * rows**2 <= _MOST_ENTRIES and distinct * rows <= members * columns + (calls - 1) * _CALL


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
    largest = np.abs(strength).max(initial=1)
    numbers = [plain.amplitude * largest, plain.strength / largest, np.log(drive.duration)[:, None]]
    numbers += [drive.shifts, drive.drag, drive.frequency, drive.chirp, plain.carrier_phase]
    table = np.ascontiguousarray(np.hstack(numbers).round(_DIGITS) + 0, complex)
    as_bytes = table.view(f"V{table[0].nbytes}").ravel()
    _, kept, which = np.unique(as_bytes, return_index=True, return_inverse=True)
    by_length = np.argsort(drive.duration[kept], kind="stable")  # neighbours in a batch share their steps
    phases = np.exp(1j * diagonal_angles(angles, jumps is not None))[:, :, None]
    return Distinct(plain.members(kept[by_length]), np.argsort(by_length)[which], phases)
