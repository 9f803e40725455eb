"""Sweeps, scans and benchmarks under a `Noise`, and under the model `played`."""

import csv
from functools import partial

import numpy as np
import pytest

import pulses as ps
from pulses import Hum, Noise, Spectrum, randomized_benchmarking, scan
from pulses.experiments.random_gates import RandomGates
from pulses.simulation.conditions import Conditions
from pulses.simulation.evolution import Evolution
from tests.systems import distance, qubit

FAST = qubit(rabi=1e12, frequency=1e15, sensitivity=1e10, t2=1e-4)
WAITS = np.linspace(0, 4e-5, 5)
FLIP = ps.compile(ps.gates.shift(2), qubit(), envelope="square")


def ramsey(wait):
    half = ps.Pulse(0.25e-12, [ps.Tone((0, 1), 1e12)])
    return ps.Sequence(FAST, [half, ps.Delay(wait), half])


@pytest.mark.parametrize("decay", [False, True])
def test_a_ramsey_scan_decays_as_a_gaussian(decay):
    result = scan(ramsey, wait=WAITS, noise=Noise(field=5e-7, decay=decay))
    contrast = np.exp(-((2 * np.pi * 5e3 * WAITS) ** 2) / 2 - decay * WAITS / 1e-4)
    assert distance(result.populations[:, 1], (1 + contrast) / 2) < 1e-7
    assert result.standard_error is None


def test_a_sampled_scan_has_standard_errors(tmp_path):
    """White noise of one-sided density S dephases at the rate pi^2 S."""
    white = Noise(detuning=Spectrum([0, 5e6], [2e3, 2e3]), decay=False)
    result, other = (scan(ramsey, wait=WAITS[1:3], noise=white, shots=128, seed=seed) for seed in (0, 1))
    misses = np.abs(result.populations[:, 1] - (1 + np.exp(-(np.pi**2) * 2e3 * WAITS[1:3])) / 2)
    assert (misses < 4 * result.standard_error[:, 1]).all()
    assert 0 < result.standard_error.max() < 0.02
    assert not np.array_equal(result.populations, other.populations)
    result.save(tmp_path / "scan.csv")
    first = next(csv.DictReader((tmp_path / "scan.csv").read_text().splitlines()))
    assert float(first["standard_error_1"]) == result.standard_error[0, 1]


def test_a_sweep_s_errors_come_on_top_of_the_noise():
    offsets = np.array([0, 0.1, -0.2])
    expected = (1 - np.cos(np.pi * offsets) * np.exp(-((np.pi * 0.05) ** 2) / 2)) / 2
    exact = ps.sweep(FLIP, amplitude=offsets, noise=Noise(amplitude=0.05))
    assert distance(exact.infidelity, expected) < 1e-7
    assert exact.standard_error is None
    assert np.isnan(exact.error).all()
    sampled = ps.sweep(
        FLIP, amplitude=offsets, noise=Noise(amplitude=0.05, detuning=2e3, timing=1e-3), shots=12
    )
    assert (np.abs(sampled.infidelity - expected) < 4 * sampled.standard_error).all()
    assert "standard error" in str(sampled)


def test_a_timing_error_is_swept_under_a_hum():
    at_its_peak = Noise(amplitude=Hum(50, 0.01, np.pi / 2))
    loss = ps.sweep(FLIP, timing=[0.1], noise=at_its_peak).infidelity[0]
    assert loss == pytest.approx(np.cos(np.pi / 2 * 1.1 * 1.01) ** 2, rel=1e-6)


def test_benchmarking_recovers_the_error_of_field_noise():
    """Each gate is an instant pulse and a wait, so it loses 2/3 of sin^2 of half the phase from the field."""
    atom, wait, sigma = qubit(rabi=1e12, frequency=1e15, sensitivity=1e10), 1e-6, 2e-7
    compile = partial(ps.compile, atom=atom)
    result = randomized_benchmarking(
        atom,
        compile=lambda gate: compile(gate) + ps.Sequence(atom, [ps.Delay(wait)]),
        lengths=[1, 4, 10],
        sequences=30,
        noise=Noise(field=sigma),
    )
    expected = (1 - np.exp(-((2 * np.pi * 1e10 * sigma * wait) ** 2) / 2)) / 3
    assert abs(result.gate_error - expected) < result.uncertainty < 0.5 * expected


def test_each_experiment_plays_what_the_instrument_puts_out():
    transmon, awg = ps.Atom.load("transmon"), ps.Instrument(sample_rate=1e9, bandwidth=150e6, bits=4)
    compile = partial(ps.compile, atom=transmon, instrument=awg)
    gate = compile(ps.gates.shift(2))
    settings = Conditions("played", "native", False, 1e-9)

    def final(sequence):
        return Evolution(settings.schedule_of(sequence), settings).gate()[0]

    infidelity = 1 - abs(np.vdot(gate.target, final(gate)[:2, :2])) ** 2 / 4
    assert abs(infidelity - ps.simulate(gate, model="crosstalk", engine="native").infidelity) > 1e-5
    assert distance(ps.sweep(gate, amplitude=[0], model="played").infidelity, infidelity) < 1e-7
    assert (
        distance(scan(lambda k: gate * k, k=1, model="played").populations, abs(final(gate)[:, 0]) ** 2)
        < 1e-7
    )
    result = randomized_benchmarking(
        transmon, 2, compile=compile, model="played", lengths=[0, 1, 2], sequences=3
    )
    sequence, end = RandomGates(transmon, (0, 1), compile).sequence(2, np.random.default_rng([0, 2, 0]), None)
    assert distance(result.survival[2, 0], abs(final(sequence)[end, 0]) ** 2) < 1e-7
    with pytest.raises(ps.InputError, match="sample clock"):
        ps.sweep(gate, timing=[0.1], model="played")
