"""Noise against closed forms, the Lindblad equation and a second integrator."""

from dataclasses import replace

import numpy as np
import pytest
import qutip
from scipy.special import j0

import pulses as ps
from pulses.devices.noise import Hum, Noise, Spectrum
from pulses.schedule import lower
from pulses.schedule.errors import ControlErrors, with_errors
from pulses.simulation import filter_function
from pulses.simulation.conditions import Conditions
from pulses.simulation.evolution import Evolution
from tests.systems import ENGINES, distance, hamiltonian, integrated, qubit, random_sequence

GAMMA = 1e10  # Hz/T
QUBIT = qubit(rabi=1e8, sensitivity=GAMMA)
HALF, FLIP = (ps.Pulse(turns / 1e8, [ps.Tone((0, 1), 1e8)]) for turns in (0.25, 0.5))


def spin(n, **upper):
    levels = [
        ps.Level(1e9 * m * (1 - m / 50), sensitivity=GAMMA * m, **(upper if m else {})) for m in range(n)
    ]
    return ps.Atom(levels, [ps.Transition((m, m + 1), 1e6) for m in range(n - 1)])


def run(sequence, noise, **options):
    return ps.simulate(sequence, noise=noise, **{"engine": "native"} | options)


def ramsey_contrast(wait, noise):
    sequence = ps.Sequence(QUBIT, [HALF, ps.Delay(wait), HALF], initial=[1, 0], target=[0, 1])
    return 1 - 2 * run(sequence, noise).infidelity


def echo(wait):
    steps = [HALF, ps.Delay(wait / 2), FLIP, ps.Delay(wait / 2), HALF]
    return ps.Sequence(QUBIT, steps, initial=[1, 0], target=[1, 0])


def lorentzian(sigma, tau):
    """Of noise whose correlation is sigma^2 exp(-|t| / tau)."""
    frequencies = np.append(0, np.geomspace(1e-3, 1e3, 300)) / tau
    return Spectrum(frequencies, 4 * sigma**2 * tau / (1 + (2 * np.pi * frequencies * tau) ** 2))


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("wait", [2e-3, 0.2])
def test_gaussian_ramsey_decay_goes_with_delta_m_squared(engine, wait):
    """The longer wait turns the phases by 50 radians rms, where a few nodes would show a false revival."""
    result = run(
        ps.Sequence(spin(5), [ps.Delay(wait)]), Noise(field=1e-9), initial=[5**-0.5] * 5, engine=engine
    )
    delta_m = np.subtract.outer(range(5), range(5))
    phases = 2 * np.pi * GAMMA * 1e-9 * np.multiply.outer(result.times, delta_m)
    assert distance([state.full() for state in result.states], np.exp(-(phases**2) / 2) / 5) < 1e-9
    assert result.standard_error is None
    assert result.leakage_standard_error is None


def test_a_ramsey_experiment_sees_the_oscillators_noise_as_it_sees_the_fields():
    expected = np.exp(-((2 * np.pi * np.hypot(100, 150) * 1e-3) ** 2) / 2)
    assert ramsey_contrast(1e-3, Noise(detuning=100, field=150 / GAMMA)) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    ("source", "unit", "x"), [("field", 1 / GAMMA, 0.3), ("detuning", 1, 1), ("field", 1 / GAMMA, 4)]
)
def test_ramsey_and_echo_under_a_lorentzian_spectrum(source, unit, x):
    """The exponents are those of an Ornstein-Uhlenbeck process, at the wait x tau."""
    sigma, tau = 100, 1e-3
    noise, scale = Noise(**{source: lorentzian(sigma * unit, tau)}), (2 * np.pi * sigma * tau) ** 2
    free = scale * (x - 1 + np.exp(-x))
    refocused = scale * (x - 3 + 4 * np.exp(-x / 2) - np.exp(-x))
    assert -np.log(ramsey_contrast(x * tau, noise)) == pytest.approx(free, rel=0.03)
    assert -np.log(1 - 2 * run(echo(x * tau), noise).infidelity) == pytest.approx(refocused, rel=0.03)


def test_the_coherence_within_a_wait_follows_the_spectrum():
    wait = ps.Sequence(QUBIT, [ps.Delay(5e-3)])
    result = run(wait, Noise(field=lorentzian(100 / GAMMA, 1e-3)), initial=[0.6, 0.8], shots=1024)
    x = result.times / 1e-3
    expected = np.exp(-((2 * np.pi * 0.1) ** 2) * (x - 1 + np.exp(-x)))
    assert distance([state[0, 1] / 0.48 for state in result.states], expected) < 0.03


def test_white_noise_is_the_lindblad_equations_dephasing():
    """A frequency with the density S dephases at the rate pi^2 S, under a drive too."""
    t2, steps = 4e-6, [ps.Pulse(7e-7, [ps.Tone((0, 1), 1e6, 0.4, 3e5)], "flat_top"), ps.Delay(3e-7)]
    target = ps.simulate(ps.Sequence(qubit(), steps)).propagator.full()
    lindblad = ps.simulate(ps.Sequence(qubit(t2=t2), steps, target=target), noise=True)
    white = Spectrum([0, 1e9], [1 / (np.pi**2 * t2 * GAMMA**2)] * 2)
    traces = run(ps.Sequence(qubit(sensitivity=GAMMA), steps, target=target), Noise(field=white), shots=2048)
    assert traces.infidelity == pytest.approx(lindblad.infidelity, rel=0.01)
    assert distance(traces.propagator.full(), lindblad.propagator.full()) < 0.005
    assert distance(traces.populations, lindblad.populations) < 0.005


def test_an_echo_of_a_hums_period_does_not_refocus_it():
    """It rectifies the hum, to a phase of 4 amplitude / frequency. Over two periods, or with no echo, none is left."""
    hum = Noise(field=Hum(50, 20 / GAMMA))
    assert 1 - 2 * run(echo(1 / 50), hum).infidelity == pytest.approx(j0(4 * 20 / 50), abs=1e-5)
    assert run(echo(2 / 50), hum).infidelity < 1e-9
    assert ramsey_contrast(1 / 50, hum) == pytest.approx(1, abs=1e-9)
    triggered = Noise(field=Hum(50, 20 / GAMMA, phase=1))
    assert 1 - 2 * run(echo(1 / 50), triggered).infidelity == pytest.approx(np.cos(1.6 * np.cos(1)), abs=1e-5)


def test_triggered_hums_against_a_second_integrator():
    sequence, frequency = random_sequence(4), 1e6
    atom, omega = sequence.atom, 2 * np.pi * frequency
    noise = Noise(
        amplitude=Hum(frequency, 0.2, 1), detuning=Hum(frequency, 3e5, 2), field=Hum(frequency, 2e-5, 3)
    )
    shifts = np.diag([2 * np.pi * level.sensitivity for level in atom.levels])

    def h(t, step, start):
        field = 2e-5 * np.sin(omega * t + 3) * shifts
        if isinstance(step, ps.Delay):
            return field
        phase = 3e5 / frequency * (np.cos(2) - np.cos(omega * t + 2))
        turned = replace(step, tones=[replace(tone, phase=tone.phase + phase) for tone in step.tones])
        return field + (1 + 0.2 * np.sin(omega * t + 1)) * hamiltonian(atom, turned, start, "crosstalk", t)

    gate, start = np.eye(3), 0.0
    for step in sequence.steps:
        gate = integrated(lambda t, s=step, t0=start: h(t, s, t0), start, step.duration, 3) @ gate
        start += step.duration
    gate = np.exp(1j * sequence.frame)[:, None] * gate
    result = run(sequence, noise, model="crosstalk")
    assert result.shots == 1
    assert distance(result.propagator.full(), np.kron(gate.conj(), gate)) < 1e-4
    assert distance(result.propagator.full(), qutip.to_super(result.without_noise.propagator).full()) > 0.1


def test_a_fast_phase_wobble_weakens_a_pulse_by_its_bessel_function():
    """First order misses this, and so would slices that only followed the pulse."""
    pulse = ps.Sequence(qubit(), [ps.Pulse(5e-7, [ps.Tone((0, 1), 1e6)])])
    result = run(pulse, Noise(detuning=Hum(1e7, 1e7, np.pi / 2)))
    assert result.populations[-1, 1] == pytest.approx(np.sin(np.pi / 2 * j0(1)) ** 2, abs=0.02)

    def h(t):
        coupling = np.pi * 1e6 * np.exp(1j * np.sin(2 * np.pi * 1e7 * t))
        return np.array([[0, coupling], [np.conj(coupling), 0]])

    assert result.populations[-1, 1] == pytest.approx(abs(integrated(h, 0, 5e-7, 2)[1, 0]) ** 2, abs=1e-4)


def test_a_clock_that_hums_stretches_a_pulse_by_its_integral():
    pulse = ps.Sequence(qubit(), [ps.Pulse(2.5e-7, [ps.Tone((0, 1), 1e6)])])
    result = run(pulse, Noise(timing=Hum(2e6, 0.1, 0)))
    delay = 0.1 * (1 - np.cos(2 * np.pi * 2e6 * result.times)) / (2 * np.pi * 2e6)
    expected = np.sin(np.pi * 1e6 * (result.times + delay)) ** 2
    assert result.populations[-1, 1] == pytest.approx(expected[-1], abs=1e-9)
    assert distance(result.populations[:, 1], expected) < 1e-3


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("source", ["amplitude", "timing"])
def test_rabi_flopping_dies_as_a_gaussian(engine, source):
    flopping = ps.Sequence(qubit(), [ps.Pulse(5e-6, [ps.Tone((0, 1), 1e6)])])
    result = run(flopping, Noise(**{source: 0.05}), engine=engine)
    angles = 2 * np.pi * 1e6 * result.times
    expected = (1 - np.cos(angles) * np.exp(-((0.05 * angles) ** 2) / 2)) / 2
    assert distance(result.populations[:, 1], expected) < 1e-8


@pytest.mark.parametrize("field", [1e-8, Hum(30, 1e-8)])
def test_a_pair_shares_its_field(field):
    """So |01> + |10> is safe, and |00> + |11> dephases at twice the sensitivity."""
    pair, noise = ps.Pair(QUBIT, QUBIT), Noise(field=field)
    phase = 2 * np.pi * 2 * GAMMA * 1e-8 * 1e-3
    coherence = j0(phase * np.sinc(30e-3)) if isinstance(field, Hum) else np.exp(-(phase**2) / 2)
    for ket, expected in [([0, 1, 1, 0], 0), ([1, 0, 0, 1], (1 - coherence) / 2)]:
        ket = np.array(ket) / np.sqrt(2)
        memory = ps.Sequence(pair, [ps.Delay(1e-3)], initial=ket, target=ket)
        assert run(memory, noise).infidelity == pytest.approx(expected, abs=1e-9)


def test_scores_channel_and_states_are_means_over_the_same_shots_on_both_engines():
    sequence = random_sequence(2, noisy=True)
    noise = Noise(amplitude=0.05, timing=0.01, field=[Hum(1e5, 1e-5), Spectrum([0, 1e5], [1e-15, 0])])
    slow, fast = (run(sequence, noise, engine=engine, shots=8, seed=4, initial=1) for engine in ENGINES)
    assert slow.infidelity == pytest.approx(fast.infidelity, abs=1e-8)
    assert np.linalg.eigvalsh(qutip.to_choi(fast.propagator).full()).min() > -1e-9
    assert fast.fidelity == pytest.approx(
        qutip.process_fidelity(fast.propagator, qutip.Qobj(sequence.target))
    )
    assert distance(fast.states[-1].full(), fast.propagator(qutip.fock_dm(3, 1)).full()) < 1e-4
    assert run(sequence, noise, shots=8, seed=5).infidelity != pytest.approx(fast.infidelity, abs=1e-5)
    assert (fast.noise, fast.shots, fast.block, fast.error) == (noise, 8, None, None)
    assert f"{fast.infidelity:.3e} +- {fast.standard_error:.1e}" in str(fast)


def test_the_standard_error_is_the_scatter_about_the_true_mean():
    noise, memory = Noise(field=1e-8, detuning=100), ps.Sequence(QUBIT, [HALF, ps.Delay(1e-3), HALF])
    memory = ps.Sequence(QUBIT, memory.steps, initial=[1, 0], target=[0, 1])
    exact = (1 - np.exp(-((2 * np.pi * 0.1) ** 2))) / 2
    results = [run(memory, noise, shots=32, seed=seed) for seed in range(60)]
    errors = np.array([result.infidelity - exact for result in results])
    claimed = np.sqrt(np.mean([result.standard_error**2 for result in results]))
    assert 0.75 < errors.std() / claimed < 1.33
    assert results[0].population_standard_errors[-1] == pytest.approx([results[0].standard_error] * 2)
    assert abs(errors.mean()) < 3 * claimed / np.sqrt(60)


def test_the_error_budget_by_source():
    """A wait dephases, and a pi pulse that is too brief for that only has its area wrong."""
    atom, wait = qubit(rabi=1e8, sensitivity=GAMMA, t2=0.02), 1e-3
    sequence = ps.Sequence(atom, [ps.Delay(wait), FLIP], target=ps.gates.shift(2))
    result = run(sequence, Noise(amplitude=0.1, timing=0.05, field=1e-8))
    amplitude, timing = (1 - np.exp(-((np.pi * np.array([0.1, 0.05])) ** 2) / 2)) / 2
    field, decay = (1 - np.exp(-((2 * np.pi * 0.1) ** 2) / 2)) / 2, (1 - np.exp(-wait / 0.02)) / 2
    budget = result.error_budget
    combined = budget.pop("combined")
    assert budget == pytest.approx(
        {
            "pulses": 0,
            "leakage": 0,
            "amplitude": amplitude,
            "timing": timing,
            "field": field,
            "decoherence": decay,
        },
        abs=2e-6,
    )
    total = 1 - (1 - amplitude - timing + 2 * amplitude * timing) * (1 - field - decay + 2 * field * decay)
    assert combined == pytest.approx(total - amplitude - timing - field - decay, rel=0.1)


def test_decay_can_be_left_out_and_is_all_that_an_empty_noise_has():
    sequence = random_sequence(2, noisy=True)
    for decay in (True, False):
        assert run(sequence, Noise(decay=decay)).infidelity == pytest.approx(run(sequence, decay).infidelity)
    assert "decay=False" in str(run(sequence, Noise(decay=False)))


def test_the_time_guard_counts_the_shots():
    sequence, noise = ps.Sequence(QUBIT, [FLIP] * 50), Noise(field=Spectrum([0, 1], [1e-18, 0]))
    with pytest.raises(ps.InputError, match=r"100000 shots would take engine 'qutip' about .* hours: use"):
        ps.simulate(sequence, noise=noise, shots=100_000)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"noise": Noise(field=1e-9)}, "has a sensitivity"),
        ({"noise": Noise(), "shots": 1}, "at least 2"),
        ({"noise": Noise(), "seed": -1}, "seed"),
        ({"noise": Noise(detuning=Hum(1e12, 1e12))}, "slices of time"),
    ],
)
def test_refusals(options, cause):
    with pytest.raises(ps.InputError, match=cause):
        ps.simulate(ps.compile(ps.gates.shift(2)), **options)


def test_an_instruments_padding_does_not_move_the_noises_clock():
    pulse, instrument = ps.Pulse(1e-7, [ps.Tone((0, 1), 5e6)], "blackman"), ps.Instrument(1e9, bandwidth=2e8)
    sequence = ps.Sequence(qubit(rabi=1e7), [pulse], instrument=instrument)
    noise = Noise(detuning=Hum(2e7, 5e6, 1))
    played, ideal = (run(sequence, noise, model=model).propagator.full() for model in ("played", "crosstalk"))
    assert distance(played, ideal) < 1e-3


def test_slices_that_are_not_judged_still_follow_the_filter_function(monkeypatch):
    """As in a sequence of many gates."""
    monkeypatch.setattr("pulses.simulation.noise.slices._MOST_JUDGED", 0)
    flip, frequencies = ps.compile(ps.gates.shift(2), qubit(), envelope="square"), np.linspace(0, 1e7, 2001)
    white = Spectrum(frequencies, np.full(len(frequencies), 100.0))
    expected = 100 * np.trapezoid(filter_function(flip, frequencies, "detuning"), frequencies)
    result = run(flip, Noise(detuning=white), shots=2048)
    assert abs(result.infidelity - expected) < 4 * result.standard_error < 0.05 * expected


def test_slices_that_miss_the_noise_warn(monkeypatch):
    monkeypatch.setattr("pulses.simulation.noise.slices._MOST_JUDGED", 40)
    with pytest.warns(ps.PulsesWarning, match="too fast for .* slices"):
        run(
            ps.compile(ps.gates.shift(2), qubit(), envelope="square"),
            Noise(detuning=Spectrum([1e8, 2e8], [1, 1])),
        )


@pytest.mark.parametrize("seed", range(4))
def test_the_quadrature_meets_the_tolerance_on_any_graph(seed):
    """Against 601 even points, with loops of transitions and errors that turn phases by radians."""
    sequence, z = random_sequence(seed, 4), np.linspace(-7, 7, 601)
    weights = np.exp(-(z**2) / 2) / np.exp(-(z**2) / 2).sum()
    for source, sigma in {"amplitude": 0.14, "detuning": 1e6, "timing": 0.03, "field": 1e-4}.items():
        offsets = ControlErrors(*np.zeros((5, len(z))))._replace(**{source: sigma * z})
        settings = Conditions("crosstalk", "native", False, 1e-10)
        gates = Evolution(with_errors(lower(sequence), offsets), settings).gate()
        expected = sum(
            weight * np.kron(gate.conj(), gate) for weight, gate in zip(weights, gates, strict=True)
        )
        result = run(sequence, Noise(**{source: sigma}), model="crosstalk")
        assert result.standard_error is None
        assert distance(result.propagator.full(), expected) < 2e-9, source
