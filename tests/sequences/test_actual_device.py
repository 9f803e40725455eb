from dataclasses import replace

import numpy as np
import pytest

import pulses as ps
from tests.schedule import reference
from tests.systems import distance, gate_of, ladder, qubit

NV = ps.Atom.load("nv")
W = ps.gates.walsh_hadamard(3)


def test_the_lines_carry_the_same_signals():
    rng = np.random.default_rng(0)
    described, actual = reference.random_atom(rng), reference.random_atom(rng)
    pulses = reference.random_pulses(rng, described)
    sequence = ps.Sequence(described, [reference.overlap(pulses)], frame=[0.1, 0.2, 0.7])
    energies = np.array([[level.energy for level in atom.levels] for atom in (described, actual)])

    def generator(t, inside):
        """In the picture of the described levels: their Hamiltonian, line by line, with the true elements."""
        h = 2 * np.pi * np.diag(energies[1] - energies[0]) + 0j
        for old, new in zip(described.transitions, actual.transitions, strict=True):
            own = [
                (*timing, [tone for tone in tones if tone["line"] == old.line]) for *timing, tones in pulses
            ]
            entry = reference.atom_hamiltonian(described, own, "lab", t, inside)[old.levels]
            entry *= new.max_rabi / old.max_rabi * np.exp(1j * (new.phase - old.phase))
            h[old.levels] += entry
            h[old.levels[::-1]] += entry.conjugate()
        return -1j * h

    expected = reference.integrate(generator, reference.kinks(pulses, 0), 3)
    assert (
        distance(gate_of(sequence.on(actual), model="lab"), np.exp(1j * sequence.frame)[:, None] * expected)
        < 1e-8
    )


def test_it_agrees_with_a_sweep_of_the_field_and_commutes_with_joining():
    field, gate = 2e-5, ps.compile(W, NV)
    moved = ps.Atom([replace(v, energy=v.energy + v.sensitivity * field) for v in NV.levels], NV.transitions)
    swept = ps.sweep(gate * 2, field=[field], model="crosstalk").infidelity[0]
    assert swept > 1e-2
    for sequence in ((gate * 2).on(moved), gate.on(moved) * 2):
        assert ps.simulate(sequence, model="crosstalk").infidelity == pytest.approx(swept, abs=1e-8)


def test_a_larger_atom_and_a_pair():
    larger = ps.Atom([*ladder(3).levels, ps.Level(7e9)], [*ladder(3).transitions, ps.Transition((2, 3), 1e6)])
    assert ps.simulate(ps.compile(W, ladder(3)).on(larger)).error < 1e-9
    csum = ps.compile(ps.recipes.csum(2))
    stronger = ps.Pair(*csum.atom.atoms, chi=1.1e5)
    assert ps.simulate(csum.on(stronger)).fidelity == pytest.approx(abs(3 + np.exp(0.1j * np.pi)) ** 2 / 16)


@pytest.mark.parametrize(
    ("other", "cause"),
    [("transmon", "another Atom"), (qubit(), "same transition and line"), (ladder(3), "no transition 0-2")],
)
def test_refusals(other, cause):
    with pytest.raises(ps.InputError, match=cause):
        ps.compile(W, NV).on(other)


@pytest.mark.parametrize("prepared", [False, True])
def test_the_phases_of_the_levels_are_a_convention_but_that_of_a_loop_is_not(prepared):
    described, angles = ps.Atom.ideal(3), [0.3, np.pi, -1.1]
    rephased = [replace(t, phase=angles[t.levels[0]] - angles[t.levels[1]]) for t in described.transitions]
    sequence = ps.compile(W, described)
    if prepared:
        sequence = sequence.replace(initial=W[1].conj(), target=[0, 1, 0])
    assert ps.simulate(sequence.on(ps.Atom(described.levels, rephased, budget="power"))).error < 1e-9
    rephased[2] = replace(rephased[2], phase=rephased[2].phase + 1)
    assert ps.simulate(sequence.on(ps.Atom(described.levels, rephased, budget="power"))).infidelity > 1e-2
