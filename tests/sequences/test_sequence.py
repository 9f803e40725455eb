import numpy as np
import pytest

import pulses as ps
from tests.systems import distance, gate_of, ladder, qubit, random_sequence, random_steps

W = ps.gates.walsh_hadamard(3)


def test_a_frame_is_pushed_through_what_follows():
    phases = np.diag([1, 1j, -1])
    for first, second in [(phases, W), (W, phases), (W, W)]:
        result = ps.simulate(ps.compile(first) + ps.compile(second))
        assert distance(result.block, second @ first) < 1e-9
        assert result.error < 1e-9


@pytest.mark.parametrize("seed", range(8))
def test_inverse_and_repeats_of_detuned_dragged_pulses(seed):
    sequence = random_sequence(seed)
    gate = gate_of(sequence)
    assert distance(gate_of(sequence.inverse()), gate.conj().T) < 1e-8
    assert distance(gate_of(3 * sequence), gate @ gate @ gate) < 1e-8
    assert distance((sequence * 2).target, sequence.target @ sequence.target) < 1e-14
    assert not (sequence * 0).steps


def test_a_wait_keeps_the_target_and_an_unknown_pulse_drops_it():
    atom = ladder(4)
    gate = ps.compile(W, atom)
    waited = gate + ps.Sequence(atom, [ps.Delay(1e-6)])
    assert waited.encoding == (0, 1, 2)
    assert distance(waited.target, W) == 0
    assert (gate + ps.Sequence(atom, gate.steps)).target is None


def test_pair_sequences_join_and_invert():
    rng, atoms = np.random.default_rng(1), (ladder(2), ladder(3))
    step = ps.Parallel(*(random_steps(rng, atom) for atom in atoms))
    local = ps.Sequence(ps.Pair(*atoms), [step], frame=np.add.outer([0.1, 0.5], [1, 2, 4]).ravel())
    assert distance(gate_of(local + local.inverse()), np.eye(6)) < 1e-8
    csum = ps.compile(ps.recipes.csum(3))
    assert distance(gate_of(csum * 3), np.eye(9)) < 1e-12
    with pytest.raises(ps.InputError, match="cannot be played backwards"):
        csum.inverse()


def test_table():
    pulse = ps.Pulse(5e-7, [ps.Tone((0, 1), 1e6, 0.25)])
    sequence = ps.Sequence(qubit(), [ps.Delay(2e-9), pulse], frame=[0, 1], notes=["<b>"])
    assert " ".join(str(sequence).splitlines()[3].split()) == "1 2 ns 500 ns square 0-1 1 MHz 1 0.2500"
    assert "0.0000, 1.0000" in str(sequence)
    assert "&lt;b&gt;" in sequence._repr_html_()


def played(atom, *tones, envelope="square"):
    return ps.Sequence(atom, [ps.Pulse(1e-7, tones, envelope)])


@pytest.mark.parametrize(("budget", "most"), [("amplitude", 0.5), ("power", 0.5**0.5), ("tone", 1)])
def test_each_budget_has_its_own_limit(budget, most):
    atom = ladder(3, budget=budget)
    assert played(atom, *(ps.Tone(t.levels, most * t.max_rabi) for t in atom.transitions)).duration == 1e-7
    with pytest.raises(ps.InputError, match=f"over the {budget} budget of line 'main'.*1.001 times"):
        played(atom, *(ps.Tone(t.levels, 1.001 * most * t.max_rabi) for t in atom.transitions))


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: played(ladder(3), ps.Tone((0, 2), 1)), "no transition 0-2"),
        (lambda: played(ladder(3), ps.Tone((0, 7), 1)), "unknown level 7"),
        (lambda: played(ladder(3), ps.Tone((1, 0), 1)), "lower in energy"),
        (lambda: played(qubit(), ps.Tone((0, 1), 9e5, drag=2e-8), envelope="flat_top"), "budget"),
        (lambda: played(qubit(), ps.Tone((0, 1), 1e12, drag=1e308)), "budget"),
        (lambda: played(qubit()), "at least one tone"),
        (lambda: ps.Pulse(-1, [ps.Tone((0, 1), 1)]), "zero or positive"),
        (lambda: ps.Sequence(qubit(), encoding={1, 0}), "set has no order"),
        (lambda: ps.Sequence(qubit()).save(None), "file name"),
        (lambda: ps.Delay(-1), "zero or positive"),
        (lambda: ps.Sequence(qubit(), frame=[0]), "one angle for each"),
        (lambda: ps.Sequence(qubit(), encoding=[0, 0]), "different levels"),
        (lambda: ps.Sequence(qubit(), [ps.Interaction(1)]), "Pulse or Delay"),
        (lambda: ps.Sequence(qubit()) + ps.Sequence(ladder(2)), "different atoms"),
        (
            lambda: ps.compile(W, ladder(4)) + ps.compile(W, ladder(4), encoding=[1, 2, 3]),
            "different encodings",
        ),
        (lambda: ps.compile(W) * -1, "at least 0"),
        (lambda: ps.Sequence(ps.Pair(qubit(), qubit()), frame=[0, 0, 0, 1]), "first atom's angle plus"),
        (lambda: ps.Sequence(ps.Pair(qubit(), qubit()), encoding=[0, 3]), "combine each"),
    ],
)
def test_refusals(build, cause):
    with pytest.raises(ps.InputError, match=cause):
        build()


def test_a_raman_pulse_shows_the_frequency_at_which_it_flops():
    tones = [ps.Tone((k, 2), 10e6, detuning=1e9) for k in (0, 1)]
    sequence = ps.Sequence(ps.Atom.load("lambda"), [ps.Pulse(0.5 / 50e3, tones)])
    assert "50 kHz on 0-1" in str(sequence)
    assert "area/pi" not in str(sequence)
    assert ps.simulate(sequence).populations[-1, 1] > 0.999
