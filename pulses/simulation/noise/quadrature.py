"""Nodes and weights for the mean over errors that are constant in a shot, or that hum.

As a function of an error, a gate oscillates no faster than the largest angle by which that error can turn one level
against another. That bounds a rule's error before anything is simulated, for every score and population at once.
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pulses.devices.device import SHIFTING, shift_lines
from pulses.schedule.drive import drive_of
from pulses.schedule.lowering import Schedule
from pulses.schedule.segments import all_segments
from pulses.support.chebyshev import wave_terms
from pulses.support.graphs import components, loop_sums, potentials

MOST_NODES = 100_000  # of one rule; one that has so many is cut short, and must not be used


class Rule(NamedTuple):
    """Nodes, and weights that add up to 1. For several variables, `nodes` has a row for each."""

    nodes: np.ndarray
    weights: np.ndarray


def gauss_hermite(count: int) -> Rule:
    """For a standard normal variable."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(count)
    return Rule(nodes, weights / weights.sum())


def normal_reach(accuracy: float) -> float:
    """The number of standard deviations beyond which a normal variable adds less than `accuracy` to a mean."""
    return math.sqrt(-2 * math.log(accuracy / 4))


def normal_rule(angle: float, accuracy: float) -> Rule:
    """Few nodes that give the mean of exp(i a z) to `accuracy`, for a standard normal z and all a up to `angle`.

    Gauss-Hermite needs about angle^2 nodes. Evenly spaced ones need only about 2 angle, and serve a long wait.
    """
    reach = normal_reach(accuracy)
    spacing = math.tau / (angle + reach)
    half = min(math.ceil(reach / spacing), MOST_NODES // 2)
    bound = 1.0
    for count in range(1, min(2 * half + 1, 100)):
        bound *= angle * angle / (4 * count - 2)  # angle^(2 m) m! / (2 m)!
        if bound <= accuracy:
            return gauss_hermite(count)
    nodes = spacing * np.arange(-half, half + 1)
    weights = np.exp(-(nodes**2) / 2)
    return Rule(nodes, weights / weights.sum())


def phase_rule(angle: float, accuracy: float) -> Rule:
    """Even phases that give the mean of exp(i a sin(phase)) to `accuracy`, for all a up to `angle`."""
    count = wave_terms(angle, accuracy, MOST_NODES)  # with m phases the error is 2 J_m(a)
    return Rule(math.tau * np.arange(count) / count, np.full(count, 1 / count))


def product_rule(rules: list[Rule]) -> Rule:
    """Every combination of the nodes of independent variables."""
    nodes = np.meshgrid(*(rule.nodes for rule in rules), indexing="ij")
    weights = np.meshgrid(*(rule.weights for rule in rules), indexing="ij")
    return Rule(np.reshape(nodes, (len(rules), -1)), np.prod(weights, axis=0).ravel())


def largest_angle(schedule: Schedule, source: str, model: str) -> float:
    """The most that one unit of an error can turn a level against another during a single schedule, in radians."""
    device, duration = schedule.device, schedule.duration - schedule.begin
    if source in SHIFTING:
        return math.tau * duration * sum(float(np.ptp(line.shifts)) for line in shift_lines(device, source))
    if source == "detuning":
        # Once in the oscillator's frame, and once more on the way back to that of the levels.
        return 2 * math.tau * duration * _most_photons(schedule, model)
    area = _total_area(schedule, model)
    if source == "amplitude":
        return area
    # A timing error also stretches the levels' shifts, and moves each pulse against every beat.
    drives = [drive_of(segment, model) for segment in all_segments(schedule)]
    beat = max((drive.fastest[0] / drive.duration[0] for drive in drives), default=0.0)
    shifts = sum(np.ptp(drive.shifts) for drive in drives) + math.tau * duration * np.ptp(
        schedule.level_errors
    )
    return float(area + shifts + 2 * _most_photons(schedule, model) * beat * duration)


def _total_area(schedule: Schedule, model: str) -> float:
    """A bound on the tones' areas added up, over every transition that they reach."""
    area = 0.0
    for tone in schedule.tones:
        rabi = abs(tone.rabi)
        if model != "rwa":
            rabi = abs(tone.amplitude) * math.hypot(*(t.max_rabi for t in tone.line.transitions))
        area += math.tau * rabi * (tone.duration + 2 * abs(tone.drag))
    return area


def _most_photons(schedule: Schedule, model: str) -> float:
    """How far two paths through the driven transitions can differ in the photons that they absorb, on balance."""
    total = 2.0 if model == "lab" else 0.0  # a counter-rotating term emits where the other absorbs
    for number, atom in enumerate(schedule.device.atoms):
        tones = [tone for tone in schedule.tones if (tone.line.atom or 0) == number]
        if model == "rwa":
            driven = {tone.tone_transition.levels for tone in tones}
        else:
            driven = {t.levels for line in {tone.line for tone in tones} for t in line.transitions}
        total += _photon_range(atom.n, tuple(sorted(driven)))
    # Each turn around some loop gains photons. Paths of more steps than this are too faint to matter.
    return total if math.isfinite(total) else math.e * _total_area(schedule, model) / 2 + 12


@lru_cache(maxsize=64)
def _photon_range(n: int, links: tuple[tuple[int, int], ...]) -> float:
    if loop_sums(n, links, np.ones(len(links))).any():
        return math.inf
    photons, labels = potentials(n, links, np.ones(len(links))), components(n, links)
    return float(sum(np.ptp(photons[labels == label]) for label in set(labels)))
