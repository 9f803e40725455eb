"""The effective Hamiltonian against `simulate`, and the fit's Jacobian against differences."""

import numpy as np
import pytest

import pulses as ps
from pulses.control.carriers import default_carriers, sampled_steps
from pulses.control.effective_hamiltonian import EffectiveHamiltonian
from pulses.control.ensemble import NOMINAL
from pulses.control.waveform_fit import WaveformFit
from tests.systems import gate_of

STEP, COUNT = 20e-9, 10
# Transitions 200 MHz apart give light shifts, and so do the counter-rotating terms.
LADDER = ps.Atom(
    [ps.Level(0), ps.Level(503e6), ps.Level(804e6)],
    [ps.Transition((0, 1), 16e6, phase=0.7), ps.Transition((1, 2), 22e6, phase=-2.0)],
)


def fit_at_its_simulated_gate(model, levels):
    """Random samples, and a fit whose target is what they make on the first `levels`, by the simulator."""
    aim = ps.Sequence(LADDER, target=np.eye(3))
    carriers = default_carriers(aim, STEP)
    hamiltonian = EffectiveHamiltonian(LADDER, carriers, model, STEP)
    x = np.random.default_rng(0).normal(0, 0.5, 4 * (COUNT - 1))
    samples = WaveformFit(aim, carriers, hamiltonian, STEP, COUNT, NOMINAL).samples(x)
    gate = gate_of(ps.Sequence(LADDER, sampled_steps(LADDER, carriers, samples, COUNT * STEP)), model=model)
    goal = {"target": gate} if levels == 3 else {"target": gate[:, 0], "initial": np.eye(3)[0]}
    return WaveformFit(ps.Sequence(LADDER, **goal), carriers, hamiltonian, STEP, COUNT, NOMINAL), x, gate


@pytest.mark.parametrize("model", ["crosstalk", "lab"])
def test_the_second_order_brings_the_model_near_the_simulation(model, monkeypatch):
    def miss():
        fit, x, _ = fit_at_its_simulated_gate(model, 3)
        return np.sum(fit.residual(x) ** 2)

    with_shifts = miss()
    monkeypatch.setattr("pulses.control.effective_hamiltonian._FAINT", np.inf)
    assert with_shifts < miss() / 100


@pytest.mark.parametrize("levels", [1, 3])
def test_the_jacobian_is_exact_at_the_target(levels):
    fit, x, gate = fit_at_its_simulated_gate("lab", levels)
    fit.correct(x, gate)
    assert np.abs(fit.residual(x)).max() < 1e-7
    differences = [(fit.residual(x + h) - fit.residual(x - h)) / 2e-5 for h in 1e-5 * np.eye(len(x))]
    assert np.abs(fit.jacobian(x) - np.transpose(differences)).max() < 1e-6
