"""A drive as QuTiP wants it: constant operators, each with a coefficient that depends on time."""

from __future__ import annotations

import threading
import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from pulses.schedule.drive import Drive
from pulses.support.graphs import loop_sums, potentials

with warnings.catch_warnings():
    warnings.filterwarnings("ignore", "matplotlib not found")
    import qutip as qutip

_LOCAL = 1e-3  # QuTiP bounds each step's error, not the total, so it is asked for this much of the tolerance


class _OwnOptions:
    """A context without two of the user's global options: tidying drops weak terms, and the style of
    coefficients breaks ours. The last thread to leave puts them back."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._inside = 0
        self._users: dict[str, Any] = {}

    def __enter__(self) -> None:
        with self._lock:
            if not self._inside:
                self._users = self._swap({"auto_tidyup": False, "function_coefficient_style": "pythonic"})
            self._inside += 1

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._inside -= 1
            if not self._inside:
                self._swap(self._users)

    def _swap(self, options: dict[str, Any]) -> dict[str, Any]:
        earlier = {name: qutip.settings.core[name] for name in options}
        for name, value in options.items():
            qutip.settings.core[name] = value
        return earlier


OWN_OPTIONS = _OwnOptions()


def vern9_solver(hamiltonian: qutip.QobjEvo, tolerance: float, size: float, max_step: float) -> Any:
    """The solver, for entries that matter down to `size`. Run its clock from some T to at most 2 T.

    There t + (stop - t) is exactly the stop. From 0 it can round beyond, and QuTiP 5.3 then crashes in the
    interpolation that it was told not to prepare.
    """
    accuracy = max(tolerance * _LOCAL, 1e-15)
    options = {"method": "vern9", "atol": accuracy * size, "rtol": accuracy, "nsteps": 2**31 - 1}
    options |= {"interpolate": False, "normalize_output": False, "max_step": max_step}
    return qutip.SESolver(hamiltonian, options=options)


def in_best_frame(drive: Drive, jumps: list[np.ndarray] | None) -> tuple[Drive, np.ndarray]:
    """A batch of one in the frame that rotates with each line's mean frequency, and the energies left in it.

    A line's couplings then share one coefficient. That pays where the counter-rotating terms set the solver's step
    in any case. Elsewhere the drive stays in the interaction picture, and the energies are 0.
    """
    if not drive.real or any(np.count_nonzero(jump) > 1 for jump in jumps or ()):
        return drive, np.zeros((1, drive.n))
    means = (np.bincount(drive.source, drive.beat[0]) / np.bincount(drive.source))[drive.source]
    energies = potentials(drive.n, drive.levels, drive.beat - means)
    loops = loop_sums(drive.n, drive.levels, drive.beat - means)
    beat = means + np.where(np.abs(loops) > 1e-14 * np.abs(drive.beat).max(), loops, 0)
    if np.ptp(energies) * (3 if jumps is None else 6) > drive.fastest[0]:
        return drive, 0 * energies
    energies -= (energies.max() + energies.min()) / 2  # a smaller diagonal allows longer steps
    return replace(drive, beat=beat, shifts=drive.shifts + energies), energies


class Terms:
    """H of a batch of one, but for its diagonal: the sum of `operators[k]` times coefficient k, plus its adjoint.

    A `hermitian` one has no adjoint to add. Couplings that oscillate alike share an operator.
    """

    def __init__(self, drive: Drive) -> None:
        self.drive, self.hermitian = drive, drive.resonant
        if self.hermitian:
            self.operators = [qutip.Qobj(drive.resonant_matrix()[0]).to("csr")]
            return
        alike: dict[tuple[int, float], list[int]] = {}
        for k, oscillation in enumerate(zip(drive.source.tolist(), drive.beat[0].tolist(), strict=True)):
            alike.setdefault(oscillation, []).append(k)
        self.first = [same[0] for same in alike.values()]
        self.operators = []
        for same in alike.values():
            matrix = np.zeros((drive.n, drive.n), complex)
            for k in same:
                matrix[drive.levels[k]] = drive.strength[0, k] / drive.strength[0, same[0]]
            self.operators.append(qutip.Qobj(matrix, copy=False).to("csr"))

    def coefficients(self, u: np.ndarray) -> np.ndarray:
        """With shape (u, operators)."""
        if self.hermitian:
            return self.drive.envelopes[0](u)[:, None] + 0j
        return self.drive.couplings(0, u, self.first)
