"""The products and the circuit of Fujii, Funahashi and Kobayashi (arXiv:quant-ph/0508006), as they wrote them."""

from __future__ import annotations

import numpy as np
from numpy import arccos, pi, sin, sqrt

from pulses.algebra import gates
from pulses.algebra.circuit import Circuit
from pulses.algebra.modules import Phases, Product, Rotation
from pulses.errors import InputError
from pulses.support import checks

__all__ = ["clock", "csum", "exchange", "pauli", "reflection", "shift", "walsh_hadamard"]

_a = Rotation.jarlskog


def clock(n: int) -> Product:
    """Sigma_3, which is one A_0.

    Parameters
    ----------
    n : int
        The number of levels.

    Returns
    -------
    Product
        The paper's modules. `compile` plays them as written, where the atom allows.

    Examples
    --------
    >>> np.allclose(ps.recipes.clock(3).matrix(), ps.gates.clock(3))
    True
    """
    return Product([Phases(2 * pi * np.arange(checks.dimension(n)) / n)])


def shift(n: int) -> Product:
    """Sigma_1 = A_0 A_2 ... A_n.

    Parameters
    ----------
    n : int
        The number of levels.

    Returns
    -------
    Product
        The paper's modules. `compile` plays them as written, where the atom allows.

    Examples
    --------
    >>> np.allclose(ps.recipes.shift(4).matrix(), ps.gates.shift(4))
    True
    """
    n = checks.dimension(n)
    signs = Phases([0] + [pi] * (n - 1))
    return Product([signs, *(_swap(n, j, j - 2) for j in range(2, n + 1))])


def pauli(n: int, a: int, b: int) -> Product:
    """Sigma_1^a Sigma_3^b.

    Parameters
    ----------
    n : int
        The number of levels.
    a, b : int
        The powers, of either sign. They count modulo n.

    Returns
    -------
    Product
        The paper's modules. `compile` plays them as written, where the atom allows.

    Examples
    --------
    >>> np.allclose(ps.recipes.pauli(3, 2, 1).matrix(), ps.gates.pauli(3, 2, 1))
    True
    """
    n = checks.dimension(n)
    a = checks.integer(a, "the power a", None) % n
    b = checks.integer(b, "the power b", None) % n
    return Product([shift(n)] * a + [clock(n)] * b, n)


def reflection(n: int) -> Product:
    """K, in which A_j swaps level j - 1 with level n - j + 1.

    The paper prints the second rotation's vector one place off; this is the rule that holds.

    Parameters
    ----------
    n : int
        The number of levels.

    Returns
    -------
    Product
        The paper's modules. `compile` plays them as written, where the atom allows.

    Examples
    --------
    >>> np.allclose(ps.recipes.reflection(5).matrix(), ps.gates.reflection(5))
    True
    """
    n = checks.dimension(n)
    kept = n // 2 + 1
    signs = Phases([0] * kept + [pi] * (n - kept))
    return Product([signs, *(_swap(n, j, n - j + 1) for j in range(kept + 1, n + 1))])


def walsh_hadamard(n: int) -> Product:
    """W for n = 3, 4 or 5, in 4, 9 or 10 modules.

    Parameters
    ----------
    n : {3, 4, 5}
        The number of levels. For any other, use `decompose`.

    Returns
    -------
    Product
        The paper's modules. `compile` plays them as written, where the atom allows.

    Examples
    --------
    >>> len(ps.recipes.walsh_hadamard(5))
    10
    """
    products = {3: _w3, 4: _w4, 5: _w5}
    n = checks.dimension(n)
    if n not in products:
        raise InputError(
            f"the paper has no product for W at n = {n}, only at n = 3, 4 and 5: "
            f"use decompose(gates.walsh_hadamard({n})), or leave out --recipe"
        )
    return products[n]()


def csum(n: int, control: int = 0) -> Circuit:
    """Controlled-Sigma_1, as a circuit of one gate.

    Parameters
    ----------
    n : int
        The number of levels of each qudit.
    control : {0, 1}
        Which qudit is the control.

    Returns
    -------
    Circuit
        The gates, which `compile` plays on a `Pair`.

    Examples
    --------
    >>> np.allclose(ps.recipes.csum(3).matrix(), ps.gates.csum(3))
    True
    """
    return Circuit(n).controlled(gates.shift(n), control=control)


def exchange(n: int) -> Circuit:
    """The paper's figure 2: three K gates and three controlled-Sigma_1 gates that swap two qudits.

    Parameters
    ----------
    n : int
        The number of levels of each qudit.

    Returns
    -------
    Circuit
        The gates, which `compile` plays on a `Pair`.

    Examples
    --------
    >>> np.allclose(ps.recipes.exchange(3).matrix(), ps.gates.exchange(3))
    True
    """
    circuit = Circuit(n)
    k = gates.reflection(n)
    sigma = gates.shift(n)
    for atom, control in ((1, 0), (0, 1), (0, 0)):
        circuit = circuit.gate(k, atom=atom).controlled(sigma, control=control)
    return circuit


def _swap(n: int, j: int, level: int) -> Rotation:
    """A_j({0, ..., 1, ..., 0}; pi/2), with the 1 at `level`."""
    return _a(n, np.arange(j - 1) == level, pi / 2)


def _w3() -> Product:
    a3 = _a(3, [1 / sqrt(2)] * 2, arccos(1 / sqrt(3)))
    return Product([clock(3), a3, _a(3, [-1j], pi / 4), Phases([-pi / 12, 7 * pi / 12, 0])])


def _w4() -> Product:
    a4 = _a(4, [1 / sqrt(3)] * 3, pi / 3)
    a3 = _a(4, [1 / sqrt(2)] * 2, arccos(-1 / 3))
    s = Phases([0, 0, pi, 0]) @ _swap(4, 3, 1)
    return Product([clock(4), a4, s, a3, _a(4, [1j], pi / 4), Phases([pi / 4, 5 * pi / 4, 0, 0]), s])


def _w5() -> Product:
    a = sin(2 * pi / 5)
    alpha = sin(pi / 5) + 1j * sqrt(5) / 2
    u = sqrt(4 + np.cos(2 * pi / 5) ** 2)
    t = 2 * (7 * sqrt(5) + 1) / 61 * (1 + a / sqrt(5))
    beta = np.conj(alpha) + t * a * alpha
    v = sqrt(5 - (a + t * a**2) ** 2)
    a5 = _a(5, [1 / 2] * 4, arccos(1 / sqrt(5)))
    a4 = _a(5, [a / u, alpha / u, -np.conj(alpha) / u], arccos(-a / sqrt(5)))
    a3 = _a(5, [-beta / v, np.conj(beta) / v], arccos(-(a + t * a**2) / sqrt(5)))
    s1 = Phases([0, pi, pi, 0, 0]) @ _swap(5, 2, 0) @ _swap(5, 3, 1)
    s2 = Phases([0, 0, pi, 0, 0]) @ _swap(5, 3, 0)
    return Product([clock(5), a5, a4, s1, a3, s2, Phases(np.array([9, 13, -3, 1, 0]) * pi / 10)])
