"""Weak transitions are avoided: routes, trees and the choice of plan weigh time."""

from dataclasses import replace
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest

import pulses as ps
from tests.systems import distance, distance_up_to_phase, haar, random_atom, reference_gate

W = ps.gates.walsh_hadamard
# Random atoms have crowded spectra, and `simulate` says so. Here only the gate under rwa matters.
pytestmark = pytest.mark.filterwarnings("ignore:the model 'rwa' leaves out")
WEAK_LINK = ps.Atom.load(Path(__file__).parents[1] / "fixtures" / "weak-link.toml")
LADDER = replace(WEAK_LINK, transitions=WEAK_LINK.transitions[:2])


def joins(transitions, levels):
    reached = {levels[0]}
    for _ in transitions:
        reached |= {k for t in transitions if reached & set(t.levels) for k in t.levels}
    return reached >= set(levels)


def without_the_weakest(atom, encoding):
    """The atom as it loses one transition after another, but for those that the encoding needs."""
    for weakest in sorted(atom.transitions, key=lambda t: t.max_rabi):
        others = [t for t in atom.transitions if t != weakest]
        if joins(others, encoding):
            atom = replace(atom, transitions=others)
            yield atom


@pytest.mark.parametrize("seed", range(16))
def test_weak_transitions_never_cost_more_than_half_as_much_again(seed):
    rng = np.random.default_rng(seed)
    n = int(rng.integers(3, 6))
    atom = random_atom(rng, n)
    edges = {tuple(sorted(t.levels)) for t in atom.transitions}
    edges |= {pair for pair in combinations(range(n), 2) if rng.random() < 0.5}
    transitions = [
        ps.Transition(e, 10 ** rng.uniform(0, 6), str(rng.choice(atom.lines))) for e in sorted(edges)
    ]
    atom = replace(atom, transitions=transitions)
    encoding = rng.permutation(n)[: rng.integers(2, n + 1)].tolist()
    gate = [haar(len(encoding), seed), W(len(encoding)), ps.gates.shift(len(encoding))][seed % 3]
    options = {
        "encoding": encoding,
        "max_tones": [None, None, 1, 2][rng.integers(4)],
        "phases": "driven" if seed % 4 == 0 else "virtual",
        "envelope": "square",
    }
    sequence = ps.compile(gate, atom, **options)
    assert distance_up_to_phase(ps.simulate(sequence, engine="native").block, gate) < 1e-10
    for poorer in without_the_weakest(atom, encoding):
        assert sequence.duration <= 1.5 * ps.compile(gate, poorer, **options).duration


@pytest.mark.parametrize("options", [{}, {"phases": "driven"}, {"robust": "bb1"}, {"max_tones": 1}], ids=str)
def test_a_nearly_forbidden_transition_is_left_alone(options):
    rich, poor = (ps.compile(W(3), atom, **options) for atom in (WEAK_LINK, LADDER))
    assert rich.duration == pytest.approx(poor.duration, rel=1e-9, abs=0)


@pytest.mark.parametrize("optimize", ["none", "count", "time"])
def test_a_swap_goes_round_through_a_level_outside_the_encoding(optimize):
    swap = ps.gates.shift(2)
    sequence = ps.compile(swap, WEAK_LINK, encoding=[0, 2], optimize=optimize, effort=0.02)
    assert sequence.duration < 76e-9
    assert "outside the encoding: 1" in sequence.notes[-1]
    assert distance(reference_gate(sequence, "rwa")[::2, ::2], swap) < 1e-8


def test_a_slightly_weak_transition_leaves_the_papers_decomposition_in_place():
    atom = replace(LADDER, transitions=[*LADDER.transitions, ps.Transition((0, 2), 15e6)])
    assert ps.compile(W(3), atom).steps == ps.compile(ps.decompose(W(3)), atom).steps


def test_many_levels_with_strengths_over_six_decades():
    rng, n = np.random.default_rng(0), 12
    strong = [ps.Transition((0, k), 1e6) for k in range(1, n)]
    weak = [ps.Transition(pair, 10 ** rng.uniform(0, 5)) for pair in combinations(range(1, n), 2)]
    rich, star = (ps.Atom(ps.Atom.ideal(n).levels, each) for each in (strong + weak, strong))
    assert ps.compile(W(n), rich).duration <= 1.5 * ps.compile(W(n), star).duration


def test_an_ion_whose_beam_nearly_forbids_some_transitions():
    pytest.importorskip("atomic_physics")
    states = ["S1/2 m=-1/2", "S1/2 m=1/2", "D5/2 m=-1/2", "D5/2 m=1/2"]
    atom = ps.Atom.from_ion("ca40", 4e-4, states, max_rabi=1e5, polarization_angle=1.5708)
    strong = replace(atom, transitions=[t for t in atom.transitions if t.max_rabi > 1e3])
    assert strong != atom
    assert ps.compile(W(4), atom).duration <= 1.5 * ps.compile(W(4), strong).duration


def test_driven_phases_of_a_product_avoid_the_weak_transition():
    sequence = ps.compile(ps.recipes.clock(3), WEAK_LINK, phases="driven")
    assert {tone.levels for pulse in sequence.pulses for tone in pulse.tones} <= {(0, 1), (1, 2)}
    assert distance_up_to_phase(reference_gate(sequence, "rwa"), ps.gates.clock(3)) < 1e-8
    subset = ps.compile(ps.Phases([0, 1]), WEAK_LINK, encoding=[0, 2], phases="driven")
    assert subset.duration < 1e-6


def test_a_product_that_is_far_too_slow_is_played_as_written_and_warns():
    with pytest.warns(ps.PulsesWarning, match=r"weak transition 0-2.* 5\d\.?\d* ns.*matrix\(\)"):
        assert ps.compile(ps.recipes.walsh_hadamard(3), WEAK_LINK).duration > 100e-6
    with pytest.warns(ps.PulsesWarning, match="as written, and the same gate"):
        ps.compile(ps.Product([ps.recipes.shift(3)] * 31))
    ps.compile(ps.recipes.shift(3), WEAK_LINK)
    ps.compile(ps.Rotation.jarlskog(2, [1], 2 * np.pi))
