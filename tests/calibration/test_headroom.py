import numpy as np
import pytest

import pulses as ps
from pulses.calibration.problem import Problem
from pulses.calibration.search import leave_headroom
from pulses.control.constraints import Constraints
from pulses.synthesis.headroom import sample_peak

TRANSMON = ps.Atom.load("transmon")
W3 = ps.gates.walsh_hadamard(3)
AWG = ps.Instrument(1e9, bandwidth=300e6, grid=4e-9, bits=16)


def played(sequence):
    return ps.simulate(sequence, model="played", engine="native").infidelity


@pytest.mark.parametrize("model", ["crosstalk", "played"])
def test_the_instrument_plays_what_was_tuned(model):
    plain = ps.compile(W3, TRANSMON, instrument=AWG)
    tuned = ps.calibrate(plain, model)
    assert tuned.instrument == AWG
    assert sample_peak(tuned, AWG) < 1
    assert played(tuned) < 2e-6 < 1e-3 < played(plain)


def test_rounding_to_the_grid_keeps_to_max_stretch():
    plain = ps.compile(W3, TRANSMON, instrument=AWG)
    tuned = ps.calibrate(plain, tolerance=1e-4, max_stretch=1)
    assert tuned.duration == pytest.approx(plain.duration, rel=1e-12, abs=0)


def test_pulses_that_would_clip_are_tuned_again_with_headroom():
    problem = Problem("crosstalk", 1e-4, constraints=Constraints(grid=AWG.grid))
    tight = problem.solve(ps.compile(W3, TRANSMON), 64e-9)
    eased = leave_headroom(problem, tight, AWG, 100e-9, np.random.default_rng(0))
    assert sample_peak(eased.sequence, AWG) < 1 < sample_peak(tight.sequence, AWG)
    assert eased.infidelity < 1e-4


def test_too_few_bits_are_named():
    coarse = ps.Instrument(1e9, bandwidth=300e6, grid=4e-9, bits=5)
    with pytest.warns(ps.PulsesWarning, match="not as the instrument plays it.*more bits"):
        tuned = ps.calibrate(ps.compile(W3, TRANSMON, instrument=coarse), "played")
    assert tuned.calibration.infidelity == pytest.approx(played(tuned), rel=0.01)
    with pytest.raises(ps.InputError, match="needs an instrument"):
        ps.calibrate(ps.compile(W3, TRANSMON), "played")
