"""The paper's gates and other common ones, as arrays."""

from __future__ import annotations

import numpy as np

from pulses.algebra.clifford import clifford, clifford_count
from pulses.algebra.generators import pauli_matrix, walsh_hadamard_matrix
from pulses.errors import InputError
from pulses.support import checks

__all__ = [
    "clock",
    "csum",
    "exchange",
    "pauli",
    "qft",
    "random_clifford",
    "reflection",
    "rotation",
    "shift",
    "walsh_hadamard",
]


def shift(n: int) -> np.ndarray:
    """Sigma_1: |k> goes to |k + 1 mod n>.

    Parameters
    ----------
    n : int
        The number of levels.

    Returns
    -------
    numpy.ndarray
        The complex n x n matrix.

    Examples
    --------
    >>> ps.gates.shift(3).real @ [1, 0, 0]
    array([0., 1., 0.])
    """
    return pauli(n, 1, 0)


def clock(n: int) -> np.ndarray:
    """Sigma_3: |k> gains the phase exp(2 pi i k / n).

    Parameters
    ----------
    n : int
        The number of levels.

    Returns
    -------
    numpy.ndarray
        The complex n x n matrix.

    Examples
    --------
    >>> np.allclose(ps.gates.clock(4), np.diag([1, 1j, -1, -1j]))
    True
    """
    return pauli(n, 0, 1)


def pauli(n: int, a: int, b: int) -> np.ndarray:
    """The generalised Pauli gate Sigma_1^a Sigma_3^b.

    Parameters
    ----------
    n : int
        The number of levels.
    a, b : int
        The powers, of either sign. They count modulo n.

    Returns
    -------
    numpy.ndarray
        The complex n x n matrix.

    Examples
    --------
    >>> np.allclose(ps.gates.pauli(2, 1, 1), [[0, -1], [1, 0]])
    True
    """
    n = checks.dimension(n)
    a = checks.integer(a, "the power a", None)
    b = checks.integer(b, "the power b", None)
    return pauli_matrix(n, a % n, b % n)


def walsh_hadamard(n: int) -> np.ndarray:
    """W, with entries exp(-2 pi i a b / n) / sqrt(n). `qft` is its inverse.

    Parameters
    ----------
    n : int
        The number of levels.

    Returns
    -------
    numpy.ndarray
        The complex n x n matrix.

    Examples
    --------
    >>> np.allclose(2 * ps.gates.walsh_hadamard(4)[1], [1, -1j, -1, 1j])
    True
    """
    return walsh_hadamard_matrix(checks.dimension(n))


def qft(n: int) -> np.ndarray:
    """The quantum Fourier transform, with entries exp(2 pi i a b / n) / sqrt(n). It is the inverse of W.

    Parameters
    ----------
    n : int
        The number of levels.

    Returns
    -------
    numpy.ndarray
        The complex n x n matrix.

    Examples
    --------
    >>> np.allclose(2 * ps.gates.qft(4)[1], [1, 1j, -1, -1j])
    True
    """
    return walsh_hadamard(n).conj().T


def rotation(n: int, levels: tuple[int, int], angle: float, phase: float = 0.0) -> np.ndarray:
    """What a resonant tone of this area and phase does: exp(-i angle (exp(i phase) |a><b| + h.c.) / 2).

    With a and b as a qubit's 0 and 1, the axis is X cos(phase) - Y sin(phase).

    Parameters
    ----------
    n : int
        The number of levels.
    levels : (int, int)
        a and b, as a `Tone` has them: the lower in energy first. The other order turns the phase's sign.
    angle : float
        In radians: pi exchanges the two populations.
    phase : float
        In radians.

    Returns
    -------
    numpy.ndarray
        The complex n x n matrix, which leaves the other levels alone.

    Examples
    --------
    >>> np.allclose(ps.gates.rotation(3, (1, 2), np.pi), [[1, 0, 0], [0, 0, -1j], [0, -1j, 0]])
    True
    """
    n = checks.dimension(n)
    a, b = checks.level_pair(levels, "a rotation")
    if max(a, b) >= n:
        raise InputError(f"the rotation names level {max(a, b)}, but n = {n} gives the levels 0 to {n - 1}")
    half, turn = checks.number(angle, "the angle") / 2, np.exp(1j * checks.number(phase, "the phase"))
    gate = np.eye(n, dtype=complex)
    gate[[a, b], [a, b]] = np.cos(half)
    gate[[a, b], [b, a]] = -1j * np.sin(half) * np.array([turn, turn.conjugate()])
    return gate


def reflection(n: int) -> np.ndarray:
    """K: |k> goes to |-k mod n>. It is the square of W.

    Parameters
    ----------
    n : int
        The number of levels.

    Returns
    -------
    numpy.ndarray
        The complex n x n matrix.

    Examples
    --------
    >>> ps.gates.reflection(3).real @ [0, 1, 0]
    array([0., 0., 1.])
    """
    n = checks.dimension(n)
    return _permutation(-np.arange(n) % n)


def csum(n: int, control: int = 0) -> np.ndarray:
    """Controlled-Sigma_1 on two qudits: |a, b> goes to |a, a + b>, or to |a + b, b> with `control=1`.

    Parameters
    ----------
    n : int
        The number of levels of each qudit.
    control : {0, 1}
        Which qudit is the control.

    Returns
    -------
    numpy.ndarray
        The complex n^2 x n^2 matrix. The first qudit is the left tensor factor.

    Examples
    --------
    >>> ps.gates.csum(2).real @ [0, 0, 1, 0]  # |1, 0> goes to |1, 1>
    array([0., 0., 0., 1.])
    """
    n = checks.dimension(n)
    a, b = _joint_levels(n)
    if checks.integer(control, "the control atom", 0, 1):
        return _permutation((a + b) % n * n + b)
    return _permutation(a * n + (a + b) % n)


def exchange(n: int) -> np.ndarray:
    """The exchange of two qudits: |a, b> goes to |b, a>.

    Parameters
    ----------
    n : int
        The number of levels of each qudit.

    Returns
    -------
    numpy.ndarray
        The complex n^2 x n^2 matrix. The first qudit is the left tensor factor.

    Examples
    --------
    >>> ps.gates.exchange(2).real @ [0, 1, 0, 0]
    array([0., 0., 1., 0.])
    """
    n = checks.dimension(n)
    a, b = _joint_levels(n)
    return _permutation(b * n + a)


def random_clifford(n: int, seed: int | None = 0) -> np.ndarray:
    """A Clifford gate, drawn uniformly from all n^3 (n^2 - 1) of them, up to a global phase.

    It is a product of Sigma_1, Sigma_3, W and a phase gate, and turns every Pauli gate into another.

    Parameters
    ----------
    n : int
        The number of levels, which must be prime.
    seed : int or None
        The same seed gives the same gate, and None a new one each time.

    Returns
    -------
    numpy.ndarray
        The complex n x n matrix.

    Examples
    --------
    >>> gate = ps.gates.random_clifford(3, seed=1)
    >>> image = gate @ ps.gates.shift(3) @ gate.conj().T
    >>> int(np.sum(abs(image) > 1e-9))  # a Pauli gate has one entry in each row
    3
    """
    n = checks.dimension(n)
    rng = np.random.default_rng(checks.seed(seed))
    return clifford(n, int(rng.integers(clifford_count(n))))


def _joint_levels(n: int) -> tuple[np.ndarray, np.ndarray]:
    return np.divmod(np.arange(checks.dimension(n**2, "the pair's n^2 levels")), n)


def _permutation(images: np.ndarray) -> np.ndarray:
    return np.eye(len(images), dtype=complex)[:, images]
