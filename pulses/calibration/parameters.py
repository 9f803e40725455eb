"""A sequence as the parameters of a fit, and the way back from those to its steps.

The schedule is a product of the propagators of blocks, each of which depends on a few tones only. A block's tones
are numbers of order 1, chosen so that each changes one thing. Time is a list of intervals between breakpoints, which
a fit stretches but never reorders.
"""

from __future__ import annotations

import math
from dataclasses import replace
from math import prod
from typing import NamedTuple

import numpy as np

from pulses.control.constraints import Constraints
from pulses.devices import budget
from pulses.devices.device import Device
from pulses.schedule import Schedule, Waveform
from pulses.schedule.segments import Segment, stages
from pulses.schedule.waveform import cycle_angle
from pulses.sequences.envelope import Envelope, instants, with_drag
from pulses.sequences.playable import group_peak_load, overlapping_groups
from pulses.sequences.retiming import Clock, retime_steps
from pulses.sequences.sequence import Sequence
from pulses.sequences.steps import Pulse, Step, Tone, starting_phase, timed, wrapped
from pulses.sequences.timing import change_pulses, placed, placed_pulses
from pulses.sequences.tracks import with_steps

_INSTANTS = 41  # on each smooth piece of an envelope, at which the load is taken

_FAR_CYCLES = 2.0  # of its detuning in a pulse, beyond which a tone may count as far from resonance
_TURN = 4.0  # radians that a unit of the detuning's parameter gathers over a pulse

_ROUNDING = 1e-14  # of a time: breakpoints that are this close are one
_WIDEST = 8.0  # the largest logarithm of an interval's stretch


class Block(NamedTuple):
    """One pulse, pulses that overlap, an interaction or a wait, on one atom or (`atom` None) on the whole device.

    `indices` are the places of its waveforms in the schedule. A block that is `rigid` has breakpoints inside,
    and is only ever stretched as a whole.
    """

    device: Device
    atom: int | None
    start: float
    duration: float
    indices: tuple[int, ...]
    rigid: bool


def blocks_of(schedule: Schedule, with_waits: bool) -> list[Block]:
    """In an order in which their propagators may be multiplied. A wait matters only if something shifts levels."""
    blocks = []
    for track in (track for stage in stages(schedule) for track in stage.tracks):
        runs: list[list[Segment]] = []
        for segment in track:
            if not runs or set(segment.indices).isdisjoint(runs[-1][-1].indices):
                runs.append([])
            runs[-1].append(segment)
        for run in runs:
            indices = tuple(sorted({k for segment in run for k in segment.indices}))
            duration = sum(segment.duration for segment in run)
            if indices or with_waits:
                blocks.append(
                    Block(run[0].device, run[0].atom, run[0].start, duration, indices, len(run) > 1)
                )
    return blocks


def apply_block(block: Block, sizes: tuple[int, ...], operators: np.ndarray, kets: np.ndarray) -> np.ndarray:
    """A block's `operators` (..., n, n) on `kets` (..., joint levels, columns) of atoms with these `sizes`."""
    if block.atom is None:
        return operators @ kets
    split = kets.reshape(*kets.shape[:-2], prod(sizes[: block.atom]), sizes[block.atom], -1)
    result = operators[..., None, :, :] @ split
    return result.reshape(*result.shape[:-3], *kets.shape[-2:])


class LoadGauge:
    """The loads of a block's pulses. The envelopes are sampled once, since the block keeps its proportions."""

    def __init__(self, tones: list[Waveform]) -> None:
        self._gauges: list[tuple[str, list[int], np.ndarray, np.ndarray]] = []
        for pulse in {tone.pulse: tone for tone in tones}.values():
            times = pulse.start + pulse.duration * instants_of(pulse)
            for line in dict.fromkeys(tone.line for tone in tones if tone.pulse == pulse.pulse):
                sharing = [k for k, tone in enumerate(tones) if tone.line is line]
                shape, drag_term = np.array([_sample(tones[k], times) for k in sharing]).transpose(1, 2, 0)
                self._gauges.append((line.budget, sharing, shape, drag_term))

    def __len__(self) -> int:
        return len(self._gauges)

    def loads(self, amplitudes: np.ndarray, drags: np.ndarray) -> np.ndarray:
        """Each pulse's peak load on each of its lines, as (batch, gauges).

        The arguments have shape (batch, tones), in units of full scale and of each tone's duration.
        """
        loads = np.empty((len(amplitudes), len(self)))
        for k, (norm, sharing, shape, drag_term) in enumerate(self._gauges):
            sizes = amplitudes[:, None, sharing] * np.abs(shape + drags[:, None, sharing] * drag_term)
            loads[:, k] = budget.load(norm, sizes).max(axis=1)
        return loads


def instants_of(tone: Waveform) -> np.ndarray:
    """Values of u that cover the envelope of a tone that was lowered from a sequence."""
    assert isinstance(tone.envelope, Envelope)
    return instants(tone.envelope, _INSTANTS)


def _sample(tone: Waveform, times: np.ndarray) -> np.ndarray:
    """A tone's envelope at `times`, and what a unit of DRAG adds to it."""
    u = (times - tone.start) / tone.duration
    playing, u = (u > 0) & (u < 1), u.clip(0, 1)
    shape = tone.envelope(u)
    return playing * np.array([shape, with_drag(tone.envelope, u, 1.0) - shape])


class ToneParameters:
    """A tone has up to four parameters, which start at 0 and change:

    - the real and imaginary part of its area, in units of the whole pulse at full scale. The phase is that of
      the pulse's middle, which a detuning leaves alone;
    - the phase that its detuning gathers;
    - its DRAG term, at the envelope's steepest slope.

    A longer pulse keeps its areas and the phases that its detunings gather. If all its tones are far from
    resonance, it keeps their detunings and the light shift's phase, rabi^2 duration / detuning.
    """

    def __init__(self, block: Block, schedule: Schedule, constraints: Constraints) -> None:
        self.block = block
        waveforms = {k: schedule.waveforms[k] for k in block.indices}
        self.indices = [k for k, waveform in waveforms.items() if waveform.transition]
        self.tones = [waveforms[k] for k in self.indices]
        self.gauge = LoadGauge(self.tones)
        self._others = [waveform for waveform in waveforms.values() if not waveform.transition]
        self._full_scale = np.array([tone.tone_transition.max_rabi for tone in self.tones])
        self._duration, self._detuning, self._drag = (
            np.array([getattr(tone, name) for tone in self.tones])
            for name in ("duration", "detuning", "drag")
        )
        self._area = np.array([tone.amplitude * np.exp(1j * _middle_phase(tone)) for tone in self.tones])
        near = {tone.pulse for tone in self.tones if not is_far_detuned(tone)}
        self._far = np.array([tone.pulse not in near for tone in self.tones], bool)
        steepest = np.array([_steepest_slope(tone) for tone in self.tones])
        self._drag_unit = self._duration / np.where(steepest > 0, steepest, 1)
        always = np.ones(len(self.tones), bool)
        self._live = np.array(
            [always, always, always & constraints.detunings, (steepest > 0) & constraints.drag]
        )
        self.size = int(self._live.sum())

    def waveforms(self, x: np.ndarray, start: np.ndarray, stretch: np.ndarray) -> tuple[Waveform, ...]:
        """The block's waveforms, tones first, for parameters (batch, size), starts and stretches (batch,)."""
        amplitude, phase, detuning, drag = self._numbers(x, stretch[:, None])
        tones = [
            tone._replace(
                rabi=amplitude[:, k] * self._full_scale[k],
                phase=phase[:, k],
                detuning=detuning[:, k],
                chirp=tone.chirp / stretch**2,
                drag=drag[:, k],
                running=False,
            )
            for k, tone in enumerate(self.tones)
        ]
        return tuple(
            w._replace(start=start + (w.start - self.block.start) * stretch, duration=w.duration * stretch)
            for w in (*tones, *self._others)
        )

    def loads(self, x: np.ndarray, stretch: np.ndarray) -> np.ndarray:
        """The gauge's readings for such a batch."""
        amplitude, _, _, drag = self._numbers(x, stretch[:, None])
        return self.gauge.loads(amplitude, drag / (self._duration * stretch[:, None]))

    def _numbers(self, x: np.ndarray, stretch: np.ndarray) -> tuple[np.ndarray, ...]:
        """Each tone's share of full scale, starting phase, detuning and DRAG term, as (batch, tones)."""
        parameters = np.zeros((len(x), *self._live.shape))
        parameters[:, self._live] = x
        real, imaginary, turn, drag = parameters.swapaxes(0, 1)
        area, duration = self._area + real + 1j * imaginary, self._duration * stretch
        detuning = self._detuning / np.where(self._far, 1, stretch) + _TURN * turn / (2 * np.pi * duration)
        amplitude = np.abs(area) / np.where(self._far, np.sqrt(stretch), stretch)
        return (
            amplitude,
            np.angle(area) - np.pi * detuning * duration,
            detuning,
            self._drag + drag * self._drag_unit,
        )


def is_far_detuned(tone: Waveform) -> bool:
    """Whether a tone shifts its levels, and does not turn one into the other."""
    return abs(tone.detuning) > max(_FAR_CYCLES / tone.duration, tone.rabi, abs(tone.chirp) * tone.duration)


def _middle_phase(tone: Waveform) -> float:
    """The chirp's share is left out, since stretching does not change it."""
    return starting_phase(tone, tone.start) + np.pi * tone.detuning * tone.duration


def _steepest_slope(tone: Waveform) -> float:
    return float(np.abs(tone.envelope.slope(instants_of(tone))).max())


class Timeline:
    """The intervals' `lengths`, in seconds. Its parameters are the logarithms of the free intervals' stretches.

    An interval is `driven` if some pulse plays during it. The sum of those is the sequence's *drive time*.
    """

    def __init__(self, sequence: Sequence, blocks: list[Block], constraints: Constraints) -> None:
        parts = [part for start, step in timed(sequence.steps) for part in placed(step, start)]
        edges = np.unique([0.0, *(p.start for p in parts), *(p.start + p.step.duration for p in parts)])
        self._points = edges[np.diff(edges, prepend=-1.0) > _ROUNDING * edges]
        self.lengths = np.diff(self._points)
        self._constraints = constraints
        self._parts = [self.span(part.start, part.step.duration) for part in parts]
        covered = {kind: np.zeros(len(self.lengths), bool) for kind in ("pulse", "interaction", "delay")}
        for part, span in zip(parts, self._parts, strict=True):
            covered[part.step.kind][span] = True
        self.driven = covered["pulse"]
        free = (self.driven & constraints.durations) | (covered["interaction"] & constraints.interactions)
        begins_a_group = np.ones(len(self.lengths), bool)
        for block in blocks:
            if block.rigid:
                begins_a_group[self.span(block.start, block.duration)][1:] = False
        groups = np.cumsum(begins_a_group)
        self._groups = groups[:, None] == np.unique(groups[free])
        self.size = self._groups.shape[1]

    def span(self, start: float, duration: float) -> slice:
        """The intervals that a span of the original time is made of."""
        first, last = (int(np.abs(self._points - time).argmin()) for time in (start, start + duration))
        return slice(first, last)

    def stretch(self, x: np.ndarray, drive_time: float | None) -> np.ndarray:
        """The lengths for the parameters `x`. With a `drive_time`, the driven intervals only share it out."""
        lengths = self.lengths * np.exp(self._groups @ x.clip(-_WIDEST, _WIDEST))
        if drive_time is not None and self.driven.any():
            lengths[self.driven] *= drive_time / lengths[self.driven].sum()
        return lengths

    def slopes(self, lengths: np.ndarray, drive_time: float | None) -> np.ndarray:
        """The derivatives of `lengths` by the parameters, as (intervals, parameters)."""
        slopes = lengths[:, None] * self._groups
        if drive_time is not None:
            slopes[self.driven] -= np.outer(
                lengths[self.driven] / drive_time, slopes[self.driven].sum(axis=0)
            )
        return slopes

    def round_to_grid(self, lengths: np.ndarray, needed: np.ndarray, drive_time: float | None) -> np.ndarray:
        """The nearest lengths that keep to the grid and the shortest step.

        They are no less than what the pulses have `needed`, as far as the `drive_time` allows.
        """
        grid, shortest = self._constraints.grid, self._constraints.shortest
        lengths = lengths.copy()
        if grid:
            lengths = grid * np.maximum(np.round(lengths / grid), np.ceil(needed / grid - 1e-2))
            shortest = grid * max(math.ceil(shortest / grid - 1e-9), 1)
        parts = [span for span in self._parts if span.stop > span.start]
        for span in parts:
            if lengths[span].sum() < shortest * (1 - 1e-13):
                lengths[span.stop - 1] += shortest - lengths[span].sum()
        while grid and drive_time is not None and lengths[self.driven].sum() > drive_time * (1 + 1e-9):
            can_shrink = self.driven & (lengths > grid / 2)
            for span in parts:
                can_shrink[span] &= lengths[span].sum() > shortest + grid / 2
            if not can_shrink.any():
                break
            load_afterwards = needed / np.maximum(lengths - grid, grid / 2)
            lengths[np.where(can_shrink, load_afterwards, np.inf).argmin()] -= grid
        return grid * np.round(lengths / grid) if grid else lengths

    def clock(self, lengths: np.ndarray) -> Clock:
        """For `retime_steps`. A span whose intervals are unchanged keeps its duration to the last digit."""

        def new_duration(start: float, duration: float) -> float:
            span = self.span(start, duration)
            return duration if np.array_equal(lengths[span], self.lengths[span]) else math.fsum(lengths[span])

        return new_duration


def drive_time_of(sequence: Sequence) -> float:
    """For how many seconds some pulse plays."""
    timeline = Timeline(sequence, [], Constraints())
    return float(timeline.lengths[timeline.driven].sum())


def write_back(
    sequence: Sequence, tones: list[Waveform], clock: Clock, frame: np.ndarray, ceiling: float
) -> Sequence:
    """`sequence` on a new clock, with the numbers of `tones`, each a batch of one, and within the ceiling."""
    waveforms = iter(tones)

    def new_pulse(pulse: Pulse, atom: int, start: float) -> Pulse:
        return Pulse(
            pulse.duration, [_new_tone(tone, next(waveforms), start) for tone in pulse.tones], pulse.envelope
        )

    steps = change_pulses(retime_steps(sequence.steps, clock), new_pulse)
    return with_steps(sequence, [turn_down(sequence.atom, step, ceiling) for step in steps], frame)


def turn_down(device: Device, step: Step, ceiling: float) -> Step:
    """The step, with weaker tones in any pulses that would load a line beyond the ceiling."""
    pulses, excess = list(placed_pulses([step])), {}
    for number, atom in enumerate(device.atoms):
        for group in overlapping_groups(
            [(start, pulse) for owner, start, pulse in pulses if owner == number]
        ):
            load, _ = group_peak_load(atom, group)
            excess.update({(number, start): max(load / ceiling, 1) for start, _ in group})

    def weaken(pulse: Pulse, atom: int, start: float) -> Pulse:
        tones = [replace(tone, rabi=tone.rabi / excess[atom, start]) for tone in pulse.tones]
        return Pulse(pulse.duration, tones, pulse.envelope)

    return change_pulses([step], weaken)[0]


def _new_tone(tone: Tone, waveform: Waveform, start: float) -> Tone:
    detuning = waveform.detuning.item()
    gathered = cycle_angle(detuning, start) if tone.running else 0.0
    return replace(
        tone,
        rabi=waveform.rabi.item(),
        phase=wrapped(waveform.phase.item() - gathered),
        detuning=detuning,
        chirp=waveform.chirp.item(),
        drag=waveform.drag.item(),
    )
