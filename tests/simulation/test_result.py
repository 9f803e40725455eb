import io

import numpy as np
import pytest
import qutip

import pulses as ps
from tests.systems import distance, gate_of, haar, hamiltonian, ladder, qubit, random_sequence, reference_gate

W3 = ps.compile(ps.gates.walsh_hadamard(3), ps.Atom.load("transmon"))


def test_error_keeps_the_global_phase_and_the_report_says_so():
    result = ps.simulate(ps.Sequence(qubit(), target=-np.eye(2)))
    assert (result.fidelity, result.error) == (1, 2)
    assert "without the global phase" in str(result)


def test_no_target_no_scores():
    result = ps.simulate(ps.Sequence(W3.atom, W3.steps))
    assert (result.infidelity, result.error, result.average_fidelity, result.error_budget) == (None,) * 4
    assert "no target" in str(result)


def test_histories_from_a_level_a_ket_and_a_density_matrix():
    sequence, ket = random_sequence(1), haar(3)[0]
    rho = 0.7 * np.outer(ket, ket.conj()) + 0.1 * np.eye(3)
    for initial, state in [
        (2, qutip.basis(3, 2)),
        (ket, qutip.Qobj(ket)),
        (qutip.Qobj(rho), qutip.Qobj(rho)),
    ]:
        result = ps.simulate(sequence, initial=initial)
        gate = result.propagator
        assert distance(result.states[0].full(), state.full()) < 1e-12
        assert (
            distance(
                result.states[-1].full(), (gate @ state if state.isket else gate @ state @ gate.dag()).full()
            )
            < 1e-9
        )
        assert result.populations.shape == (len(result.times), 3)
        assert (np.diff(result.times) > 0).all()


def test_a_state_on_the_encoded_levels():
    sequence = ps.compile(np.eye(2), ladder(4), encoding=[3, 1])
    assert ps.simulate(sequence, initial=[0.6, 0.8]).populations[0] == pytest.approx([0, 0.64, 0, 0.36])
    assert ps.simulate(sequence).populations[0, 3] == 1


def test_channel_scores_match_qutips():
    sequence = random_sequence(2, noisy=True)
    result, target = ps.simulate(sequence, noise=True), qutip.Qobj(sequence.target)
    assert result.propagator.iscptp
    assert result.fidelity == pytest.approx(qutip.process_fidelity(result.propagator, target))
    assert result.average_fidelity == pytest.approx(qutip.average_gate_fidelity(result.propagator, target))
    assert (result.error, result.block) == (None, None)


def infidelity_and_leakage(gate, target):
    block = gate[: len(target), : len(target)]
    return 1 - abs(np.vdot(target, block)) ** 2 / len(target) ** 2, 1 - np.vdot(block, block).real / len(
        target
    )


def test_each_part_of_the_error_budget_against_a_second_integrator():
    """The pulse is 5% too strong for its target, and its line reaches a third level."""
    levels = [ps.Level(0), ps.Level(1e9, t1=2e-5, decays_to=0), ps.Level(1.98e9)]
    atom = ps.Atom(levels, [ps.Transition((0, 1), 5e6), ps.Transition((1, 2), 7e6)])
    pulse, target = ps.Pulse(2e-7, [ps.Tone((0, 1), 2.625e6)]), -1j * ps.gates.shift(2)
    sequence = ps.Sequence(atom, [pulse], target=target)
    result = ps.simulate(sequence, model="crosstalk", engine="native", noise=True)

    infidelity, leakage = infidelity_and_leakage(reference_gate(sequence, "crosstalk"), target)
    jump = np.sqrt(1 / 2e-5) * qutip.projection(3, 0, 1)
    h = qutip.QobjEvo(lambda t: qutip.Qobj(hamiltonian(atom, pulse, 0, "crosstalk", t)))
    channel = qutip.propagator(h, 2e-7, [jump], options={"atol": 1e-11, "rtol": 1e-11})
    aim = qutip.to_super(qutip.Qobj(np.pad(target, (0, 1))))
    too_strong = np.sin(0.05 * np.pi / 2) ** 2
    assert result.error_budget == pytest.approx(
        {
            "pulses": too_strong,
            "leakage": leakage,
            "crosstalk": infidelity - leakage - too_strong,
            "decoherence": 1 - (aim.dag() * channel).tr().real / 4 - infidelity,
        },
        abs=1e-8,
    )
    assert min(map(abs, result.error_budget.values())) > 1e-4


def test_the_report():
    noisy = ps.simulate(W3, model="crosstalk", engine="native", noise=True)
    assert "219.8 MHz apart" in str(noisy)
    assert "<table>" in noisy._repr_html_()
    assert "not simulated" in str(ps.simulate(W3))


def test_an_optical_ion_under_lab_needs_the_native_engine():
    sequence = ps.compile(ps.gates.shift(2), ps.Atom.load("ba137"))
    with pytest.raises(ps.InputError, match=r"hours.*use model 'lab' with engine 'native'"):
        ps.simulate(sequence, model="lab")
    # The counter-rotating terms shift the levels by rabi^2 / frequency, which is a microhertz.
    assert distance(gate_of(sequence, model="lab"), gate_of(sequence, model="crosstalk")) < 1e-7


def test_noise_on_a_noiseless_atom_warns():
    with pytest.warns(ps.PulsesWarning, match="no level.*has a t1"):
        ps.simulate(ps.compile(ps.gates.shift(2)), noise=True)


@pytest.mark.parametrize("terminal", [True, False])
def test_progress_shows_on_a_terminal_only(terminal, monkeypatch):
    stream = io.StringIO()
    stream.isatty = lambda: terminal
    monkeypatch.setattr("sys.stderr", stream)
    monkeypatch.setattr("pulses.support.progress.DELAY", 0)
    ps.simulate(W3)
    assert ("simulating (rwa)" in stream.getvalue()) == terminal


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"model": "exact"}, "rwa, crosstalk, lab"),
        ({"engine": "jax"}, "qutip, native"),
        ({"noise": 0.1}, "True or False"),
        ({"shots": 100}, "give a Noise"),
        ({"tolerance": 0}, "from 1e-13"),
        ({"initial": 6}, "at most 5"),
        ({"initial": -1}, "at least 0"),
        ({"initial": [1, 1, 0]}, "norm 1"),
        ({"initial": [1, 0]}, "atom's 6 or the encoding's 3"),
        ({"initial": np.eye(3)}, "trace 1"),
        ({"initial": np.diag([2, -1, 0])}, "negative eigenvalue"),
        ({"initial": ps.gates.shift(3)}, "Hermitian"),
    ],
)
def test_refusals(options, cause):
    with pytest.raises(ps.InputError, match=cause):
        ps.simulate(W3, **options)


def test_rounding_is_not_reported_as_a_negative_part(monkeypatch):
    result = ps.simulate(W3)
    monkeypatch.setattr(type(result), "error_budget", {"pulses": -6e-16, "leakage": 2e-3})
    assert "pulses 0 leakage 2.000e-03" in " ".join(str(result).split())


def test_the_instruments_part_of_the_budget_is_the_area_that_its_bits_lose():
    """Four bits have seven steps to full scale, so they play 0.4 as 3 / 7."""
    instrument = ps.Instrument(sample_rate=1e9, bits=4)
    pulse = ps.Pulse(1.25e-6, [ps.Tone((0, 1), 4e5)])
    sequence = ps.Sequence(qubit(), [pulse], target=ps.gates.shift(2), instrument=instrument)
    result = ps.simulate(sequence, model="played", engine="native")
    wrong_area = np.cos(np.pi / 2 * 3 / 7 / 0.4) ** 2
    expected = {"pulses": 0, "leakage": 0, "crosstalk": 0, "instrument": wrong_area}
    assert result.error_budget == pytest.approx(expected, abs=1e-5)
    with pytest.raises(ps.InputError, match="leave the timing noise out"):
        ps.simulate(sequence, model="played", noise=ps.Noise(timing=0.01))


def test_printed_leakage_has_one_meaning_and_no_sign_from_rounding(monkeypatch):
    result = ps.simulate(ps.compile(ps.gates.shift(2), ps.Atom.load("transmon")), noise=True)
    monkeypatch.setattr(type(result), "leakage", -3e-13)
    scores, budget = " ".join(str(result).split()).split("Error budget")
    assert "leakage 0 " in scores
    assert "leakage without noise" in budget
