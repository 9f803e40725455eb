"""A time cut into stretches, at the marks and at the envelope's knots, and dealt out to the kernel's lanes.

A *mark* is a time at which the state is wanted. A *leg* is one lane's share of the time, when the lanes work on
one pulse together. A *job* is one stretch in every lane, and all lanes take the same number of steps in it.
"""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pulses.simulation.native.collocation import Jobs
from pulses.simulation.native.series import Series
from pulses.simulation.native.simd import WIDTH

_FEW = 64  # stretches, up to which a layout is remembered: longer ones seldom come again


class Layout(NamedTuple):
    """Jobs that take each lane through its share of the time. The last slot holds the states at their ends."""

    jobs: Jobs
    lengths: np.ndarray  # (jobs,): of each job's longest stretch
    detail: np.ndarray  # (jobs,): the most radians through which an envelope itself turns in it
    longest: float
    slots: int
    places: np.ndarray  # (marks,): where each mark's state is left, counting lanes from the second slot


def lay_out(series: Series, begin: float, marks: np.ndarray, in_legs: bool) -> Layout:
    """Every lane goes from `begin` to the last of the `marks` or, if `in_legs`, through one leg of that."""
    if len(marks) + len(series.terms) > _FEW:
        return _lay_out(series.knots, series.terms, begin, marks, in_legs)
    return _remembered(
        tuple(series.knots.tolist()), tuple(series.terms.tolist()), begin, tuple(marks.tolist()), in_legs
    )


@lru_cache(maxsize=256)
def _remembered(knots: tuple, terms: tuple, begin: float, marks: tuple, in_legs: bool) -> Layout:
    return _lay_out(np.array(knots), np.array(terms), begin, np.array(marks), in_legs)


def _lay_out(knots: np.ndarray, terms: np.ndarray, begin: float, marks: np.ndarray, in_legs: bool) -> Layout:
    cuts = np.union1d(np.append(marks, begin), knots[(knots > begin) & (knots < marks[-1])])
    if len(cuts) == 1:
        cuts = cuts.repeat(2)
    edges = _leg_edges(cuts) if in_legs else cuts[None]  # (lanes, jobs + 1)
    count = edges.shape[1] - 1
    lane, job = np.divmod(np.searchsorted(edges[:, 1:].ravel(), marks), count)
    # A job writes the slot of the next job that has a mark.
    written = np.searchsorted(np.union1d(job, count - 1), np.arange(count)) + 1
    edges = np.broadcast_to(edges, (WIDTH, count + 1)).T
    starts, lengths = edges[:-1], np.diff(edges, axis=0)
    pieces = np.clip(np.searchsorted(knots, starts + lengths / 2, "right"), 1, len(terms)) - 1
    left, right = knots[pieces], knots[pieces + 1]
    times = np.stack([starts, lengths, (left + right) / 2, 2 / (right - left)], axis=1)
    plan = np.column_stack([np.append(0, written[:-1]), written, terms[pieces].max(axis=1)])
    jobs = Jobs(
        np.ascontiguousarray(times), *(np.ascontiguousarray(each, np.int64) for each in (pieces, plan))
    )
    detail = ((terms[pieces] - 1) / 5 * lengths / (right - left)).max(axis=1)
    return Layout(
        jobs,
        lengths.max(axis=1),
        detail,
        float(lengths.max()),
        int(written[-1]) + 1,
        (written[job] - 1) * WIDTH + lane,
    )


def _leg_edges(cuts: np.ndarray) -> np.ndarray:
    """(lanes, jobs + 1): times in order, with all the `cuts` among them. The lanes' stretches in a job are alike.

    Evenly spread cuts are simply dealt out. Otherwise the legs are equal, and each is cut wherever one must be.
    """
    count, span = -(-(len(cuts) - 1) // WIDTH), cuts[-1] - cuts[0]
    dealt = cuts[np.minimum(count * np.arange(WIDTH)[:, None] + np.arange(count + 1), len(cuts) - 1)]
    if WIDTH * np.diff(dealt).max(axis=0).sum() <= 1.5 * span:
        return dealt
    lane, offset = np.divmod((cuts[1:-1] - cuts[0]) * (WIDTH / span), 1)
    offsets = np.union1d(offset.round(9), [0, 1])
    even = cuts[0] + (np.arange(WIDTH)[:, None] + offsets).ravel() * (span / WIDTH)
    # Rounding must leave no cut out: each takes the place of its nearest edge, or else all get edges of their own.
    places = (lane * len(offsets) + np.searchsorted(offsets, offset.round(9))).astype(int)
    even[-1], even[places] = cuts[-1], cuts[1:-1]
    edges = even.reshape(WIDTH, -1)
    borders = np.where(np.isin(edges[1:, 0], cuts), edges[1:, 0], edges[:-1, -1])
    edges[1:, 0] = edges[:-1, -1] = borders
    return edges if np.isin(cuts, edges).all() and (np.diff(edges.ravel()) >= 0).all() else dealt
