"""Carrying states or propagators through schedules, segment by segment, on either engine."""

from __future__ import annotations

from collections.abc import Callable
from copy import copy
from dataclasses import replace
from functools import cached_property, partial
from importlib import import_module
from itertools import product

import numpy as np

from pulses.devices.device import Device, joint_frame, on_all_levels
from pulses.errors import InputError
from pulses.schedule import Schedule
from pulses.schedule.drive import Drive, drive_of
from pulses.schedule.segments import Segment, Stage, first_member, stages
from pulses.sequences.actual_device import energy_errors
from pulses.simulation.conditions import ENGINES, Conditions
from pulses.simulation.free_evolution import wait
from pulses.simulation.like_pulses import (
    FULL_BATCH,
    LikePulses,
    Link,
    Timetable,
    affordable_propagators,
    by_relative_phase,
)
from pulses.simulation.lindblad import diagonal_angles
from pulses.support.progress import scale_progress

Advance = Callable[[float], object]
# Takes the numbers of some links of one kind, and the states (links, batch, rows, columns) before them.
Carry = Callable[[np.ndarray, np.ndarray], np.ndarray]

_END = np.ones(1)


class Evolution:
    """One pass through a schedule, which may be a batch, or through a list of such schedules on one device.

    What it carries has shape (members, rows, columns), with the members of the first schedule first. Its columns are
    kets or, if the conditions are `mixed`, density matrices with their columns stacked. `advance` hears of the share
    of the work that gets done.
    """

    def __init__(
        self, schedules: Schedule | list[Schedule], conditions: Conditions, advance: Advance | None = None
    ) -> None:
        self.schedules = schedules if isinstance(schedules, list) else [schedules]
        self.schedule = self.schedules[0]
        self.conditions = conditions
        self.advance = advance or (lambda share: None)
        if conditions.model == "played" and not self.schedule.played:
            raise InputError("the model 'played' is not available here: use 'crosstalk'")
        if self.schedule.device.modes:
            raise InputError(
                "this needs pure states of the atoms, and on a trap they share theirs with the modes: use an ion "
                "at rest, from trap.ions"
            )
        self._chains = [_links(schedule) for schedule in self.schedules]
        self._timetables: list[Timetable] = []  # that of the chains once it is made, which copies share
        self._actual = self.schedule.device
        self._level_errors: list[np.ndarray] | None = None  # of each atom, in Hz

    def on(self, actual: Device) -> Evolution:
        """The same signals on a device with other energies, Rabi frequencies and decoherence: see `Sequence.on`.

        The schedules are cut and sorted only once, however many devices are tried. The transitions must be the same.
        """
        other = copy(self)
        other._actual = actual
        other._level_errors = [np.array(own, float) for own in energy_errors(self.schedule.device, actual)]
        return other

    def gate(self, columns: np.ndarray | slice = slice(None)) -> np.ndarray:
        """The propagator or channel, closing frame included; or only some of its columns."""
        return self.carry(self._identity(self.schedule.device)[:, columns])

    def carry(self, start: np.ndarray) -> np.ndarray:
        """What `start` becomes by the end, closing frame included. One (rows, columns) serves all the members."""
        states = self._closing_phases * self._over_parities(lambda each: each._through(self._chains, start))
        return states.reshape(-1, *states.shape[2:])

    def history(self, start: np.ndarray, times: np.ndarray) -> np.ndarray:
        """(members, times, rows, columns), for one schedule. The last of `times` is the end, with the frame."""
        (chain,) = self._chains
        result = self._over_parities(lambda each: each._follow(chain, start, times[:-1]))
        result[:, -1] *= self._closing_phases[0]
        return result

    def _over_parities(self, run: Callable[[Evolution], np.ndarray]) -> np.ndarray:
        """The mean of density matrices over each atom's two charge parities, which last for a whole shot."""
        if not self.conditions.decay:
            return run(self)
        shifts = [np.array([level.parity_shift for level in atom.levels]) for atom in self._actual.atoms]
        if not any(own.any() for own in shifts):
            return run(self)
        cases = list(product(*([own, -own] if own.any() else [own] for own in shifts)))
        results = []
        for case in cases:
            one = copy(self)
            one.advance = scale_progress(self.advance, 1 / len(cases))
            one._level_errors = list(map(np.add, case, self._level_errors) if self._level_errors else case)
            results.append(run(one))
        return np.mean(results, axis=0)

    @property
    def _closing_phases(self) -> np.ndarray:
        """(schedules, batch or 1, rows, 1)."""
        frames = np.array([schedule.frame for schedule in self.schedules]).reshape(-1, self.schedule.device.n)
        phases = np.exp(1j * diagonal_angles(frames, self.conditions.mixed))
        return phases.reshape(len(self.schedules), -1, phases.shape[1], 1)

    def _identity(self, device: Device) -> np.ndarray:
        return np.eye(device.n**2 if self.conditions.mixed else device.n, dtype=complex)

    def _through(self, chains: list[list[Link]], start: np.ndarray) -> np.ndarray:
        """`start` after each chain of links, as (chains, batch, rows, columns)."""
        batch = self.schedule.batch
        states = np.empty((len(chains), batch, *start.shape[-2:]), complex)
        states.reshape(-1, *start.shape[-2:])[:] = start
        few = sum(map(len, chains)) < 3
        if few or batch >= FULL_BATCH or (len(chains) == 1 and self.conditions.engine == "qutip"):
            for k, chain in enumerate(chains):
                for link in chain:
                    states[k] = self._states_in(link, states[k], _END[:0])[:, -1]
            return states
        timetable = self._timetables[0] if self._timetables and chains is self._chains else None
        if timetable is None:
            timetable = Timetable(chains, self.conditions.drive_model, self.conditions.decay)
            self._timetables += [timetable] if chains is self._chains else []
        carriers = [
            self._carrier(*each, states) for each in zip(timetable.kinds, timetable.calls, strict=True)
        ]
        quick = frozenset(kind for kind, (_, is_quick) in enumerate(carriers) if is_quick)
        for kind, playing, chosen in timetable.turns(quick):
            states[playing] = carriers[kind][0](chosen, states[playing])
        return states

    def _carrier(self, kind: LikePulses | list[Stage], calls: int, states: np.ndarray) -> tuple[Carry, bool]:
        """How states get through links of one kind, and whether that only takes products of matrices."""
        if isinstance(kind, list):
            return partial(self._apart, kind), False
        rows, columns = states.shape[2:]
        drive, members = kind.drive, kind.members
        # QuTiP is the referee, and integrates every pulse as it stands.
        if self.conditions.engine == "native" and len(members) > 1:
            distinct, which, phases = kind.distinct
            most = affordable_propagators(members.size, calls, rows, columns)
            if propagators := self._propagators(kind.first, distinct, most, drive.duration.sum()):

                def multiply(chosen: np.ndarray, states: np.ndarray) -> np.ndarray:
                    own = members[chosen]
                    return phases[own] * (propagators(which[own]) @ (phases[own].conj() * states))

                return multiply, True

        def integrate(chosen: np.ndarray, states: np.ndarray) -> np.ndarray:
            own, flat = members[chosen].ravel(), states.reshape(-1, rows, columns)
            order = np.argsort(drive.duration[own], kind="stable")  # neighbours in a batch share their steps
            flat[order] = self._evolve(kind.first, drive.members(own[order]), flat[order], _END)[:, 0]
            return flat.reshape(states.shape)

        return integrate, False

    def _propagators(
        self, like: Segment, drive: Drive, most: float, stands_for: float
    ) -> Callable[[np.ndarray], np.ndarray] | None:
        """What gives the propagators of any of the drive's members, or None if that takes over `most` of them."""

        def solve(drive: Drive) -> np.ndarray:
            identity, n = self._identity(like.device), like.device.n
            # A channel maps adjoints to adjoints, so the column of |i><j| gives that of |j><i|.
            mirror = np.arange(n * n).reshape(n, n).T.ravel() if self.conditions.mixed else np.arange(n)
            half = np.flatnonzero(mirror >= np.arange(len(mirror)))
            start = np.broadcast_to(identity[:, half], (len(drive.duration), len(mirror), len(half)))
            columns = self._evolve(like, drive, start, _END, stands_for)[:, 0]
            result = np.empty((len(start), *identity.shape), complex)
            result[..., mirror[half]] = columns[:, mirror].conj()
            result[..., half] = columns
            return result

        count = len(drive.duration)
        if drive.levels and (
            series := by_relative_phase(drive, solve, self._tolerance(drive), min(most, count))
        ):
            return series
        return solve(drive).__getitem__ if count <= most else None

    def _apart(self, alike: list[Stage], chosen: np.ndarray, states: np.ndarray) -> np.ndarray:
        """Through stages in which each atom of a pair has a propagator of its own."""
        own = []
        for atom, device in enumerate(self.schedule.device.atoms):
            tracks: list[list[Link]] = [list(alike[k].tracks[atom]) for k in chosen]
            propagators = self._through(tracks, self._identity(device))
            own.append(propagators.reshape(-1, 1, *propagators.shape[2:]))
        return self._on_both_atoms(own, states.reshape(-1, *states.shape[2:])).reshape(states.shape)

    def _follow(self, chain: list[Link], start: np.ndarray, times: np.ndarray) -> np.ndarray:
        """`start` at each of `times` and then at the chain's end, as (batch, times + 1, rows, columns)."""
        state = np.broadcast_to(start, (self.schedule.batch, *start.shape[-2:]))
        result = np.empty((len(state), len(times) + 1, *state.shape[1:]), complex)
        done = 0
        for link in chain:
            last = link.tracks[0][-1] if isinstance(link, Stage) else link
            end = first_member(last.start) + first_member(last.duration)
            until = int(np.searchsorted(times, end, "right"))
            states = self._states_in(link, state, times[done:until])
            result[:, done:until] = states[:, :-1]
            state, done = states[:, -1], until
        result[:, done:] = state[:, None]
        return result

    def _states_in(self, link: Link, state: np.ndarray, times: np.ndarray) -> np.ndarray:
        """`state` at each of `times`, and then at the link's end."""
        if isinstance(link, Stage):
            if not len(times):
                return self._apart([link], np.zeros(1, int), state[None])[0][:, None]
            own = [self._follow(list(track), self._identity(track[0].device), times) for track in link.tracks]
            return self._on_both_atoms(own, state)
        drive = drive_of(link, self.conditions.drive_model)
        if not len(times):
            return self._evolve(link, drive, state, _END)
        shares = (times - first_member(link.start)) / first_member(link.duration)
        fractions, places = np.unique(np.append(np.clip(shares, 1e-300, 1), 1.0), return_inverse=True)
        return self._evolve(link, drive, state, fractions)[:, places]

    def _on_both_atoms(self, own: list[np.ndarray], state: np.ndarray) -> np.ndarray:
        """The atoms' `own` propagators (members, times, rows, rows) on a pair's states (members, rows, columns)."""
        n, m = (atom.n for atom in self.schedule.device.atoms)
        count, shape = len(state), (*own[0].shape[:2], *state.shape[1:])
        if not self.conditions.mixed:
            return _product(own[0], own[1], state.reshape(count, n, m, -1)).reshape(shape)
        by_atom = state.reshape(count, n, m, n, m, -1).swapaxes(2, 3).reshape(count, n * n, m * m, -1)
        return (
            _product(own[0], own[1], by_atom)
            .reshape(*shape[:2], n, n, m, m, -1)
            .swapaxes(3, 4)
            .reshape(shape)
        )

    def _jumps(self, segment: Segment) -> list[np.ndarray] | None:
        if not self.conditions.decay:
            return None
        return [] if segment.is_padding else self._actual_part(segment).jump_operators

    def _actual_part(self, segment: Segment) -> Device:
        return self._actual if segment.atom is None else self._actual.atoms[segment.atom]

    def _on_actual_device(self, like: Segment, drive: Drive) -> Drive:
        """In the picture of the described levels, a level's error is a constant shift."""
        if self._level_errors is None:
            return drive
        errors = joint_frame(self._level_errors) if like.atom is None else self._level_errors[like.atom]
        atoms = self._actual.atoms
        gains = [atoms[k].transition(*t.levels, t.line).max_rabi / t.max_rabi for k, t in drive.transitions]
        shifts = drive.shifts + 2 * np.pi * drive.duration[:, None] * on_all_levels(like.device, errors)
        return replace(drive, shifts=shifts, strength=drive.strength * gains)

    def _evolve(
        self, like: Segment, drive: Drive, state: np.ndarray, fractions: np.ndarray, stands_for: float = 0.0
    ) -> np.ndarray:
        """Hand over a drive of segments `like` this one. In the progress it `stands_for` so many seconds."""
        drive = self._on_actual_device(like, drive)
        if not drive.levels:
            return wait(drive, self._jumps(like), state, fractions)
        share, tolerance = (
            (stands_for or sum(drive.duration.tolist())) / self._driven[2],
            self._tolerance(drive),
        )
        engine = import_module(f"{ENGINES[self.conditions.engine]}.engine")
        return engine.evolve(
            drive, self._jumps(like), state, fractions, tolerance, lambda part: self.advance(part * share)
        )

    def _tolerance(self, drive: Drive) -> float:
        """Half of the tolerance is shared out by duration and half evenly, so a brief pulse gets its due."""
        most, longest, _ = self._driven
        return self.conditions.tolerance * (min(drive.duration.tolist()) / longest + 1 / most) / 2

    @cached_property
    def _driven(self) -> tuple[int, float, float]:
        """Of the segments with tones: the most in one schedule, the longest time in one, and all members' time."""
        durations = [
            [first_member(each.duration) for link in chain for each in _segments(link) if each.is_driven]
            for chain in self._chains
        ]
        times = list(map(sum, durations))
        return max(map(len, durations)), max(times), sum(times) * self.schedule.batch


def _links(schedule: Schedule) -> list[Link]:
    links: list[Link] = []
    for stage in stages(schedule):
        links += stage.tracks[0] if len(stage.tracks) == 1 else [stage]
    return links


def _segments(link: Link) -> list[Segment]:
    return [segment for track in link.tracks for segment in track] if isinstance(link, Stage) else [link]


def _product(first: np.ndarray, second: np.ndarray, state: np.ndarray) -> np.ndarray:
    """(first x second) at each time, on a state of shape (batch, first's rows, second's rows, columns)."""
    half = first @ state.reshape(len(state), 1, state.shape[1], -1)
    return second[:, :, None] @ half.reshape(*half.shape[:3], *state.shape[2:])
