"""The fast engine: a closed form where one is exact, and compiled kernels elsewhere."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from importlib import import_module
from typing import Any

import numpy as np

from pulses.errors import warn
from pulses.schedule import Schedule
from pulses.schedule.drive import Drive, drive_of
from pulses.schedule.segments import all_segments
from pulses.simulation.conditions import ENGINES, Conditions
from pulses.simulation.free_evolution import turn
from pulses.simulation.native import cost
from pulses.simulation.native.equation import equation_of
from pulses.simulation.native.failure import KernelError
from pulses.simulation.qutip import cost as qutip_cost
from pulses.simulation.run_time import refuse_if_long

_failures: list[str] = []  # why a kernel could not be built; it is not tried again


def evolve(
    drive: Drive,
    jumps: list[np.ndarray] | None,
    start: np.ndarray,
    fractions: np.ndarray,
    tolerance: float,
    advance: Callable[[float], object],
) -> np.ndarray:
    """Carry states through one segment that has tones.

    Parameters
    ----------
    drive : Drive
        The Hamiltonian, for a batch.
    jumps : list of ndarray or None
        The jump operators, in sqrt(1/s). With them the states are density matrices, with stacked columns.
    start : ndarray
        The states at the segment's start, with shape (batch, rows, columns).
    fractions : ndarray
        Rising fractions of the segment, above 0, at which the states are wanted.
    tolerance : float
        The error allowed in each entry.
    advance : callable
        Hears of each share of the segment that gets done.

    Returns
    -------
    ndarray
        The states, with shape (batch, fractions, rows, columns).
    """
    if cost.has_closed_form(drive, jumps):
        advance(1.0)
        return _rotate(drive, start, fractions)
    equation, angles = equation_of(drive, jumps)
    if not _failures:
        try:
            result = _load("off_resonant").solve(equation, start, fractions, tolerance, advance)
            return result if angles is None else turn(result, angles, fractions)
        except KernelError as error:
            _give_up(error)
    refuse_if_long(
        qutip_cost.estimate_seconds(drive, jumps),
        f"the native engine's kernel could not be built ({_failures[0]}), and one pulse would take QuTiP",
        lambda: "install Numba afresh, or use a simpler model",
    )
    engine = import_module(f"{ENGINES['qutip']}.engine")
    return engine.evolve(drive, jumps, start, fractions, tolerance, advance)


def build_kernels(schedule: Schedule, conditions: Conditions) -> None:
    """Compile or load the kernels that a run will need, before it is shared among threads.

    Only the main thread hears Ctrl-C, so that is the one to wait for the compiler. If a kernel cannot be
    built, this warns, and the run goes on with QuTiP.

    Parameters
    ----------
    schedule : Schedule
        What will be run: a few members of the batch, with their largest errors, are enough.
    conditions : Conditions
        How. Nothing is built for the QuTiP engine, or if every segment has a closed form.
    """
    if conditions.engine != "native" or _failures:
        return
    try:
        for segment in all_segments(schedule)[: cost.SEGMENTS_SURVEYED]:
            drive = drive_of(segment, conditions.drive_model)
            jumps = segment.device.jump_operators if conditions.decay else None
            if drive.levels and not cost.has_closed_form(drive, jumps):
                _load("collocation").kernel()
                if cost.would_expand(drive, jumps, conditions.tolerance):
                    _load("expansion").kernel()
                    return
    except KernelError as error:
        _give_up(error)


@cache
def _load(module: str) -> Any:
    """A module that needs Numba, whose internals may have changed."""
    try:
        return import_module(f"pulses.simulation.native.{module}")
    except Exception as error:
        raise KernelError(error) from error


def _give_up(error: KernelError) -> None:
    _failures.append(str(error))
    warn(f"the native engine's kernel could not be built ({error}), so QuTiP takes its place, more slowly")


def _rotate(drive: Drive, start: np.ndarray, fractions: np.ndarray) -> np.ndarray:
    """H commutes with itself at all times, so only the area so far matters."""
    values, vectors = np.linalg.eigh(drive.resonant_matrix())
    areas = drive.envelopes[0].integral(fractions)
    phases = np.exp(-1j * areas[:, None, None] * values[:, None, :, None])
    return vectors[:, None] @ (phases * (vectors.conj().swapaxes(1, 2) @ start)[:, None])
