"""The Hamiltonian of one segment under each model, as plain arrays that both engines read."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from pulses.devices.device import SHIFTING, Device, joint_frame, on_all_levels, shift_lines
from pulses.devices.levels import Transition
from pulses.devices.lines import Line, Operator, beat
from pulses.schedule.segments import Segment
from pulses.schedule.waveform import Shape, Waveform, cycle_angle, gathered_phase
from pulses.sequences.envelope import with_drag

MODELS = ("rwa", "crosstalk", "lab")
_BATCHED = (
    "duration",
    "shifts",
    "amplitude",
    "drag",
    "frequency",
    "chirp",
    "strength",
    "beat",
    "carrier",
    "carrier_phase",
)


@dataclass(frozen=True, eq=False)
class Drive:
    """H times the segment's duration, in radians, against the fraction u of the segment that has passed.

    Tones add up to signals, one for each line or, under `rwa`, for each transition:

        S(u) = sum of amplitude (s + i drag s') exp(i (frequency u + chirp u (u - 1)))

    Coupling k is strength exp(-i beat u) S[source] |a><b| + h.c., and `shifts` is the diagonal. If the signals
    are `real`, as under `lab`, S gains the counter-rotating term conj(S) exp(-2 i (carrier u + carrier_phase)).
    `frequency` and `beat` count from their signal's carrier, so that optical ones lose no digits.
    """

    envelopes: tuple[Shape, ...]
    duration: np.ndarray  # (batch,), in seconds
    shifts: np.ndarray  # (batch, levels)
    amplitude: np.ndarray  # (batch, tones)
    drag: np.ndarray  # (batch, tones)
    frequency: np.ndarray  # (batch, tones)
    chirp: np.ndarray  # (batch, tones)
    shape: np.ndarray  # (tones,), into `envelopes`
    signal: np.ndarray  # (tones,)
    strength: np.ndarray  # (batch, couplings)
    beat: np.ndarray  # (batch, couplings)
    source: np.ndarray  # (couplings,)
    levels: tuple[tuple[int, int], ...]  # (a, b) of each coupling; two lines may couple the same levels
    carrier: np.ndarray  # (batch, signals)
    carrier_phase: np.ndarray  # (batch, signals)
    real: bool
    transitions: tuple[tuple[int, Transition], ...] = ()  # of each coupling, after its atom's number

    @property
    def n(self) -> int:
        """The number of levels."""
        return self.shifts.shape[1]

    @cached_property
    def knots(self) -> np.ndarray:
        """The values of u between which every envelope is smooth."""
        if len(self.envelopes) == 1:
            return self.envelopes[0].knots
        knots = np.unique(np.concatenate([[0.0, 1.0], *(envelope.knots for envelope in self.envelopes)]))
        return np.concatenate([[0.0], knots[1:][np.diff(knots[1:], append=2) > 1e-13]])

    @cached_property
    def resonant(self) -> bool:
        """Whether the couplings are one real s(u) times one constant matrix."""
        if self.real or len(self.envelopes) != 1 or self.envelopes[0].is_complex:
            return False
        return not (self.beat.any() or self.frequency.any() or self.drag.any() or self.chirp.any())

    def resonant_matrix(self) -> np.ndarray:
        """That constant matrix, with shape (batch, levels, levels)."""
        upper = np.zeros((len(self.duration), self.n, self.n), complex)
        a, b = zip(*self.levels, strict=True)
        places: Any = (slice(None), a, b)
        np.add.at(upper, places, self.strength * (self.amplitude @ (self.signal[:, None] == self.source)))
        return upper + upper.conj().swapaxes(1, 2)

    def signals(self, member: int | slice, u: np.ndarray) -> np.ndarray:
        """One member's S at each of `u`, with shape (u, signals). Its counter-rotating term is included.

        For a slice of members and one u, the shape is (members, signals). `couplings` does likewise.
        """
        column = u[:, None]
        tones = self.amplitude[member] * np.exp(
            1j * gathered_phase(self.frequency[member], self.chirp[member], column)
        )
        for k, envelope in enumerate(self.envelopes):
            tones[:, self.shape == k] *= with_drag(envelope, column, self.drag[member, self.shape == k])
        signals = tones @ (self.signal[:, None] == np.arange(self.carrier.shape[1]))
        if self.real:
            return signals + signals.conj() * np.exp(
                -2j * (self.carrier[member] * column + self.carrier_phase[member])
            )
        return signals

    def couplings(self, member: int | slice, u: np.ndarray, chosen: Any = slice(None)) -> np.ndarray:
        """One member's entries <a|H|b> at each of `u`, with shape (u, couplings); or only the `chosen` ones."""
        turned = self.strength[member, chosen] * np.exp(-1j * self.beat[member, chosen] * u[:, None])
        return turned * self.signals(member, u)[:, self.source[chosen]]

    @cached_property
    def fastest(self) -> np.ndarray:
        """Each member's highest rate of oscillation in any coupling, in radians, the envelopes aside."""
        frequency, beat = self.frequency[:, :, None], self.beat[:, None, :]
        rates = np.abs(frequency - beat)
        if self.real:
            rates = np.maximum(rates, np.abs(frequency + beat + 2 * self.carrier[:, None, self.source]))
        rates = (rates + np.abs(self.chirp)[:, :, None]) * (self.signal[:, None] == self.source)
        return rates.max(axis=(1, 2), initial=0)

    def members(self, chosen: Any) -> Drive:
        """A batch of the members with these indices, which may repeat."""
        return replace(self, **{name: getattr(self, name)[chosen] for name in _BATCHED})


class _Wiring(NamedTuple):
    """Which transitions the tones act on. Frequencies are in Hz, and count from that of each signal's first tone."""

    signal: np.ndarray
    offset: np.ndarray  # of each tone's own transition
    source: np.ndarray
    element: np.ndarray  # R, of each coupling
    beat: np.ndarray
    levels: tuple[tuple[int, int], ...]
    carrier: np.ndarray
    transitions: tuple[tuple[int, Transition], ...]


def drive_of(segments: Segment | list[Segment], model: str) -> Drive:
    """The drive of a segment under "rwa", "crosstalk" or "lab"; or of several of one kind, as one batch."""
    alike = segments if isinstance(segments, list) else [segments]
    first = alike[0]
    places = [k for k, waveform in enumerate(first.waveforms) if waveform.transition is not None]
    tones = [first.waveforms[k] for k in places]
    wiring = _wiring(tuple((w.line, w.transition, w.sideband) for w in tones), model == "rwa", first.device)
    start, duration = _columns([[(each.start, each.duration)] for each in alike], 2, first.batch)
    amplitude, phase, detuning, chirp, drag = _columns(
        [[_numbers(each.waveforms[k]) for k in places] for each in alike], 5, first.batch
    )
    envelopes: dict[Shape, int] = {}
    shape = [envelopes.setdefault(w.envelope, len(envelopes)) for w in tones]
    radians = 2 * np.pi * duration
    return Drive(
        envelopes=tuple(envelopes),
        duration=duration[:, 0],
        shifts=radians * _level_shifts(alike),
        amplitude=np.pi * duration * amplitude * np.exp(1j * (phase + cycle_angle(wiring.offset, start))),
        drag=drag / duration,
        frequency=radians * (wiring.offset + detuning),
        chirp=np.pi * chirp * duration**2,
        shape=np.array(shape, np.int64),
        signal=wiring.signal,
        strength=wiring.element * np.exp(-1j * cycle_angle(wiring.beat, start)),
        beat=radians * wiring.beat,
        source=wiring.source,
        levels=wiring.levels,
        carrier=radians * wiring.carrier,
        carrier_phase=cycle_angle(wiring.carrier, start),
        real=model == "lab",
        transitions=wiring.transitions,
    )


@lru_cache(maxsize=512)
def _wiring(tones: tuple[tuple[Line, Transition, tuple], ...], own_only: bool, device: Device) -> _Wiring:
    """Each tone acts on every transition of its line or, with `own_only`, on its own and only on its own sideband."""
    keys = [(line, (transition, sideband) if own_only else None) for line, transition, sideband in tones]
    first: dict[Any, tuple[int, Transition]] = {}
    for key, (_, transition, _) in zip(keys, tones, strict=True):
        first.setdefault(key, (len(first), transition))
    offsets = [beat(line.levels, t, first[key][1]) for key, (line, t, _) in zip(keys, tones, strict=True)]
    source: list[int] = []
    element: list[complex] = []
    beats: list[float] = []
    owners: list[tuple[int, Transition]] = []
    levels: list[tuple[int, int]] = []
    for (line, own), (signal, reference) in first.items():
        for transition in [reference] if own_only else line.transitions:
            operator = device.operator(line, transition)
            if own and operator.quanta is not None:
                kept = (operator.quanta == (own[1] or 0)).all(axis=1)
                operator = Operator(
                    operator.lower[kept],
                    operator.upper[kept],
                    operator.elements[kept],
                    operator.offsets[kept],
                )
            levels += zip(operator.lower.tolist(), operator.upper.tolist(), strict=True)
            owners += [(line.atom or 0, transition)] * len(operator.elements)
            source += [signal] * len(operator.elements)
            element += (transition.max_rabi * np.exp(1j * transition.phase) * operator.elements).tolist()
            beats += (beat(line.levels, transition, reference) + operator.offsets).tolist()
    return _Wiring(
        signal=np.array([first[key][0] for key in keys], np.int64),
        offset=np.array(offsets),
        source=np.array(source, np.int64),
        element=np.array(element, complex),
        beat=np.array(beats),
        levels=tuple(levels),
        transitions=tuple(owners),
        carrier=np.array([line.frequency(reference) for (line, _), (_, reference) in first.items()]),
    )


def _numbers(tone: Waveform) -> tuple:
    return tone.amplitude, tone.line_phase, tone.detuning, tone.chirp, tone.drag


def _columns(tables: list[list[tuple]], width: int, batch: int) -> np.ndarray:
    """For each segment, rows of `width` numbers that may be batches, as an array (width, members, rows)."""
    shape = (len(tables), len(tables[0]), width)
    if batch == 1:
        with suppress(ValueError):  # unless a batch of one has arrays among its numbers
            return np.array(tables, float).reshape(shape).transpose(2, 0, 1)
    result = np.empty((width, shape[0], batch, shape[1]))
    for segment, rows in enumerate(tables):
        for k, row in enumerate(rows):
            for column, value in enumerate(row):
                result[column, segment, :, k] = value
    return result.reshape(width, shape[0] * batch, shape[1])


def _level_shifts(alike: list[Segment]) -> np.ndarray:
    """In Hz, with shape (members, levels)."""
    first, device = alike[0], alike[0].device
    shifts = np.zeros((len(alike), first.batch, device.n))
    if not first.is_padding:
        shifts += device.static
        for source in SHIFTING:
            if any(source in each.shifting for each in alike):
                errors = _columns([[(each.shifting.get(source, 0.0),)] for each in alike], 1, first.batch)
                sensitivities = joint_frame([np.array(line.shifts) for line in shift_lines(device, source)])
                shifts += errors.reshape(len(alike), -1, 1) * on_all_levels(device, sensitivities)
        for k, waveform in enumerate(first.waveforms):
            if waveform.transition is None:
                signals = _columns([[(each.waveforms[k].rabi,)] for each in alike], 1, first.batch)
                shifts += signals.reshape(len(alike), -1, 1) * on_all_levels(
                    device, _joint_shifts(device, waveform.line)
                )
    return shifts.reshape(-1, device.n)


def _joint_shifts(device: Device, line: Line) -> np.ndarray:
    """What one unit of a line's signal moves each of the device's levels by."""
    own = np.array(line.shifts)
    if line.atom is None or len(device.atoms) == 1:
        return own
    return joint_frame([own if k == line.atom else np.zeros(atom.n) for k, atom in enumerate(device.atoms)])
