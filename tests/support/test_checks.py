"""Whole numbers, seeds and rounded states, as people give them."""

import numpy as np
import pytest

import pulses as ps
from pulses.support import checks


def test_whole_floats_become_ints():
    taken = [checks.integer(x, "x") for x in (64e6, np.float32(3), *np.round(np.geomspace(1, 100, 3)))]
    assert taken == [64_000_000, 3, 1, 10, 100]
    assert {type(x) for x in taken} == {int}


@pytest.mark.parametrize("value", [2.5, 3 + 1e-15, np.inf, np.nan, 1e300, True, np.True_, "3", 3 + 0j])
def test_other_values_are_not_whole(value):
    with pytest.raises(ps.InputError, match="whole number"):
        checks.integer(value, "x")


@pytest.mark.parametrize("name", ["shift", "clock", "reflection", "walsh_hadamard", "csum", "exchange"])
def test_gates_on_a_whole_float_of_levels(name):
    gate = getattr(ps.gates, name)(3)
    assert np.array_equal(getattr(ps.gates, name)(3.0), gate)
    assert abs(np.vdot(getattr(ps.recipes, name)(3.0).matrix(), gate)) == pytest.approx(len(gate))


def test_no_seed_is_a_fresh_one():
    assert checks.seed(7.0) == 7
    assert checks.seed(None) != checks.seed(None)
    assert len({ps.gates.random_clifford(5.0, seed=None).tobytes() for _ in range(5)}) > 1


def test_a_rounded_ket_is_normalised():
    with pytest.warns(ps.PulsesWarning, match="norm 0.99999") as caught:
        sequence = ps.prepare([0.7071, 0.7071], ps.Atom.ideal(2))
    assert len(caught) == 1
    assert ps.simulate(sequence).populations[-1] == pytest.approx([0.5, 0.5], abs=1e-7)
    with pytest.raises(ps.InputError, match="norm 1"):
        ps.prepare([0.69, 0.69], ps.Atom.ideal(2))


def test_a_rounded_density_matrix_is_repaired():
    wait = ps.Sequence(ps.Atom.ideal(3), [ps.Delay(1e-6)])
    with pytest.warns(ps.PulsesWarning, match="trace 0.999"):
        populations = ps.simulate(wait, initial=0.333 * np.eye(3)).populations
    assert populations[-1] == pytest.approx([1 / 3] * 3)
