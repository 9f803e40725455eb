"""Steps of no duration do nothing, and a Rabi frequency may change sign."""

import numpy as np
import pytest

import pulses as ps

QUBIT = ps.Atom([ps.Level(0), ps.Level(5e9, t1=1e-4)], [ps.Transition((0, 1), 10e6)])
HALF = ps.Pulse(50e-9, [ps.Tone((0, 1), 5e6)])
NONE = ps.Pulse(0, [ps.Tone((0, 1), 8e6, detuning=1e6, drag=1e-9)], "gaussian")


def play(*steps, **options):
    return ps.Sequence(QUBIT, steps, **options)


@pytest.mark.parametrize("engine", ["native", "qutip"])
def test_a_rabi_scan_from_zero(engine):
    rabis, durations = [-5e6, 0, 5e6], [0, 30e-9, 50e-9]

    def build(rabi, duration):
        return play(HALF, ps.Pulse(duration, [ps.Tone((0, 1), rabi)]))

    scan = ps.scan(build, rabi=rabis, duration=durations, engine=engine)
    expected = np.sin(np.pi / 4 + np.pi * np.outer(rabis, durations)) ** 2
    assert scan.populations[..., 1] == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("engine", ["native", "qutip"])
@pytest.mark.parametrize("noise", [False, True])
def test_a_pulse_of_no_duration_alone(engine, noise):
    assert ps.simulate(play(NONE), engine=engine, noise=noise).populations[-1] == pytest.approx([1, 0])


def test_it_takes_no_share_of_the_budget_in_an_overlap():
    sequence = play(ps.Overlap([(0, HALF), (0, NONE), (20e-9, NONE)])) + play(NONE) * 2
    assert ps.simulate(sequence).populations[-1, 1] == pytest.approx(0.5)
    assert ps.simulate(sequence + sequence.inverse()).populations[-1, 0] == pytest.approx(1)


def test_it_still_needs_its_transition():
    with pytest.raises(ps.InputError, match="unknown level 2"):
        play(ps.Pulse(0, [ps.Tone((0, 2), 1e6)]))


def test_an_interaction_of_no_duration():
    steps = [ps.Interaction(0), ps.Parallel([NONE], [])]
    sequence = ps.Sequence(ps.Pair(QUBIT, QUBIT), steps, target=np.eye(4))
    assert ps.simulate(sequence).infidelity < 1e-14
    assert ps.simulate(sequence.inverse()).infidelity < 1e-14


def test_saving(tmp_path):
    sequence = play(NONE, ps.Pulse(1e-8, [ps.Tone((0, 1), -1e6, 0.3)]))
    sequence.save(tmp_path / "a.json")
    assert ps.Sequence.load(tmp_path / "a.json").steps == sequence.steps


def test_a_calibration_passes_over_pulses_of_no_duration():
    plain = ps.compile(ps.gates.shift(2), ps.Atom.load("transmon"))
    empty = ps.Pulse(0, [ps.Tone((0, 1), 1e6)])
    padded = plain.replace(steps=[empty, ps.Overlap([(0, plain.steps[0]), (1e-7, empty)])])
    tuned = ps.calibrate(padded, engine="native", effort=0.05)
    assert len(tuned.pulses) == 1
    assert tuned.duration == pytest.approx(1e-7)
    assert ps.simulate(tuned, model="crosstalk").infidelity < 1e-6


def test_no_seed_is_a_fresh_one_in_every_search_and_simulation():
    flip, noise = ps.compile(ps.gates.shift(2)), ps.Noise(detuning=ps.Spectrum([0, 1e6], [1e3, 1e3]))
    for run in (
        lambda: ps.simulate(flip, noise=noise, shots=8, seed=None, engine="native").infidelity,
        lambda: ps.sweep(flip, amplitude=0.1, samples=1, seed=None).infidelity[0],
        lambda: ps.scan(lambda k: flip * k, k=[1], noise=noise, shots=8, seed=None).populations[0, 0],
    ):
        assert run() != run()
    quick = ps.compile(ps.gates.shift(2), ps.Atom.load("transmon"), optimize="time", seed=None, effort=0.01)
    assert ps.calibrate(quick, seed=None, tolerance=1e-4, engine="native").calibration.infidelity < 1e-4
    with pytest.raises(ps.InputError, match="another Atom"):
        flip.on(np.eye(2))
