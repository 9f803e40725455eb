import numpy as np
import pytest
from scipy.special import j0

from pulses.simulation.noise.quadrature import normal_rule, phase_rule


@pytest.mark.parametrize("angle", [0, 0.01, 0.5, 3, 40, 500])
def test_rules_meet_their_accuracy_at_every_smaller_angle(angle):
    angles = np.linspace(0, angle, 200)
    nodes, weights = normal_rule(angle, 1e-9)
    assert np.abs(np.cos(np.outer(angles, nodes)) @ weights - np.exp(-(angles**2) / 2)).max() < 1e-9
    assert len(nodes) < 2.2 * angle + 20
    phases, weights = phase_rule(angle, 1e-9)
    assert np.abs(np.exp(1j * np.outer(angles, np.sin(phases + 0.3))) @ weights - j0(angles)).max() < 1e-9
