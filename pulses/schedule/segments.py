"""A schedule cut at its breakpoints, into segments during which no waveform starts or stops.

While nothing couples a pair's atoms, H = H1 x 1 + 1 x H2 and they evolve apart, exactly. Each atom is then cut
at its own breakpoints only. In a batch, the first member's breakpoints stand for all.
"""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Iterable
from itertools import groupby, pairwise
from typing import Any, NamedTuple

import numpy as np

from pulses.devices.device import Device, sizes
from pulses.schedule.lowering import Schedule
from pulses.schedule.waveform import Waveform

_ROUNDING = 1e-14  # breakpoints that are this close, in relative terms, are one


class Segment(NamedTuple):
    """Waveforms that all last from `start` for `duration`, on a `device`: the schedule's, or one of its atoms.

    `atom` is that atom's number, or None for the schedule's whole device. `indices` are the places in the
    schedule of the waveforms that these were cut from. `shifting` and `batch` are the schedule's.
    """

    device: Device
    atom: int | None
    start: Any
    duration: Any
    waveforms: tuple[Waveform, ...]
    indices: tuple[int, ...]
    shifting: dict[str, Any]
    batch: int

    @property
    def is_driven(self) -> bool:
        """Whether any of its waveforms is a tone."""
        return any(waveform.transition for waveform in self.waveforms)

    @property
    def is_padding(self) -> bool:
        """Whether it lies before or after the sequence. Only tones act there: no field, coupling or decay."""
        return any(waveform.line.is_padding for waveform in self.waveforms)


class Stage(NamedTuple):
    """A stretch of time with one list of segments for the whole device, or one for each of its atoms."""

    tracks: tuple[tuple[Segment, ...], ...]


class Breakpoints(NamedTuple):
    """The distinct times at which something starts or stops, and the two of them that bound each waveform."""

    times: list[float]  # of the first member
    batch_times: list[Any]
    spans: list[tuple[int, int]]


def first_member(value: Any) -> float:
    """A number, or the first entry of a batch of them."""
    return value.item(0) if isinstance(value, np.ndarray) else value


def breakpoints(schedule: Schedule) -> Breakpoints:
    """Those of the waveforms, and the schedule's two ends."""
    edges = [edge for waveform in schedule.waveforms for edge in (waveform.start, waveform.end)]
    edges += [schedule.begin, schedule.duration]
    firsts = list(map(first_member, edges))
    times: list[float] = []
    batch_times, places = [], [0] * len(edges)
    for k in sorted(range(len(edges)), key=firsts.__getitem__):
        gap = firsts[k] - times[-1] if times else np.inf
        # However brief a waveform is, its end is not its start.
        ends_at_its_start = k % 2 and k < len(edges) - 2 and places[k - 1] == len(times) - 1
        if gap > _ROUNDING * abs(firsts[k]) or (ends_at_its_start and firsts[k] > firsts[k - 1]):
            times.append(firsts[k])
            batch_times.append(edges[k])
        places[k] = len(times) - 1
    return Breakpoints(times, batch_times, list(zip(places[:-2:2], places[1:-2:2], strict=True)))


def stages(schedule: Schedule) -> list[Stage]:
    """The schedule in time order. Segments with no waveform fill the gaps."""
    points, device = breakpoints(schedule), schedule.device
    everything, all_borders = range(len(schedule.waveforms)), range(len(points.times))
    shares_modes = device.n > math.prod(sizes(device))
    if len(device.atoms) == 1 or device.static.any() or shares_modes:
        segments = _cut(schedule, points, None, everything, all_borders)
        return [Stage((tuple(segments),))] if segments else []
    coupled = np.zeros(len(points.times) - 1, bool)
    for waveform, (first, last) in zip(schedule.waveforms, points.spans, strict=True):
        coupled[first:last] |= waveform.line.atom is None
    spans = np.array(points.spans).reshape(-1, 2)
    result, left = [], 0
    for together, intervals in groupby(coupled.tolist()):
        right = left + len(list(intervals))
        inside = np.flatnonzero((spans[:, 0] < right) & (spans[:, 1] > left)).tolist()
        tracks = []
        for atom in [None] if together else range(len(device.atoms)):
            own = [k for k in inside if together or schedule.waveforms[k].line.atom == atom]
            borders = {left, right, *(edge for k in own for edge in points.spans[k] if left < edge < right)}
            tracks.append(tuple(_cut(schedule, points, atom, own, sorted(borders))))
        result.append(Stage(tuple(tracks)))
        left = right
    return result


def all_segments(schedule: Schedule) -> list[Segment]:
    """The segments of every stage and track."""
    return [segment for stage in stages(schedule) for track in stage.tracks for segment in track]


def _cut(
    schedule: Schedule, points: Breakpoints, atom: int | None, chosen: Iterable[int], borders: Any
) -> list[Segment]:
    """The `chosen` waveforms between each two of the breakpoints `borders`."""
    active: list[list[int]] = [[] for _ in borders[1:]]
    for k in chosen:
        first, last = points.spans[k]
        for interval in range(bisect_left(borders, first), min(bisect_left(borders, last), len(active))):
            active[interval].append(k)
    device = schedule.device if atom is None else schedule.device.atoms[atom]
    segments = []
    for (left, right), indices in zip(pairwise(borders), active, strict=True):
        parts = tuple([schedule.waveforms[k] for k in indices])
        if parts and all(points.spans[k] == (left, right) for k in indices):  # the usual case: whole pulses
            start, duration = parts[0].start, parts[0].duration
        elif parts:
            parts = tuple(schedule.waveforms[k].cut(*_fractions(points, k, left, right)) for k in indices)
            # The briefest waveform knows the duration best: a difference of two late times has lost digits.
            durations = [first_member(schedule.waveforms[k].duration) for k in indices]
            briefest = parts[durations.index(min(durations))]
            start, duration = briefest.start, briefest.duration
        else:
            start = points.batch_times[left]
            duration = points.batch_times[right] - start
        segments.append(
            Segment(device, atom, start, duration, parts, tuple(indices), schedule.shifting, schedule.batch)
        )
    return segments


def _fractions(points: Breakpoints, k: int, left: int, right: int) -> tuple[float, float]:
    """Where two breakpoints lie within waveform k."""
    first, last = points.spans[k]
    begin, end = points.times[first], points.times[last]
    return (points.times[left] - begin) / (end - begin), (points.times[right] - begin) / (end - begin)
