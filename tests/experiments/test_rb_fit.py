"""The fit alone, on sequences of Cliffords that are each followed by one known channel. Level 3 is for leakage."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.linalg import block_diag, expm

from pulses.algebra.clifford import all_cliffords
from pulses.experiments import rb_fit

LENGTHS, SEQUENCES, TRIALS = np.array([1, 3, 8, 16, 30]), 20, 100
CLIFFORDS = np.array([block_diag(gate, 1) for gate in all_cliffords(3)])
COUPLINGS = np.array([[1, 2j, 0, 0], [-2j, 0, 1, 0], [0, 1, -2, 0], [0, 0, 0, 0]])
LEAK = np.diag([0, 0, 2], 1) + np.diag([0, 0, 2], -1)
KRAUS = {
    "decay": [np.diag(np.sqrt(1 - 0.003 * np.arange(4))), np.diag(np.sqrt(0.003 * np.arange(1, 4)), 1)],
    "tiny and coherent": [expm(1e-4j * COUPLINGS)],
    "large and leaky": [expm(0.04j * (COUPLINGS + LEAK))],
}


def populations(kraus, length, count, rng):
    channel = sum(np.kron(k, k.conj()) for k in kraus)
    state, total = np.tile(np.diag([1 + 0j, 0, 0, 0]), (count, 1, 1)), np.eye(4)
    ends = rng.integers(3, size=count)
    shifts = np.array([block_diag(np.roll(np.eye(3), k, axis=0), 1) for k in range(3)])
    for k in range(length + 1):
        gates = CLIFFORDS[rng.integers(216, size=count)] if k < length else shifts[ends] @ total.conj().mT
        total = gates @ total
        state = ((gates @ state @ gates.conj().mT).reshape(count, 16) @ channel.T).reshape(count, 4, 4)
    return state[np.arange(count), ends, ends].real, state[:, 3, 3].real


@pytest.mark.parametrize("name", KRAUS)
def test_the_stated_uncertainty_is_neither_too_small_nor_too_large(name):
    kraus, rng = KRAUS[name], np.random.default_rng(0)
    fidelity = sum(abs(np.trace(k[:3, :3])) ** 2 for k in kraus) / 9
    leakage = sum((abs(k[3, :3]) ** 2).sum() for k in kraus) / 3
    error = 1 - (3 * fidelity + 1 - leakage) / 4
    samples = np.array([populations(kraus, m, TRIALS * SEQUENCES, rng) for m in LENGTHS])
    trials = samples.reshape(len(LENGTHS), 2, TRIALS, SEQUENCES).transpose(2, 1, 0, 3)
    fits = [rb_fit.fit_decay(3, LENGTHS, *trial, 1e-13) for trial in trials]
    estimates = [rb_fit.gate_error(3, fit.p, fit.leakage) for fit in fits]
    misses = np.array([each.value - error for each in estimates])
    errors = np.array([each.standard_error for each in estimates])
    assert np.mean(np.abs(misses) < rb_fit.confidence_factor(SEQUENCES) * errors) >= 0.9
    assert 0.8 < errors.mean() / misses.std() < 1.4
    assert abs(misses.mean()) < 0.4 * misses.std()
    assert np.mean([fit.leakage.value for fit in fits]) == pytest.approx(leakage, rel=0.1, abs=1e-14)
    assert np.mean([rb_fit.process_infidelity(3, fit.p, fit.leakage) for fit in fits]) == pytest.approx(
        1 - fidelity, rel=0.05
    )


def test_a_gaussian_decay_is_told_from_an_exponential_one():
    scatter = np.random.default_rng(0).normal(0, 1e-3, (len(LENGTHS), SEQUENCES))
    exponential, gaussian = (
        rb_fit.fit_decay(
            2, LENGTHS, (1 + np.exp(-((LENGTHS[:, None] / 50) ** k))) / 2 + scatter, 0 * scatter, 1e-9
        )
        for k in (1, 2)
    )
    assert exponential.p.value == pytest.approx(np.exp(-1 / 50), abs=3 * exponential.p.standard_error)
    assert gaussian.p_value < 1e-9 < 0.01 < exponential.p_value
    assert gaussian.p.standard_error > 10 * exponential.p.standard_error


@pytest.mark.parametrize("stay", [1, 10, 50, 80, 110, 150, 1000])
@pytest.mark.parametrize("lengths", [[100, 200, 300, 400, 500], [1, 4, 16, 64, 256]])
def test_leakage_that_returns_after_some_gates_is_found_or_bounded(stay, lengths):
    """The populations follow rate equations, with 2% of scatter."""
    leakage, p, m = 1e-3, 0.998, np.array(lengths)[:, None] + 1
    q, rng = np.exp(-1 / stay), np.random.default_rng(stay)
    scatter = rng.normal(1, 0.02, (2, len(lengths), SEQUENCES))
    leaked = leakage * (1 - q**m) / (1 - q) * scatter[0]
    fit = rb_fit.fit_decay(2, m[:, 0] - 1, 1 - (1 - p**m) * scatter[1] + (1 - leaked) / 2, leaked, 1e-9)
    # The fitted L is what is still out one gate later, so it lacks what returns in that gate.
    allowed = 3 * fit.leakage.standard_error + (fit.unseen_leakage or leakage * (1 - q))
    assert abs(fit.leakage.value - leakage) < allowed
    assert (fit.unseen_leakage > 0.1 * leakage) == (stay < lengths[1])


def test_an_interleaved_gate_has_the_leakage_that_its_reference_lacks():
    def decay(p, leakage):
        figures = {
            "p": rb_fit.Estimate(p, np.zeros(1)),
            "leakage": rb_fit.Estimate(leakage, np.array([leakage])),
        }
        return SimpleNamespace(**figures)

    p, leakage = rb_fit.remove_reference(decay(0.9 * 0.8, 0.03), decay(0.9, 0.01))
    assert (p.value, leakage.value, leakage.shifts[0]) == pytest.approx((0.8, 0.02, 0.02))
