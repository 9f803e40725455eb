"""Errors that act together, against closed forms and a brute-force mean that shares no code with the schedule."""

import numpy as np
import pytest

import pulses as ps
from tests.schedule.reference import kinks, overlap
from tests.systems import haar, qubit

SENSITIVITIES = np.array([0, 1e10, -0.6e10])
ENERGIES = np.array([0, 4e7, 7.2e7])
TAU = 2 * np.pi


def ladder(energies, rabi):
    levels = [ps.Level(e, sensitivity=s) for e, s in zip(energies, SENSITIVITIES, strict=True)]
    return ps.Atom(levels, [ps.Transition((0, 1), 12e6 * rabi[0]), ps.Transition((1, 2), 12e6 * rabi[1])])


def random_part(rng):
    """Overlapping pulses as (offset, duration, envelope, tones), the wait after them, and a frame."""
    pulses = []
    for _ in range(rng.integers(1, 3)):
        lower = int(rng.integers(2))
        tone = {
            "levels": (lower, lower + 1),
            "rabi": rng.uniform(3e6, 5e6),
            "phase": rng.normal(),
            "detuning": rng.normal() * 3e5,
            "running": bool(rng.integers(2)),
        }
        pulses.append(
            (rng.uniform(0, 4e-8), rng.uniform(6e-8, 9e-8), rng.choice(["square", "flat_top:0.5"]), [tone])
        )
    return pulses, rng.uniform(1e-6, 4e-6), rng.normal(size=3)


def brute_force_gates(parts, model, true_levels, true_rabi, errors, hums):
    """One gate for each entry of the constant `errors`, in the picture of the described levels, in real time."""
    stretch = 1 + errors["timing"]
    gates, clock, frame = np.eye(3) + 0j * stretch[:, None, None], 0.0, np.zeros(3)

    def value(name, t):
        return errors[name] + sum(h.amplitude * np.sin(TAU * h.frequency * t + h.phase) for h in hums[name])

    def integral(name, t):
        swings = (
            h.amplitude * (np.cos(h.phase) - np.cos(TAU * h.frequency * t + h.phase)) / (TAU * h.frequency)
            for h in hums[name]
        )
        return errors[name] * t + sum(swings)

    def level_phases(t):
        by_photons = np.outer(integral("offset", t), [0, 1, 2])
        return TAU * (np.outer(t, true_levels) + np.outer(integral("field", t), SENSITIVITIES) - by_photons)

    def slope(pulses, nominal, inside, gates):
        """In the picture of the true levels in their field, in which waits do nothing."""
        t, h = (clock + nominal) * stretch, np.zeros_like(gates)
        phases = level_phases(t)
        for start, duration, envelope, (tone,) in pulses:
            if start < inside < start + duration:
                own, u = tone["levels"][0], (nominal - start) / duration
                since = t if tone["running"] else (nominal - start) * stretch
                angle = tone["phase"] + frame[own + 1] - frame[own]
                angle = angle + TAU * (tone["detuning"] * since + integral("detuning", t))
                size = (
                    tone["rabi"]
                    * (1 + value("amplitude", t))
                    * (1 if envelope == "square" else np.sin(np.pi * u) ** 2)
                )
                for a in [own] if model == "rwa" else [0, 1]:
                    beat = TAU * (np.diff(ENERGIES)[own] - np.diff(ENERGIES)[a]) * t
                    h[:, a, a + 1] += (
                        np.pi
                        * size
                        * true_rabi[a]
                        * np.exp(1j * (angle + beat + phases[:, a] - phases[:, a + 1]))
                    )
        return -1j * stretch[:, None, None] * (h + h.conj().swapaxes(1, 2)) @ gates

    for pulses, wait, own_frame in parts:
        end = max(start + duration for start, duration, *_ in pulses)
        borders = kinks(pulses, end)
        for left, right in zip(borders[:-1], borders[1:], strict=True):
            times, step = np.linspace(left, right, 2 + int((right - left) / 1.5e-9), retstep=True)
            for t in times[:-1]:
                k1 = slope(pulses, t, t + step / 2, gates)
                k2 = slope(pulses, t + step / 2, t + step / 2, gates + step / 2 * k1)
                k3 = slope(pulses, t + step / 2, t + step / 2, gates + step / 2 * k2)
                k4 = slope(pulses, t + step, t + step / 2, gates + step * k3)
                gates = gates + step / 6 * (k1 + 2 * k2 + 2 * k3 + k4)
        clock, frame = clock + end + wait, frame + own_frame
    return np.exp(1j * (frame - level_phases(clock * stretch)))[:, :, None] * gates


@pytest.mark.filterwarnings("ignore:.*rwa")
@pytest.mark.parametrize("seed", range(16))
def test_random_combinations_match_a_brute_force_mean(seed):
    rng = np.random.default_rng(seed)
    model, parts = ["rwa", "crosstalk"][seed % 4 == 3], [random_part(rng) for _ in range(2)]
    is_off = rng.random() < 0.7
    true_levels, true_rabi = is_off * rng.normal(size=3) * 1e6, 1 + is_off * rng.normal(size=2) * 0.05
    described, true = ladder(ENERGIES, [1, 1]), ladder(ENERGIES + true_levels, true_rabi)
    pieces = []
    for pulses, wait, frame in parts:
        pieces.append(ps.Sequence(described, [overlap(pulses)], frame=frame).on(true))
        pieces.append(ps.Sequence(rng.choice([described, true]), [ps.Delay(wait)]).on(true))
    sequence = ps.concatenate(pieces).replace(target=haar(3, seed))

    sizes = {"amplitude": 0.1, "detuning": 1e6, "timing": 0.03, "field": 2e-4}
    swept = {str(name): sizes[name] * rng.normal() for name in rng.choice(list(sizes), 2, replace=False)}
    widths = {"amplitude": 0.03, "detuning": 1e4, "timing": 0.004, "field": 2e-6}
    sigmas = {
        str(name): widths[name]
        for name in rng.choice(list(widths), rng.integers(1, 3), replace=False, p=[0.15, 0.15, 0.55, 0.15])
    }
    hums = {name: [] for name in sizes}
    if rng.random() < 0.5:
        name = str(rng.choice(["amplitude", "detuning", "field"]))
        hums[name] = [ps.Hum(rng.uniform(2e4, 2e5), sizes[name] / 2, rng.normal())]
    sizes["offset"], hums["offset"], mean = 1e6, [], {}
    if seed % 2:
        swept["offset"] = 1e6 * rng.normal()
    if seed % 3 == 0:
        mean = {str(name): sizes[name] * rng.normal() for name in rng.choice(list(sizes), 2, replace=False)}
    if seed % 8 == 2:
        hums["offset"] = [ps.Hum(1e5, 5e5, rng.normal())]
    noise = ps.Noise(**{name: [sigmas.get(name, 0.0), *hums[name]] for name in sizes}, mean=mean)

    axes = [np.linspace(-5.5, 5.5, 31 if name == "timing" else 15) for name in sigmas]
    nodes = dict(zip(sigmas, (z.ravel() for z in np.meshgrid(*axes)), strict=True))
    weights = np.exp(-sum(z**2 for z in nodes.values()) / 2)
    errors = {
        name: swept.get(name, 0) + mean.get(name, 0) + sigmas.get(name, 0) * nodes.get(name, 0 * weights)
        for name in sizes
    }
    gates = brute_force_gates(parts, model, true_levels, true_rabi, errors, hums)
    expected = (
        1 - np.average(abs(np.einsum("ab,sab->s", sequence.target.conj(), gates)) ** 2, weights=weights) / 9
    )

    result = ps.sweep(sequence, **swept, noise=noise, model=model, tolerance=1e-6)
    doubt = 0 if result.standard_error is None else 4 * result.standard_error.item()
    assert result.infidelity.item() == pytest.approx(
        expected, abs=doubt + (2e-4 if any(hums.values()) else 1e-5)
    )


QUBIT = qubit(5e9, 25e6, sensitivity=28e9)


def ramsey(seconds, stretch=1):
    half = ps.Pulse(25e-9 * stretch, [ps.Tone((0, 1), 10e6)])
    return ps.Sequence(QUBIT, [half, ps.Delay(seconds * stretch), half], initial=[1, 0], target=[0, 1])


def test_timing_noise_washes_out_fringes_wherever_they_come_from():
    jitter = ps.Noise(timing=0.01)
    hum = ps.Noise(timing=0.01, field=ps.Hum(50, 3e6 / 28e9, np.pi / 2))
    losses = [
        ps.sweep(ramsey(20e-6), field=[3e6 / 28e9], noise=jitter).infidelity[0],
        ps.sweep(ramsey(20e-6), detuning=[3e6], noise=jitter).infidelity[0],
        ps.simulate(ramsey(20e-6), noise=hum, engine="native").infidelity,
        ps.simulate(ramsey(20e-6).on(qubit(5.003e9, 25e6)), noise=jitter, engine="native").infidelity,
    ]
    assert losses == pytest.approx([0.5] * 4, abs=2e-3)


def test_a_timing_error_on_a_drifted_atom_is_a_stretched_sequence():
    drifted = qubit(5.001e9, 25e6)
    stretched = ps.simulate(ramsey(10e-6, 1.05).on(drifted)).infidelity
    assert stretched > 0.98
    assert ps.sweep(ramsey(10e-6).on(drifted), timing=[0.05]).infidelity[0] == pytest.approx(
        stretched, abs=1e-7
    )


def test_a_spectrum_keeps_its_own_time_under_a_swept_timing_error():
    """An echo is deaf to a line at 2 / T, but hears it fully once it is half as long again."""
    line = ps.Spectrum([199e3, 201e3], [1.25e5, 1.25e5])  # 16 kHz rms
    plus = np.array([1, 1]) / 2**0.5
    steps = [ps.Delay(5e-6), ps.Pulse(2e-9, [ps.Tone((0, 1), 250e6)]), ps.Delay(5e-6)]
    echo = ps.Sequence(qubit(50e9, 250e6, sensitivity=1), steps, initial=plus, target=plus)
    # The weaker drive keeps the stretched pulse a pi pulse.
    errors = {"timing": [0, 0.5], "amplitude": [0, -1 / 3]}
    loss = ps.sweep(echo, **errors, noise=ps.Noise(field=line)).infidelity.diagonal()
    variance = 16 * line.variance / 200e3**2
    assert loss[0] < 1e-5
    assert loss[1] == pytest.approx((1 - np.exp(-variance / 2)) / 2, rel=0.03)


def test_white_noise_in_a_long_train_of_echoes_is_gaussian():
    """The phase that each shot gathers, from its traces alone: a few wide bands would give it heavy tails."""
    from pulses.simulation.noise.draws import Sample, draw_traces
    from pulses.simulation.noise.slices import Slices

    count, gap = 1000, 2e-6
    edges = np.arange(count + 1) * gap
    sample = Sample(ps.Noise(field=ps.Spectrum([0, 1e6], [1, 1])), Slices(edges, {}), 1024, 0)
    phases = draw_traces(sample, edges, 0.0).field @ (gap * (-1) ** np.arange(count))
    # The first and third harmonics of the square wave lie in the band; all of them would give T / 2.
    phases /= np.sqrt(count * gap / 2 * 8 / np.pi**2 * (1 + 1 / 9))
    assert sample.weights @ np.cos(1.5 * phases) == pytest.approx(np.exp(-(1.5**2) / 2), abs=0.06)


def test_on_is_remembered_saved_and_undone(tmp_path):
    drifted = qubit(5.001e9, 25e6)
    moved = ramsey(1e-6).on(drifted)
    assert moved.written_for == QUBIT
    assert [pulse.tones[0].phase for pulse in moved.pulses] == [0, 0]
    assert moved.on(QUBIT) == ramsey(1e-6)
    moved.save(tmp_path / "moved.json")
    assert ps.Sequence.load(tmp_path / "moved.json") == moved
    with pytest.warns(ps.PulsesWarning, match="different descriptions"):
        undone = moved + moved.inverse()
    assert ps.simulate(undone).infidelity < 1e-9
