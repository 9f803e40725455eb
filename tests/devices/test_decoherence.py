"""Measured coherence times and charge parity, against the closed forms of free evolution."""

import numpy as np
import pytest

import pulses as ps
from tests.systems import ENGINES, distance

WAIT = 7e-6


def ladder(coherence=None, parities=(0, 0, 0), t1=(None, 169e-6, 86e-6)):
    levels = [
        ps.Level(e, t1=t, t2=t, parity_shift=p)
        for e, t, p in zip((0, 3.4e9, 6.6e9), t1, parities, strict=True)
    ]
    return ps.Atom(levels, [ps.Transition((0, 1), 2e7), ps.Transition((1, 2), 2e7)], coherence=coherence)


def coherences(device, steps, engine="native", noise=True):
    even = np.full(device.n, device.n**-0.5)
    result = ps.simulate(ps.Sequence(device, steps), noise=noise, initial=even, engine=engine)
    return device.n * result.states[-1].full()


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("time_02", [None, 3.9e-6, 60e-6])
def test_each_pair_keeps_its_measured_time_in_place_of_t2(time_02, engine):
    times = {(0, 1): 13.3e-6, (2, 1): "15.5 us"} | ({(0, 2): time_02} if time_02 else {})
    silent = ps.Pulse(WAIT / 2, [ps.Tone((0, 1), 0)])
    rho = coherences(ladder(times), [ps.Delay(WAIT / 2), silent], engine)
    # Independent noises add their rates, and level 1's decay is then no part of the sum.
    rate_02 = 1 / time_02 if time_02 else 1 / 13.3e-6 + 1 / 15.5e-6 - 1 / 169e-6
    assert (
        distance(rho[[0, 1, 0], [1, 2, 2]], np.exp(-WAIT * np.array([1 / 13.3e-6, 1 / 15.5e-6, rate_02])))
        < 1e-8
    )


@pytest.mark.parametrize(
    ("times", "cause"),
    [
        ({(0, 1): 400e-6}, "t1 alone limit it to 338 us"),
        ({(0, 1): 13e-6, (1, 2): 15e-6, (0, 2): 1e-6}, "no dephasing gives all"),
        ({(0, 1): 1e-6, (1, 0): 1e-6}, "given twice"),
        ({(0, 3): 1e-6}, "unknown level 3"),
        ({(0, 1): "5 Hz"}, "coherence time"),
        ([1e-6], "pairs of levels"),
    ],
)
def test_impossible_times_are_refused(times, cause):
    with pytest.raises(ps.InputError, match=cause):
        ladder(times)


def test_parity_beats_under_noise_only_and_on_each_atom_of_a_pair_by_itself():
    atom = ladder(parities=(0, -2e4, 1.2e5), t1=(None,) * 3)
    beats = np.cos(2 * np.pi * WAIT * np.subtract.outer([0, -2e4, 1.2e5], [0, -2e4, 1.2e5]))
    assert distance(coherences(atom, [ps.Delay(WAIT)]), beats) < 1e-12
    assert distance(coherences(atom, [ps.Delay(WAIT)], noise=ps.Noise(amplitude=0.01)), beats) < 1e-12
    assert distance(coherences(atom, [ps.Delay(WAIT)], noise=ps.Noise(decay=False)), 1) < 1e-12
    for always_on in (False, True):
        pair = ps.Pair(atom, atom, chi=0, always_on=always_on)
        assert distance(coherences(pair, [ps.Delay(WAIT)]), np.kron(beats, beats)) < 1e-12


def test_a_gate_under_parity_is_the_mean_of_two_shifted_atoms():
    shifts = np.array([0, -1e5, 1.5e6])
    atom = ladder(parities=shifts, t1=(None,) * 3)
    gate = ps.compile(ps.gates.walsh_hadamard(3), atom) * 2
    both = [
        ps.Atom([ps.Level(v.energy + sign * v.parity_shift) for v in atom.levels], atom.transitions)
        for sign in (1, -1)
    ]
    mean = np.mean([ps.simulate(gate.on(each), model="crosstalk").infidelity for each in both])
    assert ps.simulate(gate, model="crosstalk", noise=True, engine="native").infidelity == pytest.approx(
        mean, abs=1e-8
    )
    assert ps.sweep(gate, amplitude=[0], model="crosstalk", noise=True).infidelity[0] == pytest.approx(
        mean, abs=1e-7
    )
