"""Raman gates and states, against QuTiP, closed forms and a search by brute force."""

import re

import numpy as np
import pytest

import pulses as ps
from tests.systems import distance, haar

LIFETIME = 30e-9
W = ps.gates.walsh_hadamard(3)


def pod(n, lifetime=LIFETIME):
    """n ground levels, each with a beam of its own to one excited level, which decays to all alike."""
    excited = ps.Level(380e12, t1=lifetime, decays_to=dict.fromkeys(range(n), 1 / n))
    beams = [ps.Transition((k, n), 150e6 - 10e6 * k, f"beam {k}", phase=k) for k in range(n)]
    return ps.Atom([*(ps.Level(k * 1e9) for k in range(n)), excited], beams)


def infidelity(sequence, **settings):
    return ps.simulate(sequence, **{"engine": "native", **settings}).infidelity


def light_shift_phase(pulse):
    """phi, from the energy of the dressed bright state."""
    u = np.linspace(0, 1, 2001)
    rabi, detuning = np.linalg.norm([tone.rabi for tone in pulse.tones]), abs(pulse.tones[0].detuning)
    return np.pi * pulse.duration * np.trapezoid(np.hypot(detuning, rabi * pulse.envelope(u)) - detuning, u)


def rubidium():
    pytest.importorskip("atomic_physics")
    beams = {"pump": "sigma+", "stokes": "sigma+"}
    return ps.Atom.from_alkali("rb87", "1 G", ["F=1 m=0", "F=2 m=0"], max_rabi="100 MHz", beams=beams)


@pytest.mark.parametrize("detuning", [1e9, -1e9])
@pytest.mark.parametrize(("n", "seed"), [(3, 0), (3, 1), (5, 0), (5, 1)])
def test_random_gates_take_n_minus_one_pulses(n, seed, detuning):
    sequence = ps.compile(haar(n, seed), pod(n), raman=detuning)
    assert len(sequence.pulses) <= n - 1
    assert {tone.detuning for pulse in sequence.pulses for tone in pulse.tones} == {detuning}
    result = ps.simulate(sequence, engine="qutip")
    assert abs(result.infidelity) < 1e-8
    assert result.error < 1e-6


@pytest.mark.parametrize("n", [3, 5])
def test_the_error_with_decay_is_gamma_phi_over_delta(n):
    """The bright state is one of n, and 1 / n^2 of its scattering does no harm."""
    for detuning in (1e9, -1e10, 1e11):
        sequence = ps.compile(haar(n), pod(n), raman=detuning)
        phi = sum(map(light_shift_phase, sequence.pulses))
        scattering = phi / (LIFETIME * 2 * np.pi * abs(detuning)) / n
        assert infidelity(sequence, noise=True) == pytest.approx(scattering * (1 - 1 / n**2), rel=0.05)
        assert float(re.search(r"about (\S+)\.$", sequence.notes[0])[1]) == pytest.approx(
            scattering, rel=0.05
        )


@pytest.mark.parametrize(("n", "seed"), [(3, 0), (3, 1), (5, 0)])
def test_plain_reflections_are_worse(n, seed):
    rest, plain = haar(n, seed), []
    for k in range(n - 1):
        v = rest[:, k] + np.exp(1j * np.angle(rest[k, k])) * np.eye(n)[k]
        mirror = np.eye(n) - 2 * np.outer(v, v.conj()) / np.vdot(v, v)
        rest = mirror @ rest
        plain.insert(0, ps.compile(mirror, pod(n), raman=1e9, phases="driven"))
        assert list(map(light_shift_phase, plain[0].pulses)) == [pytest.approx(np.pi, rel=1e-3)]
    best = ps.compile(haar(n, seed), pod(n), raman=1e9)
    assert infidelity(best, noise=True) < infidelity(ps.concatenate(plain), noise=True)


@pytest.mark.parametrize("seed", range(4))
def test_no_frame_allows_a_smaller_sum_of_angles(seed):
    """Light shifts of one sign need at least the sum of the gate's eigenphases, counted from one of them."""
    gate, grid = haar(3, seed), np.exp(2j * np.pi * np.arange(60) / 60)
    frames = np.stack(np.broadcast_arrays(1, grid, grid[:, None]), axis=-1)
    phases = np.angle(np.linalg.eigvals(frames[..., None] * gate))
    least = ((phases[..., None] - phases[..., None, :]) % (2 * np.pi)).sum(axis=-1).min()
    found = sum(map(light_shift_phase, ps.compile(gate, pod(3), raman=1e10).pulses))
    assert 0.97 * least < found < 1.001 * least


def test_a_gate_that_is_one_reflection_is_one_pulse():
    sequence = ps.compile(W, pod(3), raman=1e9)
    assert list(map(light_shift_phase, sequence.pulses)) == [pytest.approx(2 * np.pi / 3, rel=1e-3)]
    assert not ps.compile(ps.gates.clock(3), pod(3), raman=1e9).steps


@pytest.mark.parametrize(
    "options",
    [
        {"envelope": "square"},
        {"envelope": "gaussian", "raman": "-200 MHz"},
        {"envelope": [0, 1, 0.3, 0]},
        {"envelope": "square", "raman": -1e12},
        {"max_tones": 2},
        {"max_tones": 2, "phases": "driven", "raman": -1e9},
        {"phases": "driven", "raman": -1e9},
        {"encoding": [3, 0, 2]},
    ],
    ids=str,
)
def test_options(options):
    sequence = ps.compile(haar(3, 2), pod(4), **{"raman": 1e9, **options})
    assert abs(infidelity(sequence)) < 1e-10
    assert max(len(pulse.tones) for pulse in sequence.pulses) <= options.get("max_tones", 3)
    assert "max_tones" in options or len(sequence.pulses) == 2
    assert sequence.frame.any() == ("phases" not in options)


@pytest.mark.parametrize("detuning", [1e9, -1e9])
@pytest.mark.parametrize("phases", ["virtual", "driven"])
@pytest.mark.parametrize("initial", [1, haar(4, 1)[0]], ids=["level", "ket"])
def test_a_state_is_one_pulse(initial, phases, detuning):
    sequence = ps.prepare(haar(4)[0], pod(4), initial, raman=detuning, phases=phases)
    result = ps.simulate(sequence, engine="native")
    assert len(sequence.pulses) == 1
    assert abs(result.infidelity) < 1e-10
    assert result.error < 1e-6 if phases == "virtual" else not sequence.frame.any()


def test_an_instrument_plays_the_gate_unless_an_image_is_resonant():
    awg = ps.Instrument.load("qblox-qcm")
    assert infidelity(ps.compile(W, pod(3), raman=1.5e9, instrument=awg), model="played") < 1e-6
    with pytest.warns(ps.PulsesWarning, match="multiple of the sample rate"):
        sequence = ps.compile(W, pod(3), raman=1e9, instrument=awg)
    assert infidelity(sequence, model="played") > 1e-3


@pytest.mark.parametrize(("detuning", "gate"), [(2e9, ps.gates.walsh_hadamard(2)), (-1e9, ps.gates.shift(2))])
def test_the_rubidium_clock_states_calibrate(detuning, gate):
    sequence = ps.compile(gate, rubidium(), raman=detuning)
    assert "calibrate for crosstalk" in sequence.notes[-1]
    assert infidelity(sequence, model="crosstalk") > 0.1
    tuned = ps.calibrate(sequence, tolerance=1e-5, engine="qutip")
    assert tuned.calibration.infidelity < 1e-5
    # The other excited level adds to the coupling, so the least rotation needs less light than under rwa.
    light = [sum(t.rabi**2 for t in s.pulses[0].tones) * s.duration for s in (sequence, tuned)]
    assert light[1] < 0.9 * light[0]


def test_rubidium_s_two_photon_rabi_frequency():
    """Omega_1 Omega_2 / 2 Delta for each of F' = 1 and 2, with Steck's sigma+ elements sqrt(1/12) and sqrt(1/4)."""
    (pulse,) = ps.compile(ps.gates.shift(2), rubidium(), raman=2e9, envelope="square").pulses
    weak = [ps.Tone(tone.levels, 10e6, detuning=2e9, line=tone.line) for tone in pulse.tones]
    expected = 20e6**2 * (1 / 4 / (2 * 2e9) + 1 / 12 / (2 * (2e9 + 816.656e6)))
    sequence = ps.Sequence(rubidium(), [ps.Pulse(0.02 / expected, weak, "flat_top:0.01")])
    moved = ps.simulate(sequence, model="crosstalk", engine="native").populations[-1, 1]
    driven = sequence.duration * (1 - 1.25 * 0.01)  # the integral of the envelope's square
    assert np.arcsin(np.sqrt(moved)) / (np.pi * driven) == pytest.approx(expected, rel=0.003)


def test_resonant_pulses_through_a_short_lived_level_warn():
    with pytest.warns(ps.PulsesWarning, match="level 3 .* raman=") as caught:
        sequence = ps.compile(W, pod(3))
    stated = int(re.search(r"about (\d+)%", str(caught[0].message))[1]) / 100
    assert infidelity(sequence, noise=True) == pytest.approx(stated, rel=0.25)
    with pytest.warns(ps.PulsesWarning, match="raman="):
        ps.prepare(W[1], pod(3))


@pytest.mark.parametrize(
    ("name", "n"), [("lambda", 2), ("lambda", 3), ("transmon", 5), ("nv", 3), ("ba137", 8)]
)
def test_the_presets_gates_do_not_warn(name, n, recwarn):
    ps.compile(haar(n), ps.Atom.load(name))
    assert not recwarn


def test_much_scattering_warns():
    with pytest.warns(ps.PulsesWarning, match="small for the lifetime of level 3"):
        ps.compile(W, pod(3, lifetime=0.5e-9), raman=1e9)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"raman": 50e6}, "detuning 50 MHz is too small for pulses with Rabi frequencies of up to 150 MHz"),
        ({"raman": 0}, "too small"),
        ({"raman": -1e15}, "smaller than the frequency"),
        ({"raman": "1 s"}, "one-photon detuning"),
        ({"atom": ps.Atom.load("transmon")}, r"excited level in common, but levels \[0, 1, 2\]"),
        ({"envelope": [1, 0.5]}, "leaves population in the excited level"),
        ({"optimize": "time"}, "cannot apply with raman"),
        ({"robust": "bb1"}, "cannot apply with raman"),
        ({"max_tones": 1}, "at least two tones"),
        ({"gate": ps.recipes.csum(2), "atom": None}, "circuit on a pair"),
    ],
)
def test_refusals(options, cause):
    with pytest.raises(ps.InputError, match=cause):
        ps.compile(**{"gate": W, "atom": pod(3), "raman": 1e9, **options})


def test_a_tone_on_another_transition_s_resonance_is_refused():
    with pytest.raises(ps.InputError, match="from transition 0-"):
        ps.compile(ps.gates.shift(2), rubidium(), raman=6.83e9)


def test_a_module_is_a_reflection_and_a_phase():
    """The identity that the manual states."""
    z, beta, hub = np.array([0.6, 0.8j, 0]), 0.7, np.eye(3)[2]
    v = (hub + 1j * z) / np.sqrt(2)
    tones = [ps.Tone((k, 3), 100e6 * abs(v[k]), np.angle(v[k]), 1e10) for k in range(3)]
    unit = ps.Pulse(1e-6, tones, "blackman")
    pulse = ps.Pulse(1e-6 * 2 * beta / light_shift_phase(unit), tones, "blackman")
    made = ps.simulate(ps.Sequence(pod(3), [pulse], encoding=[0, 1, 2]), engine="native").block
    plane = np.outer(hub, hub) + np.outer(z, z.conj())
    phase = np.eye(3) + (np.exp(-1j * beta) - 1) * plane
    assert distance(made, phase @ ps.Rotation(3, 2, z, beta).matrix()) < 1e-6


def test_pi_beams_can_hardly_join_the_clock_states():
    """Each excited level has a leg with F' = F and m = 0, which only the field's mixing of states allows."""
    pytest.importorskip("atomic_physics")
    beams = {"pump": "pi", "stokes": "pi"}
    atom = ps.Atom.from_alkali("rb87", "1 G", ["F=1 m=0", "F=2 m=0"], max_rabi="100 MHz", beams=beams)
    with (
        pytest.warns(ps.PulsesWarning, match="scatter mostly on other transitions"),
        pytest.warns(ps.PulsesWarning, match="hardly drive the Raman leg 0-6.*77.7 kHz.*100 MHz.*442 ms"),
    ):
        ps.compile(ps.gates.shift(2), atom, raman=2e9)


def test_a_weak_leg_warns_only_if_it_is_played():
    beams = [ps.Transition((k, 3), rabi, f"beam {k}") for k, rabi in enumerate([1e8, 1e8, 1e5])]
    atom = ps.Atom([*(ps.Level(k * 1e9) for k in range(3)), ps.Level(380e12)], beams)
    assert ps.prepare([0, 1, 0], atom, raman=5e9).duration < 1e-5
    with pytest.warns(ps.PulsesWarning, match="hardly drive the Raman leg 2-3"):
        ps.prepare([0, 0, 1], atom, raman=5e9)
