"""The ions' evolution in a trap, with the modes traced out.

With no decay, each Fock state |n> of the thermal mixture is carried beside each ion level that the start holds. What
ends in the Fock state |m> is then a Kraus operator, sqrt(p_n) <m|U|n>. With decay, the joint density matrix is carried.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pulses.errors import warn
from pulses.schedule import Schedule
from pulses.schedule.segments import all_segments, first_member
from pulses.simulation.conditions import Conditions
from pulses.simulation.evolution import Advance, Evolution
from pulses.simulation.motion.truncation import LAST_STATE, Truncation, truncate
from pulses.support.progress import scale_progress

_LOOKS = 24  # times at which the last Fock state's population is looked at
_ENTRIES = 2**23  # of the states at all those times
_GROWTH = 1.5  # of a cutoff that was too low


class TrapEvolution(Evolution):
    """An `Evolution` of the ions' density matrices, for schedules on a trap."""

    def __init__(
        self, schedules: list[Schedule], conditions: Conditions, advance: Advance | None = None
    ) -> None:
        self.schedules, self.schedule, self.conditions = schedules, schedules[0], conditions
        self.advance = advance or (lambda share: None)
        self._inner = replace(conditions, motion="")

    def carry(self, start: np.ndarray) -> np.ndarray:
        """What the density matrices `start` become by the end, closing frame included."""
        truncation = truncate(self.schedules, self.conditions)
        if not any(truncation.space.cutoffs):
            joint, runs = _Joint(truncation, self._inner, start), range(len(truncation.weights))
            ends = (joint.ions(self._evolution(truncation, run).carry(joint.start)) for run in runs)
            states = np.asarray(sum(map(np.multiply, truncation.weights, ends)))
        else:
            share = scale_progress(self.advance, 1 / len(self.schedules))
            ends = (
                TrapEvolution([each], self.conditions, share)._follow_ions(start, None)[0]
                for each in self.schedules
            )
            states = np.concatenate([each[:, -1] for each in ends])
        closed = self._closing_phases * states.reshape(len(self.schedules), -1, *states.shape[1:])
        return closed.reshape(states.shape)

    def history(self, start: np.ndarray, times: np.ndarray) -> np.ndarray:
        """(members, times, rows, columns), for one schedule. The last of `times` is the end, with the frame."""
        states, _ = self._follow_ions(start, times)
        states[:, -1] *= self._closing_phases[0]
        return states

    def fock_history(self, start: np.ndarray, times: np.ndarray, mode: int) -> np.ndarray:
        """One mode's populations (members, times, Fock states), for one density matrix. A spectator has none here."""
        return self._follow_ions(start, times)[1][mode][..., 0, :]

    def _evolution(self, truncation: Truncation, run: int) -> Evolution:
        schedules = [truncation.schedule_in(schedule, run) for schedule in self.schedules]
        return Evolution(schedules, self._inner, scale_progress(self.advance, 1 / len(truncation.weights)))

    def _follow_ions(
        self, start: np.ndarray, times: np.ndarray | None
    ) -> tuple[np.ndarray, list[np.ndarray]]:
        """The ions' states, and each mode's populations. The cutoffs grow until the last Fock states stay empty."""
        least = None
        while True:
            truncation = truncate(self.schedules, self.conditions, least)
            joint = _Joint(truncation, self._inner, start)
            looks = self._looks(joint.start.size) if times is None else times
            ions = edges = np.zeros(())
            modes = [ions] * len(truncation.means)
            for run, weight in enumerate(truncation.weights):
                states = self._evolution(truncation, run).history(joint.start, looks)
                ions = ions + weight * joint.ions(states if times is not None else states[:, -1:])
                own, at_edges = joint.modes(states, times is not None)
                modes = [total + weight * each for total, each in zip(modes, own, strict=True)]
                edges = edges + weight * at_edges
            least = tuple(self._needed_cutoffs(truncation, edges))
            if least == truncation.space.cutoffs:
                return ions, modes

    def _needed_cutoffs(self, truncation: Truncation, edges: np.ndarray) -> Iterator[int]:
        space, tolerance = truncation.space, self.conditions.tolerance
        for number, (mode, cutoff, edge) in enumerate(
            zip(space.trap.modes, space.cutoffs, edges, strict=True)
        ):
            is_low = cutoff and edge > LAST_STATE * tolerance
            if is_low and mode.cutoff:
                warn(
                    f"the cutoff {cutoff} of mode {number} is too low: its last Fock state holds up to {edge:.1g}, and "
                    f"the tolerance is {tolerance:g}. Raise it, or leave it out to have it found"
                )
            yield math.ceil(_GROWTH * cutoff) + 1 if is_low and not mode.cutoff else cutoff

    def _looks(self, entries: int) -> np.ndarray:
        """The end, and times spread over the pulses: not evenly, lest they all fall where a loop closes."""
        driven = [each for each in all_segments(self.schedule) if each.is_driven]
        end = first_member(self.schedule.duration)
        if not driven:
            return np.array([end])
        starts, lengths = np.array(
            [(first_member(each.start), first_member(each.duration)) for each in driven]
        ).T
        count = int(np.clip(_ENTRIES // (entries * self.schedule.batch), 3, _LOOKS))
        played, wanted = np.cumsum(lengths), lengths.sum() * (np.arange(1, count + 1) * (5**0.5 - 1) / 2 % 1)
        own = np.searchsorted(played, wanted)
        return np.append(np.sort(starts[own] + wanted - (played - lengths)[own]), end)


class _Joint:
    """The ions' density matrices (rows, columns) beside the modes' thermal states, and the way back."""

    def __init__(self, truncation: Truncation, conditions: Conditions, start: np.ndarray) -> None:
        self._space, self._decay = truncation.space, conditions.decay
        n, count = self._space.trap.n, len(self._space.quanta)
        fock, weights = truncation.thermal_inputs(conditions.tolerance)
        self._densities = start.reshape(n, n, -1)  # [j, i] holds the entry of |i><j|
        if self._decay:
            joint = np.zeros((n, count, n, count, start.shape[1]), complex)
            joint[:, fock, :, fock] = weights[:, None, None, None] * self._densities
            self.start = joint.reshape(-1, start.shape[1])
        else:
            levels = np.flatnonzero(self._densities.any(axis=(0, 2)) | self._densities.any(axis=(1, 2)))
            self._densities = self._densities[levels][:, levels]
            kets = np.zeros((n, count, len(levels), len(fock)), complex)
            kets[levels[:, None], fock, np.arange(len(levels))[:, None], np.arange(len(fock))] = np.sqrt(
                weights
            )
            self.start = kets.reshape(n * count, -1)

    def ions(self, states: np.ndarray) -> np.ndarray:
        """What `start` has become, (..., rows, columns), as the ions' density matrices."""
        n, count, lead = self._space.trap.n, len(self._space.quanta), states.shape[:-2]
        if self._decay:
            return np.einsum("...jmimc->...jic", states.reshape(*lead, n, count, n, count, -1)).reshape(
                *lead, n * n, -1
            )
        inputs = len(self._densities)
        kraus = states.reshape(*lead, n, count, inputs, -1).swapaxes(-3, -2).reshape(*lead, n * inputs, -1)
        products = (kraus.conj() @ kraus.mT).reshape(*lead, n, inputs, n, inputs).swapaxes(-3, -2)
        return products.reshape(*lead, n * n, -1) @ self._densities.reshape(inputs**2, -1)

    def modes(self, states: np.ndarray, wanted: bool) -> tuple[list[np.ndarray], np.ndarray]:
        """Each mode's populations (batch, times, columns, Fock states) if `wanted`, and the most in its last state."""
        n, count, lead = self._space.trap.n, len(self._space.quanta), states.shape[:2]
        if self._decay:
            populations = each = states[:, :, :: n * count + 1].real.reshape(*lead, n, count, -1).sum(axis=2)
        else:
            kets = states.reshape(*lead, n, count, len(self._densities), -1)
            populations = each = (kets.real**2 + kets.imag**2).sum(axis=(2, 5))  # from each ion level alone
            if wanted:
                populations = np.einsum(
                    "btamjf,jic,btamif->btmc", kets.conj(), self._densities, kets, optimize=True
                ).real
        is_last = self._space.quanta == np.array(self._space.shape) - 1
        edges = np.abs(each.mT @ is_last).max(axis=(0, 1, 2))
        own = [self._space.quanta[:, k, None] == np.arange(size) for k, size in enumerate(self._space.shape)]
        return [populations.mT @ marks for marks in own], edges


def evolution_of(
    schedules: list[Schedule], conditions: Conditions, advance: Advance | None = None
) -> Evolution:
    """The evolution that suits the device."""
    return (TrapEvolution if conditions.motion else Evolution)(schedules, conditions, advance)
