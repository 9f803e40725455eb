import csv
import multiprocessing
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest

import pulses as ps
from pulses.sequences.records import Calibration
from tests.systems import MODELS, distance, element, integrated, qubit, random_sequence

FLIP = ps.compile(ps.gates.shift(2), qubit(sensitivity=2e10), envelope="square")
MANY = np.linspace(-0.1, 0.1, 100)


@pytest.fixture(autouse=True)
def tasks_of_16_points(monkeypatch):
    monkeypatch.setattr("pulses.experiments.sweeps.points_per_task", lambda *_: 16)


@pytest.mark.parametrize("engine", ["native", "qutip"])
def test_rabi_formula_on_a_grid(engine):
    """An oscillator that is high and a level that a field raises cancel each other."""
    axes = {"amplitude": [-0.1, 0.2], "detuning": [0, 2e5, -3e5], "timing": [0.05], "field": [0, 1e-5]}
    with ThreadPoolExecutor(1) as executor:
        sweep = ps.sweep(FLIP, engine=engine, executor=executor, **axes)
    amplitude, detuning, timing, field = np.meshgrid(*axes.values(), indexing="ij")
    rabi, off = 1e6 * (1 + amplitude), detuning - 2e10 * field
    rate, time = np.hypot(rabi, off), 5e-7 * (1 + timing)
    flipped = (rabi / rate * np.sin(np.pi * rate * time)) ** 2
    assert list(sweep.axes) == list(axes)
    assert distance(sweep.infidelity, 1 - flipped * np.cos(np.pi * detuning * time) ** 2) < 1e-8


def test_an_oscillator_drifts_during_a_wait():
    waited = ps.Sequence(FLIP.atom, [ps.Delay(1e-3)]) + FLIP
    assert ps.sweep(waited, detuning=[125]).infidelity == pytest.approx([0.5], abs=1e-3)


@pytest.mark.parametrize("noise", [False, True])
@pytest.mark.parametrize("model", MODELS)
def test_engines_agree_on_random_samples(model, noise):
    sequence = random_sequence(3, noisy=True)
    sequence = ps.Sequence(sequence.atom, sequence.steps, encoding=[2, 0], target=np.eye(2))
    options = {
        "amplitude": 0.05,
        "detuning": 1e5,
        "timing": 0.05,
        "field": 1e-5,
        "model": model,
        "noise": noise,
    }
    with ThreadPoolExecutor(1) as executor:
        referee = ps.sweep(sequence, samples=3, engine="qutip", executor=executor, **options)
    native = ps.sweep(sequence, samples=11, **options)
    assert distance(referee.infidelity, native.infidelity[:3]) < 1e-7
    assert distance(referee.leakage, native.leakage[:3]) < 1e-7


def gate_with_errors(sequence, amplitude=0, detuning=0, timing=0, field=0):
    """The manual's tables of models and of errors, written out for `crosstalk` and integrated by SciPy."""
    atom, gate, start = sequence.atom, np.eye(sequence.atom.n), 0.0
    shifts = np.diag([2 * np.pi * field * level.sensitivity for level in atom.levels])

    def hamiltonian(t):
        h = np.zeros((atom.n, atom.n), complex)
        for tone in getattr(step, "tones", ()):
            u, own = (t - start) / duration, atom.transition(*tone.levels)
            shape = step.envelope(u) + 1j * tone.drag * step.envelope.slope(u) / duration
            g = (1 + amplitude) * tone.rabi * shape * np.exp(1j * tone.phase)
            cycles = tone.detuning * (t - start) + (atom.frequency(*tone.levels) + detuning) * t
            for other in atom.transitions:
                if other.line == own.line:
                    beat = np.exp(2j * np.pi * (cycles - atom.frequency(*other.levels) * t))
                    h[other.levels] += np.pi * element(other) / element(own) * g * beat
        return h + h.conj().T + shifts

    for step in sequence.steps:
        duration = step.duration * (1 + timing)
        gate = integrated(hamiltonian, start, duration, atom.n) @ gate
        start += duration
    return np.exp(1j * sequence.frame)[:, None] * gate


@pytest.mark.parametrize(
    "errors",
    [
        {"amplitude": 0.07},
        {"detuning": 3e5},
        {"timing": 0.06},
        {"field": 2e-5},
        {"amplitude": -0.05, "detuning": -2e5, "timing": -0.04, "field": 1e-5},
    ],
    ids="+".join,
)
def test_each_error_against_a_separate_integration(errors):
    """The tones' neighbours are close, so it matters when each pulse starts."""
    levels = [ps.Level(0), ps.Level(1e9, sensitivity=1e10), ps.Level(1.991e9, sensitivity=-2e10)]
    atom = ps.Atom(levels, [ps.Transition((0, 1), 5e6), ps.Transition((1, 2), 7e6, phase=0.4)])
    lower, upper = ps.Tone((0, 1), 2e6, 0.3, 4e5, 5e-9), ps.Tone((1, 2), 3e6, -1.1, -7e5)
    steps = [
        ps.Pulse(130e-9, [lower], "blackman"),
        ps.Delay(170e-9),
        ps.Pulse(110e-9, [lower, upper], "gaussian"),
        ps.Delay(90e-9),
        ps.Pulse(70e-9, [upper]),
    ]
    played = ps.Sequence(atom, steps, frame=[0.2, -0.5, 0.9])
    sequence = ps.Sequence(atom, steps, frame=played.frame, target=gate_with_errors(played, **errors))
    sweep = ps.sweep(sequence, model="crosstalk", **{name: [0, x] for name, x in errors.items()})
    assert sweep.error.flat[0] > 0.05
    assert sweep.error.flat[-1] < 1e-7


def test_a_prepared_ket_is_scored_by_its_state_fidelity():
    """A gate's score would count the phase that a detuned oscillator gives the other level too."""
    flipped = FLIP.replace(initial=[1, 0], target=[0, 1])
    rate = np.hypot(1e6, 4e5)
    for noise in (False, True):
        sequence = flipped.replace(atom=qubit(t1=1e6))
        sweep = ps.sweep(sequence, detuning=[4e5], noise=noise)
        assert distance(sweep.infidelity, 1 - (1e6 / rate * np.sin(np.pi * rate * 5e-7)) ** 2) < 1e-8


def test_leaving_out_a_calibration_s_model_warns():
    calibrated = FLIP.replace(calibration=Calibration("crosstalk"))
    with pytest.warns(ps.PulsesWarning, match="pass model='crosstalk'"):
        assert ps.sweep(calibrated, amplitude=[0]).model == "rwa"
    assert ps.sweep(calibrated, amplitude=[0], model="rwa").model == "rwa"


def test_rwa_warns_of_what_it_leaves_out():
    with pytest.warns(ps.PulsesWarning, match="check that energies are in Hz"):
        ps.sweep(ps.compile(ps.gates.shift(2), qubit(frequency=4.1)), amplitude=[0])


def test_a_sweep_cannot_be_changed():
    grid, sample = ps.sweep(FLIP, amplitude=[0, 0.1]), ps.sweep(FLIP, amplitude=0.1, samples=3)
    for sweep in (grid, sample):
        for array in (sweep.infidelity, sweep.leakage, sweep.error, *sweep.parameters.values()):
            with pytest.raises(ValueError, match="read-only"):
                array[0] = 1


def test_a_pair_is_swept_too():
    sweep = ps.sweep(ps.compile(ps.Circuit(2).controlled(ps.gates.clock(2))), timing=MANY)
    assert distance(sweep.infidelity, 1 - np.abs(3 + np.exp(1j * np.pi * MANY)) ** 2 / 16) < 1e-12


def test_random_samples_are_seeded_and_have_the_width_asked_for():
    first, second, other = (ps.sweep(FLIP, amplitude=0.02, samples=2000, seed=seed) for seed in (1, 1, 2))
    assert np.array_equal(first.infidelity, second.infidelity)
    assert not np.array_equal(first.infidelity, other.infidelity)
    assert first.parameters["amplitude"].std() == pytest.approx(0.02, rel=0.05)


def test_the_numbers_do_not_depend_on_the_workers():
    expected = ps.sweep(FLIP, detuning=1e6 * MANY).infidelity
    processes = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))
    for executor in (ThreadPoolExecutor(1), ThreadPoolExecutor(5), processes):
        with executor:
            assert np.array_equal(ps.sweep(FLIP, detuning=1e6 * MANY, executor=executor).infidelity, expected)


class Faulty(Executor):
    """Its second task fails, or is interrupted."""

    def __init__(self, fault):
        self.fault, self.tasks = fault, 0

    def submit(self, function, *arguments):
        self.tasks += 1
        future = Future()
        if self.tasks != 2:
            future.set_result(function(*arguments))
        elif self.fault is KeyboardInterrupt:
            raise KeyboardInterrupt
        else:
            future.set_exception(self.fault("worker lost"))
        return future


@pytest.mark.parametrize(
    ("fault", "message", "missing"),
    [
        (OSError, r"numbers 16-31\): OSError: worker lost", 16),
        (KeyboardInterrupt, r"16-99\): interrupted", 84),
    ],
)
def test_finished_points_are_kept(fault, message, missing, tmp_path, monkeypatch):
    monkeypatch.setattr("pulses.experiments.interpolation._SHARE", 0)
    with pytest.warns(ps.PulsesWarning, match=message):
        sweep = ps.sweep(FLIP, amplitude=MANY, executor=Faulty(fault))
    assert sweep.missing.sum() == missing
    assert distance(sweep.infidelity[~sweep.missing], np.sin(np.pi * MANY[~sweep.missing] / 2) ** 2) < 1e-12
    assert f"{missing} of 100 points are missing" in str(sweep)
    sweep.save(tmp_path / "sweep.csv")
    rows = list(csv.DictReader((tmp_path / "sweep.csv").read_text().splitlines()))
    assert [row["status"] == "missing" for row in rows] == sweep.missing.tolist()
    assert (float(rows[0]["amplitude"]), float(rows[0]["infidelity"])) == (-0.1, sweep.infidelity[0])


@pytest.mark.parametrize(
    ("sequence", "options", "cause"),
    [
        (FLIP, {}, "nothing to sweep"),
        (FLIP, {"timing": [-1]}, "above -1"),
        (FLIP, {"amplitude": []}, "at least 1"),
        (FLIP, {"amplitude": [np.nan]}, "not finite"),
        (FLIP, {"amplitude": MANY, "samples": 5}, "standard deviation"),
        (FLIP, dict.fromkeys(["amplitude", "detuning", "timing", "field"], MANY), "at most 10000000"),
        (FLIP, {"amplitude": MANY, "executor": 4}, "Executor"),
        (FLIP, {"field": [1e8], "engine": "qutip"}, "hours"),
        (ps.compile(np.eye(2)), {"field": [1e-4]}, "has a sensitivity"),
        (ps.Sequence(qubit()), {"amplitude": MANY}, "target"),
    ],
)
def test_refusals(sequence, options, cause):
    with pytest.raises(ps.InputError, match=cause):
        ps.sweep(sequence, **options)


@pytest.mark.parametrize("tolerance", [1e-4, 1e-8])
def test_every_point_keeps_the_tolerance_when_its_neighbours_are_easier(tolerance, monkeypatch):
    monkeypatch.setattr("pulses.experiments.sweeps.points_per_task", lambda *_: 96)
    options = {"amplitude": np.repeat([-1, -0.99, 0, 3], 24), "model": "crosstalk"}
    loose, exact = (ps.sweep(random_sequence(7, 4), tolerance=t, **options) for t in (tolerance, 1e-13))
    assert distance(loose.error, exact.error) < tolerance
