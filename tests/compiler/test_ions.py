"""Circuits on two ions, and their calibration."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import expm

import pulses as ps
from tests.systems import haar, qubit, star

pytestmark = pytest.mark.filterwarnings("ignore:the model 'rwa' leaves out")


def trap_of(ion, eta=0.002):
    return ps.Trap([ion, ion], [ps.Mode(1e7, eta)])


def ms_pulses(sequence):
    return sum(bool(pulse.tones[0].sideband) for pulse in sequence.pulses) // 2


def infidelity(sequence, **options):
    return ps.simulate(sequence, engine="native", **options).infidelity


@pytest.mark.parametrize("n", [2, 3, 4, 5])
def test_csum_is_right_for_a_small_eta(n):
    sequence = ps.compile(ps.recipes.csum(n), trap_of(star(n)))
    assert infidelity(sequence) < 2e-5
    assert n > 3 or ms_pulses(sequence) == 1


def test_the_exchange_gate_takes_three_pulses_and_can_be_undone():
    sequence = ps.compile(ps.recipes.exchange(3), trap_of(star(3)))
    assert ms_pulses(sequence) == 3
    assert infidelity(sequence) < 2e-5
    assert infidelity(sequence + sequence.inverse()) < 2e-5


def test_any_encoding_mode_duration_and_sign_of_eta():
    trap = ps.Trap([star(4), star(3, hub=1)], [ps.Mode(1e7, 0.002), ps.Mode(1.7e7, [0.003, -0.002], 0.01)])
    circuit = ps.Circuit(3, 2).gate(haar(3), atom=0).controlled(haar(2, 1))
    sequence = ps.compile(
        circuit, trap, encoding=[[3, 0, 2], [2, 1]], mode=1, ms_duration="2 ms", phases="driven"
    )
    sidebands = [pulse for pulse in sequence.pulses if pulse.tones[0].sideband]
    assert {(pulse.duration, pulse.tones[1].sideband) for pulse in sidebands} == {(2e-3, (0, 1))}
    assert infidelity(sequence) < 2e-5
    assert not sequence.frame.any()


def test_a_circuit_for_an_instrument_keeps_to_its_grid():
    sequence = ps.compile(
        ps.recipes.csum(2), trap_of(star(2), 0.02), instrument=ps.Instrument(1e8, grid=4e-8)
    )
    assert sequence.instrument.grid == 4e-8
    assert infidelity(sequence) < 2e-5


def test_calibration_takes_out_the_light_shift_of_a_third_level():
    ion = ps.Atom(
        [ps.Level(0), ps.Level(4e14), ps.Level(4e14 + 2.6e6)],
        [ps.Transition((0, 1), 2e5), ps.Transition((0, 2), 1e5)],
    )
    plain = ps.compile(ps.recipes.csum(2), ps.Trap([ion, ion], [ps.Mode(1e6, 0.05)]))
    tuned = ps.calibrate(plain, tolerance=5e-4, portable=True, effort=0.3)
    assert tuned.calibration.initial_infidelity > 2e-2
    assert tuned.calibration.portable
    assert infidelity(tuned, model="crosstalk") == pytest.approx(tuned.calibration.infidelity, abs=1e-5)


def test_one_hot_ion_is_calibrated_as_far_as_its_motion_allows():
    ion = ps.Atom(
        [ps.Level(0), ps.Level(4e14), ps.Level(4e14 + 3e6)],
        [ps.Transition((0, 1), 1e5), ps.Transition((0, 2), 1e5)],
    )
    plain = ps.compile(ps.gates.walsh_hadamard(3), ion).on(ps.Trap([ion], [ps.Mode(1.3e6, 0.05, 1)]))
    with pytest.warns(ps.PulsesWarning, match="the rest is the ions' motion"):
        record = ps.calibrate(plain, effort=0.1).calibration
    assert record.infidelity < record.initial_infidelity / 3


def test_a_calibrated_sideband_pulse_holds_only_after_whole_periods_of_its_mode():
    ion, flip = qubit(50e6, 200e3), ps.gates.shift(2)
    trap = ps.Trap([ion, ion], [ps.Mode(1e6, 0.1)])
    square = ps.Pulse(
        50e-6, [ps.Tone((0, 1), 99e3, np.pi / 2, -side * 20e3, sideband=side) for side in (-1, 1)]
    )
    target = expm(0.25j * np.pi * np.kron(flip, flip))
    tuned = ps.calibrate(ps.Sequence(trap, [ps.Parallel([square], [square])], target=target), tolerance=1e-4)
    assert infidelity(ps.Sequence(trap, [ps.Delay(3e-6)]) + tuned, model="crosstalk") < 1e-4
    with pytest.warns(ps.PulsesWarning, match="not portable"):
        late = ps.Sequence(trap, [ps.Delay(0.25e-6)]) + tuned
    assert infidelity(late, model="crosstalk") > 1e-2


LADDER = ps.Atom(
    [ps.Level(0), ps.Level(50e6), ps.Level(99.8e6)],
    [ps.Transition((0, 1), 50e3), ps.Transition((1, 2), 70e3)],
)
STILL = [ps.Mode(1e6, 1e-3)]


def test_the_motion_is_not_blamed_for_crosstalk():
    plain = ps.compile(ps.gates.shift(2), ps.Trap([LADDER], STILL), envelope="square")
    with pytest.warns(ps.PulsesWarning, match="even for an ion at rest, pulses 1 times as long"):
        tuned = ps.calibrate(plain, max_stretch=1, effort=0.1)
    at_rest = infidelity(tuned.replace(calibration=None).on(LADDER), model="crosstalk")
    assert at_rest == pytest.approx(tuned.calibration.infidelity, rel=0.05)


def test_one_ion_trades_its_crosstalk_for_less_decay():
    ion = replace(
        LADDER, levels=(LADDER.levels[0], *(replace(level, t1=1e-3) for level in LADDER.levels[1:]))
    )
    pulse = ps.Pulse(200e-6, [ps.Tone((0, 1), 2.5e3 / 0.42)], "blackman")
    slow = ps.Sequence(ps.Trap([ion], STILL), [pulse], target=ps.gates.shift(2))
    slow = ps.calibrate(slow, tolerance=1e-5, effort=0.1)
    quick = ps.calibrate(slow, tolerance=1e-5, noise=True, effort=0.1)
    before, after = (infidelity(each, model="crosstalk", noise=True) for each in (slow, quick))
    assert after < before / 2


def test_free_waveforms_are_not_calibrated_on_a_trap():
    free = ps.optimal_control(ps.gates.shift(2), qubit(50e6, 200e3), "1 us", "8 us")
    with pytest.raises(ps.InputError, match="on the ions at rest"):
        ps.calibrate(free.on(ps.Trap([free.atom], STILL)))


TRAP = trap_of(star(2), 0.02)
BLUE = ps.Parallel([ps.Pulse(1e-5, [ps.Tone((0, 1), 1e4, sideband=1)])])


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: ps.compile(ps.recipes.csum(2), TRAP, ms_duration=1e-5), "give it at least"),
        (lambda: ps.compile(ps.recipes.csum(2), TRAP, mode=1), "at most 0"),
        (lambda: ps.compile(ps.recipes.csum(2), trap_of(star(2), [0.1, 0])), "no mode is kicked"),
        (lambda: ps.compile(ps.recipes.csum(2), mode=0), "need a Circuit on a Trap"),
        (lambda: ps.compile(ps.recipes.csum(2), TRAP, robust=ps.Noise(amplitude=0.01)), "serves one ion"),
        (lambda: ps.compile(np.eye(4), TRAP), "play a Circuit"),
        (lambda: ps.calibrate(ps.compile(ps.recipes.csum(2), TRAP), noise=True), "cannot apply"),
        (lambda: ps.calibrate(ps.Sequence(TRAP, [BLUE], target=np.eye(4)), "rwa"), "no Molmer-Sorensen"),
    ],
)
def test_refusals(call, cause):
    with pytest.raises(ps.InputError, match=cause):
        call()
