"""Ions that move, against closed forms and against the kick's own definition in a second integrator."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import expm
from scipy.special import eval_genlaguerre, eval_laguerre

import pulses as ps
from tests.systems import ENGINES, distance, qubit

ION = qubit(4e14, 2e5, sensitivity=1e10)
RABI, NU = 2e4, 1e6


def trap_of(eta=0.1, mean=0.0, ions=1, **options):
    return ps.Trap([ION] * ions, [ps.Mode(NU, eta, mean, **options)])


def excited(trap, duration, sideband=0, rabi=RABI, detuning=0.0, **options):
    pulse = ps.Pulse(duration, [ps.Tone((0, 1), rabi, detuning=detuning, sideband=sideband)])
    return ps.simulate(ps.Sequence(trap, [pulse]), **options).populations[-1, 1]


def thermal(mean, count):
    return (mean / (1 + mean)) ** np.arange(count) / (1 + mean)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("k", [1, 2])
def test_sideband_flops_and_the_ratio_of_red_to_blue(k, engine):
    eta, mean, duration, n = 0.3, 0.7, 2.3e-4, np.arange(80)
    root = np.sqrt(np.prod([n + j for j in range(1, k + 1)], axis=0))
    rabis = RABI * np.exp(-(eta**2) / 2) * eta**k * eval_genlaguerre(n, k, eta**2) / root
    blue, red = (excited(trap_of(eta, mean), duration, side * k, engine=engine) for side in (1, -1))
    assert blue == pytest.approx(thermal(mean, 80) @ np.sin(np.pi * rabis * duration) ** 2, abs=1e-7)
    assert red / blue == pytest.approx((mean / (mean + 1)) ** k, abs=1e-6)


@pytest.mark.parametrize(("eta", "mean", "flops"), [(0.014, 300, 2.5), (0.1, 20, 30), (0.2, 0, 1.5)])
def test_a_thermal_carrier_flop(eta, mean, flops):
    rabis = np.exp(-(eta**2) / 2) * eval_laguerre(np.arange(8000), eta**2)
    expected = thermal(mean, 8000) @ np.sin(np.pi * flops * rabis) ** 2
    assert excited(trap_of(eta, mean), flops / RABI, engine="native") == pytest.approx(expected, abs=1e-7)


def test_two_spectators_and_a_line_that_gives_no_kick():
    ion = ps.Atom([*ION.levels, ps.Level(9e6)], [*ION.transitions, ps.Transition((0, 2), 1e5, "rf")])
    trap = ps.Trap([ion], [ps.Mode(NU, {"main": 0.1}, 3), ps.Mode(2 * NU, {"main": 0.05}, 8)])
    first, second = (np.exp(-(eta**2) / 2) * eval_laguerre(np.arange(200), eta**2) for eta in (0.1, 0.05))
    expected = thermal(3, 200) @ np.sin(np.pi * 1.3 * np.outer(first, second)) ** 2 @ thermal(8, 200)
    assert excited(trap, 1.3 / RABI, tolerance=1e-8) == pytest.approx(expected, abs=1e-7)
    by_rf = ps.Sequence(trap, [ps.Pulse(5e-6, [ps.Tone((0, 2), 1e5)])])
    assert ps.simulate(by_rf, model="crosstalk").populations[-1, 2] == pytest.approx(1, abs=1e-7)


def ms_pulse(gap, rabi, loops=1, envelope="square"):
    tones = [ps.Tone((0, 1), rabi, 0.3 * side, -side * gap, sideband=side) for side in (-1, 1)]
    return ps.Pulse(loops / gap, tones, envelope)


def test_a_bell_state_loses_half_the_quanta_that_heating_brings():
    eta, gap, heating = 0.005, 500.0, 1.0
    pulse = ms_pulse(gap, gap / (2 * eta))
    bell = np.array([1, 0, 0, -1j]) / 2**0.5
    steps = [ps.Parallel([pulse], [pulse])]
    sequence = ps.Sequence(trap_of(eta, ions=2, heating=heating), steps, initial=[1, 0, 0, 0], target=bell)
    result = ps.simulate(sequence, noise=True, engine="native", tolerance=1e-6)
    assert result.without_noise.infidelity < 1e-6
    assert result.error_budget["decoherence"] == pytest.approx(heating / gap / 2, rel=0.01)


@pytest.mark.filterwarnings("ignore:.*rwa")
def test_heating_and_dephasing_of_the_mode():
    half = ps.Pulse(1 / (4 * 0.1 * np.exp(-0.005) * 2e5), [ps.Tone((0, 1), 2e5, sideband=1)])
    ramsey = ps.Sequence(trap_of(t2=1.0), [half, ps.Delay(0.5), half])
    assert ps.simulate(ramsey, noise=True).populations[-1, 1] == pytest.approx(
        (1 + np.exp(-0.5)) / 2, abs=2e-5
    )
    silent = ps.Pulse(1e-9, [ps.Tone((0, 1), 0, sideband=1)])
    for steps in ([silent, ps.Delay(0.01)], [ps.Delay(0.01)]):
        populations = ps.simulate(
            ps.Sequence(trap_of(mean=0.2, heating=50), steps), noise=True
        ).mode_populations()
        assert distance(populations[-1, :8], thermal(0.7, 8)) < 1e-6


def by_definition(trap, parts, end, count, inputs):
    """The ions' channel, with the kick as a matrix exponential. `parts` are (ion, start, pulse) on qubits."""
    (mode,), n = trap.modes, trap.n
    lowering = np.diag(np.sqrt(np.arange(1, count + 12)), 1)
    operators = []
    for ion in range(len(trap.atoms)):
        kick = expm(-1j * mode.kick(ion, "main") * (lowering + lowering.T))[:count, :count]
        sigma = np.kron(np.kron(np.eye(2**ion), [[0, 1], [0, 0]]), np.eye(n // 2 ** (ion + 1)))
        operators.append(np.kron(sigma, kick))
    quanta = np.tile(np.arange(count), n)

    def slope(t, y):
        h = 0 * operators[0]
        for ion, start, pulse in parts:
            for tone in pulse.tones if start <= t <= start + pulse.duration else ():
                turn = tone.sideband * mode.frequency * t + tone.detuning * (t - start)
                g = tone.rabi * pulse.envelope((t - start) / pulse.duration)
                h = h + np.pi * g * np.exp(1j * (tone.phase + 2 * np.pi * turn)) * operators[ion]
        free = np.exp(2j * np.pi * mode.frequency * quanta * t)
        h = free[:, None] * h * free.conj()
        return (-1j * (h + h.conj().T) @ y.reshape(n * count, -1)).ravel()

    start = np.eye(n * count, dtype=complex)[:, quanta < inputs]
    first = min(start for _, start, _ in parts)
    kets = solve_ivp(slope, (first, end), start.ravel(), "DOP853", rtol=1e-9, atol=1e-10).y[:, -1]
    kraus = kets.reshape(n, count, n, inputs) * np.sqrt(thermal(mode.mean, inputs))
    return np.einsum("bmjf,amif->baji", kraus.conj(), kraus).reshape(n * n, n * n)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_molmer_sorensen_pulse_with_its_carrier(engine):
    trap = trap_of([0.2, -0.15], 0.004, ions=2)
    pulse = ms_pulse(5e4, 9e4, 0.8, "flat_top:0.3")
    sequence = ps.Sequence(trap, [ps.Delay(0.37e-6), ps.Parallel([pulse], [pulse])])
    expected = by_definition(trap, [(ion, 0.37e-6, pulse) for ion in range(2)], sequence.duration, 13, 3)
    result = ps.simulate(sequence, model="crosstalk", engine=engine, tolerance=1e-7)
    assert distance(result.propagator.full(), expected) < 1e-6
    assert result.block is None


def test_a_carrier_tone_that_is_detuned_onto_a_sideband():
    trap, options = trap_of(0.1, 0.3), {"rabi": 2e4, "detuning": NU}
    with pytest.warns(ps.PulsesWarning, match="blue sideband of mode 0 too"):
        assert excited(trap, 2.5e-4, **options) < 1e-3
    on_sideband = excited(trap, 2.5e-4, 1, 2e4, model="crosstalk", engine="native")
    assert excited(trap, 2.5e-4, **options, model="crosstalk", engine="native") == pytest.approx(
        on_sideband, abs=1e-7
    )
    assert on_sideband > 0.8


def test_a_mode_that_has_moved_detunes_its_sidebands_through_a_wait():
    half = ps.Pulse(1 / (4 * 0.1 * np.exp(-0.005) * RABI), [ps.Tone((0, 1), RABI, sideband=1)])
    moved = ps.Trap([ION], [ps.Mode(NU + 5, 0.1)])
    ramsey = ps.Sequence(trap_of(), [half, ps.Delay(0.03), half])
    expected = np.cos(np.pi * 5 * (0.03 + 4 / np.pi * half.duration)) ** 2
    assert ps.simulate(ramsey.on(moved)).populations[-1, 1] == pytest.approx(expected, abs=1e-4)


@pytest.mark.filterwarnings("ignore:.*rwa")
def test_sweeps_scans_and_slow_noise_on_a_sideband():
    trap, area = trap_of(), np.pi / 2
    flip = ps.Pulse(1 / (2 * 0.1 * np.exp(-0.005) * RABI), [ps.Tone((0, 1), RABI, sideband=1)])
    sequence = ps.Sequence(trap, [flip], initial=[1, 0], target=[0, 1])
    errors = np.linspace(-0.2, 0.2, 60)
    assert distance(ps.sweep(sequence, amplitude=errors).infidelity, np.sin(area * errors) ** 2) < 1e-7
    assert distance(ps.sweep(sequence, timing=[0.1]).infidelity, np.sin(area * 0.1) ** 2) < 1e-7
    by_field, by_offset = ps.sweep(sequence, field=[1e-7]), ps.sweep(sequence, offset=[-1e3])
    assert by_field.infidelity == pytest.approx(by_offset.infidelity, abs=1e-7)
    assert by_field.infidelity > 0.1
    noisy = ps.simulate(sequence, noise=ps.Noise(amplitude=0.05), engine="native")
    assert noisy.infidelity == pytest.approx((1 - np.exp(-2 * (area * 0.05) ** 2)) / 2, abs=1e-7)
    assert noisy.mode_populations()[-1, 0] == pytest.approx(noisy.infidelity, abs=1e-7)
    hum = ps.Noise(amplitude=ps.Hum(1, 0.1, np.pi / 2))
    assert ps.simulate(sequence, noise=hum, engine="native").infidelity == pytest.approx(
        np.sin(area * 0.1) ** 2, 1e-4
    )
    scan = ps.scan(lambda k: sequence * k, k=[0, 1, 2])
    assert distance(scan.populations[:, 1], [0, 1, 0]) < 1e-7


def test_a_cutoff_grows_unless_the_user_set_it(monkeypatch):
    pulses = [ps.Pulse(3e-4, [ps.Tone((0, 1), RABI, sideband=side)]) for side in (1, -1) * 6]
    climbing = ps.Sequence(trap_of(0.08), pulses)
    found = ps.simulate(climbing, engine="native")
    roomy = ps.simulate(climbing.on(trap_of(0.08, cutoff=20)), engine="native")
    assert distance(found.populations[-1], roomy.populations[-1]) < 1e-7
    assert found.mode_populations()[-1, 9:].sum() > 1e-6
    with pytest.warns(ps.PulsesWarning, match="cutoff 5 of mode 0 is too low"):
        ps.simulate(climbing.on(trap_of(0.08, cutoff=5)), engine="native")
    with pytest.warns(ps.PulsesWarning, match="too low"):
        excited(trap_of(mean=2, cutoff=6), 1e-5, -1)


def test_the_budget_names_a_hot_ions_motion_and_robust_pulses_withstand_it():
    trap, gate = trap_of(0.014, 140), ps.gates.shift(2)
    budget = ps.simulate(ps.compile(gate, ION).on(trap)).error_budget
    # The Rabi frequency is 0.973 +- 0.027 of that at rest.
    assert budget["motion"] == pytest.approx((np.pi / 2) ** 2 * (0.027**2 + 0.027**2), rel=0.05)
    assert abs(budget["pulses"]) < 1e-9
    allowing = ps.simulate(ps.compile(gate, trap)).error_budget["motion"]
    assert allowing == pytest.approx(budget["motion"] / 2, rel=0.05)
    assert ps.simulate(ps.compile(gate, trap, robust=ps.Noise(), effort=0.05)).infidelity < allowing / 20


FLIP = ps.compile(ps.gates.shift(2), ION)
BLUE = ps.Pulse(1e-5, [ps.Tone((0, 1), RABI, sideband=1)])


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: ps.simulate(FLIP.on(trap_of(0.014, 300)), model="crosstalk"), "use model 'rwa'"),
        (
            lambda: ps.simulate(ps.Sequence(trap_of(mean=9, heating=1), [BLUE]), noise=True),
            "leave out the decay",
        ),
        (lambda: ps.Sequence(ION, [BLUE]), "no modes"),
        (lambda: ps.Sequence(trap_of(0.0), [BLUE]), "does not kick"),
        (
            lambda: ps.Sequence(trap_of(), [ps.Pulse(1, [replace(BLUE.tones[0], sideband=(1, 0))])]),
            "for each of",
        ),
        (lambda: ps.Sequence(trap_of(ions=2), [ps.Interaction(1e-6)]), "only through sideband"),
        (lambda: ps.filter_function(FLIP.on(trap_of()), [0]), "traced out"),
        (lambda: FLIP.on(trap_of()).hamiltonian(0), "cutoffs"),
        (lambda: ps.simulate(FLIP).mode_populations(), "only a Trap"),
        (lambda: trap_of([0.1, 0.1]), "one for each ion"),
        (lambda: trap_of({"laser": 0.1}), "lines are 'main'"),
        (lambda: trap_of(5), "small number"),
        (lambda: trap_of(ions=3), "at most 2"),
    ],
)
def test_refusals(call, cause):
    with pytest.raises(ps.InputError, match=cause):
        call()
