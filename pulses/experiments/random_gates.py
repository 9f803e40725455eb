"""The random sequences of randomized benchmarking, as gates and as joined pulses."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pulses.algebra.clifford import clifford, clifford_count, is_prime
from pulses.devices.device import Device
from pulses.errors import InputError
from pulses.sequences.sequence import Sequence, concatenate
from pulses.support import checks


class Gate(NamedTuple):
    """A unitary on the encoded levels, and the pulses that are meant to make it."""

    matrix: np.ndarray
    pulses: Sequence


@dataclass(frozen=True)
class BenchmarkDesign:
    """What the analysis must know of a benchmark's sequences. `ends` has the level that each should end in."""

    encoding: tuple[int, ...]
    lengths: tuple[int, ...]
    sequences: int
    interleaved: bool
    ends: tuple[int, ...]

    @property
    def shape(self) -> tuple[int, int, int]:
        """The order of the sequences: the reference and any interleaved run, the lengths, and each one's draws."""
        return 1 + self.interleaved, len(self.lengths), self.sequences


class RandomGates:
    """Cliffords for a prime number of levels, and Haar-random gates otherwise. Both are 2-designs.

    `models` collects what the gates so far were calibrated under, and `has_free_waveforms` whether any are such.
    """

    def __init__(
        self, device: Device, encoding: tuple[int, ...], compile: Callable[[np.ndarray], Any]
    ) -> None:
        self.device = device
        self.encoding = encoding
        self.models: set[str] = set()
        self.has_free_waveforms = False
        self._compile = compile
        self._by_number: dict[int, Gate] = {}
        self._by_matrix: dict[bytes, Gate] = {}

    def draw(self, rng: np.random.Generator) -> Gate:
        """One random gate."""
        n = len(self.encoding)
        if not is_prime(n):
            from scipy.stats import unitary_group

            return self.gate(unitary_group.rvs(n, random_state=rng))
        number = int(rng.integers(clifford_count(n)))
        if number not in self._by_number:
            self._by_number[number] = self.gate(clifford(n, number))
        return self._by_number[number]

    def gate(self, matrix: np.ndarray) -> Gate:
        """The pulses for `matrix`. Cliffords recur, and those that differ by a global phase share their pulses."""
        exact = _without_rounding(matrix)
        if exact is None:
            return Gate(matrix, self._pulses_for(matrix))
        key = exact.tobytes()
        if key not in self._by_matrix:
            self._by_matrix[key] = Gate(exact, self._pulses_for(exact))
        return self._by_matrix[key]

    def adopt(self, sequence: Sequence, source: str) -> Sequence:
        """Only the steps and the frame. Joining would warn of a spoiled calibration, which is what we measure."""
        if sequence.atom != self.device:
            raise InputError(
                f"{source} is on {sequence.atom!r}, which differs from the benchmarked {self.device!r}"
            )
        if sequence.target is not None and sequence.encoding != self.encoding:
            raise InputError(
                f"{source} is on the levels {sequence.encoding}, but the benchmark is on {self.encoding}: "
                "give both the same levels"
            )
        if sequence.calibration:
            self.models.add(sequence.calibration.model)
            self.has_free_waveforms |= sequence.calibration.free_waveforms
        return sequence.replace(
            atom=self.device, encoding=self.encoding, target=None, notes=(), calibration=None, robustness=None
        )

    def sequence(
        self, length: int, rng: np.random.Generator, interleaved: Gate | None
    ) -> tuple[Sequence, int]:
        """Random gates, each followed by any `interleaved` one, and a last gate; and the level that it ends in.

        The last gate undoes the others and shifts the first encoded level to a random one. Without that
        shift, decay towards the lowest level would count as survival.
        """
        n = len(self.encoding)
        gates = [self.draw(rng) for _ in range(length)]
        if interleaved:
            gates = [each for gate in gates for each in (gate, interleaved)]
        total = np.eye(n, dtype=complex)
        for gate in gates:
            total = gate.matrix @ total
        shift = int(rng.integers(n))
        gates.append(self.gate(np.roll(total.conj().T, shift, axis=0)))
        return concatenate([gate.pulses for gate in gates]), self.encoding[shift]

    def _pulses_for(self, matrix: np.ndarray) -> Sequence:
        sequence = self._compile(matrix.copy())
        if not isinstance(sequence, Sequence):
            raise InputError(
                f"compile must return a Sequence for a gate, but returned {checks.shown(sequence)}"
            )
        return self.adopt(sequence, "the sequence from compile")


def _without_rounding(matrix: np.ndarray) -> np.ndarray | None:
    """The same bits for every product that gives one Clifford, so that it always compiles alike. Else None.

    Up to a global phase, a Clifford's entries are 0, or a (2n)-th root of unity times 1 or 1 / sqrt(n).
    """
    n = len(matrix)
    sizes = np.sqrt(np.round(n * np.abs(matrix) ** 2) / n)
    matrix = matrix * np.exp(-1j * np.angle(matrix.flat[sizes.argmax()]))
    powers = np.round(np.angle(matrix) * n / np.pi).astype(int) % (2 * n)
    exact = np.where(sizes > 0, sizes * np.exp(1j * np.pi * powers / n), 0)
    return exact if np.abs(exact - matrix).max() < 1e-10 else None
