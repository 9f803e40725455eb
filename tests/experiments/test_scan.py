import csv
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import pulses as ps
from pulses import Noise, scan
from pulses.sequences.records import Calibration
from tests.systems import distance, qubit, random_sequence, reference_gate

ATOM = qubit()


def rabi(detuning=0.0, duration=5e-7, atom=ATOM):
    return ps.Sequence(atom, [ps.Pulse(duration, [ps.Tone((0, 1), 1e6, detuning=detuning)])])


def rabi_formula(detuning, duration):
    rate = np.hypot(1e6, detuning)
    return (1e6 / rate * np.sin(np.pi * rate * duration)) ** 2


@pytest.mark.parametrize(("engine", "points"), [("native", 41), ("qutip", 3)])
def test_a_chevron_follows_rabi_s_formula(engine, points):
    detunings, durations = np.linspace(-5e6, 5e6, points), np.linspace(1e-8, 3e-6, points + 1)
    with ThreadPoolExecutor(2) as executor:
        result = scan(rabi, duration=durations, detuning=detunings, engine=engine, executor=executor)
    assert list(result.axes) == ["duration", "detuning"]
    assert distance(result.populations[..., 1], rabi_formula(detunings, durations[:, None])) < 1e-8
    assert not result.populations.flags.writeable


def test_ramsey_fringes_decay_with_t2_from_a_wait_of_zero():
    atom, waits = qubit(rabi=1e12, frequency=1e15, t2=2e-6), np.linspace(0, 4e-6, 21)
    half = ps.Pulse(0.25e-12, [ps.Tone((0, 1), 1e12, detuning=7e5, running=True)])
    result = scan(lambda wait: ps.Sequence(atom, [half, ps.Delay(wait), half]), wait=waits, noise=True)
    fringes = (1 + np.exp(-waits / 2e-6) * np.cos(2 * np.pi * 7e5 * waits)) / 2
    assert distance(result.populations[:, 1], fringes) < 1e-5


def test_atoms_envelopes_and_numbers_of_steps_may_all_vary():
    def build(seed, repeats, envelope):
        sequence = random_sequence(seed)
        first = sequence.steps[0]
        pulse = ps.Pulse(first.duration, first.tones, envelope)
        return ps.Sequence(sequence.atom, [pulse, ps.Delay(3e-8)] * repeats)

    result = scan(
        build, seed=[1, 2], repeats=range(3), envelope=["square", "blackman"], model="crosstalk", initial=1
    )
    for place in [(0, 0, 0), (0, 2, 1), (1, 1, 0), (1, 2, 1)]:
        sequence = build(*(values[place] for values in result.parameters.values()))
        assert (
            distance(result.populations[place], np.abs(reference_gate(sequence, "crosstalk")[:, 1]) ** 2)
            < 1e-8
        )


@pytest.mark.parametrize("noise", [False, True])
def test_a_mixed_initial_state(noise):
    density = np.array([[0.7, 0.1 + 0.3j], [0.1 - 0.3j, 0.3]])
    result = scan(rabi, detuning=[4e5], atom=qubit(t1=1e6), initial=density, noise=noise)
    gate = reference_gate(rabi(4e5), "rwa")
    assert distance(result.populations[0, 0], (gate @ density @ gate.conj().T).diagonal()) < 1e-8


def test_each_point_starts_from_its_own_prepared_ket():
    result = scan(lambda k: ps.Sequence(ATOM, initial=np.eye(2)[k], target=np.eye(2)[k]), k=[0, 1])
    assert np.array_equal(result.populations, np.eye(2))


def test_an_interrupted_scan_keeps_its_points(tmp_path):
    class AtOnce(ThreadPoolExecutor):
        def submit(self, function, *arguments):
            future = super().submit(function, *arguments)
            future.result()
            return future

    def build(detuning):
        if detuning == 30e4:
            raise KeyboardInterrupt
        return rabi(detuning)

    detunings = np.arange(50) * 1e4
    with AtOnce(1) as executor, pytest.warns(ps.PulsesWarning, match=r"numbers 24-49\): interrupted"):
        result = scan(build, detuning=detunings, executor=executor)
    assert distance(result.populations[:24, 1], rabi_formula(detunings[:24], 5e-7)) < 1e-8
    assert "26 of 50 points are missing" in str(result)
    result.save(tmp_path / "scan.csv")
    rows = list(csv.DictReader((tmp_path / "scan.csv").read_text().splitlines()))
    assert (float(rows[3]["detuning"]), float(rows[3]["population_1"])) == (3e4, result.populations[3, 1])
    assert list(rows[-1].values()) == ["490000.0", "", "", "missing"]


def test_rwa_warns_if_any_one_point_meets_another_transition():
    transmon, detunings = ps.Atom.load("transmon"), np.linspace(0, -329.7e6, 31)
    with pytest.warns(ps.PulsesWarning, match=r"transition 1-2 .* \(at detuning=-2198"):
        scan(lambda detuning: rabi(detuning, atom=transmon), detuning=detunings)


def test_a_calibrated_point_warns_if_the_model_is_left_out():
    def build(tuned):
        return rabi().replace(calibration=Calibration("lab") if tuned else None)

    with pytest.warns(ps.PulsesWarning, match="pass model='lab'") as caught:
        scan(build, tuned=[False, True, True])
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("build", "options", "cause"),
    [
        (
            rabi,
            {"detuning": [1e5], "duration": [1e-6, -1]},
            r"detuning=100000.0, duration=-1: .* must be zero or positive",
        ),
        (lambda x: rabi(1 / x), {"x": np.arange(20, -1, -1)}, "at x=0: ZeroDivisionError"),
        (lambda x: None, {"x": [2]}, "at x=2 it returned None"),
        (rabi, {"phase": [1]}, "unexpected keyword argument 'phase'"),
        (rabi, {"detuning": [0], "tolerance": 1}, "tolerance must lie"),
        (rabi, {"detuning": [0], "shots": 10}, "those of a Noise"),
        (rabi, {"detuning": [0], "noise": Noise(field=1e-9)}, "has a sensitivity"),
        (rabi(), {"x": [1]}, "needs a function"),
        (rabi, {}, "nothing to scan"),
        (rabi, {"detuning": []}, "detuning is empty"),
        (rabi, {"detuning": range(10**4), "duration": range(10**4)}, "at most 10000000"),
        (rabi, {"atom": [ATOM, ps.Atom.ideal(3)]}, "same levels"),
        (rabi, {"detuning": [1e6], "initial": 2}, "initial level"),
        (rabi, {"duration": [1e-7, 1e3], "model": "lab", "engine": "qutip"}, r"at duration=1000.0, .* hours"),
    ],
)
def test_refusals(build, options, cause):
    with ThreadPoolExecutor(1) as executor, pytest.raises(ps.InputError, match=cause):
        scan(build, executor=executor, **options)
