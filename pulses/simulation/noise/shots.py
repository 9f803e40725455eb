"""Noise as weighted shots, each of which is a schedule with errors. Means over them are the noise's means."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from pulses import limits
from pulses.devices.noise import Noise
from pulses.errors import InputError
from pulses.schedule import Schedule
from pulses.schedule.errors import (
    NO_ERRORS,
    ControlErrors,
    check_oscillator_frame,
    running_integral,
    with_errors,
    with_traces,
)
from pulses.schedule.segments import all_segments
from pulses.simulation.conditions import Conditions
from pulses.simulation.evolution import Advance, Evolution
from pulses.simulation.motion.evolution import evolution_of
from pulses.simulation.noise.draws import Nodes, Sample, draw_traces, variables_of
from pulses.simulation.noise.quadrature import (
    MOST_NODES,
    largest_angle,
    normal_reach,
    normal_rule,
    phase_rule,
    product_rule,
)
from pulses.simulation.noise.slices import Slices, choose_slices
from pulses.simulation.run_time import check_schedule, estimate_seconds, refuse_if_long
from pulses.support.progress import scale_progress

NODES = 1024  # by default, the most that a quadrature may have
SAMPLES = 512  # by default, where it would need more
_MOST_VALUES = 50_000_000  # shots times slices
_BATCH_ENTRIES = 2**21
_ONE_SHOT = Nodes(Noise(), np.zeros((0, 1)), np.ones(1))


class Mean(NamedTuple):
    """A mean over shots and its standard error, which is 0 unless they are random."""

    value: np.ndarray
    error: np.ndarray


@dataclass(frozen=True, eq=False)
class Shots:
    """The shots of a schedule. Their errors are constant in each slice of time between the `edges`.

    The `known` errors, such as a sweep's, add to those of every shot. Shots with no errors of their own serve many
    points at once: there may then be several `schedules`, or an array of each known error.
    """

    schedules: list[Schedule]
    conditions: Conditions
    draws: Nodes | Sample
    edges: np.ndarray
    known: ControlErrors = NO_ERRORS
    _drawn: dict[float, ControlErrors] = field(default_factory=dict)  # for the latest known timing error

    def __len__(self) -> int:
        return len(self.weights)

    @property
    def nominal(self) -> Schedule:
        """The first schedule, with no errors."""
        return self.schedules[0]

    @property
    def rows(self) -> int:
        """Those of one shot's propagator or channel."""
        return self.nominal.device.n ** (2 if self.conditions.mixed else 1)

    @property
    def weights(self) -> np.ndarray:
        """One for each shot. They add up to 1."""
        return self.draws.weights

    @property
    def has_errors(self) -> bool:
        """Whether the shots have control errors of their own."""
        return self.draws.noise != _ONE_SHOT.noise

    @property
    def sampled(self) -> bool:
        """Whether the shots are random, so that a mean has a standard error."""
        return isinstance(self.draws, Sample)

    def typical(self) -> Schedule:
        """One shot, cut as all are, for estimates of cost. It draws nothing."""
        if not self.has_errors:
            return self._batches(slice(1))[0]
        sizes = [self.draws.noise.rms(source) for source in ControlErrors._fields]
        return self._with(ControlErrors(*(np.full((1, len(self.edges) - 1), size) for size in sizes)))

    def evolutions(self, entries: int, advance: Advance | None = None) -> Iterator[tuple[slice, Evolution]]:
        """All the shots, in batches that fit in memory if each shot holds this many numbers."""
        size = max(_BATCH_ENTRIES // max(entries, len(self.edges)), 1)
        for first in range(0, len(self), size):
            chosen = slice(first, min(first + size, len(self)))
            report = advance and scale_progress(advance, (chosen.stop - first) / len(self))
            yield chosen, evolution_of(self._batches(chosen), self.conditions, report)

    def average(
        self, measure: Callable[[Evolution, slice], np.ndarray], entries: int, advance: Advance | None = None
    ) -> Mean:
        """The mean of what `measure` gives for each member of an evolution of some shots, with a row for each point.

        `entries` is how many numbers one shot holds while it runs.
        """
        if len(self) == 1:
            value = measure(evolution_of(self._batches(slice(1)), self.conditions, advance), slice(0, 1))
            return Mean(value, np.zeros(value.shape))
        groups = self.draws.groups if isinstance(self.draws, Sample) else [slice(None)]
        shares = np.zeros((len(groups), len(self)))
        for row, group in zip(shares, groups, strict=True):
            row[group] = len(groups) * self.weights[group]
        sums = (
            np.tensordot(shares[:, chosen], measure(evolution, chosen), 1)
            for chosen, evolution in self.evolutions(entries, advance)
        )
        means = np.asarray(sum(sums))[:, None]
        if not self.sampled:
            return Mean(means[0], np.zeros(means.shape[1:]))
        return Mean(means.mean(axis=0), means.std(axis=0, ddof=1) / math.sqrt(len(groups)))

    def cut_waits(self, times: np.ndarray) -> Shots:
        """The same shots, with the phases that they have gathered exact at these times within waits too."""
        if not _drifts(self.draws.noise):
            return self
        places = np.interp(times, self.edges, np.arange(len(self.edges)))
        wanted = np.abs(places - places.round()) > 1e-6
        for segment in all_segments(self.nominal):
            if segment.is_driven:
                wanted[slice(*np.searchsorted(times, [segment.start, segment.start + segment.duration]))] = (
                    False
                )
        return replace(self, edges=np.union1d(self.edges, times[wanted]), _drawn={})

    def own_times(self, shot: int, times: np.ndarray) -> np.ndarray:
        """When a shot with a timing error reaches the nominal `times`."""
        if not self.has_errors:
            return times
        delays = running_integral(self.edges, self._traces.timing[shot, None] + self.known.timing)[0]
        return times + np.interp(times, self.edges, delays)

    @property
    def _traces(self) -> ControlErrors:
        if self.known.timing not in self._drawn:
            self._drawn.clear()
            self._drawn[self.known.timing] = draw_traces(self.draws, self.edges, self.known.timing)
        return self._drawn[self.known.timing]

    def _batches(self, chosen: slice) -> list[Schedule]:
        """Each schedule as a batch of these shots."""
        if self.has_errors:
            return [self._with(ControlErrors(*(trace[chosen] for trace in self._traces)))]
        if all(type(error) is float and not error for error in self.known):
            return self.schedules
        errors = ControlErrors(*np.broadcast_arrays(*map(np.atleast_1d, self.known)))
        return [with_errors(schedule, errors) for schedule in self.schedules]

    def _with(self, traces: ControlErrors) -> Schedule:
        total = ControlErrors(*(trace + known for trace, known in zip(traces, self.known, strict=True)))
        if total.timing.min() <= -1:
            raise InputError(
                "the timing errors add up to -1 or less in some shots, which leaves a pulse no time"
            )
        if _drifts(self.draws.noise):
            return with_traces(self.nominal, self.edges, total)
        return with_errors(self.nominal, ControlErrors(*(trace[:, 0] for trace in total)))


def plan_shots(
    schedule: Schedule,
    conditions: Conditions,
    encoding: Sequence[int] | np.ndarray | None = None,
    known: ControlErrors = NO_ERRORS,
) -> Shots:
    """The shots for a single schedule. With no control errors there is one: the schedule itself.

    They are the nodes of a quadrature if one with at most `conditions.shots` nodes meets the tolerance, and else that
    many random ones. `encoding` is the levels, or the kets as columns, whose fate matters most; by default all levels.
    The shots are sized for the `known` errors, and serve any smaller ones too.
    """
    noise, shots = conditions.noise, conditions.shots
    if np.any(known.offset) or (noise and "offset" in noise.sources):
        check_oscillator_frame(schedule)
    if not (noise and noise.sources) or schedule.duration == schedule.begin:
        return Shots([schedule], conditions, _ONE_SHOT, np.array([schedule.begin, schedule.duration]), known)
    if schedule.played and "timing" in noise.sources:
        raise InputError(
            "under model 'played' the instrument's clock sets every duration: leave the timing noise out, "
            "or use model 'crosstalk'"
        )
    slices = Slices(np.array([schedule.begin, schedule.duration]), {})
    if _drifts(noise):
        inputs = np.eye(schedule.device.n)
        if encoding is not None:
            inputs = np.asarray(encoding) if np.ndim(encoding) == 2 else inputs[:, list(encoding)]
        slices = choose_slices(schedule, noise, known, conditions, inputs, shots or SAMPLES)
    draws = _quadrature(schedule, noise, known, conditions, shots or NODES) or Sample(
        noise, slices, shots or SAMPLES, conditions.seed
    )
    return Shots([schedule], conditions, draws, slices.edges, known)


def shots_of_all(
    schedules: list[Schedule], conditions: Conditions, encoding: Sequence[int] | np.ndarray | None = None
) -> Iterator[Shots]:
    """`plan_shots` for each schedule in turn, or one plan for them all if their shots have no errors."""
    if conditions.has_errors:
        yield from (plan_shots(schedule, conditions, encoding) for schedule in schedules)
    else:
        yield replace(plan_shots(schedules[0], conditions), schedules=schedules)


def shots_seconds(shots: Shots) -> float:
    """The order of magnitude of the time that all the shots' propagators or channels take, for one point."""
    return len(shots) * estimate_seconds(shots.typical(), shots.conditions)


def check_shots(shots: Shots) -> None:
    """Raise if the shots would take hours or too much memory, naming conditions that would do."""
    conditions, slices = shots.conditions, len(shots.edges) - 1
    check_schedule(shots.nominal if shots.has_errors else shots.typical(), conditions)
    if not shots.has_errors:
        return
    if len(shots) * slices > _MOST_VALUES:
        raise InputError(
            f"{len(shots)} shots of {slices} slices of time need too much memory: "
            f"use shots={_MOST_VALUES // slices} or fewer"
        )
    seconds = shots_seconds(shots)

    def remedy() -> str:
        if (
            shots_seconds(replace(shots, conditions=replace(conditions, engine="native")))
            < limits.RUN_SECONDS
        ):
            return "use engine 'native'"
        if (affordable := int(len(shots) * limits.RUN_SECONDS / seconds / 2)) >= 2:
            return f"use shots={affordable} or fewer"
        return "use a Noise with decay=False, a simpler model or fewer steps"

    run = f"under model {conditions.model!r} the noise's {len(shots)} shots would take engine {conditions.engine!r}"
    refuse_if_long(seconds, run, remedy)


def _drifts(noise: Noise) -> bool:
    return any(noise.spectra(source) or noise.hums(source) for source in noise.sources)


def _quadrature(
    schedule: Schedule, noise: Noise, known: ControlErrors, conditions: Conditions, most: int
) -> Nodes | None:
    """The product of a rule for each variable, or None if there is a spectrum or it has over `most` nodes."""
    if any(map(noise.spectra, noise.sources)):
        return None
    angles = _largest_angles(schedule, noise, known, conditions)
    rules = [
        phase_rule(hum.amplitude * angles[source], conditions.tolerance)
        if hum
        else normal_rule(noise.sigma(source) * angles[source], conditions.tolerance)
        for source, hum in variables_of(noise)
    ]
    if not rules:
        return Nodes(noise, np.zeros((0, 1)), np.ones(1))
    if math.prod(len(rule.weights) for rule in rules) > min(most, MOST_NODES - 1):
        return None
    return Nodes(noise, *product_rule(rules))


def _largest_angles(
    schedule: Schedule, noise: Noise, known: ControlErrors, conditions: Conditions
) -> dict[str, float]:
    """The most that one unit of each error can turn a level, while all the others are at their largest.

    Only timing changes the others' angles, and they its own: it stretches the time for which they act.
    """
    reach = normal_reach(conditions.tolerance)
    sizes = {
        source: abs(getattr(known, source))
        + abs(noise.mean.get(source, 0.0))
        + reach * noise.sigma(source)
        + sum(hum.amplitude for hum in noise.hums(source))
        for source in ControlErrors._fields
    }
    alone = {
        source: largest_angle(schedule, source, conditions.drive_model) for source in sizes if sizes[source]
    }
    angles = {source: angle * (1 + sizes["timing"]) for source, angle in alone.items() if source != "timing"}
    if "timing" in alone:
        timing = alone["timing"] + sum(sizes[source] * alone[source] for source in angles)
        for source in angles:
            for hum in noise.hums(source):
                # The pulses also move through the hum's cycles, and the gate follows those with their harmonics.
                harmonics = len(phase_rule(hum.amplitude * angles[source], conditions.tolerance).weights)
                timing += harmonics * math.tau * hum.frequency * schedule.duration
        angles["timing"] = timing
    return angles
