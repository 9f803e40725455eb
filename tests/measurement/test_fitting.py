"""Fits to counts from closed forms, and from rehearsals on hidden atoms. Each caution is provoked once."""

from dataclasses import replace

import numpy as np
import pytest

import pulses as ps
from pulses.schedule import lower
from pulses.simulation.conditions import Conditions
from pulses.simulation.evolution import Evolution
from tests.systems import distance, ladder, random_sequence, star


def qubit(detuning=0.0, rabi=20e6, **upper):
    return ps.Atom([ps.Level(0), ps.Level(5e9 + detuning, **upper)], [ps.Transition((0, 1), rabi)])


GUESS = qubit(t1=5e-5, t2=3e-5)


def ramsey(wait, phase=0.0, detuning=0.0, atom=GUESS):
    first, second = (ps.Tone((0, 1), 20e6, each, detuning, running=True) for each in (0, phase))
    return ps.Sequence(atom, [ps.Pulse(12.5e-9, [first]), ps.Delay(wait), ps.Pulse(12.5e-9, [second])])


def flop(duration, atom=GUESS):
    return ps.Sequence(atom, [ps.Pulse(duration, [ps.Tone((0, 1), 20e6)])])


def drawn(excited, repetitions=4000, seed=0):
    ones = np.random.default_rng(seed).binomial(repetitions, excited)
    return np.column_stack([repetitions - ones, ones])


def cautioned(words, *arguments, **options):
    with pytest.warns(ps.PulsesWarning) as warnings:
        fit = ps.fit(*arguments, **options)
    assert [str(each.message) for each in warnings] == list(fit.cautions)
    assert any(words in caution for caution in fit.cautions), fit.cautions
    assert words in str(fit)
    return fit


def assert_holds(fit, truth):
    for name, value in truth.items():
        assert abs(fit.values[name] - value) < 3.5 * fit.errors[name], name


def test_ramseys_formula_gives_the_frequency_with_its_sign_and_the_coherence_time():
    waits, phases = (each.ravel() for each in np.meshgrid(np.geomspace(5e-8, 3e-5, 12), [0, np.pi / 2]))
    # The atom runs ahead of the tones, so it meets a later pulse as one of a lower phase.
    # Each square pi/2 pulse counts for 2 / pi of its length.
    angles = 2 * np.pi * 310e3 * (waits + 25e-9 * 2 / np.pi) - phases
    counts = drawn((1 + np.exp(-waits / 12e-6) * np.cos(angles)) / 2)
    fit = ps.fit(
        ps.Experiment(map(ramsey, waits, phases)), counts, free=["frequency", "coherence"], model="rwa"
    )
    assert_holds(fit, {"frequency 0-1": 5e9 + 310e3, "coherence 0-1": 12e-6})
    assert fit.errors["frequency 0-1"] < 500
    assert fit.atom.coherence == {(0, 1): pytest.approx(fit.values["coherence 0-1"])}


def test_the_standard_error_is_that_of_fishers_formula():
    """Every repetition of a flop holds the information (2 pi t)^2 on its Rabi frequency."""
    times = np.linspace(1e-8, 2e-7, 14)
    experiment = ps.Experiment(map(flop, times))
    fit = ps.fit(experiment, drawn(np.sin(np.pi * 21e6 * times) ** 2), free="rabi", noise=False)
    assert_holds(fit, {"rabi 0-1": 21e6})
    assert fit.errors["rabi 0-1"] == pytest.approx(1 / (2 * np.pi * np.sqrt(4000 * times @ times)), rel=0.03)
    assert fit.covariance.shape == (1, 1)


def test_the_loop_closes_on_a_hidden_transmon_with_no_caution():
    transmon = ps.Atom.load("transmon")
    guess = ps.Atom(transmon.levels[:4], transmon.transitions[:3])
    moves, gains = [0, 9e5, 1e5, -8e5], [1.05, 0.95, 1.03]
    levels = [
        replace(v, energy=v.energy + move, t1=v.t1 and 1.8 * v.t1)
        for v, move in zip(guess.levels, moves, strict=True)
    ]
    hidden = ps.Atom(
        levels, [replace(t, max_rabi=t.max_rabi * g) for t, g in zip(guess.transitions, gains, strict=True)]
    )
    experiment = ps.Experiment.characterize(guess, 3)
    readout = [[0.97, 0.02, 0.01], [0.03, 0.96, 0.01], [0.0, 0.03, 0.97]]
    fit = ps.fit(experiment, ps.measure(experiment, hidden, repetitions=2700, readout=readout))
    assert fit.cautions == ()
    assert abs(fit.deviance - 1) < 3 * (2 / 130) ** 0.5  # chi^2 with about that many degrees of freedom
    truth = {f"frequency {k}-{k + 1}": hidden.frequency(k, k + 1) for k in range(3)}
    assert_holds(
        fit, truth | {"rabi 2-3": hidden.transitions[2].max_rabi, "t1 2": 54e-6, "readout 1-0": 0.03}
    )
    losses = []
    for atom in (guess, fit.atom):
        gate = ps.calibrate(ps.compile(ps.gates.walsh_hadamard(3), atom), engine="native")
        losses.append(ps.simulate(gate.on(hidden), model="crosstalk").infidelity)
    assert losses[0] > 1e-2
    assert losses[1] < 1e-5
    assert "199800 counts" in fit.atom.source


def test_a_perfect_readout_is_no_cause_for_caution():
    experiment = ps.Experiment.characterize(GUESS)
    assert ps.fit(experiment, ps.measure(experiment, qubit(-4e5, 19e6, t1=3e-5, t2=4e-5))).cautions == ()


def test_parity_and_an_outcome_that_is_no_answer():
    experiment = ps.Experiment.characterize(GUESS)
    readout = [[0.95, 0.01, 0.04], [0.02, 0.9, 0.08]]
    counts = ps.measure(experiment, qubit(2e5, t1=5e-5, t2=3e-5, parity_shift=-9e4), readout=readout)
    fit = ps.fit(experiment, counts, free=["frequency", "coherence", "parity", "readout"])
    assert_holds(fit, {"parity 1": 9e4, "frequency 0-1": 5.0002e9, "readout 1-2": 0.08})
    worst = cautioned("misses some of the scatter", experiment, counts, free=["frequency", "readout"])
    assert worst.deviance > 5


def test_the_numbers_of_a_noise():
    times = 25e-9 * np.arange(1, 12)
    angles = 2 * np.pi * 20e6 * times
    counts = drawn((1 - np.cos(angles) * np.exp(-((0.04 * angles) ** 2) / 2)) / 2)
    experiment = ps.Experiment([flop(time, qubit()) for time in times])
    fit = ps.fit(experiment, counts, free=["noise"], noise=ps.Noise(amplitude=0.01))
    assert_holds(fit, {"noise amplitude": 0.04})
    assert fit.noise.amplitude == fit.values["noise amplitude"]


@pytest.mark.parametrize("seed", range(3))
def test_a_trial_atom_plays_the_signals_as_on_does(seed):
    sequence = random_sequence(seed, noisy=True) * 2
    atom, rng = sequence.atom, np.random.default_rng(seed)
    levels = [replace(v, energy=v.energy + 1e5 * rng.normal(), t2=v.t2 / 2) for v in atom.levels]
    trial = ps.Atom(
        levels,
        [replace(t, max_rabi=t.max_rabi * rng.uniform(0.9, 1.1)) for t in atom.transitions],
        budget=atom.budget,
    )
    channel = Evolution(lower(sequence), Conditions("crosstalk", "native", True, 1e-9)).on(trial).gate()[0]
    assert (
        distance(channel, ps.simulate(sequence.on(trial), model="crosstalk", noise=True).propagator.full())
        < 1e-7
    )


def test_a_parameter_that_the_counts_do_not_fix():
    transmon = ps.Atom.load("transmon")
    pulses = [ps.Pulse(time, [ps.Tone((0, 1), 1e7)]) for time in np.linspace(1e-8, 2e-7, 8)]
    experiment = ps.Experiment([ps.Sequence(transmon, [pulse]) for pulse in pulses])
    free = ["rabi", "frequency 2-3"]
    fit = cautioned("do not fix frequency 2-3: measure Ramsey", experiment, ps.measure(experiment), free=free)
    assert len(fit.cautions) == 1
    assert fit.errors["rabi 0-1"] < 5e4


def test_two_that_trade_off():
    experiment = ps.Experiment(map(flop, [0, 1.2e-8, 1.3e-8, 1.4e-8]))
    counts = ps.measure(experiment, readout=[[0.9, 0.1], [0.1, 0.9]], repetitions=10**6)
    cautioned("rabi 0-1 and readout 1-0 trade off", experiment, counts, free=["rabi", "readout"])


def test_a_mirror_alias_until_a_second_phase_is_measured():
    waits, true = np.linspace(0, 3e-6, 25), qubit(1e5, t1=5e-5, t2=3e-5)
    one_phase = ps.Experiment([ramsey(wait, 0, -1e6) for wait in waits])
    fit = cautioned("mirror alias: 4.997", one_phase, ps.measure(one_phase, true), free=["frequency"])
    assert_holds(fit, {"frequency 0-1": 5.0001e9})
    both = ps.Experiment([*one_phase.sequences, ramsey(1e-7, np.pi / 2, -1e6), ramsey(4e-7, np.pi / 2, -1e6)])
    assert ps.fit(both, ps.measure(both, true), free=["frequency"]).cautions == ()


def test_a_value_at_its_bound():
    waits = np.linspace(0, 2e-5, 9)
    experiment = ps.Experiment([flop(25e-9) + ps.Sequence(GUESS, [ps.Delay(wait)]) for wait in waits])
    readout = [[1, 0], [0.1, 0.9]]
    fit = cautioned("t1 1 is at its bound", experiment, drawn(0.9 + 1e3 * waits), free="t1", readout=readout)
    assert (fit.values["t1 1"], fit.errors["t1 1"], fit.atom.levels[1].t1) == (np.inf, np.inf, None)


def test_a_misfit_widens_the_errors_and_names_the_worst_and_a_glitch_is_set_aside():
    times = np.linspace(1e-8, 2e-7, 60)
    experiment, excited = ps.Experiment(map(flop, times)), 0.05 + 0.9 * np.sin(np.pi * 20e6 * times) ** 2
    options = {"free": "rabi", "noise": False, "readout": [[0.95, 0.05], [0.05, 0.95]]}
    good = ps.fit(experiment, drawn(excited), **options)
    excited[[8, 24, 39]] += [0.05, -0.06, 0.05]
    fit = cautioned("misses some of the scatter", experiment, drawn(excited), **options)
    assert set(fit.cautions[0].split("sequences are ")[1].split(", ")[:3]) == {"8", "24", "39"}
    assert fit.errors["rabi 0-1"] == pytest.approx(good.errors["rabi 0-1"] * fit.deviance**0.5, rel=0.02)
    counts = good.counts.copy()
    counts[5] = counts[5, ::-1]
    fit = cautioned("sequences 5 lie so far", experiment, counts, **options)
    assert_holds(fit, {"rabi 0-1": 20e6})
    assert fit.deviance < 1.5


def test_fractions_with_and_without_their_repetitions():
    times = np.linspace(1e-8, 2e-7, 40)
    experiment, counts = ps.Experiment(map(flop, times)), drawn(np.sin(np.pi * 20.2e6 * times) ** 2, 100)
    options = {"free": "rabi", "noise": False}
    counted = ps.fit(experiment, counts, **options)
    assert ps.fit(experiment, counts / 100, repetitions=100, **options).errors == pytest.approx(
        counted.errors
    )
    unknown = cautioned("give repetitions", experiment, counts / 100, **options)
    assert unknown.errors == pytest.approx(counted.errors, rel=0.3)


def test_a_fit_that_has_not_settled(monkeypatch):
    monkeypatch.setattr("pulses.measurement.fitting._ITERATIONS", 0)
    monkeypatch.setattr("pulses.measurement.fitting._STAGE_ITERATIONS", 0)
    cautioned("has not settled", ps.Experiment([flop(1e-8)]), [[300, 700]], free="rabi")


@pytest.mark.parametrize("atom", [ladder(4), star(4), star(4, hub=2), ps.Atom.ideal(3)], ids=repr)
def test_any_atom_that_can_be_reached_is_characterized(atom):
    hidden = ps.Atom(
        [replace(v, energy=v.energy + 3e4 * k**2 / 4) for k, v in enumerate(atom.levels)], atom.transitions
    )
    experiment = ps.Experiment.characterize(atom, 3, longest_wait=2e-5)
    counts = ps.measure(experiment, hidden, readout=np.eye(3), model="rwa")
    fit = ps.fit(experiment, counts, free=["frequency", "rabi"], model="rwa")
    assert distance(*([v.energy for v in each.levels] for each in (fit.atom, hidden))) < 1000


def test_an_experiment_for_an_instrument_keeps_to_its_grid():
    awg = ps.Instrument(1e9, bandwidth=3e8, grid=4e-9, shortest=16e-9)
    experiment = ps.Experiment.characterize(GUESS, instrument=awg, longest_wait=3e-7)
    counts = ps.measure(experiment, qubit(5e5, 20.5e6), model="played", noise=False)
    fit = ps.fit(experiment, counts, free=["frequency", "rabi"], noise=False)
    assert_holds(fit, {"frequency 0-1": 5.0005e9, "rabi 0-1": 20.5e6})


TWO = ps.Experiment([flop(1e-8), flop(2e-8)])
SOME = [[5, 5], [1, 9]]


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: ps.fit(TWO, [[1, 2]]), "2 sequences"),
        (lambda: ps.fit(TWO, [[1, 2], [0, 0]]), "sequence 1 has no counts"),
        (lambda: ps.fit(TWO, [[9, -2], [1, 1]]), "negative"),
        (lambda: ps.fit(TWO, SOME, free=["t2"]), "cannot be freed"),
        (lambda: ps.fit(TWO, SOME, free=["frequency 1-2"]), "choose from frequency 0-1"),
        (lambda: ps.fit(TWO, SOME, free=["noise"]), "give a guess"),
        (lambda: ps.fit(TWO, SOME, noise=False), "has no decay"),
        (lambda: ps.fit(TWO, SOME, repetitions=100), "for fractions"),
        (lambda: ps.fit(TWO, SOME, readout=[[0.9, 0.2], [0.1, 0.8]]), "transpose"),
        (lambda: ps.fit(TWO, SOME, readout=[[1, 0, 0], [0, 1, 0]]), "3 outcomes"),
        (lambda: ps.fit(TWO.sequences, SOME), "an Experiment is needed"),
        (lambda: ps.fit(ps.Experiment([ps.compile(ps.recipes.csum(2))]), [[1, 1]]), "one Atom"),
        (lambda: ps.Experiment([flop(1e-8), flop(1e-8, qubit())]), "one device"),
        (lambda: ps.Experiment.characterize(GUESS, frequency_error="15 MHz"), "spectroscopy"),
        (
            lambda: ps.Experiment.characterize(ps.Atom(ladder(3).levels, ladder(3).transitions[1:])),
            "no chain",
        ),
    ],
)
def test_refusals(call, cause):
    with pytest.raises(ps.InputError, match=cause):
        call()
