import csv
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from dataclasses import replace
from functools import cache, partial

import numpy as np
import pytest
from scipy.linalg import expm

import pulses as ps
from pulses import randomized_benchmarking
from pulses.algebra.clifford import all_cliffords
from pulses.experiments.random_gates import RandomGates
from pulses.sequences.records import Calibration
from tests.systems import distance, ladder, qubit, reference_gate

TRANSMON, IDEAL = ps.Atom.load("transmon"), ps.Atom.ideal(3)
W = ps.gates.walsh_hadamard(3)
TWIST = expm(0.03j * np.array([[1, 1j, 0], [-1j, 0, 1], [0, 1, -1]]))
SHORT = {"lengths": [1, 2, 4], "sequences": 4}


def error_of(unitary):
    n = len(unitary)
    return 1 - (abs(np.trace(unitary)) ** 2 + n) / (n * (n + 1))


def twisted(gate):
    return ps.compile(TWIST @ gate, IDEAL)


@cache
def decaying():
    return randomized_benchmarking(TRANSMON, 3, lengths=[1, 8, 30], noise=True, interleaved=W)


def direct_error(gate):
    return 1 - ps.simulate(ps.compile(gate, TRANSMON), noise=True, engine="native").average_fidelity


def test_decay_alone_gives_the_mean_error_of_the_channels():
    result = decaying().reference
    assert abs(result.gate_error - np.mean([direct_error(g) for g in all_cliffords(3)])) < result.uncertainty
    assert result.uncertainty < 0.06 * result.gate_error
    assert result.bounds is None


def test_an_interleaved_gate_is_measured_alone():
    result = decaying()
    assert abs(result.gate_error - direct_error(W)) < result.uncertainty < 0.15 * result.gate_error
    assert result.bounds[0] < direct_error(W) < result.bounds[1]
    assert result.decay == pytest.approx(result.fit.p.value / result.reference.decay)


@pytest.mark.parametrize("n", [3, 4])
def test_a_known_coherent_error_is_recovered_with_cliffords_and_with_haar_gates(n):
    atom, twist = ps.Atom.ideal(n), np.diag(np.exp(0.05j * np.arange(n)))
    result = randomized_benchmarking(
        atom, compile=lambda gate: ps.compile(twist @ gate, atom), lengths=[1, 3, 8], sequences=60
    )
    assert abs(result.gate_error - error_of(twist)) < result.uncertainty < 0.4 * result.gate_error
    assert result.infidelity == pytest.approx(result.gate_error * (n + 1) / n)
    assert ("Cliffords" in str(result)) == (n == 3)


def miscalibrated(gate, scale=1.0, detuning=0.0):
    sequence = ps.compile(gate, IDEAL, envelope="square")
    steps = [
        replace(
            pulse, tones=[replace(tone, rabi=scale * tone.rabi, detuning=detuning) for tone in pulse.tones]
        )
        for pulse in sequence.pulses
    ]
    return sequence.replace(steps=steps)


def test_errors_that_differ_from_gate_to_gate_give_the_exact_decay_of_a_circuit():
    """That is the largest eigenvalue of the mean of (channel x the ideal one, without its trace).

    It is the same in every basis, and so can lie well below what the mean of the channels' errors implies.
    """
    compile, cliffords = partial(miscalibrated, detuning=20e3), all_cliffords(2)
    made = [reference_gate(compile(gate), "rwa")[:2, :2] for gate in cliffords]
    traceless = np.eye(4) - np.outer([1, 0, 0, 1], [1, 0, 0, 1]) / 2
    pairs = list(zip(cliffords, made, strict=True))
    mean = np.mean([np.kron(np.kron(u, u.conj()), np.kron(g.conj(), g) @ traceless) for g, u in pairs], 0)
    exact = (1 - np.abs(np.linalg.eigvals(mean)).max()) / 2
    result = randomized_benchmarking(IDEAL, 2, compile=compile, lengths=[1, 8, 24], sequences=80)
    assert abs(result.gate_error - exact) < result.uncertainty < 0.25 * exact
    assert np.mean([error_of(g.conj().T @ u) for g, u in pairs]) > 2 * exact


def test_an_interleaved_gate_s_coherent_error_is_recovered():
    weak = miscalibrated(W, scale=0.98)
    direct = error_of(W.conj().T @ reference_gate(weak, "rwa"))
    result = randomized_benchmarking(IDEAL, interleaved=weak, lengths=[1, 2, 4], sequences=240)
    assert abs(result.gate_error - direct) < result.uncertainty < 0.15 * direct


def test_the_bounds_hold_where_an_interleaved_error_cancels_that_of_the_random_gates():
    untwisting = ps.compile(TWIST.conj().T, IDEAL).replace(target=np.eye(3))
    result = randomized_benchmarking(IDEAL, compile=twisted, interleaved=untwisting, lengths=[1, 8, 30])
    assert result.gate_error < 0
    assert 0.6 * error_of(TWIST) < result.bounds[0] < error_of(TWIST) < result.bounds[1]


def test_leakage_is_recovered():
    atom, leak = ps.Atom.ideal(3), expm(0.05j * (np.diag([0, 1], 1) + np.diag([0, 1], -1)))

    def leaky(gate):
        """The guard level's phase differs from gate to gate, as it does in any real sequence."""
        whole = np.diag([0, 0, np.exp(100j * np.angle(gate + 2).ravel() @ [1, 2, 3, 5])])
        whole[:2, :2] = gate
        return ps.compile(leak @ whole, atom).replace(target=None, encoding=None)

    result = randomized_benchmarking(atom, 2, compile=leaky, lengths=[1, 4, 10, 20, 40], sequences=100)
    assert abs(result.leakage - np.sin(0.05) ** 2 / 2) < result.leakage_uncertainty < 0.6 * result.leakage


def test_the_joined_pulses_are_played_at_their_times_and_in_their_frames():
    """Under crosstalk, against SciPy on the manual's Hamiltonian."""
    levels = [ps.Level(0), ps.Level(1e9), ps.Level(1.98e9)]
    atom = ps.Atom(levels, [ps.Transition((0, 1), 2e6), ps.Transition((1, 2), 3e6)])
    compile = partial(ps.compile, atom=atom, encoding=[1, 0], envelope="square")
    result = randomized_benchmarking(atom, [1, 0], compile=compile, model="crosstalk", seed=5, **SHORT)
    for k in range(4):
        sequence, end = RandomGates(atom, (1, 0), compile).sequence(4, np.random.default_rng([5, 4, k]), None)
        populations = np.abs(reference_gate(sequence, "crosstalk")[:, 1]) ** 2
        assert distance([result.survival[2, k], result.leaked[2, k]], populations[[end, 2]]) < 1e-7
    assert result.survival[2].min() < 0.99


def test_the_engines_agree_and_the_workers_do_not_matter():
    options = {"model": "crosstalk", "noise": True, "lengths": [0, 1, 2], "sequences": 3}
    native = randomized_benchmarking(TRANSMON, 2, **options)
    with ThreadPoolExecutor(1) as executor:
        again = randomized_benchmarking(TRANSMON, 2, executor=executor, **options)
        referee = randomized_benchmarking(TRANSMON, 2, executor=executor, engine="qutip", **options)
    assert np.array_equal(native.survival, again.survival)
    assert distance(native.survival, referee.survival) < 1e-7
    assert not native.survival.flags.writeable


def test_a_pair_is_benchmarked_with_the_user_s_compile():
    """Any two-qubit gate is a row of controlled ones, by the cosine-sine decomposition."""
    from scipy.linalg import cossin

    pair = ps.Pair(ps.Atom.ideal(2), ps.Atom.ideal(2))

    def compile(gate):
        circuit, (left, middle, right) = ps.Circuit(2), cossin(gate, 2, 2)
        for factor, control in ((right, 0), (middle, 1), (left, 0)):
            blocks = factor.reshape(2, 2, 2, 2)
            for level in range(2):
                block = blocks[level, :, level] if control == 0 else blocks[:, level, :, level]
                circuit = circuit.controlled(block, control=control, level=level)
        return ps.compile(circuit, pair)

    result = randomized_benchmarking(pair, compile=compile, lengths=[0, 1, 2], sequences=3)
    assert distance(result.survival, 1) < 1e-8
    assert abs(result.gate_error) < result.uncertainty < 1e-7


def test_each_gate_is_compiled_once_and_its_calibration_sets_the_model_without_a_warning():
    compiled = []

    def compile(gate):
        compiled.append(gate)
        return ps.compile(gate, TRANSMON).replace(calibration=Calibration("crosstalk"))

    result = randomized_benchmarking(TRANSMON, 2, compile=compile, lengths=[1, 5, 20], sequences=10)
    assert len(compiled) == 24
    assert result.model == "crosstalk"


def test_a_gate_set_gives_its_levels_and_its_model_and_holds_in_a_circuit():
    gate_set = ps.GateSet.calibrate(TRANSMON, [2, 1], tolerance=1e-7)
    options = {"lengths": [1, 4, 12], "sequences": 10}
    result = randomized_benchmarking(gate_set, **options)
    plain = randomized_benchmarking(TRANSMON, [2, 1], model="crosstalk", **options)
    assert (result.model, result.encoding) == ("crosstalk", (2, 1))
    assert result.gate_error + result.uncertainty < 2e-6 < 1e-3 < plain.gate_error
    with pytest.raises(ps.InputError, match="gate set's levels must be at most 2"):
        randomized_benchmarking(gate_set, 3)


class Interrupted(Executor):
    def __init__(self, tasks):
        self.tasks = tasks

    def submit(self, function, *arguments):
        if not self.tasks:
            raise KeyboardInterrupt
        self.tasks -= 1
        future = Future()
        future.set_result(function(*arguments))
        return future


def test_an_interrupted_run_fits_the_lengths_that_it_finished(tmp_path):
    options = {"noise": True, "sequences": 4}
    with pytest.warns(
        ps.PulsesWarning, match=r"4 of 16 sequences are missing \(numbers 12-15\): interrupted"
    ):
        result = randomized_benchmarking(
            TRANSMON, 2, lengths=[1, 4, 9, 99], executor=Interrupted(3), **options
        )
    assert result.gate_error == randomized_benchmarking(TRANSMON, 2, lengths=[9, 1, 4], **options).gate_error
    result.save(tmp_path / "rb.csv")
    rows = list(csv.DictReader((tmp_path / "rb.csv").read_text().splitlines()))
    assert [row["status"] for row in rows] == ["done"] * 12 + ["missing"] * 4
    assert (rows[6]["length"], rows[6]["sequence"], float(rows[6]["survival"])) == (
        "4",
        "2",
        result.survival[1, 2],
    )


def test_too_little_to_fit_gives_no_figure():
    with pytest.warns(ps.PulsesWarning, match="missing|too few sequences"):
        result = randomized_benchmarking(qubit(), interleaved=np.eye(2), executor=Interrupted(5), **SHORT)
    assert np.isnan([result.gate_error, result.uncertainty, result.leakage, *result.bounds]).all()
    assert "too few sequences" in str(result)


def test_pulses_that_make_other_gates_are_pointed_out():
    with pytest.warns(ps.PulsesWarning, match="already decayed after 4 gates, so there is no figure"):
        result = randomized_benchmarking(
            IDEAL, compile=lambda gate: ps.compile(gate.T, IDEAL), lengths=[4, 5, 6]
        )
    assert np.isnan([result.gate_error, result.infidelity, result.uncertainty]).all()


def test_a_decay_that_is_lost_in_the_scatter_is_pointed_out():
    options = {"noise": ps.Noise(amplitude=0.01), "lengths": [1, 4, 8], "sequences": 4}
    with pytest.warns(ps.PulsesWarning, match="no decay beyond its scatter"):
        randomized_benchmarking(ps.Atom.ideal(2), **options)


def test_a_decay_that_only_the_shortest_sequences_show_is_pointed_out():
    with pytest.warns(ps.PulsesWarning, match="already decayed after 40 gates, so the fit means little"):
        result = randomized_benchmarking(qubit(t1=2e-6), noise=True, lengths=[1, 40, 41], sequences=10)
    assert result.gate_error > 0.01


@pytest.mark.parametrize(
    ("arguments", "options", "cause"),
    [
        (["transmon"], {}, "GateSet or an Atom"),
        ([IDEAL, 4], {}, "has only 3"),
        ([IDEAL, 1], {}, "at least 2"),
        ([IDEAL], {"lengths": [1, 5, 5]}, "3 different lengths"),
        ([IDEAL], {"lengths": [1, 2.5, 5]}, "whole number"),
        ([IDEAL], {"lengths": [1, 2, 10**6]}, "longest sequence"),
        ([IDEAL], {"sequences": 2}, "at least 3"),
        ([IDEAL], {"compile": "portable"}, "must be a function"),
        ([IDEAL], {"compile": lambda gate: gate}, "must return a Sequence"),
        ([IDEAL], {"compile": lambda gate: ps.compile(gate, ladder(3))}, "differs from the benchmarked"),
        ([IDEAL, [2, 1]], {"compile": lambda gate: ps.compile(gate, IDEAL)}, "the same levels"),
        ([IDEAL], {"interleaved": np.eye(2)}, "pass levels=2"),
        ([IDEAL], {"interleaved": ps.Sequence(IDEAL)}, "needs a gate as its target"),
        ([ps.Pair(IDEAL, IDEAL)], {}, "need a `compile`"),
    ],
)
def test_refusals(arguments, options, cause):
    with pytest.raises(ps.InputError, match=cause):
        randomized_benchmarking(*arguments, **options)


def test_leakage_that_returns_before_the_shortest_length_widens_the_interval():
    levels = [ps.Level(0), ps.Level(5e9, t1=5e-6, decays_to=2), ps.Level(1e9, t1=2e-7, decays_to=0)]
    atom = ps.Atom(levels, [ps.Transition((0, 1), 20e6), ps.Transition((0, 2), 1e6, "repump")])
    gates = [ps.simulate(ps.compile(gate, atom), noise=True, engine="native") for gate in all_cliffords(2)]
    error, leakage = np.mean([(1 - gate.average_fidelity, gate.leakage) for gate in gates], axis=0)
    with pytest.warns(ps.PulsesWarning, match="comes back too quickly.*add lengths such as 1, 2"):
        run = randomized_benchmarking(atom, 2, lengths=[50, 100, 150, 200], sequences=12, noise=True)
    assert 3 * run.standard_error < error - run.gate_error < run.uncertainty < error
    assert abs(run.leakage - leakage) < run.leakage_uncertainty


def test_lengths_may_be_whole_floats_with_repeats_and_the_seed_none():
    run = randomized_benchmarking(IDEAL, lengths=np.round(np.geomspace(1, 4, 6)), sequences=3, seed=None)
    assert run.lengths.tolist() == [1, 2, 3, 4]
    assert run.lengths.dtype.kind == "i"
    assert run.survival == pytest.approx(1, abs=1e-7)
