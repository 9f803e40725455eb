"""Interpolated sweeps, against Rabi's formula and against the same points one by one."""

import numpy as np
import pytest

import pulses as ps
from pulses.experiments import sweeps
from tests.experiments.test_sweep import FLIP, Faulty
from tests.systems import distance


@pytest.fixture
def simulated(monkeypatch):
    """How many nodes, and how many points, were run."""
    counts = {"_blocks": 0, "_scores": 0}

    def counting(name, function):
        def counted(sequence, shots, errors):
            counts[name] += errors.shape[1]
            return function(sequence, shots, errors)

        return counted

    for name in counts:
        monkeypatch.setattr(sweeps, name, counting(name, getattr(sweeps, name)))
    return counts


@pytest.mark.parametrize(("reach", "is_interpolated"), [(2e5, True), (2e6, True), (3e8, False)])
def test_rabis_formula_from_few_nodes_or_else_from_the_points(reach, is_interpolated, simulated):
    sweep = ps.sweep(
        FLIP,
        amplitude=np.linspace(-0.1, 0.1, 40 if is_interpolated else 9),
        detuning=np.linspace(-reach, reach, 101),
    )
    rabi = 1e6 * (1 + sweep.parameters["amplitude"])
    rate = np.hypot(rabi, sweep.parameters["detuning"])
    assert (
        distance(
            sweep.infidelity,
            1
            - (
                rabi
                / rate
                * np.sin(np.pi * rate * 5e-7)
                * np.cos(np.pi * sweep.parameters["detuning"] * 5e-7)
            )
            ** 2,
        )
        < 1e-8
    )
    assert (simulated["_scores"] == 0) == is_interpolated
    assert simulated["_blocks"] <= sweep.missing.size / 3


@pytest.mark.parametrize("noise", [False, True])
def test_random_points_agree_with_a_sweep_too_small_to_interpolate(noise, simulated):
    gate = ps.compile(ps.gates.walsh_hadamard(2), ps.Atom.load("transmon"))
    options = {"amplitude": 0.02, "timing": 1e-3, "model": "crosstalk", "noise": noise}
    many = ps.sweep(gate, samples=1500, **options)
    assert simulated["_scores"] == 0
    few = ps.sweep(gate, samples=8, **options)
    assert distance(many.infidelity[:8], few.infidelity) < 1e-8
    assert distance(many.leakage[:8], few.leakage) < 1e-8


def test_a_lost_node_costs_no_point_and_an_interrupt_is_told(monkeypatch):
    monkeypatch.setattr(sweeps, "points_per_task", lambda *_: 4)
    amplitudes = np.linspace(-0.1, 0.1, 100)
    sweep = ps.sweep(FLIP, amplitude=amplitudes, executor=Faulty(OSError))
    assert distance(sweep.infidelity, np.sin(np.pi * amplitudes / 2) ** 2) < 1e-8
    with pytest.warns(ps.PulsesWarning, match="100 of 100 points are missing.*interrupted"):
        ps.sweep(FLIP, amplitude=amplitudes, executor=Faulty(KeyboardInterrupt))
