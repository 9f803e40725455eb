import numpy as np
import pytest

import pulses as ps
from tests.systems import distance


@pytest.mark.parametrize("n", range(2, 13))
def test_identities_of_the_paper(n):
    shift, clock, w = ps.gates.shift(n), ps.gates.clock(n), ps.gates.walsh_hadamard(n)
    assert distance(clock @ shift, np.exp(2j * np.pi / n) * shift @ clock) < 1e-14
    assert distance(shift, w @ clock @ w.conj().T) < 1e-14
    assert distance(w @ w, ps.gates.reflection(n)) < 1e-14
    assert distance(w, np.fft.fft(np.eye(n), norm="ortho")) < 1e-14
    assert distance(ps.gates.pauli(n, 2, -1), shift @ shift @ clock.conj()) < 1e-14


def test_printed_gates():
    assert distance(ps.gates.shift(3), [[0, 0, 1], [1, 0, 0], [0, 1, 0]]) == 0
    w4 = [[1, 1, 1, 1], [1, -1j, -1, 1j], [1, -1, 1, -1], [1, 1j, -1, -1j]]
    assert distance(2 * ps.gates.walsh_hadamard(4), w4) < 1e-15


def test_two_qudit_gates_act_on_kets():
    def ket(a, b):
        return np.kron(np.eye(4)[a], np.eye(4)[b])

    assert distance(ps.gates.csum(4) @ ket(3, 2), ket(3, 1)) == 0
    assert distance(ps.gates.csum(4, control=1) @ ket(3, 2), ket(1, 2)) == 0
    assert distance(ps.gates.exchange(4) @ ket(3, 2), ket(2, 3)) == 0


@pytest.mark.parametrize(("n", "cause"), [(1, "at least 2"), (2.5, "whole number"), (10**6, "at most 1024")])
def test_bad_size(n, cause):
    with pytest.raises(ps.InputError, match=cause):
        ps.gates.shift(n)


def test_qft_is_the_inverse_discrete_fourier_transform():
    assert distance(ps.gates.qft(5), np.fft.ifft(np.eye(5), norm="ortho")) < 1e-14


@pytest.mark.parametrize("levels", [(0, 2), (2, 1)])
def test_a_rotation_is_what_a_tone_of_that_area_and_phase_does(levels):
    atom = ps.Atom([ps.Level(0), ps.Level(3e9), ps.Level(1e9)], [ps.Transition(levels, 1e6)])
    pulse = ps.Pulse(0.3e-6, [ps.Tone(levels, 1e6, phase=0.7)])
    gate = ps.gates.rotation(3, levels, pulse.areas[0], 0.7)
    assert ps.simulate(ps.Sequence(atom, [pulse], target=gate)).error < 1e-7
    with pytest.raises(ps.InputError, match="names level 2"):
        ps.gates.rotation(2, levels, 1)
