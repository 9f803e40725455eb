"""Nodes and weights for the mean over errors that are constant in a shot, or that hum.

As a function of an error, a gate oscillates no faster than the largest angle by which that error can turn one level
against another. That bounds a rule's error before anything is simulated, for every score and population at once.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pulses.schedule.drive import drive_of
from pulses.schedule.lowering import Schedule
from pulses.schedule.segments import all_segments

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
    count = 1
    # With m phases the error is 2 J_m(a), and J_m(a) is below (a / 2)^m / m!.
    while angle and count < MOST_NODES:
        if count * math.log(angle / 2) - math.lgamma(count + 1) <= math.log(accuracy / 2):
            break
        count += 1
    return Rule(math.tau * np.arange(count) / count, np.full(count, 1 / count))


def product_rule(rules: list[Rule]) -> Rule:
    """Every combination of the nodes of independent variables."""
    nodes = np.meshgrid(*(rule.nodes for rule in rules), indexing="ij")
    weights = np.meshgrid(*(rule.weights for rule in rules), indexing="ij")
    return Rule(np.reshape(nodes, (len(rules), -1)), np.prod(weights, axis=0).ravel())


def largest_angle(schedule: Schedule, source: str, model: str) -> float:
    """The most that one unit of an error can turn a level against another during a single schedule, in radians."""
    device, duration = schedule.device, schedule.duration - schedule.begin
    if source == "field":
        return math.tau * duration * sum(float(np.ptp(line.shifts)) for line in device.field_lines)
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
    steps: dict[tuple, set[tuple]] = {}  # from each atom's level to its neighbours, with the photons gained
    for line, own in {(tone.line, tone.tone_transition) for tone in schedule.tones}:
        for transition in [own] if model == "rwa" else line.transitions:
            lower, upper = ((line.atom, level) for level in transition.levels)
            steps.setdefault(lower, set()).add((upper, 1))
            steps.setdefault(upper, set()).add((lower, -1))
    total = 2 if model == "lab" else 0  # a counter-rotating term emits where the other absorbs
    while steps:
        reached = [next(iter(steps))]
        photons = {reached[0]: 0}
        for level in reached:
            for neighbour, gained in steps.pop(level):
                if neighbour not in photons:
                    photons[neighbour] = photons[level] + gained
                    reached.append(neighbour)
                elif photons[neighbour] != photons[level] + gained:
                    # Each turn around this loop gains photons. Paths of more steps than this are too faint to matter.
                    return math.e * _total_area(schedule, model) / 2 + 12
        total += max(photons.values()) - min(photons.values())
    return total
