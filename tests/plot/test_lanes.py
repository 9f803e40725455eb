import matplotlib.pyplot as plt
import numpy as np
import pytest

import pulses as ps
from pulses.support import units
from tests.plot.reading import collection, legend, ticks

QUBIT = ps.Atom([ps.Level(0), ps.Level(6e9)], [ps.Transition((0, 1), 1e7)])


def drawn(*steps, atom=QUBIT):
    return ps.plot.sequence(ps.Sequence(atom, steps))


def read_rabi(ax, heights):
    """The lane of some heights, and their values in Hz, as a reader takes them from the scale on the right."""
    right = ax.child_axes[0]
    row = np.floor(np.min(heights) + 0.5)
    scale = [
        (height, units.parse(text, "Hz", "a tick"))
        for height, text in zip(right.get_yticks(), ticks(right.yaxis), strict=True)
        if row - 0.5 < height <= row + 0.5
    ]
    return row, np.polyval(np.polyfit(*zip(*scale, strict=True), 1), heights)


def shapes(ax, gid="tones"):
    """The lane, times and Rabi frequencies along the top of each shape."""
    for path in collection(ax, gid).get_paths():
        times, heights = path.vertices[1:-2].T
        row, rabi = read_rabi(ax, heights)
        yield row, times, rabi


def boxes(ax, gid="tones"):
    return np.array([(row, times[0], times[-1], rabi.max()) for row, times, rabi in shapes(ax, gid)])


def colours(ax):
    """The middle of each patch of colour, and its phase."""
    fills = collection(ax, "phases")
    return np.array(
        [path.get_extents().intervalx.mean() for path in fills.get_paths()]
    ), fills.get_array().data


def test_each_tone_has_its_lane_time_height_and_phase():
    tones = [ps.Tone((2, 3), 4e5, 1.0), ps.Tone((0, 1), 8e5, 2 * np.pi - 2), ps.Tone((0, 2), 0)]
    last = ps.Pulse(3e-6, [ps.Tone((2, 3), 2e5, 0.5)], "blackman")
    ax = drawn(ps.Pulse(1e-6, tones), ps.Delay(2e-6), last, atom=ps.Atom.ideal(5))
    assert ticks(ax.yaxis) == ["0-1", "2-3"]
    assert boxes(ax) == pytest.approx(np.array([(0, 0, 1, 8e5), (1, 0, 1, 4e5), (1, 3, 6, 2e5)]), abs=1e-3)
    assert colours(ax)[1] == pytest.approx([-2, 1, 0.5])
    assert (ax.get_title(), ax.get_xlabel()) == ("2 pulses in 6 µs on ideal-5", "time (µs)")
    assert (ax.get_legend(), collection(ax, "hatching").get_paths(), list(ax.lines)) == (None, [], [])


def test_a_negative_lobe_has_the_opposite_phase():
    ax = drawn(ps.Pulse(1e-6, [ps.Tone((0, 1), 1e6, 1.0)], [0, 1, 0, -0.5, 0]))
    assert colours(ax)[1] == pytest.approx([1, 1 - np.pi])
    assert boxes(ax, "phases")[:, 1:] == pytest.approx(np.array([(0, 0.5, 1e6), (0.5, 1, 5e5)]), abs=1e-3)


def test_a_detuned_tone_is_hatched_and_named():
    far, resonant = (ps.Pulse(1e-6, [ps.Tone((0, 1), 1e6, 0.3, detuning)]) for detuning in (5e9, 0))
    assert ticks(drawn(far).yaxis) == ["0-1\nΔ = +5 GHz"]
    ax = drawn(resonant, far)
    assert boxes(ax, "hatching") == pytest.approx(np.array([(0, 1, 2, 1e6)]))
    assert [(text.get_position()[0], text.get_text()) for text in ax.texts] == [(1.5, "Δ = +5 GHz")]
    assert (ticks(ax.yaxis), legend(ax)) == (["0-1\nΔ = 0 Hz to +5 GHz"], ["detuned"])
    assert colours(ax)[1] == pytest.approx([0.3, 0.3])


def test_a_chirp_through_resonance_counts_as_detuned():
    ax = drawn(ps.Pulse(2e-6, [ps.Tone((0, 1), 1e6, chirp=-3e12)]))
    assert (ticks(ax.yaxis), len(boxes(ax, "hatching"))) == (["0-1\nΔ = +3 MHz → -3 MHz"], 1)


def test_a_running_tone_starts_at_the_phase_that_its_oscillator_has_reached():
    pulse = ps.Pulse(1e-6, [ps.Tone((0, 1), 1e6, detuning=1e5, running=True)])
    assert colours(drawn(pulse, ps.Delay(1.5e-6), pulse))[1] == pytest.approx([0, np.pi / 2])


def test_drag_adds_to_the_height_and_turns_the_phase():
    def expected(t):
        return np.sin(np.pi * t) ** 2 + 0.2j * np.pi * np.sin(2 * np.pi * t)

    ax = drawn(ps.Pulse(1e-6, [ps.Tone((0, 1), 1e6, drag=0.2e-6)], "flat_top:0.5"))
    [(_, times, rabi)] = shapes(ax)
    assert rabi == pytest.approx(1e6 * abs(expected(times)), abs=1e-3)
    times, phases = colours(ax)
    assert phases == pytest.approx(np.angle(expected(times)), abs=0.05)


def test_a_complex_envelope_changes_colour():
    times, phases = colours(drawn(ps.Pulse(1e-6, [ps.Tone((0, 1), 1e6)], np.exp(np.linspace(0, 5j, 40)))))
    assert np.unwrap(phases) == pytest.approx(5 * times, abs=0.05)
    assert len(phases) > 50


def test_overlapping_tones_keep_their_times_and_show_their_beat():
    first, second = (ps.Pulse(2e-6, [ps.Tone((0, 1), 1e6, detuning=d)]) for d in (0, 2e6))
    ax = drawn(ps.Overlap([(0, first), (1e-6, second)]))
    assert boxes(ax)[:, 1:3] == pytest.approx(np.array([(0, 2), (1, 3)]), abs=1e-9)
    [(times, heights)] = [line.get_data() for line in ax.lines]
    assert (times[0], times[-1]) == pytest.approx((1, 2))
    assert read_rabi(ax, heights)[1] == pytest.approx(2e6 * abs(np.cos(2 * np.pi * times)), abs=1e-3)


def test_two_lines_on_two_levels_have_a_lane_each():
    atom = ps.Atom(QUBIT.levels, [ps.Transition((0, 1), 1e7, line) for line in ("left", "right")])
    tones = [ps.Tone((0, 1), 2e6, line="right"), ps.Tone((0, 1), 1e6, line="left")]
    ax = drawn(ps.Pulse(1e-6, tones), atom=atom)
    assert (ticks(ax.yaxis), boxes(ax)[:, 3]) == (["0-1 left", "0-1 right"], pytest.approx([1e6, 2e6]))


@pytest.mark.parametrize(
    ("always_on", "name", "span"), [(False, "interaction", (2, 7)), (True, "interaction,\nalways on", (0, 7))]
)
def test_a_pair_has_lanes_for_both_atoms_and_the_interaction(always_on, name, span):
    slow, fast = (ps.Pulse(1e-6, [ps.Tone((0, 1), rabi)]) for rabi in (1e3, 1e6))
    pair = ps.Pair(ps.Atom.ideal(2), ps.Atom.ideal(2), chi=1e5, always_on=always_on)
    ax = drawn(ps.Parallel([slow], [ps.Delay(1e-6), fast]), ps.Interaction(5e-6), atom=pair)
    assert ticks(ax.yaxis) == ["atom 0: 0-1", "atom 1: 0-1", name]
    assert collection(ax, "interaction").get_paths()[0].get_extents().intervalx == pytest.approx(span)
    assert boxes(ax) == pytest.approx(np.array([(0, 0, 1, 1e3), (1, 1, 2, 1e6)]), abs=1e-6)


@pytest.mark.parametrize("own_axes", [False, True])
def test_the_names_of_120_lanes_do_not_overlap(own_axes):
    ax = ps.plot.sequence(ps.compile(ps.gates.walsh_hadamard(16)), ax=plt.gca() if own_axes else None)
    labels, rows = ax.get_yticklabels(), ax.get_yticks()
    pitch = 72 * ax.bbox.height / ax.figure.dpi / 120 * (rows[1] - rows[0])
    assert 5 <= labels[0].get_fontsize() <= pitch
    assert set(ticks(ax.child_axes[0].yaxis)) == {"1 MHz"}
    assert own_axes or len(set(ticks(ax.yaxis))) == 120


def test_plots_that_share_an_axis_share_its_unit():
    _, axes = plt.subplots(2, sharex=True)
    for duration, ax in zip((2e-3, 5e-4), axes, strict=True):
        ps.plot.sequence(ps.Sequence(ps.Atom.ideal(2), [ps.Pulse(duration, [ps.Tone((0, 1), 1e3)])]), ax=ax)
    assert [ax.get_xlabel() for ax in axes] == ["time (ms)"] * 2
    assert axes[1].get_xlim() == (0, 2)


def test_a_title_leaves_out_the_default_name():
    atom = ps.Atom([ps.Level(0), ps.Level(5e9)], [ps.Transition((0, 1), 1e6)])
    assert ps.plot.sequence(ps.compile(ps.gates.shift(2), atom)).get_title() == "1 pulse in 625 ns"
