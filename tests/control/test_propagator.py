"""The one propagator, against SciPy's matrix exponential and against differences of that."""

import numpy as np
import pytest
from scipy.linalg import expm

from pulses.control.propagator import Operators, Propagator
from tests.systems import distance

N, SLICES, MEMBERS, STEP = 4, 3, 2, 1e-6
ROWS, COLUMNS = np.array([[0, 1, 2], [0, 0, 0], [1, 3, 1]]), np.array([[1, 2, 3], [3, 0, 0], [1, 2, 1]])
VALUES = np.array(
    [[1, 1.4, 1.7], [0.5j, 0, 0], [0.3, 1 - 1j, 0.2]]
)  # a ladder, one pair, and a repeated entry


def exact(controls, drift, phases):
    totals = []
    for m in range(MEMBERS):
        total = np.diag(np.exp(-1j * phases[0, m]))
        for k in range(SLICES):
            drive = np.zeros((N, N), complex)
            for (j, e), value in np.ndenumerate(VALUES):
                drive[ROWS[j, e], COLUMNS[j, e]] += controls[k, m, j] * value
            turn = np.diag(np.exp(-1j * phases[k + 1, m]))
            total = turn @ expm(-1j * (drift[k, m] + drive + drive.conj().T)) @ total
        totals.append(total)
    return np.array(totals)


def slope(point, name, change):
    ahead, behind = (exact(**point | {name: point[name] + step * change}) for step in (STEP, -STEP))
    return (ahead - behind) / (2 * STEP)


def normal(seed, *shape):
    return np.random.default_rng(seed).normal(size=(*shape, 2)) @ [1, 1j]


def only(k, changes):
    return changes * (np.arange(len(changes)) == k)[:, None, None]


@pytest.fixture(params=[1, 0], ids=["generic", "degenerate"])
def point(request):
    drift = normal(0, SLICES, MEMBERS, N, N)
    return {
        "controls": request.param * normal(1, SLICES, MEMBERS, 3),
        "drift": request.param * (drift + drift.conj().mT),
        "phases": normal(2, SLICES + 1, MEMBERS, N).real,
    }


@pytest.fixture
def propagator(point):
    return Propagator(Operators(N, ROWS, COLUMNS, VALUES), **point)


def test_it_is_the_product_of_exponentials(point, propagator):
    assert distance(propagator.total, exact(**point)) < 1e-13


def test_the_jacobian_by_the_controls(point, propagator):
    slices, operators = np.divmod(np.arange(3 * SLICES), 3)
    differences = [
        slope(point, "controls", only(k, part * np.eye(3)[j] + 0 * point["controls"]))
        for k, j in zip(slices, operators, strict=True)
        for part in (1, 1j)
    ]
    assert (
        distance(propagator.by_controls(propagator.responses(slices, operators)), np.array(differences))
        < 1e-8
    )


def test_the_changes_by_the_drift_and_the_phases(point, propagator):
    shifts = normal(3, SLICES + 1, MEMBERS, N).real
    for k, change in enumerate(propagator.by_phases(slice(None), shifts)):
        assert distance(change, slope(point, "phases", only(k, shifts))) < 1e-8
    for k, change in enumerate(propagator.by_drift(shifts[1:])):
        assert distance(change, slope(point, "drift", only(k, shifts[1:])[..., None] * np.eye(N))) < 1e-8


def test_the_adjoint_gradients(point, propagator):
    pull = normal(4, MEMBERS, N, N)
    for name, gradient, change in [
        ("controls", propagator.gradient(pull), normal(5, SLICES, MEMBERS, 3)),
        ("phases", propagator.phase_gradient(pull), normal(6, SLICES + 1, MEMBERS, N).real),
    ]:
        expected = np.vdot(pull, slope(point, name, change)).real
        assert np.vdot(gradient, change).real == pytest.approx(expected, abs=1e-7)
