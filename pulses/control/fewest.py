"""`optimize="count"`: look for an exact plan with fewer pulses, again and again."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np

from pulses.control.ansatz import Ansatz, exact_plan
from pulses.control.search import GateSearch
from pulses.sequences.steps import wrapped
from pulses.support.tables import counted
from pulses.synthesis.graph import Layer
from pulses.synthesis.plan import Plan

_STARTS = 40


def search_fewest(search: GateSearch, best: Plan) -> tuple[Plan, str]:
    """A plan with no more pulses than `best`, and why the search stopped."""
    # Go straight to as many pulses as have the gate's number of free parameters. With every tone, that can be one.
    enough = math.ceil(search.generic_pulses)
    if not (search.unrestricted and search.graph.complete):
        enough += 1
    if enough < len(best.layers) - 1:
        best = _find_plan(search, best, enough) or best
    while len(best.layers) > 1:
        fewer = _find_plan(search, best, len(best.layers) - 1)
        if fewer is None:
            tried = f"{_STARTS} starts found no plan with {counted(len(best.layers) - 1, 'pulse')}"
            return best, "its effort was spent" if search.effort.spent() else tried
        best = fewer
    return best, "no fewer pulses are possible"


def _find_plan(search: GateSearch, best: Plan, pulses: int) -> Plan | None:
    for mask, start in islice(_starts(search, search.table(best), pulses), _STARTS):
        if search.effort.spent():
            break
        ansatz = Ansatz(search, mask)
        if (table := ansatz.solve(start)) is not None:
            plan = exact_plan(search, table, 1e-6) or ansatz.plan(table)
            return Plan([_fold_angle(layer) for layer in plan.layers], plan.frame)
    return None


def _starts(search: GateSearch, known: np.ndarray, pulses: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Masks and tables: random ones, and among them the known plan less one of its pulses."""
    weakest = np.argsort(np.linalg.norm(known, axis=1)).tolist() if pulses == len(known) - 1 else []
    while True:
        mask = search.draw_mask(pulses)
        yield mask, search.draw_table(mask, search.rng.uniform(0.5, 1.5))
        if weakest:
            table = np.delete(known, weakest.pop(0), axis=0)
            mask = search.widen(table != 0)
            yield mask, table + search.draw_table(mask, 0.05)


def _fold_angle(layer: Layer) -> Layer:
    """A single resonant Rotation with its beta brought within one period; any other layer as it is."""
    if any(a == b for a, b in layer) or not set.intersection(*map(set, layer)):
        return layer
    beta = float(np.linalg.norm(list(layer.values())))
    return {pair: c * (wrapped(beta) or beta) / beta for pair, c in layer.items()}
