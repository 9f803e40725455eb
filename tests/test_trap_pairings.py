"""A trap with each other feature: it counts the motion, or is refused with its reason."""

import csv
from functools import partial

import numpy as np
import pytest
from scipy.linalg import expm

import pulses as ps
from pulses.testing import assert_gate
from tests.systems import distance, integrated, qubit

ION = qubit(50e6, 200e3)
NU, ETA = 1.03e6, 0.2
COLD = ps.Trap([ION], [ps.Mode(NU, ETA)])
HOT = ps.Trap([ION], [ps.Mode(NU, 0.02, mean=100)])
FLIP = ps.gates.shift(2)
simulate = partial(ps.simulate, engine="native")


def on_sideband(duration, sideband=1, **tone):
    return ps.Pulse(duration, [ps.Tone((0, 1), 150e3, sideband=sideband, **tone)], "blackman")


# Neither start is a whole number of the mode's periods, and the two pulses interfere.
RAMSEY = ps.Sequence(
    COLD,
    [
        ps.Delay(0.3e-6),
        on_sideband(12e-6, phase=0.4, detuning=9e3),
        ps.Delay(1.3e-6),
        on_sideband(12e-6, phase=1.5),
    ],
)


def excitation_under(signal, duration, count=7):
    """Of the cold ion, under a line that carries Re[signal(t) exp(2 pi i f t)] at its transition's frequency f."""
    lowering = np.diag(np.sqrt(np.arange(1, count)), 1)
    kick = expm(-1j * ETA * (lowering + lowering.T))

    def h(t):
        turn = np.exp(2j * np.pi * NU * t * np.arange(count))
        term = np.pi * 200e3 * signal(t) * np.kron([[0, 1], [0, 0]], turn[:, None] * kick * turn.conj())
        return term + term.conj().T

    return np.sum(np.abs(integrated(h, 0, duration, 2 * count)[count:, 0]) ** 2)


@pytest.fixture(scope="module")
def excitation():
    value = simulate(RAMSEY, model="crosstalk").populations[-1, 1]
    assert 0.1 < value < 0.9
    return value


def test_exported_samples_drive_an_oscillator_as_simulated(tmp_path, excitation):
    from scipy.interpolate import CubicSpline

    ps.export(RAMSEY, tmp_path / "iq.npz", sample_rate=200e6, lo=50.5e6)
    with np.load(tmp_path / "iq.npz") as saved:
        wave = saved["i"][0] + 1j * saved["q"][0]
    smooth = CubicSpline((np.arange(len(wave)) + 0.5) / 200e6, wave)
    played = excitation_under(lambda t: smooth(t) * np.exp(2j * np.pi * 0.5e6 * t), RAMSEY.duration)
    assert played == pytest.approx(excitation, abs=1e-4)


def test_the_table_drives_an_oscillator_as_simulated(tmp_path, excitation):
    ps.export(RAMSEY, tmp_path / "table.csv")
    rows = [
        r for r in csv.DictReader((tmp_path / "table.csv").read_text().splitlines()) if r["kind"] == "tone"
    ]
    assert [row["sideband"] for row in rows] == ["blue", "blue"]
    names = ("start_s", "duration_s", "amplitude", "frequency_hz", "phase_rad")
    start, duration, amplitude, frequency, phase = np.array([[float(row[k]) for row in rows] for k in names])

    def signal(t):
        u = np.clip((t - start) / duration, 0, 1)
        shape = 0.42 - 0.5 * np.cos(2 * np.pi * u) + 0.08 * np.cos(4 * np.pi * u)
        return np.sum(amplitude * shape * np.exp(1j * (2 * np.pi * (frequency - 50e6) * t + phase)))

    assert excitation_under(signal, RAMSEY.duration) == pytest.approx(excitation, abs=1e-5)


def test_two_ions_export_frames_and_no_interaction(tmp_path):
    gate = ps.compile(ps.recipes.csum(2), ps.Trap([ION, ION], [ps.Mode(NU, ETA)]))
    ps.export(gate, tmp_path / "iq.npz", sample_rate=50e6)
    with np.load(tmp_path / "iq.npz") as saved:
        assert saved["lines"].tolist() == ["0:main", "1:main"]
        assert {"frame_0", "frame_1", "interaction", "shifts"} & set(saved) == {"frame_0", "frame_1"}
    ps.export(gate, tmp_path / "table.csv")
    assert "shift" not in (tmp_path / "table.csv").read_text()


def test_openpulse_has_the_sidebands_frequency(tmp_path):
    pytest.importorskip("oqpy")
    ps.export(ps.Sequence(COLD, [on_sideband(12e-6, -1)]), tmp_path / "red.qasm3", sample_rate=10e6)
    assert f"newframe(main_port, {50e6 - NU}," in (tmp_path / "red.qasm3").read_text()


@pytest.mark.parametrize(
    ("attempt", "reason"),
    [
        (lambda: ps.export(ps.compile(FLIP, HOT), "gate.qasm"), "DITQASM has no modes"),
        (lambda: ps.GateSet.calibrate(HOT, 2), "does not count a trap's motion"),
        (lambda: ps.optimal_control(FLIP, HOT), "does not count a trap's motion"),
        (lambda: ps.fit(ps.Experiment([RAMSEY]), [[5, 5]]), "does not count a trap's motion"),
        (lambda: ps.Experiment.characterize(HOT), "a trap's ions in turn"),
        (lambda: RAMSEY.on(ION), "has no modes"),
        (lambda: ps.compile(FLIP, HOT) + ps.compile(FLIP, COLD), "differ"),
        (lambda: ps.randomized_benchmarking(ps.Trap.load("ca40-trap")), "`compile` of your own"),
    ],
)
def test_refusals(attempt, reason, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(ps.InputError, match=reason):
        attempt()


def thermal_loss(mean):
    """Of a pi pulse for the ion at rest, over the Fock states of HOT's mode."""
    from scipy.special import eval_laguerre

    n = np.arange(3000)
    rabi = np.exp(-(0.02**2) / 2) * eval_laguerre(n, 0.02**2)
    return (mean / (mean + 1)) ** n / (mean + 1) @ np.cos(np.pi / 2 * rabi) ** 2


def test_measure_and_assert_gate_count_the_heat():
    flip = ps.compile(FLIP, ION)
    counts = ps.measure(ps.Experiment([flip]), HOT, repetitions=10**7, model="rwa")
    assert counts[0, 0] / 1e7 == pytest.approx(thermal_loss(100), rel=0.02)
    assert_gate(flip.on(HOT), 1.01 * thermal_loss(100))
    with pytest.raises(AssertionError):
        assert_gate(flip.on(HOT), 0.99 * thermal_loss(100))


def test_a_scan_may_change_the_trap():
    flip = ps.compile(FLIP, ION)
    scan = ps.scan(lambda mean: flip.on(ps.Trap([ION], [ps.Mode(NU, 0.02, mean=mean)])), mean=[1, 30, 100])
    assert scan.populations[:, 0] == pytest.approx([thermal_loss(mean) for mean in (1, 30, 100)], abs=2e-6)


def test_a_benchmark_keeps_the_fock_state_from_gate_to_gate():
    keywords = {"lengths": [1, 4, 16], "sequences": 5}
    benchmark = ps.randomized_benchmarking(HOT, 2, **keywords)
    sequences = ps.Experiment.benchmark(HOT, 2, **keywords)
    ends = sequences.design.ends
    whole = [
        simulate(each, initial=0).populations[-1, end]
        for each, end in zip(sequences.sequences, ends, strict=True)
    ]
    assert np.min(whole) < 0.995
    assert benchmark.survival.ravel() == pytest.approx(whole, abs=1e-5)


def test_joined_sideband_pulses_add_up():
    part = ps.Sequence(COLD, [on_sideband(12e-6)])
    angle = 2 * np.pi * 150e3 * 0.42 * 12e-6 * ETA * np.exp(-(ETA**2) / 2)
    assert simulate(part * 3).populations[-1, 1] == pytest.approx(np.sin(3 * angle / 2) ** 2, abs=1e-5)


def test_the_inverse_undoes_sideband_pulses():
    warm = RAMSEY.on(ps.Trap([ION], [ps.Mode(NU, ETA, mean=0.2)]))
    assert distance(simulate(warm + warm.inverse()).propagator.full(), np.eye(4)) < 1e-5


def test_an_instrument_plays_sidebands(excitation):
    played = RAMSEY.replace(instrument=ps.Instrument(20e6, bandwidth=8e6))
    assert simulate(played, model="played").populations[-1, 1] == pytest.approx(excitation, abs=1e-3)


def test_a_circuit_on_an_instruments_grid():
    trap, instrument = ps.Trap([ION, ION], [ps.Mode(NU, 0.05)]), ps.Instrument(20e6, grid=1e-6)
    gate = ps.compile(ps.recipes.csum(2), trap, instrument=instrument)
    assert all(pulse.duration * 1e6 == pytest.approx(round(pulse.duration * 1e6)) for pulse in gate.pulses)
    assert simulate(gate).infidelity < 1e-3


def test_printing_names_the_sideband_and_gives_it_no_area():
    trap = ps.Trap([ION], [ps.Mode(NU, ETA), ps.Mode(2e6, 0.1)])
    text = str(ps.Sequence(trap, [on_sideband(12e-6), on_sideband(12e-6, (0, -2))]))
    assert "blue of mode 0" in text
    assert "red x2 of mode 1" in text
    assert "area" not in text
