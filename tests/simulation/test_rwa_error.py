"""The estimate of what `rwa` leaves out, against the models that leave it in."""

import numpy as np
import pytest

import pulses as ps
from tests.systems import H3, qubit

W = ps.gates.walsh_hadamard
TRANSMON = ps.Atom.load("transmon")


@pytest.mark.parametrize(
    ("gate", "atom", "envelope"),
    [
        (W(3), TRANSMON, "flat_top:0.2"),
        (W(3), TRANSMON, "square"),
        (W(5), TRANSMON, "gaussian"),
        (W(3), ps.Atom.load("nv"), "flat_top:0.2"),
        (W(3), ps.Atom.ideal(3), "flat_top:0.2"),
        (H3, ps.Atom.load("ba137"), "square"),
        (ps.gates.shift(2), qubit(2e7), "square"),
    ],
)
def test_it_has_the_order_of_magnitude(gate, atom, envelope):
    sequence = ps.compile(gate, atom, envelope=envelope)
    result = ps.simulate(sequence, engine="native")
    true = ps.simulate(sequence, model="lab", engine="native")
    assert 0.1 < result.left_out / true.infidelity < 10
    assert f"roughly {result.left_out:.0e}" in str(result)
    assert true.left_out is None


def test_energies_in_gigahertz_typed_as_hertz():
    with pytest.warns(ps.PulsesWarning, match="own 5 Hz: check that energies are in Hz"):
        result = ps.simulate(ps.compile(ps.gates.shift(2), qubit(5.0, 20e6)))
    assert result.infidelity < 1e-9 < 0.3 < result.left_out


def test_a_tone_detuned_onto_another_transition():
    tone = ps.Tone((0, 1), 10e6, detuning=TRANSMON.frequency(1, 2) - TRANSMON.frequency(0, 1))
    sequence = ps.Sequence(TRANSMON, [ps.Pulse(40e-9, [tone], "flat_top")], encoding=[0, 1, 2])
    with pytest.warns(ps.PulsesWarning, match="a tone on 0-1 in step 0 lies 0 Hz from transition 1-2"):
        ps.simulate(sequence)
    assert ps.simulate(sequence, model="crosstalk", initial=1).populations[-1, 2] > 0.9


@pytest.mark.filterwarnings("ignore:.*cannot tell transitions")
def test_a_ladder_typed_in_gigahertz_is_told_of_its_units():
    levels = [ps.Level(energy) for energy in (0, 5, 9.8)]
    ladder = ps.Atom(levels, [ps.Transition((0, 1), 1e7), ps.Transition((1, 2), 1.4e7)])
    with pytest.warns(ps.PulsesWarning, match="energies are in Hz"):
        ps.simulate(ps.Sequence(ladder, [ps.Pulse(50e-9, [ps.Tone((0, 1), 1e7)])]))


def passage(neighbours, chirp=-5e10, envelope="flat_top:0.05"):
    """Adiabatic passage over 20 MHz. `neighbours` has the distance and Rabi frequency of other transitions from 0."""
    levels = [ps.Level(0), ps.Level(1e9), *(ps.Level(1e9 + gap) for gap in neighbours)]
    others = [ps.Transition((0, k), rabi) for k, rabi in enumerate(neighbours.values(), 2)]
    atom = ps.Atom(levels, [ps.Transition((0, 1), 200e3), *others])
    pulse = ps.Pulse(400e-6, [ps.Tone((0, 1), 200e3, chirp=chirp)], envelope)
    return ps.Sequence(atom, [pulse], initial=[1, 0], target=[0, 1])


@pytest.mark.parametrize("nearer", [0, 5])
def test_a_chirp_through_a_neighbour_loses_what_landau_and_zener_say(nearer):
    sequence = passage({(k + 1) * 1e6: 10 for k in range(nearer)} | {8e6: 50e3})
    with pytest.warns(ps.PulsesWarning, match=f"sweeps through transition 0-{nearer + 2}"):
        result = ps.simulate(sequence, engine="native")
    # The estimate is a mean over both levels, and only one of them has that transition.
    assert result.left_out == pytest.approx(-np.expm1(-((np.pi * 50e3) ** 2) / 5e10 / 2), rel=0.05)


@pytest.mark.filterwarnings("ignore:the model 'rwa' leaves out")
@pytest.mark.parametrize(
    ("gap", "envelope"), [(8e6, "flat_top:0.05"), (8e6, "blackman"), (10.3e6, "square"), (3e6, "gaussian")]
)
def test_a_chirp_s_estimate_has_the_order_of_magnitude(gap, envelope):
    sequence = passage({gap: 50e3}, envelope=envelope)
    plain, true = (ps.simulate(sequence, model=m, engine="native", initial=0) for m in ("rwa", "crosstalk"))
    assert 0.1 < plain.left_out / true.populations[-1, 2] < 10


def test_a_sweep_in_the_envelope_s_own_phase_is_seen_on_its_side_only():
    u = np.linspace(0, 1, 2001)
    upwards = ps.Envelope(np.sin(np.pi * u) * np.exp(2j * np.pi * 100 * u**2))  # from 0 to 500 kHz
    with pytest.warns(ps.PulsesWarning, match="transition 0-2"):
        crossed = ps.simulate(passage({250e3: 8e3}, 0, upwards), engine="native").left_out
    assert crossed == pytest.approx(-np.expm1(-((np.pi * 8e3) ** 2) / 1.25e9 / 2), rel=0.1)
    assert ps.simulate(passage({-250e3: 8e3}, 0, upwards), engine="native").left_out < 0.01
