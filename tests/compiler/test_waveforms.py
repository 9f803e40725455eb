"""`optimal_control`, and what its results do with the rest of the package."""

import json
import warnings
from functools import cache

import numpy as np
import pytest
from scipy.linalg import expm

import pulses as ps
from tests.systems import gate_of, haar, reference_gate

W3 = ps.gates.walsh_hadamard(3)
TRANSMON = ps.Atom.load("transmon")
QUTRIT = ps.Atom(TRANSMON.levels[:3], TRANSMON.transitions[:2])
STEP = 50e-6


def spin(n=3, tensor=800.0, larmor=1.0013e5, rabi=1e3):
    """A spin of n levels, whose transitions lie within a Rabi frequency of each other."""
    levels = [ps.Level(larmor * k + tensor * (k - (n - 1) / 2) ** 2 / 2) for k in range(n)]
    transitions = [ps.Transition((k - 1, k), rabi * np.sqrt(k * (n - k)), phase=0.4 * k) for k in range(1, n)]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ps.PulsesWarning)
        return ps.Atom(levels, transitions)


SPIN = spin()


@cache
def gate(seed=0, duration=3e-3, model="crosstalk"):
    return ps.optimal_control(haar(3, seed), SPIN, STEP, duration, model=model, tolerance=1e-8)


def infidelity(sequence, model="crosstalk", **options):
    return ps.simulate(sequence, model=model, engine="native", **options).infidelity


@pytest.mark.parametrize("model", ["crosstalk", "lab"])
def test_a_second_integrator_confirms_the_gate(model):
    found = ps.optimal_control(W3, spin(larmor=20.3e3), STEP, 2e-3, model=model)
    missed = 1 - abs(np.vdot(W3, reference_gate(found, model)) / 3) ** 2
    assert missed < 1e-6
    assert found.calibration.infidelity == pytest.approx(missed, abs=2e-8)
    assert (infidelity(found) > 1e-5) == (model == "lab")


def test_each_carrier_has_one_pulse_of_samples_that_start_and_end_at_zero():
    (pulse,) = gate().pulses
    samples = pulse.envelope.samples
    assert (len(pulse.tones), len(samples), samples[0], samples[-1]) == (1, 61, 0, 0)
    assert pulse.envelope.is_complex
    assert pulse.duration == pytest.approx(3e-3)


def test_the_seed_fixes_the_result():
    first, again, other = (ps.optimal_control(W3, SPIN, STEP, 2e-3, seed=seed) for seed in (1, 1, 2))
    assert first == again != other


def test_guard_levels_end_empty():
    found = ps.optimal_control(W3, spin(5), STEP, 4e-3, encoding=[3, 1, 2])
    assert found.encoding == (3, 1, 2)
    assert infidelity(found) < 1e-6


@pytest.mark.parametrize("initial", [0, [0.6, 0, 0.8j, 0]])
def test_kets(initial):
    ket = haar(4)[0]
    found = ps.optimal_control(ket, spin(4), STEP, 2e-3, initial=initial)
    start = np.eye(4)[0] if initial == 0 else initial
    assert abs(np.vdot(ket, gate_of(found, model="crosstalk") @ start)) ** 2 > 1 - 1e-6


def test_the_shortest_flip_is_near_the_speed_limit():
    """A pi pulse at full scale takes 0.5 ms, and the two ramps add one sample."""
    qubit = ps.Atom([ps.Level(0), ps.Level(1e6)], [ps.Transition((0, 1), 1e3)])
    found = ps.optimal_control(ps.gates.shift(2), qubit, 20e-6)
    assert 0.52e-3 <= found.duration < 0.6e-3
    assert infidelity(found) < 1e-6


def test_too_short_a_duration_gives_the_best_and_says_why():
    """Nine samples at full scale turn the qubit by 0.9 of pi."""
    qubit = ps.Atom([ps.Level(0), ps.Level(1e6)], [ps.Transition((0, 1), 1e3)])
    with pytest.warns(ps.PulsesWarning, match="missed the tolerance.*too short"):
        found = ps.optimal_control(ps.gates.shift(2), qubit, STEP, 10 * STEP)
    assert infidelity(found) == pytest.approx(np.cos(0.45 * np.pi) ** 2, rel=0.02)
    assert found.calibration.infidelity == pytest.approx(infidelity(found))


def test_a_spent_effort_is_recorded():
    with pytest.warns(ps.PulsesWarning, match="Give it more effort"):
        assert "effort was spent" in ps.optimal_control(W3, SPIN, STEP, effort=1e-5).calibration.reason


def test_a_spin_with_no_tensor_shift_makes_only_rotations():
    bare = spin(4, tensor=0)
    with pytest.raises(ps.InputError, match="3 of the 15 dimensions.*tensor shift"):
        ps.optimal_control(ps.gates.walsh_hadamard(4), bare, STEP)
    with pytest.raises(ps.InputError, match="Lie algebra"):
        ps.optimal_control([0, 1, 0, 0], bare, STEP, initial=0)
    lowering = np.diag([t.max_rabi * np.exp(1j * t.phase) for t in bare.transitions], 1) / 1e3
    assert infidelity(ps.optimal_control(expm(-1j * (lowering + lowering.conj().T)), bare, STEP, 1e-3)) < 1e-6


@pytest.mark.parametrize(("budget", "norm"), [("amplitude", 1), ("power", 2), ("tone", np.inf)])
def test_carriers_share_the_budget_of_their_line(budget, norm):
    atom = ps.Atom(QUTRIT.levels, QUTRIT.transitions, budget=budget)
    found = ps.optimal_control(W3, atom, 5e-9, 80e-9)
    u = np.linspace(0, 1, 1601)
    sizes = [
        p.tones[0].rabi / atom.transition(*p.tones[0].levels).max_rabi * p.envelope(u) for p in found.pulses
    ]
    assert len(sizes) == 2
    assert 0.8 < np.linalg.norm(sizes, norm, axis=0).max() <= 1
    assert infidelity(found) < 1e-6
    assert infidelity(found * 3) < 1e-5


def test_carriers_are_named_or_as_few_as_connect_the_target():
    def carriers(target, step, **options):
        found = ps.optimal_control(target, TRANSMON, step, 120e-9, tolerance=1e-3, **options)
        return [pulse.tones[0].levels for pulse in found.pulses]

    assert carriers(W3, 2e-9) == [(1, 2)]
    assert carriers(W3, 5e-9) == [(1, 2), (0, 1)]
    assert carriers(ps.gates.shift(2), 5e-9) == [(0, 1)]
    assert carriers(W3, 2e-9, carriers={"main": [(1, 0), (1, 2)]}) == [(0, 1)]
    with pytest.raises(ps.InputError, match="reach every level"):
        carriers(W3, 20e-9, carriers={"main": [(0, 1)]})


def test_leakage_by_far_terms_is_followed_where_it_matters():
    found = ps.optimal_control(W3, ps.Atom.load("ca40"), 2e-6, 64e-6)
    assert infidelity(found) < 1e-6


def test_a_pair_entangles_if_its_coupling_is_always_on():
    qubit = ps.Atom(TRANSMON.levels[:2], TRANSMON.transitions[:1])
    found = ps.optimal_control(
        ps.recipes.csum(2), ps.Pair(qubit, qubit, chi=2e6, always_on=True), 10e-9, 400e-9
    )
    assert ps.simulate(found, model="crosstalk").infidelity < 1e-6
    assert infidelity(found + found) < 4e-6
    with pytest.raises(ps.InputError, match="always_on=True"):
        ps.optimal_control(ps.recipes.csum(2), ps.Pair(qubit, qubit, chi=2e6), 10e-9)


@pytest.mark.parametrize(
    "source", [{"amplitude": 0.02}, {"detuning": 3.0}, {"timing": 0.01}, {"offset": 10.0}]
)
def test_robust_waveforms_lose_less(source):
    """A detuning or a stretch also turns the carrier against the levels, which no waveform wholly undoes."""
    noise = ps.Noise(**source)
    plain, robust = (
        ps.optimal_control(W3, SPIN, 2 * STEP, 5e-3, robust=each, effort=0.03) for each in (None, noise)
    )
    before, after = (infidelity(each, noise=noise) for each in (plain, robust))
    assert infidelity(robust) < 1e-6
    assert after < before / (30 if source.keys() & {"amplitude", "offset"} else 5)
    assert robust.robustness.infidelity == pytest.approx(after, rel=0.1)
    assert robust.robustness.plain_infidelity == pytest.approx(before, rel=0.1)


@pytest.mark.parametrize("model", ["crosstalk", "played"])
def test_the_result_keeps_to_an_instrument_and_exports(model, tmp_path):
    instrument = ps.Instrument("1 GS/s", bandwidth="300 MHz", grid="4 ns", bits=16)
    found = ps.optimal_control(W3, QUTRIT, 3e-9, model=model, instrument=instrument)
    assert found.instrument == instrument
    assert round(found.duration * 1e9, 6) % 12 == 0
    assert infidelity(found, "played") < (1e-6 if model == "played" else 1e-4)
    ps.export(found * 2, tmp_path / "gate.npz")
    assert (tmp_path / "gate.npz").stat().st_size


@pytest.mark.parametrize("model", ["crosstalk", "lab"])
def test_gates_join_back_to_back(model):
    joined = gate(0, 3e-3, model) + gate(1, 3.15e-3, model) + gate(2, 3e-3, model)
    assert infidelity(joined, model) < 1e-7
    assert not (joined + joined).calibration.spoiled


def test_gates_join_where_transitions_form_a_loop():
    found = ps.optimal_control(W3, ps.Atom.ideal(3), 101e-9, 2020e-9)
    assert infidelity(found * 3) < 1e-5


@pytest.mark.filterwarnings("ignore:line .* cannot tell transitions")
@pytest.mark.parametrize("before", [{"steps": [ps.Delay(0.3e-3)]}, {"frame": [0, 0, 1.0]}])
def test_a_wait_or_a_virtual_phase_before_a_gate_warns_even_after_saving(before, tmp_path):
    first = ps.Sequence(SPIN, **before)
    first = first.replace(target=np.diag(np.exp(1j * first.frame)))
    (gate() + gate(1)).save(tmp_path / "gate.json")
    assert json.loads((tmp_path / "gate.json").read_text())["version"] == 3
    for later in (gate(), ps.Sequence.load(tmp_path / "gate.json")):
        with pytest.warns(ps.PulsesWarning, match="only back to back"):
            joined = first + later
        assert joined.calibration.infidelity is None
        assert infidelity(joined) > 1e-2
    assert infidelity(gate() + first) < 1e-8


def test_they_are_the_gates_of_randomized_benchmarking():
    def compile(matrix):
        return ps.optimal_control(matrix, SPIN, 2 * STEP, 3e-3)

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", category=ps.PulsesWarning)  # there is no decay to fit
        result = ps.randomized_benchmarking(SPIN, lengths=[1, 2, 4], sequences=4, compile=compile)
    assert result.model == "crosstalk"
    assert result.survival.min() > 1 - 1e-4


def test_an_experiment_cannot_play_other_pulses_before_them():
    def compile(matrix):
        return ps.optimal_control(matrix, SPIN, 2 * STEP, 3e-3, encoding=[1, 2])

    with pytest.raises(ps.InputError, match="begin the encoding with level 0"):
        ps.Experiment.benchmark(SPIN, [1, 2], compile=compile)


def test_calibrate_retunes_them_from_their_samples():
    fitted = spin(tensor=830.0, larmor=1.0018e5, rabi=1.02e3)
    moved = gate().on(fitted)
    tuned = ps.calibrate(moved)
    assert infidelity(tuned) < 1e-6 < 1e-3 < infidelity(moved)
    assert tuned.atom == fitted
    assert tuned.duration == moved.duration
    old, new = (np.array(each.pulses[0].envelope.samples) for each in (moved, tuned))
    assert np.abs(new - old).max() < 0.2
    assert infidelity(tuned * 3) < 1e-5


def test_retuning_without_the_noise_spoils_the_robustness():
    robust = ps.calibrate(gate(), robust=ps.Noise(amplitude=0.02), effort=0.01)
    assert robust.robustness.infidelity < robust.robustness.plain_infidelity
    with pytest.warns(ps.PulsesWarning, match="no longer be robust"):
        assert ps.calibrate(robust.on(spin(tensor=810.0))).robustness.infidelity is None


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda s: ps.calibrate(s, portable=True), "portable=True cannot apply"),
        (lambda s: ps.calibrate(s, noise=True), "noise=True cannot apply"),
        (lambda s: ps.calibrate(s, phases="driven"), "closing frame"),
        (lambda s: ps.calibrate(s, "rwa"), "keeps only one"),
        (lambda s: ps.calibrate(s + s), "one gate at a time"),
        (lambda s: s.inverse(), "cannot run backwards"),
    ],
)
def test_other_pairings_are_refused(call, message):
    with pytest.raises(ps.InputError, match=message):
        call(gate())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"atom": "sr87"}, "needs an Atom or a Pair"),
        ({"target": [1, 0, 0]}, "initial="),
        ({"sample_time": 0}, "sample_time"),
        ({"duration": 2.01e-3}, "make it 2.05 ms"),
        ({"sample_time": 1, "duration": None}, "too coarse.*near 338 us"),
        ({"duration": 2e3}, "too much memory"),
        ({"carriers": [(0, 1)]}, "for each line"),
        ({"carriers": {"rf": [(0, 1)]}}, "line"),
        ({"carriers": {"main": [(0, 2)]}}, "no transition 0-2"),
        ({"carriers": {}}, "no carrier"),
        ({"model": "played"}, "needs an instrument"),
        ({"robust": "bb1"}, "must be a Noise"),
        ({"instrument": ps.Instrument(3e4)}, "does not fit the grid"),
        ({"instrument": ps.Instrument(2e4)}, "outside the band"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(ps.InputError, match=message):
        ps.optimal_control(**{"target": W3, "atom": SPIN, "sample_time": STEP, "duration": 2e-3} | options)
