import math
import sys

import numpy as np
import pytest
import qutip
from scipy.constants import physical_constants

import pulses as ps
from pulses import InputError
from tests.devices.importers.angular import axes, column, elements_of, m_of, weak_field_state
from tests.systems import element

pytest.importorskip("atomic_physics")

BOHR = physical_constants["Bohr magneton in Hz/T"][0]
CLOCK = ["F=1 m=0", "F=2 m=0"]
SPINS = {"rb87": 1.5, "rb85": 2.5, "cs133": 3.5}
unresolved = pytest.mark.filterwarnings("ignore:.*cannot tell")


def ground_states(species):
    low = round(SPINS[species] - 0.5)
    return [f"F={f} m={m}" for f in (low, low + 1) for m in range(-f, f + 1)]


def clock_states(species):
    return [label for label in ground_states(species) if label.endswith("m=0")]


def rubidium(states=CLOCK, field="1 G", **options):
    return ps.Atom.from_alkali("rb87", field, states, **{"max_rabi": "1 kHz"} | options)


def index(atom, label):
    return column(atom, "label").index(label)


def f_of(level):
    return int(level.label.split()[1][2:])


@pytest.mark.parametrize(
    ("species", "splitting", "shift"), [("87Rb", 6834682610.904, 575.15), ("Cs-133", 9192631770, 427.45)]
)
def test_clock_transitions_have_stecks_frequency_and_shift(species, splitting, shift):
    states = CLOCK if "Rb" in species else clock_states("cs133")
    for gauss in (0.5, 5):
        atom = ps.Atom.from_alkali(species, gauss * 1e-4, states, max_rabi=1, window=0)
        assert (atom.frequency(0, 1) - splitting) / gauss**2 == pytest.approx(shift, rel=1e-4)
        assert atom.levels[1].sensitivity * 1e-4 == pytest.approx(2 * shift * gauss, rel=1e-3)


@pytest.mark.parametrize(
    ("species", "splitting", "g_j", "g_i"),
    [
        ("rb87", 6834682610.904, 2.00233113, -0.0009951414),
        ("rb85", 3035732439.0, 2.00233113, -0.00029364),
        ("cs133", 9192631770, 2.00254032, -0.00039885395),
    ],
)
@pytest.mark.parametrize("field", [3e-4, 0.05])
def test_ground_states_follow_breit_and_rabi(species, splitting, g_j, g_i, field):
    atom = ps.Atom.from_alkali(species, field, ground_states(species), max_rabi=1e-3)
    spin = SPINS[species]
    x = (g_j - g_i) * BOHR * field / splitting
    m = np.array([m_of(level) for level in atom.levels])
    sign = np.array([2 * (f_of(level) - spin) for level in atom.levels])
    expected = g_i * BOHR * field * m + sign * splitting / 2 * np.sqrt(1 + 4 * m * x / (2 * spin + 1) + x**2)
    assert column(atom, "energy") == pytest.approx(expected - expected[0], abs=0.01, rel=0)


def test_rubidium_has_its_magic_field():
    """Steck's constants put it at 3.2289 G. It moves far with the sign of g_I."""
    for gauss, sign in ((3.228, -1), (3.230, 1)):
        atom = rubidium(["F=1 m=-1", "F=2 m=1", "F=2 m=0"], f"{gauss} G", max_rabi=1)
        assert np.sign(atom.levels[1].sensitivity) == sign


def test_microwaves_change_f_and_rf_does_not_each_at_its_own_scale():
    full_scale = {"microwave": 2.0, "rf": 0.01}
    atom = rubidium(
        ground_states("rb87"), "0.1 G", max_rabi=full_scale, beam_angle=0.3, polarization_angle=1.1
    )
    spin = np.tensordot(axes(0.3, 1.1)[1], [s.full() for s in qutip.jmat(0.5)], 1)
    kets = [weak_field_state(level, 1.5)[0] for level in atom.levels]
    for line, count, tolerance in (("microwave", 9, 1e-4), ("rf", 6, 5e-3)):  # the nucleus adds 0.4% on rf
        found = {t.levels: element(t) / full_scale[line] for t in atom.transitions if t.line == line}
        assert len(found) == count
        assert all((f_of(atom.levels[a]) == f_of(atom.levels[b])) == (line == "rf") for a, b in found)
        expected = {(a, b): np.vdot(kets[a], spin @ kets[b]) for a, b in found}
        scale = max(map(abs, expected.values()))
        assert found == pytest.approx({pair: x / scale for pair, x in expected.items()}, abs=tolerance)


def test_only_the_lines_that_are_named_or_needed_exist():
    states = [*CLOCK, "F=2 m=1"]
    assert rubidium(states, window=0).lines == ("microwave", "rf")
    assert rubidium(states, max_rabi={"microwave": 1e3}).lines == ("microwave",)
    clock = rubidium()
    assert clock.lines == ("microwave",)
    assert column(clock, "label")[2:] == [f"S1/2 F={f} m={m}" for f, m in ((1, 1), (1, -1), (2, -1), (2, 1))]


def test_the_preset_is_what_its_source_says_and_makes_a_gate():
    preset = ps.Atom.load("rb87")
    atom = rubidium(column(preset, "label")[:3], "4 G", max_rabi={"microwave": "5 kHz"})
    assert column(preset, "label") == column(atom, "label")
    assert column(preset, "energy") == pytest.approx(column(atom, "energy"), abs=0.1, rel=0)
    assert column(preset, "sensitivity") == pytest.approx(column(atom, "sensitivity"), abs=1e4)
    assert elements_of(preset) == pytest.approx(elements_of(atom), abs=1e-3)
    assert ps.simulate(ps.compile(ps.gates.walsh_hadamard(3), preset), model="crosstalk").infidelity < 1e-4


def test_sigma_plus_beams_reach_both_d1_levels_with_stecks_elements():
    atom = rubidium(field="0.01 G", max_rabi=1e8, beams={"raman": "sigma+"})
    one, two = (index(atom, f"P1/2 F={f} m=1") for f in (1, 2))
    found = elements_of(atom)
    assert set(found) == {(0, one), (0, two), (1, one), (1, two)}
    squares = {(0, one): 1 / 12, (0, two): 1 / 4, (1, one): 1 / 12, (1, two): 1 / 4}
    assert {pair: abs(x / 1e8) ** 2 / 4 for pair, x in found.items()} == pytest.approx(squares, rel=1e-4)
    # The two Raman paths add up, to 1/3 of the reduced element squared.
    raman = sum(found[0, k] * found[1, k].conjugate() for k in (one, two)) / 1e16 / 4
    assert abs(raman) == pytest.approx(1 / 3, rel=1e-4)
    assert atom.frequency(one, two) == pytest.approx(816.656e6, abs=2e4)


def test_each_beam_is_a_line_on_all_its_transitions_and_survives_saving(tmp_path):
    beams = {"pump": "sigma+", "stokes": (1, 1j, 0)}  # the same light, with the opposite sign
    atom = rubidium(max_rabi={"pump": 1e8, "stokes": 5e7, "microwave": 1e3}, beams=beams, window=0)
    pump, stokes = ({t.levels: element(t) for t in atom.transitions if t.line == line} for line in beams)
    assert len(pump) == 4
    assert stokes == pytest.approx({pair: -x / 2 for pair, x in pump.items()})
    assert atom.transition(0, 1).line == "microwave"
    ps.Sequence(atom, [ps.Delay(1e-6)]).save(tmp_path / "wait.json")
    assert ps.Sequence.load(tmp_path / "wait.json").atom == atom


def dipole_elements(atom, nucleus, polarization, line):
    """<S|r.conj(e)|P>, from the spherical harmonics with l = 1 as the spherical basis vectors."""
    basis = np.array([[-1, -1j, 0], [0, 0, math.sqrt(2)], [1, -1j, 0]]) / math.sqrt(2)
    orbital = basis @ np.conj(polarization)
    states = [weak_field_state(level, nucleus) for level in atom.levels]
    pairs = [t.levels for t in atom.transitions if t.line == line]
    return {(s, p): np.einsum("si,l,lsi", states[s][0], orbital, states[p]) for s, p in pairs}


@unresolved
@pytest.mark.parametrize("species", SPINS)
@pytest.mark.parametrize("d_line", ["D1", "D2"])
def test_optical_elements_are_those_of_the_electrons_position(species, d_line):
    polarization = (0.3 + 0.4j, -0.5j, 0.7)
    beams = {"raman": polarization}
    atom = ps.Atom.from_alkali(species, "1 mG", clock_states(species), max_rabi=1, beams=beams, d_line=d_line)
    assert atom.n == (2 * SPINS[species] + 1) * (4 if d_line == "D1" else 6)
    expected = dipole_elements(atom, SPINS[species], polarization, "raman")
    found = elements_of(atom)
    strongest = max(expected, key=lambda pair: abs(expected[pair]))
    scale = found[strongest] / expected[strongest]
    assert scale.imag == pytest.approx(0, abs=1e-12)
    assert found == pytest.approx({pair: scale * x for pair, x in expected.items()}, abs=1e-3)


@unresolved
def test_the_two_d_lines_have_stecks_ratio_and_their_raman_paths_cancel():
    atom = rubidium(max_rabi=1, beams={"raman": "sigma+"}, d_line="both")
    found = elements_of(atom)
    strengths, paths = [], []
    for term in ("P1/2", "P3/2"):
        excited = [k for k, level in enumerate(atom.levels) if level.label.startswith(term)]
        strengths.append(sum(abs(found.get((0, k), 0)) ** 2 for k in excited))
        paths.append(sum(found.get((0, k), 0) * np.conj(found.get((1, k), 0)) for k in excited))
    assert strengths[1] / strengths[0] == pytest.approx((4.22752 / 2.9931) ** 2, rel=1e-3)
    assert paths[1] / paths[0] == pytest.approx(-1, abs=5e-3)


@pytest.mark.parametrize(
    ("species", "d_line", "strengths"),
    [
        (
            "rb87",
            "D2",
            {(1, 0): 1 / 6, (1, 1): 5 / 12, (1, 2): 5 / 12, (2, 1): 1 / 20, (2, 2): 1 / 4, (2, 3): 7 / 10},
        ),
        (
            "cs133",
            "D2",
            {(3, 2): 5 / 14, (3, 3): 3 / 8, (3, 4): 15 / 56, (4, 3): 7 / 72, (4, 4): 7 / 24, (4, 5): 11 / 18},
        ),
    ],
)
@unresolved
def test_branching_ratios_follow_stecks_line_strengths(species, d_line, strengths):
    atom = ps.Atom.from_alkali(
        species, "1 mG", ground_states(species), max_rabi=1, beams={"a": (1, 0, 1)}, d_line=d_line
    )
    for level in atom.levels[len(ground_states(species)) :]:
        assert level.t1 == pytest.approx({"rb87": 26.2348e-9, "cs133": 30.405e-9}[species])
        for f in {f for f, _ in strengths}:
            share = sum(ratio for k, ratio in level.decays_to if f_of(atom.levels[k]) == f)
            expected = strengths.get((f, f_of(level)), 0) * 2 * (2 * f + 1) / (2 * f_of(level) + 1)
            assert share == pytest.approx(expected, abs=1e-3)


def test_scattered_atoms_land_where_they_would_even_outside_the_chosen_states():
    atom = rubidium(field="0.01 G", beams={"raman": "sigma+"})
    level = atom.levels[index(atom, "P1/2 F=2 m=1")]
    assert level.t1 == pytest.approx(27.679e-9)
    expected = {"F=1 m=0": 1 / 4, "F=1 m=1": 1 / 4, "F=2 m=0": 1 / 4, "F=2 m=1": 1 / 12, "F=2 m=2": 1 / 6}
    found = {atom.levels[k].label.removeprefix("S1/2 "): ratio for k, ratio in level.decays_to}
    assert found == pytest.approx(expected, abs=1e-4)


@unresolved
def test_the_window_decides_how_far_raman_transitions_are_followed():
    def excited_m(window):
        atom = rubidium(beams={"raman": (1, 0, 1)}, window=window)
        return {m_of(level) for level in atom.levels if level.t1}

    assert excited_m(0) == {-1, 0, 1}
    assert excited_m("1 MHz") == {-2, -1, 0, 1, 2}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"states": ["F=1 m=0", "F=3 m=0"]}, "no state 'F=3 m=0'.*choose from S1/2 F=1 m=1, "),
        ({"states": ["F=1 m=-1", "F=2 m=1"]}, "no allowed transition joins 'S1/2 F=1 m=-1' to another"),
        ({"states": [CLOCK[0], "P1/2 F=1 m=1"], "beams": {"a": "pi"}}, "not a ground state"),
        ({"states": [CLOCK[0], "F=2 m=2"], "beams": {"a": "sigma+"}}, "'S1/2 F=2 m=2' to an excited state"),
        ({"field": 3.2}, "a bare number is in tesla"),
        ({"max_rabi": {"mw": 1e3}}, "unknown line of max_rabi 'mw': choose from microwave, rf"),
        ({"max_rabi": {"microwave": 1e3, "rf": 1e3}}, "line 'rf' drives no transition"),
        ({"max_rabi": {"a": 1e3}, "beams": {"a": "pi", "b": "pi"}}, "no entry for beam 'b'"),
        ({"max_rabi": {"microwave": 0}}, "max_rabi must be positive"),
        ({"beams": ["sigma+"]}, "each beam's name and polarization"),
        ({"beams": {"a": "left"}}, "unknown polarization 'left'"),
        ({"beams": {"a": (1, 1j)}}, r"must be a vector \(x, y, z\)"),
        ({"beams": {"a": (0, 0, 0)}}, "other than zero"),
        ({"beams": {"rf": "pi"}}, "name of a magnetic line"),
        ({"d_line": "D3"}, "unknown d_line 'D3'"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(InputError, match=message):
        rubidium(**options)


def test_an_unknown_species():
    with pytest.raises(InputError, match="unknown alkali atom 'na23': choose from cs133, rb85, rb87"):
        ps.Atom.from_alkali("23Na", "1 G", CLOCK, max_rabi=1e3)


def test_without_the_extra_the_message_says_how_to_get_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "atomic_physics.core", None)
    with pytest.raises(InputError, match=r"pip install 'jarlskog-pulses\[alkali\]'"):
        rubidium()


def test_a_beam_near_the_other_ground_states_resonance_warns_of_its_scattering():
    beams = {"pump": "sigma+", "stokes": "sigma+"}
    caesium = ps.Atom.from_alkali("cs133", "2 G", ["F=3 m=0", "F=4 m=0"], max_rabi="150 MHz", beams=beams)
    with pytest.warns(ps.PulsesWarning, match="scatter mostly on other transitions"):
        flip = ps.compile(ps.gates.shift(2), caesium, raman="10 GHz")
    stated = float(flip.notes[0].split("Other transitions add about ")[1].rstrip("."))
    # The photons are the time integral of each excited level's population over its lifetime.
    rates = np.array([1 / level.t1 if level.t1 else 0 for level in caesium.levels])
    runs = [ps.simulate(flip, model="crosstalk", engine="native", initial=k) for k in (0, 1)]
    photons = np.mean([np.trapezoid(run.populations @ rates, run.times) for run in runs])
    assert stated == pytest.approx(photons, rel=0.3)
