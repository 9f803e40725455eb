import numpy as np
import pytest

import pulses as ps
from tests.systems import qubit

LEVELS = [ps.Level(0), ps.Level(2e9), ps.Level(0.7e9)]


@pytest.mark.parametrize("n", [2, 5, 32])
def test_ideal_atom(n):
    atom = ps.Atom.ideal(n)
    frequencies = {atom.frequency(*t.levels) for t in atom.transitions}
    assert len(frequencies) == n * (n - 1) // 2
    assert np.diff(sorted(frequencies)).min(initial=np.inf) >= 50e6
    assert (atom.budget, {t.max_rabi for t in atom.transitions}) == ("power", {1e6})


def test_transitions_are_stored_lower_energy_first():
    assert ps.Atom(LEVELS, [ps.Transition((1, 2), 1e6)]).transition(1, 2).levels == (2, 1)


def test_the_table_shows_phases_only_where_there_are_some():
    atom = ps.Atom(LEVELS, [ps.Transition((0, 1), 1e6), ps.Transition((1, 2), 1e6, phase=-1.25)])
    header, plain, phased = (
        line.split() for line in str(atom).partition("Transitions\n")[2].splitlines()[:3]
    )
    assert (header[-1], plain[-1], phased[-2:]) == ("phase", "main", ["-1.25", "rad"])
    assert "phase" not in str(qubit())


def test_transitions_that_a_line_cannot_tell_apart():
    levels = [ps.Level(0), ps.Level(1e9), ps.Level(2e9 + 1e3)]
    atom = ps.Atom(levels, [ps.Transition((0, 1), 1e6), ps.Transition((1, 2), 1e6)])
    weak = ps.Sequence(atom, [ps.Pulse(1e-8, [ps.Tone((0, 1), 1e3)])])
    ps.simulate(weak, model="crosstalk")
    with pytest.warns(ps.PulsesWarning, match="cannot tell transitions 0-1 and 1-2 apart"):
        ps.simulate(weak)
    with pytest.warns(ps.PulsesWarning, match="1 kHz apart"):
        ps.compile(ps.gates.shift(2), atom)
    assert ps.Atom(levels, [ps.Transition((0, 1), 1e6, "x"), ps.Transition((1, 2), 1e6, "y")]).lines == (
        "x",
        "y",
    )


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: qubit(t1=10, t2=21), "T2 cannot exceed 2 T1"),
        (lambda: qubit(t1=1, decays_to=1), "cannot decay to itself"),
        (lambda: qubit(t1=1, decays_to=5), "unknown level 5"),
        (lambda: qubit(t1=1, decays_to={0: 0.5}), "add up to 1"),
        (lambda: qubit(decays_to=0), "needs its lifetime"),
        (lambda: qubit(0), "equal energy"),
        (lambda: qubit(rabi=0), "max_rabi must be positive"),
        (lambda: ps.Atom(LEVELS, [ps.Transition((0, 3), 1)]), "unknown level 3"),
        (lambda: ps.Atom(LEVELS, [ps.Transition((0, 1), 1), ps.Transition((1, 0), 2)]), "listed twice"),
        (lambda: ps.Atom(LEVELS, [], budget="energy"), "unknown budget"),
        (lambda: ps.Atom([ps.Level(0), ps.Level(1, t1=1)], []), "give its decays_to"),
        (lambda: ps.Atom([0, 1e9], []), "must be a Level"),
        (lambda: ps.Pair(qubit(), qubit(), shifts=np.ones((2, 3))), "2 rows and 2 columns"),
        (lambda: ps.Pair(qubit(), qubit(), chi=1, shifts=np.eye(2)), "not both"),
    ],
)
def test_refusals(build, cause):
    with pytest.raises(ps.InputError, match=cause):
        build()


def test_a_transmon_has_the_ladder_of_the_preset():
    made, preset = ps.Atom.transmon("4.10595 GHz", "-219.8 MHz", t1="60 us"), ps.Atom.load("transmon")
    for mine, theirs in zip(made.levels, preset.levels, strict=True):
        assert (mine.energy, mine.t1 or 0) == pytest.approx((theirs.energy, theirs.t1 or 0), rel=1e-12)
    for mine, theirs in zip(made.transitions, preset.transitions, strict=True):
        assert (mine.levels, mine.max_rabi) == (theirs.levels, pytest.approx(theirs.max_rabi, abs=0.5))


@pytest.mark.parametrize(
    ("t1", "t2", "expected"), [(50e-6, 50e-6, 1 / 6e4), (None, 40e-6, 10e-6), (30e-6, 60e-6, 30e-6)]
)
def test_a_transmons_pure_dephasing_grows_as_the_square(t1, t2, expected):
    levels = ps.Atom.transmon(5e9, -2e8, t1=t1, t2=t2, max_rabi="10 MHz").levels
    assert (levels[1].t2, levels[2].t2) == pytest.approx((t2, expected))


@pytest.mark.parametrize(
    ("numbers", "message"), [((5e9, "200 MHz"), "minus sign"), ((5, -2e8), "check their units")]
)
def test_a_ladder_that_is_no_transmon(numbers, message):
    with pytest.raises(ps.InputError, match=message):
        ps.Atom.transmon(*numbers)
