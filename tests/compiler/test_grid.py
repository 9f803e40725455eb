from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import unitary_group

import pulses as ps
from pulses.compiler.grid import put_on_grid
from pulses.sequences.records import Calibration
from pulses.synthesis.headroom import sample_peak
from tests.systems import gate_of

TRANSMON = ps.Atom.load("transmon")
AWG = ps.Instrument(1e9, bandwidth=300e6, grid=4e-9, shortest=16e-9, bits=16, name="awg")


def peak(sequence, folder):
    ps.export(sequence.replace(instrument=AWG), folder / "iq.npz")
    with np.load(folder / "iq.npz") as file:
        return np.hypot(file["i"], file["q"]).max()


def assert_on_grid(steps):
    nanoseconds = np.array([step.duration * 1e9 for step in steps])
    assert np.abs(nanoseconds - 4 * np.round(nanoseconds / 4)).max() < 1e-9
    assert nanoseconds.min() > 15.9


@pytest.mark.parametrize("envelope", ["flat_top:0.2", "square", "gaussian"])
@pytest.mark.parametrize("n", [2, 3, 4])
def test_a_gate_stays_exact_and_leaves_no_more_headroom_than_it_must(n, envelope, tmp_path):
    gate = unitary_group.rvs(n, random_state=n)
    sequence = ps.compile(gate, TRANSMON, envelope=envelope, instrument=AWG)
    assert_on_grid(sequence.steps)
    assert np.abs(gate_of(sequence)[:n, :n] - gate).max() < 1e-9
    assert 0.7 < peak(sequence, tmp_path) <= 1


def test_the_headroom_holds_when_a_join_moves_the_oscillator(tmp_path):
    lower, upper = (
        ps.compile(np.eye(3)[order], TRANSMON, instrument=AWG) for order in ([1, 0, 2], [0, 2, 1])
    )
    assert 0.9 < peak(lower + upper + lower, tmp_path) <= 1


def test_tones_that_share_power_fit_one_modulator(tmp_path):
    atom = ps.Atom(TRANSMON.levels[:3], TRANSMON.transitions[:2], budget="power")
    assert 0.9 < peak(ps.compile(ps.gates.walsh_hadamard(3), atom, instrument=AWG), tmp_path) <= 1


def test_an_interaction_is_rounded_and_the_note_gives_the_cost():
    pair = ps.Pair(TRANSMON, TRANSMON, shifts=1e5 * np.outer(range(6), range(6)) + 3e6 * np.arange(6))
    sequence = ps.compile(ps.recipes.csum(3), pair, instrument=AWG)
    assert_on_grid(sequence.steps)
    assert_on_grid(sequence.pulses)
    # The wait of 1 / (3 chi) loses 4/3 ns, and (a - 1)(b - 1) has the variance 4/9.
    expected = (2 * np.pi * 1e5 * 4e-9 / 3) ** 2 * 4 / 9
    assert ps.simulate(sequence, engine="native").infidelity == pytest.approx(expected, 1e-3)
    assert f"up to {expected:.1e}" in sequence.notes[-1]
    with pytest.warns(ps.PulsesWarning, match="adds an infidelity.*finer grid"):
        ps.compile(ps.recipes.csum(3), ps.Pair(TRANSMON, TRANSMON, chi=1e6), instrument=AWG)


def detuned(atom):
    rabi = atom.transition(0, 1).max_rabi
    tone = ps.Tone((0, 1), rabi, detuning=2e7, running=True)
    return ps.Sequence(atom, [ps.Pulse(0.77 / rabi, [tone], "flat_top:0.02")] * 2)


def test_detuned_pulses_are_padded_and_get_their_headroom_by_compiling_again(tmp_path):
    with pytest.raises(ps.InputError, match="within full scale.*cannot be weakened"):
        put_on_grid(detuned(TRANSMON), AWG)
    sequence = put_on_grid(detuned(TRANSMON), AWG, detuned)
    assert_on_grid(sequence.steps)
    assert (sequence.atom, sequence.pulses[0].tones[0].detuning) == (TRANSMON, 2e7)
    assert peak(sequence * 2, tmp_path) <= 1
    # Its sharp ends have only their share of full scale, and use it up.
    assert 0.9 < sample_peak(sequence, AWG) <= 1
    weaker = ps.Atom(TRANSMON.levels, [ps.Transition((0, 1), sequence.pulses[0].tones[0].rabi)])
    assert np.abs(gate_of(sequence) - gate_of(detuned(weaker))).max() < 1e-8


@pytest.mark.parametrize("portable", [True, False])
def test_only_a_portable_calibration_can_be_padded(portable):
    pulse = ps.Pulse(50.5e-9, [ps.Tone((0, 1), 8e6)], "flat_top:0.5")
    record = Calibration("crosstalk", portable=portable, infidelity=1e-7)
    sequence = ps.Sequence(TRANSMON, [pulse], calibration=record)
    if portable:
        padded = put_on_grid(sequence, AWG)
        assert (padded.pulses, padded.duration, padded.calibration.portable) == (
            (pulse,),
            pytest.approx(52e-9),
            True,
        )
    else:
        with pytest.raises(
            ps.InputError, match="do not hold at other times: compile with the instrument first"
        ):
            put_on_grid(sequence, AWG)


@pytest.mark.parametrize(
    ("instrument", "message"),
    [
        (replace(AWG, lo=3e9), "outside the band of 'awg'.*Bring the lo closer"),
        (ps.Instrument(1e9, response=[(0, 0.01), (5e8, 0.01)]), "within full scale.*scale the response"),
    ],
)
def test_an_instrument_that_cannot_play_the_gate_is_refused(instrument, message):
    with pytest.raises(ps.InputError, match=message):
        ps.compile(ps.gates.shift(2), TRANSMON, instrument=instrument)


@pytest.mark.parametrize(
    ("step", "message"),
    [
        (
            ps.Pulse(30e-9, [ps.Tone((0, 1), 1e6)]),
            "30 ns, but must last a multiple of 4 ns. Make it 32 ns.*by 0.9375",
        ),
        (ps.Delay(8e-9), "the delay lasts 8 ns, but must last at least 16 ns. Make it 16 ns"),
    ],
)
def test_a_hand_written_step_off_the_grid_is_named_with_a_remedy(step, message):
    with pytest.raises(ps.InputError, match=f"step 1 is off the grid of 'awg'.*{message}"):
        ps.Sequence(TRANSMON, [ps.Delay(0), step], instrument=AWG)
    with pytest.raises(ps.InputError, match=message):
        ps.Sequence(ps.Pair(TRANSMON, TRANSMON), [ps.Parallel([ps.Delay(1e-7)], [step])], instrument=AWG)


def test_a_cable_that_is_longer_than_the_gate_costs_no_headroom():
    f = np.linspace(0, 1e9, 401)
    cable = replace(
        AWG, bandwidth=None, response=np.column_stack([f, AWG.gain(f) * np.exp(-2j * np.pi * f * 1e-7)])
    )
    with_cable, without = (
        ps.compile(ps.gates.walsh_hadamard(3), TRANSMON, instrument=i) for i in (cable, AWG)
    )
    assert with_cable.steps == without.steps
