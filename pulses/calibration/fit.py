"""The least-squares fit of a sequence to an ensemble, on the native engine.

The residuals are each copy's kets minus the wanted ones, each pulse's load above the ceiling, and the root of
what time costs. Their sum of squares is about the mean infidelity. The chain rule through the blocks, the frame
and the timeline is exact. A pulse's response to a change of its Hamiltonian is a
difference within one batch of the native engine.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pulses.calibration.parameters import Timeline, ToneParameters, apply_block, blocks_of, write_back
from pulses.control.constraints import Constraints
from pulses.control.ensemble import Ensemble, global_phases, without_global_phases
from pulses.devices.device import joint_levels, local_encodings, sizes
from pulses.devices.levels import Transition
from pulses.devices.lines import beat
from pulses.schedule import Schedule, Waveform, lower
from pulses.sequences.frames import add_frames
from pulses.sequences.sequence import Sequence
from pulses.simulation.conditions import Conditions
from pulses.simulation.evolution import Evolution

_STEP, _SLOPE_ACCURACY = 1e-5, 1e-7  # of the differences, and of the engine while it takes them
_UNDER_CEILING = 0.9996  # where the penalty for load begins, since it lets the load rise a little further
_STIFFNESS = 3.0  # of that penalty

_WEAK = 0.01  # Rabi frequency over beat, below which a term may be left out
_SLIGHT = 0.1  # radians of light shift, likewise


class _Forward(NamedTuple):
    """A pass through the blocks. `kets` has an entry before each block and one after the last."""

    x: np.ndarray
    lengths: np.ndarray
    propagators: list[np.ndarray]
    kets: list[np.ndarray]
    loads: list[np.ndarray]


class PulseFit:
    """A point x holds the blocks' parameters, the timeline's parameters and the frame's change. At 0 it is `sequence`.

    Parameters
    ----------
    sequence : Sequence
        The pulses to start from, with a target.
    conditions : Conditions
        The model and the engine's accuracy.
    jacobian_model : str
        A cheaper model that responds to the parameters in the same way.
    copies : Ensemble
    constraints : Constraints
    drive_time : float or None
        The seconds that the pulses share out. With None they take what they need.
    """

    def __init__(
        self,
        sequence: Sequence,
        conditions: Conditions,
        jacobian_model: str,
        copies: Ensemble,
        constraints: Constraints,
        drive_time: float | None,
    ) -> None:
        assert sequence.goal is not None
        self.sequence = sequence
        self.model = conditions.model
        self.jacobian_model = jacobian_model
        self.copies = copies
        self.constraints = constraints
        self.drive_time = drive_time
        self._conditions = conditions
        self._slope_conditions = Conditions(jacobian_model, "native", False, _SLOPE_ACCURACY)
        self._sizes = sizes(sequence.atom)
        schedule = lower(sequence)
        is_shifted = copies.offsets is not None and copies.offsets.shifting
        blocks = blocks_of(schedule, with_waits=bool(is_shifted or sequence.atom.static.any()))
        self.parameters = [ToneParameters(block, schedule, constraints) for block in blocks]
        self.timeline = Timeline(sequence, blocks, constraints)
        self._spans = [self.timeline.span(block.start, block.duration) for block in blocks]
        self._frame_levels = _frame_levels(sequence) if constraints.frame else np.zeros((0, sequence.atom.n))
        ends = np.cumsum([0, *(k.size for k in self.parameters), self.timeline.size, len(self._frame_levels)])
        *self._parts, self._times, self._angles = (slice(a, b) for a, b in pairwise(ends))
        self._inputs = copies.turn(sequence.goal.inputs)
        self._wanted = copies.turn(sequence.goal.outputs)
        self._scale = np.sqrt(copies.weights / self._wanted.shape[2])[:, None, None]
        self.size = int(ends[-1])
        row_ends = np.cumsum([2 * self._wanted.size, *(len(k.gauge) for k in self.parameters)])
        self._load_rows = [slice(a, b) for a, b in pairwise(row_ends)]
        self.rows = int(row_ends[-1]) + 1
        self._last: _Forward | None = None

    def residual(self, x: np.ndarray) -> np.ndarray:
        """The kets' misses, the excess loads and the cost of time."""
        forward = self._forward(x)
        misses = self._scale * (self._closing_phases(x, forward.kets[-1]) * forward.kets[-1] - self._wanted)
        excess = np.maximum(np.concatenate(forward.loads) - _UNDER_CEILING, 0)
        return np.concatenate([misses.ravel().view(float), _STIFFNESS * excess, [self._time_cost(forward)]])

    def jacobian(self, x: np.ndarray) -> np.ndarray:
        """The residuals' derivatives, as (rows, size)."""
        forward = self._forward(x)
        transposed = np.zeros((self.size, self.rows))
        by_ket = np.zeros((self.size, *self._wanted.shape), complex)
        phases = self._closing_phases(x, forward.kets[-1])
        by_ket[self._angles] = 1j * self._frame_levels[:, None, :, None] * phases * forward.kets[-1]
        length_slopes = self.timeline.slopes(forward.lengths, self.drive_time)
        after = phases * np.eye(self.sequence.atom.n)
        for k in reversed(range(len(self.parameters))):
            block, part, span = self.parameters[k].block, self._parts[k], self._spans[k]
            ket_slopes, load_slopes = self._block_slopes(k, forward)
            ket_slopes = after @ ket_slopes
            own_rows = transposed[:, self._load_rows[k]]
            by_ket[part], own_rows[part] = (
                ket_slopes[: self.parameters[k].size],
                load_slopes[: self.parameters[k].size],
            )
            if self.timeline.size:
                start_and_duration = np.array(
                    [length_slopes[: span.start].sum(0), length_slopes[span].sum(0)]
                )
                by_time = start_and_duration.T / forward.lengths[span].sum()
                by_ket[self._times] += np.tensordot(by_time, ket_slopes[-2:], 1)
                own_rows[self._times] = by_time @ load_slopes[-2:]
            after = apply_block(block, self._sizes, forward.propagators[k].mT, after.mT).mT
        by_ket = without_global_phases(self._wanted, by_ket)
        by_ket *= self._scale
        transposed[:, : 2 * self._wanted.size] = by_ket.reshape(self.size, -1).view(float)
        if self.constraints.decay_rate:
            transposed[self._times, -1] = (
                self._time_cost(forward) * length_slopes.sum(0) / (2 * forward.lengths.sum())
            )
        return transposed.T

    def align_frame(self, x: np.ndarray) -> np.ndarray:
        """The same pulses with a frame that suits them, in which the first copy has no global phase."""
        kets, x = self._forward(x).kets[-1], x.copy()
        for k, levels in enumerate(self._frame_levels):
            turned = np.exp(1j * self._frame(x))[:, None] * kets
            overlaps = (self._wanted.conj() * turned).sum(axis=2)
            against_first = np.exp(-1j * np.angle(overlaps @ overlaps[0].conj()))
            overlap = (self.copies.weights * against_first) @ overlaps @ levels
            if abs(overlap) > 1e-6:  # a level that stays empty has no phase
                x[self._angles.start + k] -= np.angle(overlap)
        return x

    def lengths(self, x: np.ndarray) -> np.ndarray:
        """Of the timeline's intervals, in seconds."""
        return self.timeline.stretch(x[self._times], self.drive_time)

    def lengths_on_grid(self, x: np.ndarray) -> np.ndarray:
        """The nearest lengths that the constraints allow. A pulse at full load is rounded up, if there is time."""
        forward = self._forward(x)
        needed = np.zeros_like(forward.lengths)
        for span, loads in zip(self._spans, forward.loads, strict=True):
            needed[span] = np.maximum(needed[span], forward.lengths[span] * min(loads.max(initial=0), 1))
        return self.timeline.round_to_grid(forward.lengths, needed, self.drive_time)

    def sequence_at(self, x: np.ndarray, lengths: np.ndarray) -> Sequence:
        """The sequence of a point, within the ceiling, and with no record."""
        tones: dict[int, Waveform] = {}
        for k, parameters in enumerate(self.parameters):
            waveforms = parameters.waveforms(x[None, self._parts[k]], *self._start_and_stretch(k, lengths))
            tones.update(zip(parameters.indices, waveforms, strict=False))
        frame = self.sequence.frame
        if self.constraints.frame:
            frame = add_frames(frame, x[self._angles] @ self._frame_levels)
        in_order = [tones[index] for index in sorted(tones)]
        return write_back(
            self.sequence, in_order, self.timeline.clock(lengths), frame, self.constraints.ceiling
        )

    def _forward(self, x: np.ndarray) -> _Forward:
        """The last pass is kept, since the Jacobian is asked for where the residual just was."""
        before_frame = slice(self._angles.start)
        if self._last is None or not np.array_equal(x[before_frame], self._last.x[before_frame]):
            forward = _Forward(x.copy(), self.lengths(x), [], [self._inputs], [])
            for k, parameters in enumerate(self.parameters):
                own, (start, stretch) = x[None, self._parts[k]], self._start_and_stretch(k, forward.lengths)
                propagators = self._evolution(k, own, start, stretch, self._conditions).gate()
                forward.propagators.append(propagators)
                forward.kets.append(apply_block(parameters.block, self._sizes, propagators, forward.kets[-1]))
                forward.loads.append(self._loads(k, own, stretch)[0])
            self._last = forward
        return self._last

    def _block_slopes(self, k: int, forward: _Forward) -> tuple[np.ndarray, np.ndarray]:
        """The derivatives of the kets just after block k, and of its excess loads.

        They are by each of its parameters and, if times are free, by its start and duration in units of its duration.
        """
        parameters, (start, stretch) = self.parameters[k], self._start_and_stretch(k, forward.lengths)
        count = parameters.size + (2 if self.timeline.size else 0)
        steps = _STEP * np.eye(count + 1, parameters.size + 2, k=-1)
        own = forward.x[self._parts[k]] + steps[:, :-2]
        starts = start + steps[:, -2] * parameters.block.duration * stretch
        stretches = stretch * (1 + steps[:, -1])
        evolution = self._evolution(k, own, starts, stretches, self._slope_conditions)
        before = forward.kets[k]
        if parameters.block.atom is None:
            changes = self._differences(evolution.carry(before.repeat(len(steps), axis=0)))
        else:
            changes = apply_block(parameters.block, self._sizes, self._differences(evolution.gate()), before)
        loads = self._loads(k, own, stretches)
        stiffness = _STIFFNESS * (loads[0] > _UNDER_CEILING - 1e-4)
        return changes / _STEP, stiffness * (loads[1:] - loads[0]) / _STEP

    def _evolution(
        self, k: int, own: np.ndarray, start: np.ndarray, stretch: np.ndarray, conditions: Conditions
    ) -> Evolution:
        """Of some variants of block k in every copy. The variants of one copy lie side by side in the batch."""
        block = self.parameters[k].block
        copy, variant = np.divmod(np.arange(len(self.copies) * len(own)), len(own))
        start, stretch = start[variant], stretch[variant]
        waveforms = self.parameters[k].waveforms(own[variant], start, stretch)
        end = start + block.duration * stretch
        schedule = Schedule(
            block.device, waveforms, np.zeros(block.device.n), end, begin=start, batch=len(copy)
        )
        return Evolution(self.copies.members(copy).play(schedule), conditions)

    def _differences(self, batch: np.ndarray) -> np.ndarray:
        """Each later variant minus the first, as (variants - 1, copies, ...)."""
        by_variant = batch.reshape(len(self.copies), -1, *batch.shape[1:]).swapaxes(0, 1)
        return by_variant[1:] - by_variant[0]

    def _start_and_stretch(self, k: int, lengths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Of block k, each as a batch of one."""
        span = self._spans[k]
        stretch = lengths[span].sum() / self.timeline.lengths[span].sum()
        return lengths[: span.start].sum(keepdims=True), np.array([stretch])

    def _loads(self, k: int, own: np.ndarray, stretch: np.ndarray) -> np.ndarray:
        """Over the ceiling. A pulse that is briefer than the shortest counts as overloaded."""
        parameters = self.parameters[k]
        brevity = self.constraints.shortest / (parameters.block.duration * stretch[:, None])
        return np.maximum(parameters.loads(own, stretch) / self.constraints.ceiling, _UNDER_CEILING * brevity)

    def _frame(self, x: np.ndarray) -> np.ndarray:
        return self.sequence.frame + x[self._angles] @ self._frame_levels

    def _closing_phases(self, x: np.ndarray, kets: np.ndarray) -> np.ndarray:
        """The frame's, and each copy's best global phase, as (copies, levels, 1)."""
        phases = np.exp(1j * self._frame(x))[:, None]
        return phases * global_phases(self._wanted, phases * kets)

    def _time_cost(self, forward: _Forward) -> float:
        return float(np.sqrt(self.constraints.decay_rate * forward.lengths.sum()))


def _frame_levels(sequence: Sequence) -> np.ndarray:
    """For each encoded level of each atom, a row that marks the joint levels which its angle turns."""
    device = sequence.atom
    encodings = enumerate(local_encodings(device, sequence.encoding))
    rows = [joint_levels(device, atom, level) for atom, levels in encodings for level in levels]
    return np.array([np.isin(np.arange(device.n), row) for row in rows], float)


def jacobian_model(schedule: Schedule, model: str, leniency: float = 1.0) -> str:
    """The cheapest model that responds to the parameters as `model` does. `leniency` makes terms count for less."""
    if model == "lab":
        for tone in schedule.tones:
            carrier = tone.line.frequency(tone.tone_transition) + tone.detuning
            if any(
                _matters(tone, t, leniency * (carrier + tone.line.frequency(t)))
                for t in tone.line.transitions
            ):
                return "lab"
    if model != "rwa" and any(
        _matters(tone, t, leniency * far) for tone in schedule.tones for t, far in _beats(tone)
    ):
        return "crosstalk"
    return "rwa"


def responds_smoothly_to_time(schedule: Schedule) -> bool:
    """A pulse with sharp edges feels, through every fast term, exactly when it starts and ends."""
    return all(np.abs(tone.envelope(np.array([0.0, 1.0]))).sum() < 1e-3 for tone in schedule.tones)


def _beats(tone: Waveform) -> Iterator[tuple[Transition, float]]:
    """The other transitions of a tone's line, each with how far the tone lies above it, in Hz."""
    for other in tone.line.transitions:
        if other != tone.transition:
            yield other, beat(tone.line.levels, tone.tone_transition, other) + tone.detuning


def nearest_beat(tones: Iterable[Waveform], levels: Iterable[int] | None = None) -> float:
    """The least of the tones' beats, in Hz, or 0 if there is none. With `levels`, only transitions on those count."""
    distances = (
        abs(far)
        for tone in tones
        for other, far in _beats(tone)
        if far and (levels is None or not set(other.levels).isdisjoint(levels))
    )
    return min(distances, default=0.0)


def _matters(tone: Waveform, transition: Transition, detuning: float) -> bool:
    """Whether a tone at full scale moves a transition from which it is so far detuned."""
    rabi = transition.max_rabi
    return rabi > _WEAK * abs(detuning) or np.pi / 2 * rabi**2 * tone.duration > _SLIGHT * abs(detuning)
