"""Whatever was made for an instrument plays in any order."""

from itertools import product

import numpy as np
import pytest

import pulses as ps
from pulses.schedule.response import share_of_full_scale
from tests.exports.test_instrument import AWG, TRANSMON, exported

F = np.linspace(0, 1e9, 101)
CABLE = ps.Instrument(
    1e9, response=zip(F, np.exp(-2j * np.pi * F * 30.4e-9) / (1 + 1j * F / 3e8), strict=True)
)
LOW, HIGH = np.eye(3)[[1, 0, 2]], np.eye(3)[[0, 2, 1]]


def peak_in_every_order(gates, folder):
    """Of each gate after each, with several virtual phases between them."""
    circuit = ps.Sequence(TRANSMON, encoding=[0, 1, 2], instrument=gates[0].instrument)
    for first, second, angle in product(gates, gates, np.arange(4) * np.pi / 2):
        turn = ps.compile(np.diag(np.exp(1j * angle * np.arange(3))), TRANSMON)
        circuit += first + turn + second
    file = exported(circuit, folder)
    return np.hypot(file["i"], file["q"]).max()


@pytest.mark.parametrize("instrument", [AWG, CABLE, ps.Instrument(1e9)], ids=["gaussian", "cable", "bare"])
def test_sharp_and_gentle_pulses_fit_in_every_order(instrument, tmp_path):
    gates = [
        ps.compile(gate, TRANSMON, envelope=envelope, instrument=instrument)
        for gate, envelope in product([LOW, HIGH], ["square", "flat_top:0.1"])
    ]
    assert 0.9 < peak_in_every_order(gates, tmp_path) <= 1


def test_the_gates_of_a_set_are_exported_and_benchmarked(tmp_path):
    gate_set = ps.GateSet.calibrate(TRANSMON, 3, effort=0.05, instrument=AWG)
    low, high = ps.compile(LOW, gate_set), ps.compile(HIGH, gate_set)
    assert peak_in_every_order([low, high], tmp_path) <= 1
    assert ps.simulate(low + low + high, model="played", engine="native").infidelity < 1e-4
    run = ps.randomized_benchmarking(
        gate_set, lengths=[1, 2, 4], sequences=3, model="played", engine="native"
    )
    assert run.survival.min() > 0.999


@pytest.mark.parametrize("instrument", [AWG, CABLE], ids=["gaussian", "cable"])
def test_the_shares_of_two_sequences_add_up_to_that_of_their_sum(instrument):
    first, second, both = (share_of_full_scale(instrument, count) for count in (1, 300, 301))
    assert np.pad(first, (0, 300)) + np.pad(second, (1, 0)) == pytest.approx(both, abs=1e-12)
    assert 0.999 < both.max() <= 1
