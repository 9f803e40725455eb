"""`optimize="time"`: minimise distance + lambda * duration, lowering lambda to nothing.

It is a tournament: many starts are taken part of the way, the better ones go on with their pulses cut finer, and the
best two are finished and made exact.
"""

from __future__ import annotations

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from pulses.control.ansatz import Ansatz, exact_plan
from pulses.control.search import GateSearch
from pulses.control.tone_angles import SmoothDuration, Trial, cut_pulses, ranked, tournament
from pulses.synthesis.plan import Plan


class _Stage(NamedTuple):
    weight: float  # lambda
    rounding: float  # of the corner of |c| at 0
    iterations: int


class _Round(NamedTuple):
    stages: tuple[_Stage, ...]
    entrants: int
    until: float  # the share of the effort that may be spent by its end


_FIRST = _Round((_Stage(0.3, 0.03, 60), _Stage(0.2, 0.01, 60), _Stage(0.1, 3e-3, 40)), 60, 0.3)
_SECOND = _Round((_Stage(0.2, 0.01, 50), _Stage(0.15, 2e-3, 80), _Stage(0.1, 5e-4, 40)), 8, 0.6)
_FINAL = _Round((_Stage(0.1, 5e-4, 100), _Stage(0.03, 2e-4, 150), _Stage(5e-3, 1e-4, 100)), 2, 0.85)
_PATIENCE = 20  # starts in a row that gain nothing
_FINEST = (28, 48)  # pulses in the first and later rounds, where the lines can resolve so many
_GROWTH = 1.35  # how many times the first round's pulses are always allowed later
_HARD = 40.0  # the p-norm that stands in for a maximum
_FAINT = 2e-3


class _Pulses(NamedTuple):
    """A table on its way. Its trial's cost estimates the duration at which it would end."""

    mask: np.ndarray
    table: np.ndarray


def search_shortest(search: GateSearch, best: Plan) -> tuple[Plan, str]:
    """A plan no longer than `best`, and why the search stopped."""
    if not best.layers:
        return best, "the gate needs no pulse"
    coarse, fine = _pulse_counts(search, best)
    clock = _clock(search, best)

    def attempt(number: int, leader: _Pulses | None) -> Trial[_Pulses]:
        known = search.table(best) if leader is None else _merge_pulses(search, leader.table, 0.03)
        return _descend(search, clock, *_start(search, known, coarse, number), _FIRST)

    trials, reason = tournament(attempt, _FIRST.entrants, lambda: search.has_spent(_FIRST.until), _PATIENCE)
    trials = ranked([_second_round(search, clock, trial, fine) for trial in trials[: _SECOND.entrants]])
    for _, (mask, table) in trials[: _FINAL.entrants]:
        table = _merge_pulses(search, _descend(search, clock, mask, table, _FINAL).point.table, _FAINT)
        plan = exact_plan(search, table, _FAINT)
        if plan and plan.duration(search.graph) < best.duration(search.graph) * (1 - 1e-3):
            best = plan
    return best, reason


def _pulse_counts(search: GateSearch, direct: Plan) -> tuple[int, int]:
    """How many pulses the first round has, and the later ones.

    More pulses go on saving time. But they should stay long enough to tell a line's transitions apart, which `rwa`
    takes for granted.
    """
    least = math.ceil(max(0 if search.detuned else 1.5 * search.graph.n, 2 * search.generic_pulses))
    if search.detuned or not search.unrestricted:
        return least, least
    atom = search.graph.atom
    ordered = sorted((t.line, atom.frequency(*t.levels)) for t in atom.transitions)
    gaps = [high - low for (line, low), (other, high) in pairwise(ordered) if line == other]
    resolved = direct.duration(search.graph) * min(gaps, default=0) / 4
    coarse, fine = (max(least, int(min(resolved, most, most * search.graph.n / 8))) for most in _FINEST)
    return coarse, max(fine, int(_GROWTH * least))


def _start(search: GateSearch, known: np.ndarray, pulses: int, attempt: int) -> tuple[np.ndarray, np.ndarray]:
    """A random mask and table, or the best table so far with faint pulses put in between.

    The second is tried first, and where the tones are limited every third time, since it also renews the mask.
    """
    reuse = attempt == 0 if search.unrestricted else attempt % 3 == 0
    if not reuse or (search.detuned and len(known) > pulses):
        mask = search.draw_mask(pulses)
        return mask, search.draw_table(mask, search.rng.uniform(0.2, 1.0) * min(1, 16 / pulses) ** 0.5)
    mask = search.draw_mask(max(pulses, len(known), min(len(known) + 2, int(_GROWTH * pulses))))
    places = np.sort(search.rng.choice(len(mask), len(known), replace=False))
    mask[places] = search.widen(known != 0)
    table = search.draw_table(mask, 0.2)
    table[places] += known
    return mask, table


def _second_round(
    search: GateSearch, clock: SmoothDuration, trial: Trial[_Pulses], pulses: int
) -> Trial[_Pulses]:
    """Go on, after cutting the longest pulses into equal parts until there are `pulses`."""
    if search.has_spent(_SECOND.until):
        return trial
    mask, table = trial.point
    if pulses > len(table) and search.unrestricted and len(merged := _merge_pulses(search, table, 0.01)):
        sizes, parts = np.linalg.norm(merged, axis=1), np.ones(len(merged), int)
        for _ in range(pulses - len(merged)):
            parts[np.argmax(sizes / parts)] += 1
        mask = search.draw_mask(pulses)
        table = cut_pulses(merged, parts) + search.draw_table(mask, 0.05)
    return _descend(search, clock, mask, table, _SECOND)


def _descend(
    search: GateSearch, clock: SmoothDuration, mask: np.ndarray, table: np.ndarray, part: _Round
) -> Trial[_Pulses]:
    ansatz, edges = Ansatz(search, mask), search.edges

    def objective(x: np.ndarray, stage: _Stage) -> tuple[float, np.ndarray]:
        search.effort.spend(2e-4)
        table = ansatz.table(x)
        distance, slope = ansatz.distance(table)
        times, time_slope = clock(table[:, :edges], mask[:, :edges], stage.rounding)
        slope[:, :edges] += stage.weight * time_slope
        return distance + stage.weight * times.sum(), ansatz.point(slope)

    x, weight = ansatz.point(table), part.stages[0].weight
    for stage in part.stages:
        if search.has_spent(_FINAL.until):
            break
        options = {"maxiter": stage.iterations, "maxcor": 12, "ftol": 1e-8, "gtol": 1e-6}
        x, weight = minimize(objective, x, (stage,), "L-BFGS-B", jac=True, options=options).x, stage.weight
    table = ansatz.table(x)
    # Near an exact table the distance is quadratic in the time that is saved, which gives the time at distance 0.
    time = clock(table[:, :edges], mask[:, :edges], 1e-9)[0].sum()
    return Trial(time + 2 * ansatz.distance(table)[0] / weight, _Pulses(mask, table))


def _merge_pulses(search: GateSearch, table: np.ndarray, faint: float) -> np.ndarray:
    """Faint pulses go, and resonant neighbours with the same tones in the same proportions become one."""
    if search.detuned:  # only the differences of the diagonal matter
        tones, diagonal = np.hsplit(table, [search.edges])
        table = np.hstack([tones, diagonal - diagonal.mean(axis=1, keepdims=True)])
    rows: list[np.ndarray] = []
    for row in table[np.abs(table[:, : search.edges]).max(axis=1) > faint]:
        if rows and _are_parallel(rows[-1], row, search.edges):
            rows[-1] = rows[-1] + row
        else:
            rows.append(row)
    return np.array(rows, complex).reshape(-1, table.shape[1])


def _are_parallel(first: np.ndarray, second: np.ndarray, edges: int) -> bool:
    if np.abs([first[edges:], second[edges:]]).max(initial=0) > 0.03:
        return False
    first, second = first[:edges], second[:edges]
    aligned = np.vdot(first, second).real > 0.9995 * np.linalg.norm(first) * np.linalg.norm(second)
    return bool(aligned) and np.array_equal(first != 0, second != 0)


def _clock(search: GateSearch, direct: Plan) -> SmoothDuration:
    """Its unit is a radian at the median Rabi frequency.

    For a gate near the identity the unit is longer, or else the cheapest thing to do at the first lambda would be
    nothing.
    """
    graph = search.graph
    a, b = np.array(list(graph.transitions)).T
    idle_distance = np.linalg.norm(search.mismatch(search.unitary)) ** 2
    affordable = idle_distance / (_FIRST.stages[0].weight * direct.duration(graph))
    per_second = min(np.pi * np.median(graph.rabi[a, b]), affordable)
    return SmoothDuration(per_second / (np.pi * graph.rabi[a, b]), graph.line[a, b], graph.atom.budget, _HARD)
