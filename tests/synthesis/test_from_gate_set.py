"""Gates from a set: that they are right, how many pulses they take, and that they hold in a circuit."""

from functools import cache
from itertools import permutations
from pathlib import Path

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.stats import unitary_group

import pulses as ps
from pulses.algebra.clifford import all_cliffords

FIXTURE = Path(__file__).parents[1] / "fixtures" / "gate-set-v1.json"


@cache
def qutrit():
    return ps.GateSet.load(FIXTURE)


@cache
def exact(name, levels):
    return ps.GateSet.calibrate(ps.Atom.ideal(4) if name == "ideal" else ps.Atom.load(name), levels, "rwa")


def about_x(angle):
    return expm(-0.5j * angle * np.array([[0, 1], [1, 0]]))


@pytest.mark.parametrize(
    ("name", "levels", "calibrated", "played"),
    [
        ("ideal", 4, 6, 12),
        ("transmon", 5, 8, 20),
        ("transmon", (3, 1, 2), 4, 6),
        ("transmon", (0, 2), 4, 4),
        ("lambda", 2, 4, 4),
        ("ba137", (5, 1, 3), 6, 8),
        ("ba137", 8, 14, 56),
        ("ca40", 4, 6, 12),
        ("rb87", 3, 4, 6),
    ],
)
def test_a_random_gate_is_exact_with_its_global_phase(name, levels, calibrated, played):
    """A gate on n levels has n^2 - n numbers beyond its frame, and each pulse brings one. A detour adds two."""
    gate_set = exact(name, levels)
    gate = unitary_group.rvs(len(gate_set.encoding), random_state=3)
    sequence = ps.compile(gate, gate_set)
    assert np.abs(ps.simulate(sequence, engine="native").block - gate).max() < 1e-7
    assert (len(gate_set.pulses), len(sequence.steps)) == (calibrated, played)


@pytest.mark.parametrize(
    ("angle", "count"),
    [(0, 0), (1e-7, 0), (1e-4, 2), (1, 2), (np.pi / 2, 1), (-np.pi / 2, 1), (np.pi - 1e-4, 2), (np.pi, 1)]
    + [(3 * np.pi / 2, 1), (2 * np.pi, 0), (np.pi / 2 + 1e-7, 1)],
)
def test_special_angles_take_fewer_pulses(angle, count):
    gate = np.diag(np.exp([0.3j, 2j])) @ about_x(angle) @ np.diag(np.exp([1j, -0.6j]))
    sequence = ps.compile(gate, exact("transmon", 2))
    assert len(sequence.steps) == count
    assert np.abs(ps.simulate(sequence, engine="native").block - gate).max() < 1e-6


def test_a_permutation_on_a_ladder_takes_a_pulse_for_each_inversion():
    for order in permutations(range(4)):
        inversions = sum(a > b for k, a in enumerate(order) for b in order[k:])
        assert len(ps.compile(np.eye(4)[list(order)], exact("transmon", 5)).steps) == inversions


def test_the_qutrit_cliffords():
    """54 are permutations with phases, at 1.5 pulses on average, and 162 are like W, at 4."""
    sequences = [ps.compile(gate, qutrit()) for gate in all_cliffords(3)]
    assert np.mean([len(sequence.steps) for sequence in sequences]) == 3.375
    for sequence in sequences[::7]:
        assert ps.simulate(sequence, model="crosstalk", engine="native").infidelity < 3e-5


def test_gates_join_repeat_and_follow_waits():
    first, second = (ps.compile(gate, qutrit()) for gate in unitary_group.rvs(3, size=2, random_state=0))
    virtual = ps.compile(np.diag(np.exp([0.4j, 2j, -1j])), qutrit())
    circuit = ps.concatenate([ps.Sequence(first.atom, [ps.Delay(1.3e-9)]), virtual, first * 2, second])
    assert not virtual.steps
    assert circuit.calibration.portable
    assert ps.simulate(circuit, model="crosstalk", engine="qutip").infidelity < 5e-5
    plain = ps.compile(circuit.target, first.atom)
    assert ps.simulate(plain, model="crosstalk", engine="native").infidelity > 1e-4


def test_a_gate_is_an_ordinary_sequence(tmp_path):
    sequence = ps.compile(ps.gates.walsh_hadamard(3), qutrit())
    sequence.save(tmp_path / "w.json")
    loaded = ps.Sequence.load(tmp_path / "w.json")
    assert (loaded, loaded.calibration, loaded.notes) == (sequence, sequence.calibration, sequence.notes)
    assert "mean infidelity of 4.76e-06" in loaded.notes[0]


@pytest.mark.parametrize(("encoding", "levels"), [(None, (0, 1)), ([2, 1], (2, 1)), ([0, 2], (0, 2))])
def test_a_smaller_gate(encoding, levels):
    sequence = ps.compile(about_x(1.0), qutrit(), encoding=encoding)
    assert sequence.encoding == levels
    assert ps.simulate(sequence, model="crosstalk", engine="native").infidelity < 3e-5


def test_a_product_is_compiled_as_its_matrix():
    product = ps.decompose(ps.gates.walsh_hadamard(3))
    assert ps.compile(product, qutrit()) == ps.compile(product.matrix(), qutrit())


@pytest.mark.parametrize(
    ("gate", "options", "message"),
    [
        (np.eye(4), {}, "the gate has 4 levels, but the gate set encodes 3"),
        (np.eye(2), {"encoding": [2, 3]}, r"no pulses for levels \[3\]"),
        (np.ones((3, 3)), {}, "unitary"),
        (ps.recipes.csum(3), {}, "a gate set is for one atom"),
        (np.eye(3), {"optimize": "time"}, "optimize"),
        (np.eye(3), {"phases": "driven"}, "phases"),
    ],
)
def test_refusals(gate, options, message):
    with pytest.raises(ps.InputError, match=message):
        ps.compile(gate, qutrit(), **options)
