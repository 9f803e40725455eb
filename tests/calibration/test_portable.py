"""Gates that hold in a circuit, judged by joining them to waits and virtual gates as a user would."""

from functools import cache

import numpy as np
import pytest

import pulses as ps
from tests.systems import reference_gate

TRANSMON = ps.Atom.load("transmon")
W3 = ps.compile(ps.gates.walsh_hadamard(3), TRANSMON)


@cache
def portable_w3():
    return ps.calibrate(W3, portable=True)


def infidelity(sequence, **conditions):
    return ps.simulate(sequence, model="crosstalk", engine="native", **conditions).infidelity


def virtual_gate(rng, wait):
    angles = rng.uniform(-np.pi, np.pi, 3)
    steps = [ps.Delay(rng.uniform(0, wait))]
    return ps.Sequence(TRANSMON, steps, frame=np.pad(angles, (0, 3)), target=np.diag(np.exp(1j * angles)))


def test_w3_holds_after_any_wait_and_frame():
    tuned, rng = portable_w3(), np.random.default_rng(11)
    circuits = [virtual_gate(rng, 1e-6) + tuned for _ in range(30)]
    mean = np.mean([infidelity(circuit) for circuit in circuits])
    assert mean < 1e-6
    assert tuned.duration < 100e-9
    assert tuned.calibration.portable
    assert tuned.calibration.elsewhere == pytest.approx(mean, rel=0.25)
    by_scipy = reference_gate(circuits[0], "crosstalk")[:3, :3]
    assert 1 - abs(np.vdot(circuits[0].target, by_scipy)) ** 2 / 9 < 2e-6


def test_w3_played_a_hundred_times():
    tuned, rng = portable_w3(), np.random.default_rng(12)
    circuits = [
        ps.concatenate([part for _ in range(100) for part in (virtual_gate(rng, 0), tuned)]) for _ in range(4)
    ]
    assert np.mean([infidelity(circuit) for circuit in circuits]) < 3e-4


def test_a_gate_tuned_once_says_what_it_is_worth_elsewhere():
    tuned, rng = ps.calibrate(W3), np.random.default_rng(13)
    bare = tuned.replace(calibration=None)
    mean = np.mean([infidelity(virtual_gate(rng, 1e-6) + bare) for _ in range(40)])
    assert not tuned.calibration.portable
    assert tuned.calibration.elsewhere == pytest.approx(mean, rel=0.3)
    assert mean > 1000 * tuned.calibration.infidelity


def test_square_pulses_get_ramps():
    tuned = ps.calibrate(
        ps.compile(W3.target, TRANSMON, envelope="square"), portable=True, tolerance=1e-4, effort=0.05
    )
    assert {pulse.envelope.shape for pulse in tuned.pulses} == {"flat_top"}
    assert infidelity(virtual_gate(np.random.default_rng(14), 1e-6) + tuned) < 2e-4


def test_the_total_error_is_below_the_defaults():
    tuned = ps.calibrate(W3, portable=True, noise=True, effort=0.1)
    total = ps.simulate(tuned, model="crosstalk", noise=True).infidelity
    assert tuned.calibration.total == pytest.approx(total, rel=1e-3)
    assert total < 0.95 * infidelity(portable_w3(), noise=True)
    assert infidelity(virtual_gate(np.random.default_rng(15), 0) + tuned, noise=True) < 2.3e-3


def test_a_pair():
    pair = ps.Pair(TRANSMON, TRANSMON, chi=5e6)
    plain = ps.compile(ps.recipes.csum(2), pair)
    tuned = ps.calibrate(plain, portable=True, tolerance=1e-5, effort=0.1)
    later = ps.Sequence(pair, [ps.Delay(1.234e-9)]) + tuned * 2
    assert infidelity(later) < 4e-5 < infidelity(plain)
