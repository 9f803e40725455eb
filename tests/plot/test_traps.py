"""Sidebands and modes in the figures."""

import numpy as np
import pytest

import pulses as ps
from tests.systems import qubit

TRAP = ps.Trap([qubit(1e9, 2e5)], [ps.Mode(1.03e6, 0.1)])


def test_each_sideband_has_a_lane_with_the_phase_and_detuning_as_written():
    tones = [ps.Tone((0, 1), 5e4, 0.5, -8e3, sideband=-1), ps.Tone((0, 1), 5e4, 1.0, sideband=1)]
    ax = ps.plot.sequence(ps.Sequence(TRAP, [ps.Delay(0.3e-6), ps.Pulse(1e-5, tones)]))
    red, blue = (label.get_text() for label in ax.get_yticklabels())
    assert red.startswith("0-1 red")
    assert red.endswith("8 kHz")
    assert blue == "0-1 blue"
    [phases] = (each.get_array() for each in ax.collections if each.get_gid() == "phases")
    assert phases.tolist() == pytest.approx([0.5, 1.0])


def test_a_modes_populations_and_the_refusals():
    blue = ps.Sequence(TRAP, [ps.Pulse(5e-5, [ps.Tone((0, 1), 1e5, sideband=1)])])
    result = ps.simulate(blue, engine="native")
    ax = ps.plot.populations(result, mode=0)
    flop = np.sin(np.pi * 1e5 * 0.1 * np.exp(-0.005) * result.times) ** 2
    assert ax.lines[1].get_label() == "n = 1"
    assert ax.lines[1].get_ydata() == pytest.approx(flop, abs=1e-5)
    with pytest.raises(ps.InputError, match="motion traced out"):
        ps.plot.matrix(result)
    with pytest.raises(ps.InputError, match="only a Trap has modes"):
        ps.plot.populations(ps.simulate(ps.compile(ps.gates.shift(2))), mode=0)
