from types import SimpleNamespace

import numpy as np
import pytest
from scipy.linalg import expm

import pulses as ps
from pulses.control.ansatz import Ansatz
from pulses.control.search import GateSearch
from pulses.support.least_squares import Effort
from pulses.synthesis.graph import Graph
from tests.systems import (
    H3,
    distance,
    distance_up_to_phase,
    haar,
    highest_load,
    ladder,
    random_atom,
    reference_gate,
)

W = ps.gates.walsh_hadamard
# Random atoms have crowded spectra, and `simulate` says so. Here only the gate under rwa matters.
pytestmark = pytest.mark.filterwarnings("ignore:the model 'rwa' leaves out")


@pytest.mark.parametrize(("n", "most"), [(4, 2), (5, 3), (6, 4), (7, 4), (8, 5)])
def test_fewest_pulses_with_no_more_tones_than_a_module(n, most):
    sequence = ps.compile(W(n), optimize="count", max_tones=n - 1, effort=0.1)
    assert len(sequence.pulses) <= most
    assert max(len(pulse.tones) for pulse in sequence.pulses) <= n - 1
    assert ps.simulate(sequence).error <= 1e-9


@pytest.mark.parametrize(
    "gate", [W(4), W(10), haar(6), ps.gates.shift(5)], ids=["W4", "W10", "random", "shift"]
)
def test_one_pulse_is_enough_when_every_pair_is_coupled(gate):
    sequence = ps.compile(gate, optimize="count")
    assert len(sequence.pulses) == 1
    assert ps.simulate(sequence).error <= 1e-9
    assert "no fewer pulses are possible" in sequence.notes[0]


@pytest.mark.parametrize(("budget", "most"), [("amplitude", 425e-6), ("power", 235.4e-6)])
def test_shortest_hadamard_cubed_on_barium(budget, most):
    barium = ps.Atom.load("ba137")
    atom = ps.Atom(barium.levels, barium.transitions, budget=budget)
    sequence = ps.compile(H3, atom, envelope="square", optimize="time", effort=0.2)
    assert sequence.duration <= most
    assert ps.simulate(sequence).error <= 1e-9


def test_the_shortest_swap_is_the_geodesic():
    """Under a power budget, three equal couplings turn the atom at the rate of the generator's norm."""
    sequence = ps.compile(ps.gates.shift(3), envelope="square", optimize="time", effort=0.05)
    assert sequence.duration == pytest.approx((2 * np.pi / 3) / (np.pi * 1e6), rel=2e-3)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("goal", ["count", "time"])
def test_never_worse_and_always_playable(goal, seed):
    atom, gate = random_atom(np.random.default_rng(seed), 4), haar(4, seed)
    options = {"max_tones": [None, 1, 2][seed % 3], "robust": "bb1" if seed == 3 else "none"}
    plain, tuned = (
        ps.compile(gate, atom, **options),
        ps.compile(gate, atom, optimize=goal, effort=0.02, **options),
    )
    assert ps.simulate(tuned, engine="native").error < 1e-10
    assert len(tuned.pulses) <= len(plain.pulses) if goal == "count" else tuned.duration <= plain.duration
    assert max(highest_load(atom, pulse) for pulse in tuned.pulses) <= 1 + 1e-9
    assert max(len(pulse.tones) for pulse in tuned.pulses) <= (options["max_tones"] or 6)


def test_seeded_and_bounded():
    first, second = (ps.compile(W(4), ladder(4), optimize="time", effort=0.02, seed=3) for _ in range(2))
    assert first == second
    idle = ps.compile(W(4), ladder(4), optimize="count", effort=1e-9)
    assert idle == ps.compile(W(4), ladder(4))
    assert "effort was spent" in idle.notes[0]


@pytest.mark.parametrize("goal", ["count", "time"])
def test_a_diagonal_gate_needs_no_search(goal):
    assert not ps.compile(ps.gates.clock(3), optimize=goal).steps


@pytest.mark.parametrize("goal", ["count", "time"])
@pytest.mark.parametrize("options", [{"phases": "driven"}, {"robust": "bb1"}], ids=str)
@pytest.mark.parametrize("gate", [W(3), ps.gates.shift(3)], ids=["W", "shift"])
def test_what_is_compared_is_what_is_played(gate, options, goal):
    plain, tuned = ps.compile(gate, **options), ps.compile(gate, optimize=goal, effort=0.02, **options)
    assert len(tuned.pulses) <= len(plain.pulses) if goal == "count" else tuned.duration <= plain.duration
    assert f"to {len(tuned.pulses)} pulse" in tuned.notes[0]


def spin_rotation(n, angle, azimuth):
    raising = np.diag(np.sqrt(np.arange(1, n) * np.arange(n - 1, 0, -1)), -1) * np.exp(-1j * azimuth)
    return expm(-0.5j * angle * (raising + raising.conj().T))


@pytest.mark.parametrize(("n", "angle"), [(8, np.pi / 2), (8, 2.5), (10, np.pi / 2), (5, 1.0)])
@pytest.mark.parametrize("phases", ["virtual", "driven"])
def test_a_spins_rotation_is_one_pulse(n, angle, phases):
    gate = spin_rotation(n, angle, azimuth=0.4)
    if phases == "virtual":
        gate = np.exp(1j * np.arange(n) ** 2)[:, None] * gate
    (pulse,) = (sequence := ps.compile(gate, ladder(n), optimize="count", phases=phases, effort=0.1)).pulses
    assert pulse.areas == pytest.approx(angle * np.sqrt(np.arange(1, n) * np.arange(n - 1, 0, -1)))
    assert distance_up_to_phase(reference_gate(sequence, "rwa"), gate) < 1e-8


def test_a_spin_is_turned_over_by_one_pulse_of_its_own_matrix_elements():
    spin = [ps.Transition((k - 1, k), 1e5 * np.sqrt(k * (8 - k))) for k in range(1, 8)]
    sequence = ps.compile(spin_rotation(8, np.pi, 0), ps.Atom(ladder(8).levels, spin), optimize="count")
    assert len(sequence.pulses) == 1


@pytest.mark.parametrize("envelope", ["square", "flat_top:0.2", "gaussian", [0, 1, 0.3, 0]], ids=str)
def test_with_driven_phases_one_detuned_pulse_makes_any_gate_on_a_complete_graph(envelope):
    atom = ps.Atom([ps.Level(e) for e in (1e9, 0, 3.3e9)], ps.Atom.ideal(3).transitions)
    sequence = ps.compile(haar(3), atom, phases="driven", optimize="count", envelope=envelope)
    (pulse,) = sequence.pulses
    assert all(tone.detuning for tone in pulse.tones)
    assert not sequence.frame.any()
    assert distance_up_to_phase(reference_gate(sequence, "rwa"), haar(3)) < 1e-8


def test_a_driven_phase_gate_on_a_qubit_nears_its_known_least_time():
    """With free detunings, the least area for a turn by theta about z is sqrt(4 pi theta - theta^2)."""
    gate, qubit = np.diag([1, 1j]), ps.Atom.ideal(2)
    sequence = ps.compile(gate, qubit, phases="driven", optimize="time", envelope="square", effort=0.05)
    least = np.sqrt(4 * np.pi * np.pi / 2 - (np.pi / 2) ** 2)
    assert sum(pulse.areas[0] for pulse in sequence.pulses) == pytest.approx(least, rel=5e-3)
    assert distance_up_to_phase(reference_gate(sequence, "rwa"), gate) < 1e-8


def test_a_driven_search_through_a_level_outside_the_encoding():
    options = {"encoding": [2, 0], "phases": "driven"}
    sequence = ps.compile(haar(2), ladder(3), optimize="time", effort=0.05, **options)
    assert sequence.duration < 0.8 * ps.compile(haar(2), ladder(3), **options).duration
    assert distance_up_to_phase(reference_gate(sequence, "rwa")[::-2, ::-2], haar(2)) < 1e-8


@pytest.mark.parametrize("phases", ["virtual", "driven"])
@pytest.mark.parametrize("atom", [ladder(3), ladder(4), ps.Atom.ideal(3)], ids=["star", "ladder", "complete"])
def test_the_derivatives_are_those_of_the_mismatch(atom, phases):
    options = SimpleNamespace(envelope=ps.Envelope("flat_top"), phases=phases, robust="none", seed=0)
    search = GateSearch(haar(atom.n), Graph(atom, tuple(range(atom.n)), None), options, Effort(1, float))
    mask = search.draw_mask(3)
    ansatz, table = Ansatz(search, mask), search.draw_table(mask, 1.0)
    x = ansatz.point(table)
    slopes = np.array([ansatz.residual(x + h) - ansatz.residual(x - h) for h in 1e-6 * np.eye(len(x))]) / 2e-6
    assert distance(ansatz.jacobian(x), slopes.T) < 1e-8
    assert distance(ansatz.point(ansatz.distance(table)[1]), 2 * slopes @ ansatz.residual(x)) < 1e-7


def test_the_shortest_is_no_longer_than_one_tone_at_a_time():
    transmon = ps.Atom.load("transmon")
    single = ps.compile(W(6), transmon, max_tones=1)
    assert single.duration < ps.compile(W(6), transmon).duration
    assert ps.compile(W(6), transmon, optimize="time", effort=1e-9).duration <= single.duration
