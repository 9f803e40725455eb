"""Even steps of dX/du = A(u) X for a sparse A, in `WIDTH` lanes at once, by Gauss collocation of order 16.

See Hairer, Lubich and Wanner, Geometric Numerical Integration, section II.1.
The method is implicit, and its equations are solved by iteration: each visit to a row integrates that row of
A X over the step, from the newest values of the others. A drive is weak beside its beats, so a step can span
more than a cycle and still converge in a few visits. Rows are visited in groups that A does not couple; on a
ladder or a star there are two, and each group gains one order of the Dyson series.

Only the arithmetic is compiled, and it allocates nothing: every line here lengthens the first call.
"""

from __future__ import annotations

from itertools import accumulate, pairwise
from typing import Annotated, Any, NamedTuple

import numpy as np

from pulses.simulation.native.compiling import build, inlined
from pulses.simulation.native.pattern import Mixing, UpdateOrder
from pulses.simulation.native.simd import (
    NODES,
    PLACES,
    QUADRATURE,
    WIDTH,
    add_constant,
    add_product,
    add_varying,
    aligned,
    complex_of,
    conjugate,
    imag,
    integrate_end,
    integrate_nodes,
    into_lane,
    negative,
    out_of_lane,
    phasor,
    real,
    real_blocks,
    real_vectors,
    times_i,
    vectors,
    zero_like,
    zero_slopes,
)

_RESEED = 128  # steps after which the oscillating factors are taken afresh, before rounding builds up
_NODE_PLACES = np.repeat(PLACES, WIDTH)

Floats = Annotated[np.ndarray, "float64", 1]
Table = Annotated[np.ndarray, "int64", 2]


class Numbers(NamedTuple):
    """An equation's complex numbers, as pairs of floats.

    A member's row of `table` holds the size of each tone and then of each coupling, rate + i chirp for each of
    them, each tone's DRAG term, and the constants. The other fields are those of a `Series`.
    """

    table: Annotated[np.ndarray, "float64", 2]
    series: Annotated[np.ndarray, "float64", 4]
    slopes: bool
    is_complex: bool
    chirped: bool


class Jobs(NamedTuple):
    """Stretches of time, one in each lane. A job reads one slot of the states, and writes one."""

    # (jobs, 4, lanes): the start, the length, the middle of the piece, and 2 over its width
    times: Annotated[np.ndarray, "float64", 3]
    pieces: Table  # (jobs, lanes)
    plan: Table  # (jobs, 3): the two slots, and the terms of the series


class Workspace(NamedTuple):
    """Where the kernel works: vectors, and from `phasors` on blocks."""

    weights: Floats  # QUADRATURE, passed in so that the compiler does not take it for constants
    table: Floats
    series: Floats
    turns: Floats  # of each tone and coupling, in one step
    turned: Floats  # since its phasors were taken
    x: Floats
    spare: Floats
    propagator: Floats
    ends: Floats
    constants: Floats  # times the step
    phasors: Floats
    envelopes: Floats
    signals: Floats
    values: Floats
    y: Floats


def make_workspace(
    mixing: Mixing, updates: UpdateOrder, numbers: Numbers, rows: int, columns: int
) -> Workspace:
    """For states of at most that shape, with these `updates` or down the columns. Each part starts on a cache line."""
    tones, couplings, table = len(mixing.signal), len(mixing.source), numbers.table.shape[1] // 2
    terms, envelopes = numbers.series.shape[2], numbers.series.shape[3] // 2
    waves, state = tones + couplings, rows * columns
    unknowns, ends = max(rows, len(updates.products)), max(rows, len(updates.order))
    in_vectors = (table, terms * envelopes, waves, waves, state, state, unknowns, ends, table)
    in_blocks = (waves, envelopes, tones, mixing.variants * couplings, unknowns)
    sizes = [2 * WIDTH * count for count in in_vectors] + [2 * WIDTH * NODES * count for count in in_blocks]
    memory, edges = aligned(sum(sizes)), accumulate(sizes, initial=0)
    return Workspace(QUADRATURE, *[memory[start:end] for start, end in pairwise(edges)])


@inlined
def _sum_series(numbers: Numbers, terms: int, place: Any, space: Workspace) -> None:
    """The real and imaginary part of each envelope at the nodes, by Clenshaw's recurrence."""
    series, parts = real_vectors(space.series), numbers.series.shape[3]
    for part in range(parts):
        high = low = zero_like(place)
        if numbers.is_complex or part % 2 == 0:
            for term in range(terms - 1, 0, -1):
                high, low = low, (place + place) * low - (high - series[term * parts + part])
        real_blocks(space.envelopes)[part] = place * low - (high - series[part])


@inlined
def _envelope(space: Workspace, envelope: int, node: int) -> Any:
    parts = real_vectors(space.envelopes)
    return complex_of(parts[2 * envelope * NODES + node], parts[(2 * envelope + 1) * NODES + node])


@inlined
def _set_values(mixing: Mixing, numbers: Numbers, space: Workspace) -> None:
    """The couplings' slots at the nodes, from the phasors and envelopes there."""
    phasors, signals, values = vectors(space.phasors), vectors(space.signals), vectors(space.values)
    tones, couplings = len(mixing.signal), len(mixing.source)
    for k in range(NODES * mixing.signals):
        signals[k] = 0.0
    for k in range(tones):
        turned, drag = vectors(space.turned)[k], real(vectors(space.table)[2 * (tones + couplings) + k])
        envelope, signal = mixing.envelope[k], NODES * mixing.signal[k]
        for node in range(NODES):
            s = _envelope(space, envelope, node)
            if numbers.slopes:
                s = s + times_i(_envelope(space, numbers.series.shape[3] // 4 + envelope, node)) * drag
            signals[signal + node] = add_product(
                signals[signal + node], phasors[NODES * k + node] * turned, s
            )
    for k in range(couplings):
        turned, signal = vectors(space.turned)[tones + k], NODES * mixing.source[k]
        for node in range(NODES):
            z, total = phasors[NODES * (tones + k) + node] * turned, signals[signal + node]
            z = z * real(total + total) if mixing.real else z * total
            place = NODES * mixing.variants * k + node
            values[place] = z
            if mixing.variants > 1:
                values[place + NODES] = negative(conjugate(z))
            if mixing.variants > 2:
                values[place + 2 * NODES] = negative(z)
                values[place + 3 * NODES] = conjugate(z)


@inlined
def _step(updates: UpdateOrder, visits: int, varying: int, x: Any, width: int, space: Workspace) -> None:
    """One step of each of the `width` columns of x, visiting `visits` groups.

    The first `varying` slots of h A are in `values`, and the others in `constants`.
    """
    order, group_starts, entry_starts, sources, slots, inputs, mirrors, _ = updates
    values, constants, weights = vectors(space.values), vectors(space.constants), real_vectors(space.weights)
    y, ends = vectors(space.y), vectors(space.ends)
    for column in range(width):
        for k in range(len(inputs)):
            start, first = x[inputs[k] * width + column], NODES * inputs[k]
            for node in range(NODES):
                y[first + node] = start
        group = 0
        for visit in range(visits):
            for k in range(group_starts[group], group_starts[group + 1]):
                row, slopes = order[k], zero_slopes(y[0])
                entry, last = np.int64(entry_starts[k]), entry_starts[k + 1]
                while entry < last and slots[entry] < varying:
                    slopes = add_varying(slopes, values, slots[entry], y, sources[entry])
                    entry += 1
                while entry < last:
                    slopes = add_constant(slopes, constants, slots[entry] - varying, y, sources[entry])
                    entry += 1
                if visit == visits - 1:  # nothing will read its nodes
                    ends[k] = integrate_end(x[row * width + column], slopes, weights, y, row)
                    continue
                ends[k] = integrate_nodes(x[row * width + column], slopes, weights, y, row)
                if len(mirrors) and mirrors[k] != row:
                    first = NODES * mirrors[k]
                    for node in range(NODES):
                        y[first + node] = conjugate(y[NODES * row + node])
            group = group + 1 if group + 2 < len(group_starts) else 0
        for k in range(len(mirrors)):
            x[mirrors[k] * width + column] = conjugate(ends[k])
        for k in range(len(order)):
            x[order[k] * width + column] = ends[k]


@inlined
def _multiply(places: np.ndarray, propagator: Any, x: Any, rows: int, width: int, result: Any) -> None:
    """A sparse propagator, with entries at these `places` and its diagonal first, times x."""
    for row in range(rows):
        entry = propagator[row]
        for k in range(row * width, (row + 1) * width):
            result[k] = entry * x[k]
    for k in range(rows, len(places)):
        entry, target, source = propagator[k], places[k, 0] * width, places[k, 1] * width
        for column in range(width):
            result[target + column] = add_product(result[target + column], entry, x[source + column])


def _run_jobs(
    mixing: Mixing,
    updates: UpdateOrder,
    numbers: Numbers,
    jobs: Jobs,
    members: Table,
    steps: Table,
    visits: int,
    states: Annotated[np.ndarray, "float64", 5],
    space: Workspace,
) -> None:
    """Do every job for every set of `members` (sets, lanes), in `steps` (sets, jobs) steps.

    `states` has the shape (sets, slots, lanes, rows, 2 columns).
    """
    table, phasors = vectors(space.table), vectors(space.phasors)
    turns, turned = vectors(space.turns), vectors(space.turned)
    x, spare, propagator = vectors(space.x), vectors(space.spare), vectors(space.propagator)
    tones, couplings = len(mixing.signal), len(mixing.source)
    waves, constants = tones + couplings, numbers.table.shape[1] // 2 - 3 * tones - 2 * couplings
    _, slots, lanes, rows, floats = states.shape
    _, pieces, all_terms, parts = numbers.series.shape
    width, products, times = floats // 2, len(updates.products), real_vectors(jobs.times)
    for group in range(len(members)):
        for job in range(len(jobs.plan)):
            terms = jobs.plan[job, 2]
            for lane in range(lanes):
                member = members[group, lane]
                piece = (member % len(numbers.series)) * pieces + jobs.pieces[job, lane]
                state = (group * slots + jobs.plan[job, 0]) * lanes + lane
                into_lane(numbers.table, member, numbers.table.shape[1], table, lane)
                into_lane(numbers.series, piece, all_terms * parts, vectors(space.series), lane)
                into_lane(states, state, rows * floats, x, lane)
            h = times[4 * job + 1] * (1 / steps[group, job])
            for k in range(constants):
                vectors(space.constants)[k] = table[2 * waves + tones + k] * h
            for k in range(waves):
                turns[k] = phasor(real(table[waves + k]) * h)
                if k >= tones:
                    table[k] = table[k] * h
            for step in range(steps[group, job]):
                u = times[4 * job] + h * (real_blocks(_NODE_PLACES)[0] + step * 1.0)
                for k in range(waves):
                    if numbers.chirped or step % _RESEED == 0:
                        for node in range(NODES):
                            at = times[4 * job] + h * (real_vectors(_NODE_PLACES)[node] + step * 1.0)
                            rate = real(table[waves + k]) + imag(table[waves + k]) * (at - 1.0)
                            phasors[NODES * k + node] = table[k] * phasor(rate * at)
                        turned[k] = 1.0
                    else:
                        turned[k] = turned[k] * turns[k]
                _sum_series(numbers, terms, (u - times[4 * job + 2]) * times[4 * job + 3], space)
                _set_values(mixing, numbers, space)
                for k in range(products):
                    propagator[k] = 1.0 if k < rows else 0.0
                carried = propagator if products else x
                _step(updates, visits, mixing.variants * couplings, carried, 1 if products else width, space)
                if products:
                    _multiply(updates.products, propagator, x, rows, width, spare)
                    x, spare = spare, x
            for lane in range(lanes):
                out_of_lane(
                    states, (group * slots + jobs.plan[job, 1]) * lanes + lane, rows * floats, x, lane
                )


def kernel() -> Any:
    """`_run_jobs`, compiled."""
    return build(_run_jobs, "integrator")
