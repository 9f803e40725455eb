import numpy as np
import pytest

import pulses as ps
from pulses.devices.noise import Hum, Noise
from pulses.simulation.noise.filter_function import filter_function
from tests.systems import qubit, random_sequence

QUBIT = qubit(rabi=1e9, sensitivity=1e10)


def test_free_evolution_and_an_echo():
    """A phase of variance v costs v / 4. The flip takes a millionth of the time."""
    wait, frequencies = 1e-3, np.append(0, np.geomspace(10, 1e5, 50))
    free = filter_function(ps.Sequence(QUBIT, [ps.Delay(wait)]), frequencies) / (np.pi * 1e10 * wait) ** 2
    assert free == pytest.approx(np.sinc(frequencies * wait) ** 2, abs=1e-5)
    steps = [ps.Delay(wait / 2), ps.Pulse(5e-10, [ps.Tone((0, 1), 1e9)]), ps.Delay(wait / 2)]
    echo = filter_function(ps.Sequence(QUBIT, steps), frequencies) / (np.pi * 1e10 * wait) ** 2
    x = frequencies * wait / 2
    assert echo == pytest.approx((np.sinc(x) * np.sin(np.pi * x)) ** 2, abs=1e-5)


def test_a_driven_qubit_hears_field_noise_at_its_rabi_frequency():
    duration, frequencies = 5e-6, np.linspace(0, 5e6, 83)
    spin_lock = ps.Sequence(QUBIT, [ps.Pulse(duration, [ps.Tone((0, 1), 1e6)])])
    peaks = np.sinc((frequencies - 1e6) * duration) ** 2 + np.sinc((frequencies + 1e6) * duration) ** 2
    values = filter_function(spin_lock, frequencies) / (np.pi * 1e10 * duration) ** 2
    assert values == pytest.approx(peaks / 2, abs=1e-4)


@pytest.mark.parametrize(("source", "size"), [("amplitude", 1e-2), ("detuning", 1e4), ("field", 1e-6)])
@pytest.mark.parametrize("initial", [None, [0.6, 0, 0.8j]])
def test_it_predicts_a_weak_hum_under_crosstalk(source, size, initial):
    sequence = random_sequence(4)
    gate = ps.simulate(sequence, model="crosstalk", engine="native", tolerance=1e-12).propagator.full()
    target = gate if initial is None else gate @ initial
    sequence = ps.Sequence(
        sequence.atom, sequence.steps, frame=sequence.frame, initial=initial, target=target
    )
    noise = Noise(**{source: Hum(3e6, size)})
    simulated = ps.simulate(sequence, model="crosstalk", engine="native", noise=noise, tolerance=1e-12)
    [value] = filter_function(sequence, [3e6], source, model="crosstalk")
    assert simulated.infidelity == pytest.approx(value * size**2 / 2, rel=2e-3)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [(([1], "timing"), "choose from"), (([-1], "amplitude"), "one-sided"), (([1],), "has a sensitivity")],
)
def test_refusals(arguments, cause):
    with pytest.raises(ps.InputError, match=cause):
        filter_function(ps.compile(ps.gates.shift(2)), *arguments)
