"""The default engine, and the referee: QuTiP integrates every pulse, with nothing left out or solved by hand."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy import sparse
from scipy.interpolate import PPoly

from pulses.schedule.drive import Drive
from pulses.simulation.free_evolution import turn
from pulses.simulation.lindblad import diagonal_angles, dissipator
from pulses.simulation.qutip.batches import FEWEST, evolve_together
from pulses.simulation.qutip.polynomials import Table, tables
from pulses.simulation.qutip.terms import OWN_OPTIONS, Terms, in_best_frame, qutip, vern9_solver

_FIT = 1e-2  # of the tolerance, for the polynomials
_ENTRIES = 2**16  # of the state that is integrated at once; the solver holds some twenty copies


def evolve(
    drive: Drive,
    jumps: list[np.ndarray] | None,
    start: np.ndarray,
    fractions: np.ndarray,
    tolerance: float,
    advance: Callable[[float], object],
) -> np.ndarray:
    """`start` (batch, rows, columns) at the `fractions` of a segment, as (batch, fractions, rows, columns)."""
    result = np.empty((len(start), len(fractions), *start.shape[1:]), complex)
    with OWN_OPTIONS:
        together = _ENTRIES // start[0].size
        if jumps is None and min(len(start), together) >= FEWEST:
            for members in np.array_split(np.arange(len(start)), -(-len(start) // together)):
                result[members] = evolve_together(
                    drive.members(members), start[members], fractions, tolerance
                )
                advance(len(members) / len(start))
            return result
        for member, state in enumerate(start):
            own, energies = in_best_frame(drive.members([member]), jumps)
            for share in _evolve_one(own, jumps, state, fractions, tolerance, result[member]):
                advance(share / len(start))
            if energies.any():
                result[member] = turn(
                    result[member, None], -diagonal_angles(energies, jumps is not None), fractions
                )
    return result


def _evolve_one(
    drive: Drive,
    jumps: list[np.ndarray] | None,
    start: np.ndarray,
    fractions: np.ndarray,
    tolerance: float,
    out: np.ndarray,
) -> Iterator[float]:
    """Fill `out` for a batch of one, yielding each share of the work as it gets done."""
    width = max(_ENTRIES // len(start), 1)
    blocks = [slice(first, first + width) for first in range(0, start.shape[1], width)]
    terms = Terms(drive)
    operators, constant = _operators(terms, jumps), _constant(drive, jumps)
    states = [qutip.Qobj(np.array(start[:, block], complex, order="F")) for block in blocks]
    for table in tables(drive, terms.coefficients, len(terms.operators), _FIT * tolerance):
        solver, origin = _solver(operators, constant, table, terms.hermitian, tolerance)
        for k, block in enumerate(blocks):
            states[k] = _solve(solver, origin, table, states[k], fractions, out[:, :, block])
            yield (table.edges[-1] - table.edges[0]) / len(blocks)


def _operators(terms: Terms, jumps: list[np.ndarray] | None) -> list[qutip.Qobj]:
    """Each term's operator, and then the adjoints. With noise, the commutator with each."""
    operators = list(terms.operators)
    if not terms.hermitian:
        operators += [operator.dag() for operator in operators]
    if jumps is None:
        return operators
    return [qutip.Qobj((qutip.spre(operator) - qutip.spost(operator)).data) for operator in operators]


def _constant(drive: Drive, jumps: list[np.ndarray] | None) -> qutip.Qobj | None:
    """The levels' shifts and, since H stands for i times the Liouvillian, i times the decay."""
    if not (jumps or drive.shifts.any()):
        return None
    matrix = sparse.diags_array(diagonal_angles(drive.shifts, jumps is not None)[0] + 0j)
    if jumps:
        matrix = matrix + 1j * drive.duration[0] * dissipator(jumps)
    return qutip.Qobj(sparse.csr_matrix(matrix))  # before 5.3.1, QuTiP takes no sparse array


def _solver(
    operators: list[qutip.Qobj], constant: qutip.Qobj | None, table: Table, hermitian: bool, tolerance: float
) -> tuple[Any, float]:
    """A solver for the table's pieces, and the time at which its clock starts."""
    origin = float(len(table.widths))  # see `vern9_solver`
    times = origin + np.arange(len(table.widths) + 1)

    def coefficient(powers: np.ndarray) -> Any:
        return qutip.coefficient(PPoly.construct_fast(np.ascontiguousarray(powers, complex), times))

    coefficients = [coefficient(table.powers[:, :, k]) for k in range(table.powers.shape[2])]
    if not hermitian:
        coefficients += [each.conj() for each in coefficients]
    parts = [list(part) for part in zip(operators, coefficients, strict=True)]
    if constant is not None:
        parts.append([constant, coefficient(np.stack([0 * table.widths, table.widths]))])
    # A faint pulse keeps its relative accuracy.
    faintness = float(np.clip(np.abs(table.powers[-1]).sum() * operators[0].norm("max"), 1e-15, 1))
    return vern9_solver(qutip.QobjEvo(parts, compress=False), tolerance, faintness, 1.0), origin


def _solve(
    solver: Any, origin: float, table: Table, state: qutip.Qobj, fractions: np.ndarray, out: np.ndarray
) -> qutip.Qobj:
    """The state at the table's end. Those at the `fractions` on the way go into `out`.

    An adaptive solver steps over kinks and narrow peaks, so it starts afresh on each smooth piece.
    """
    borders = np.searchsorted(fractions, table.edges, "right").tolist()
    for k, (first, count) in enumerate(zip(table.firsts.tolist(), table.counts.tolist(), strict=True)):
        left, right = table.edges[k : k + 2]
        shares = (fractions[borders[k] : borders[k + 1]] - left) / (right - left)
        now = origin + first
        solver.start(state, now)
        for place, stop in enumerate((origin + first + count * np.append(shares, 1.0)).tolist(), borders[k]):
            if stop - now > 1e-14 * origin:  # less is the rounding of a sample's time
                state, now = solver.step(stop), stop
            if place < borders[k + 1]:
                out[place] = state.full()
    return state
