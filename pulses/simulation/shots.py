"""Noise as weighted shots, each of which is a schedule with errors. Means over them are the noise's means."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from pulses import limits
from pulses.devices.noise import Noise
from pulses.errors import InputError
from pulses.schedule import Schedule
from pulses.schedule.errors import NO_ERRORS, Offsets, running_integral, with_errors, with_traces
from pulses.schedule.quadrature import (
    MOST_NODES,
    largest_angle,
    normal_reach,
    normal_rule,
    phase_rule,
    product_rule,
)
from pulses.schedule.segments import all_segments
from pulses.simulation.draws import Nodes, Sample, draw_traces, variables_of
from pulses.simulation.feasibility import check_schedule, schedule_seconds
from pulses.simulation.settings import Settings
from pulses.simulation.slices import Slices, choose_slices
from pulses.support import checks

NODES = 1024  # by default, the most that a quadrature may have
SAMPLES = 512  # by default, where it would need more
_MOST_SHOTS = 1_000_000
_MOST_VALUES = 50_000_000  # shots times slices
_BATCH_ENTRIES = 2**21


@dataclass(frozen=True, eq=False)
class Shots:
    """The shots of one schedule. Their errors are constant in each slice between the `edges`.

    The `known` errors, such as a sweep's, add to those of every shot.
    """

    nominal: Schedule
    draws: Nodes | Sample
    edges: np.ndarray
    known: Offsets = NO_ERRORS
    _drawn: dict[float, Offsets] = field(default_factory=dict)  # for the latest known timing error

    def __len__(self) -> int:
        return len(self.weights)

    @property
    def weights(self) -> np.ndarray:
        """One for each shot. They add up to 1."""
        return self.draws.weights

    @property
    def sampled(self) -> bool:
        """Whether the shots are random, so that a mean has a standard error."""
        return isinstance(self.draws, Sample)

    def schedule(self, shots: slice = slice(None)) -> Schedule:
        """These shots as one batch."""
        return self._with(Offsets(*(trace[shots] for trace in self._traces)))

    def typical(self) -> Schedule:
        """One shot, cut as all are, for estimates of cost. It draws nothing."""
        noise = self.draws.noise
        shape = (1, len(self.edges) - 1)
        sizes = [noise.rms(source) for source in Offsets._fields]
        return self._with(Offsets(*(np.full(shape, size) for size in sizes)))

    def batches(self, entries: int) -> Iterator[tuple[slice, Schedule]]:
        """All the shots, in batches that fit in memory if each shot holds this many numbers."""
        size = max(_BATCH_ENTRIES // max(entries, len(self.edges)), 1)
        for first in range(0, len(self), size):
            shots = slice(first, min(first + size, len(self)))
            yield shots, self.schedule(shots)

    def average(
        self, measure: Callable[[Schedule], np.ndarray], entries: int | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """The mean of what `measure` gives for each member of a batch, and its standard error: 0 unless sampled.

        `entries` is how many numbers one shot holds while it runs: by default those of a channel.
        """
        batches = self.batches(entries or self.nominal.device.n**4)
        return self.combine((shots, measure(batch)) for shots, batch in batches)

    def combine(self, values: Iterable[tuple[slice, np.ndarray]]) -> tuple[np.ndarray, np.ndarray]:
        """The mean and its standard error, from some shots and their values at a time."""
        groups = self.draws.groups if isinstance(self.draws, Sample) else [slice(None)]
        shares = np.zeros((len(groups), len(self)))
        for row, group in zip(shares, groups, strict=True):
            row[group] = len(groups) * self.weights[group]
        means = np.asarray(sum(np.tensordot(shares[:, shots], part, 1) for shots, part in values))
        if not self.sampled:
            return means[0], np.zeros(means.shape[1:])
        return means.mean(axis=0), means.std(axis=0, ddof=1) / math.sqrt(len(groups))

    def cut_waits(self, times: np.ndarray) -> Shots:
        """The same shots, with the phases that they have gathered exact at these times within waits too."""
        if not _drifts(self.draws.noise):
            return self
        places = np.interp(times, self.edges, np.arange(len(self.edges)))
        wanted = np.abs(places - places.round()) > 1e-6
        for segment in all_segments(self.nominal):
            if any(waveform.transition for waveform in segment.waveforms):
                wanted[slice(*np.searchsorted(times, [segment.start, segment.start + segment.duration]))] = (
                    False
                )
        return replace(self, edges=np.union1d(self.edges, times[wanted]), _drawn={})

    def own_times(self, shot: int, times: np.ndarray) -> np.ndarray:
        """When a shot with a timing error reaches the nominal `times`."""
        delays = running_integral(self.edges, self._traces.timing[shot, None] + self.known.timing)[0]
        return times + np.interp(times, self.edges, delays)

    @property
    def _traces(self) -> Offsets:
        if self.known.timing not in self._drawn:
            self._drawn.clear()
            self._drawn[self.known.timing] = draw_traces(self.draws, self.edges, self.known.timing)
        return self._drawn[self.known.timing]

    def _with(self, traces: Offsets) -> Schedule:
        if not self.draws.noise.sources and not any(self.known):
            return self.nominal
        total = Offsets(*(trace + known for trace, known in zip(traces, self.known, strict=True)))
        if total.timing.min() <= -1:
            raise InputError(
                "the timing errors add up to -1 or less in some shots, which leaves a pulse no time"
            )
        if _drifts(self.draws.noise):
            return with_traces(self.nominal, self.edges, total)
        return with_errors(self.nominal, Offsets(*(trace[:, 0] for trace in total)))


def plan_shots(
    schedule: Schedule,
    noise: Noise | bool,
    settings: Settings,
    shots: int | None = None,
    seed: int = 0,
    encoding: Sequence[int] | np.ndarray | None = None,
    known: Offsets = NO_ERRORS,
) -> Shots:
    """The shots for a single schedule. A `noise` that is True or False has one: the schedule itself.

    They are the nodes of a quadrature if one with at most `shots` nodes meets the tolerance, and else that many
    random ones. `encoding` is the levels, or the kets as columns, whose fate matters most; by default all levels.
    The shots are sized for the `known` errors, and serve any smaller ones too.
    """
    if shots is not None:
        shots = checks.integer(shots, "the number of shots", 2, _MOST_SHOTS)
    seed = checks.integer(seed, "the seed")
    if not isinstance(noise, Noise) or schedule.duration == schedule.begin:
        noise = Noise()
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
        slices = choose_slices(schedule, noise, known, settings, inputs, shots or SAMPLES)
    draws = _quadrature(schedule, noise, known, settings, shots or NODES) or Sample(
        noise, slices, shots or SAMPLES, seed
    )
    return Shots(schedule, draws, slices.edges, known)


def shots_seconds(shots: Shots, settings: Settings) -> float:
    """The order of magnitude of the time that all the shots' propagators or channels take."""
    return len(shots) * schedule_seconds(shots.typical(), settings)


def refuse_needless_shots(noise: Noise | bool, shots: int | None) -> None:
    """Only a `Noise` has shots to count."""
    if shots is not None and not isinstance(noise, Noise):
        raise InputError(
            f"shots are those of a Noise, but noise is {noise}: give a Noise, or leave shots out"
        )


def check_shots(shots: Shots, settings: Settings) -> None:
    """Raise if the shots would take hours or too much memory, naming settings that would do."""
    check_schedule(shots.nominal, settings)
    if not shots.draws.noise.sources:
        return
    slices = len(shots.edges) - 1
    if len(shots) * slices > _MOST_VALUES:
        raise InputError(
            f"{len(shots)} shots of {slices} slices of time need too much memory: "
            f"use shots={_MOST_VALUES // slices} or fewer"
        )
    seconds = shots_seconds(shots, settings)
    if seconds <= limits.RUN_SECONDS:
        return
    native = replace(settings, engine="native")
    affordable = int(len(shots) * limits.RUN_SECONDS / seconds / 2)
    if settings != native and shots_seconds(shots, native) < limits.RUN_SECONDS:
        remedy = "use engine 'native'"
    elif affordable >= 2:
        remedy = f"use shots={affordable} or fewer"
    else:
        remedy = "use a Noise with decay=False, a simpler model or fewer steps"
    raise InputError(
        f"under model {settings.model!r} the noise's {len(shots)} shots would take engine {settings.engine!r} "
        f"about {seconds / 3600:.2g} hours: {remedy}"
    )


def _drifts(noise: Noise) -> bool:
    return any(noise.spectra(source) or noise.hums(source) for source in noise.sources)


def _quadrature(
    schedule: Schedule, noise: Noise, known: Offsets, settings: Settings, most: int
) -> Nodes | None:
    """The product of a rule for each variable, or None if there is a spectrum or it has over `most` nodes."""
    if any(map(noise.spectra, noise.sources)):
        return None
    angles = _largest_angles(schedule, noise, known, settings)
    rules = [
        phase_rule(hum.amplitude * angles[source], settings.tolerance)
        if hum
        else normal_rule(noise.sigma(source) * angles[source], settings.tolerance)
        for source, hum in variables_of(noise)
    ]
    if not rules:
        return Nodes(noise, np.zeros((0, 1)), np.ones(1))
    if math.prod(len(rule.weights) for rule in rules) > min(most, MOST_NODES - 1):
        return None
    return Nodes(noise, *product_rule(rules))


def _largest_angles(schedule: Schedule, noise: Noise, known: Offsets, settings: Settings) -> dict[str, float]:
    """The most that one unit of each error can turn a level, while all the others are at their largest.

    Only timing changes the others' angles, and they its own: it stretches the time for which they act.
    """
    reach = normal_reach(settings.tolerance)
    sizes = {
        source: abs(getattr(known, source))
        + reach * noise.sigma(source)
        + sum(hum.amplitude for hum in noise.hums(source))
        for source in Offsets._fields
    }
    alone = {
        source: largest_angle(schedule, source, settings.drive_model) for source in sizes if sizes[source]
    }
    angles = {source: angle * (1 + sizes["timing"]) for source, angle in alone.items() if source != "timing"}
    if "timing" in alone:
        timing = alone["timing"] + sum(sizes[source] * alone[source] for source in angles)
        for source in angles:
            for hum in noise.hums(source):
                # The pulses also move through the hum's cycles, and the gate follows those with their harmonics.
                harmonics = len(phase_rule(hum.amplitude * angles[source], settings.tolerance).weights)
                timing += harmonics * math.tau * hum.frequency * schedule.duration
        angles["timing"] = timing
    return angles
