import numpy as np
import pytest
from matplotlib.colors import to_hex

import pulses as ps
from tests.plot.reading import legend


def test_rabi_flopping_is_drawn_in_microseconds_with_its_boundaries():
    steps = [ps.Delay(1e-6), ps.Pulse(2e-6, [ps.Tone((0, 1), 0.25e6)]), ps.Delay(1e-6)]
    ax = ps.plot.populations(ps.simulate(ps.Sequence(ps.Atom.ideal(3), steps)))
    time, upper = ax.lines[1].get_data()
    assert upper == pytest.approx(np.sin(np.pi / 4 * (time - 1).clip(0, 2)) ** 2, abs=1e-8)
    assert (ax.get_xlabel(), legend(ax)) == ("time (µs)", ["0", "1", "2"])
    assert [segment[0, 0] for segment in ax.collections[0].get_segments()] == pytest.approx([1, 3])


def test_sixteen_levels_all_look_different():
    ax = ps.plot.populations(ps.simulate(ps.Sequence(ps.Atom.ideal(16), [ps.Delay(1e-6)])))
    assert len({(line.get_color(), line.get_linestyle()) for line in ax.lines}) == len(legend(ax)) == 16


@pytest.mark.parametrize(("atom", "first", "last"), [(0, 1, 2), (1, 2, 1), (None, 5, 7)])
def test_a_pair_shows_either_atom_or_both(exchange, atom, first, last):
    ax = ps.plot.populations(exchange, atom=atom)
    assert (ax.lines[first].get_ydata()[0], ax.lines[last].get_ydata()[-1]) == pytest.approx((1, 1))
    assert (len(ax.patches), legend(ax)[-1]) == (3, "interaction")


def test_only_populated_joint_levels_are_named():
    pair = ps.Pair(ps.Atom.ideal(2), ps.Atom.ideal(3))
    sequence = ps.Sequence(pair, [ps.Parallel([ps.Pulse(1e-7, [ps.Tone((0, 1), 1e6)])])])
    ax = ps.plot.populations(ps.simulate(sequence, initial=(0, 2)))
    assert (len(ax.lines), legend(ax)) == (6, [r"$|0,2\rangle$", r"$|1,2\rangle$"])


def test_an_atom_that_is_not_there_is_refused(exchange):
    with pytest.raises(ps.InputError, match="the atom must be at most 1"):
        ps.plot.populations(exchange, atom=2)
    with pytest.raises(ps.InputError, match="this is one atom"):
        ps.plot.populations(ps.simulate(ps.Sequence(ps.Atom.ideal(2))), atom=0)


def test_coinciding_populations_can_all_be_seen():
    pulse = ps.Pulse(2e-7, [ps.Tone((0, k), 5e5) for k in (1, 2, 3)])
    ax = ps.plot.populations(ps.simulate(ps.Sequence(ps.Atom.ideal(4), [pulse])))
    spokes = ax.lines[1:]
    assert {line.get_marker() for line in ax.lines} == {"None"}
    assert set(map(to_hex, ax.collections[-1].get_colors())) >= {to_hex(line.get_color()) for line in spokes}
    assert (np.diff([line.get_linewidth() for line in spokes]) <= -1).all()


def test_200_boundaries_stay_above_the_curves():
    sequence = ps.Sequence(ps.Atom.ideal(2), [ps.Pulse(1e-8, [ps.Tone((0, 1), 1e6)])] * 200)
    ax = ps.plot.populations(ps.simulate(sequence, engine="native"))
    feet = np.array(ax.collections[0].get_segments())[:, 0]
    times, heights = (ax.collections[0].get_transform() - ax.transData).transform(feet).T
    assert times == pytest.approx(np.linspace(0, 2, 201))
    assert heights.min() > 1


def test_overlapping_pulses_each_have_their_boundaries():
    pulse = ps.Pulse(2e-6, [ps.Tone((0, 1), 1e5)])
    sequence = ps.Sequence(ps.Atom.ideal(2), [ps.Overlap([(0, pulse), (0.5e-6, pulse)])])
    marks = ps.plot.populations(ps.simulate(sequence)).collections[0].get_segments()
    assert [mark[0, 0] for mark in marks] == pytest.approx([0, 0.5, 2, 2.5])


def test_an_interaction_that_is_always_on_is_not_shaded_as_if_switched():
    pair = ps.Pair(ps.Atom.ideal(2), ps.Atom.ideal(2), chi=1e5, always_on=True)
    ax = ps.plot.populations(ps.simulate(ps.Sequence(pair, [ps.Delay(1e-6), ps.Interaction(1e-6)])))
    assert (len(ax.patches), ax.get_title().rpartition(", ")[2]) == (0, "interaction always on")


def test_a_played_result_is_drawn_with_the_instruments_tails():
    qubit = ps.Atom([ps.Level(0), ps.Level(5e9)], [ps.Transition((0, 1), 50e6)])
    instrument = ps.Instrument(sample_rate=1e9, bandwidth=200e6)
    sequence = ps.Sequence(qubit, [ps.Pulse(20e-9, [ps.Tone((0, 1), 25e6)])], instrument=instrument)
    result = ps.simulate(sequence, model="played", engine="native")
    left, right = ps.plot.populations(result).get_xlim()
    assert left < 0 < 20 < right
    assert (left, right) == pytest.approx(1e9 * result.times[[0, -1]])
