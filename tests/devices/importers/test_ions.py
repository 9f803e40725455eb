import math
import sys
from itertools import combinations

import numpy as np
import pytest
import qutip
from scipy.constants import c, physical_constants

from pulses import Atom, InputError
from pulses.devices.atom import unresolved_transitions
from pulses.devices.importers.ion_data import IONS, ion_structure
from tests.devices.importers.angular import axes, column, elements_of, m_of, weak_field_state

pytest.importorskip("atomic_physics")

BOHR = physical_constants["Bohr magneton in Hz/T"][0]
QUBIT = ["S1/2 m=-1/2", "D5/2 m=-1/2"]
GEOMETRIES = [(math.pi / 4, math.pi / 4), (0.3, 1.1), (2.0, -0.4)]
CALCIUM = [level.label for level in Atom.load("ca40").levels]


def calcium(states=CALCIUM, field="4 G", **options):
    return Atom.from_ion("ca40", field, states, **{"max_rabi": "100 kHz"} | options)


def quadrupole_elements(atom, nucleus, k, e):
    """<S|(k.r)(e.r)|D>, from the spherical harmonics as polynomials on the unit sphere."""
    heights, weights = np.polynomial.legendre.leggauss(4)
    z, azimuth = np.meshgrid(heights, np.arange(8) * np.pi / 4)
    w = np.sqrt(1 - z**2) * np.exp(1j * azimuth)
    r = np.stack([w.real, w.imag, z], axis=-1)
    harmonics = [w**2, -2 * z * w, (3 * z**2 - 1) * math.sqrt(2 / 3), 2 * z * w.conj(), w.conj() ** 2]
    orbital = (harmonics * (r @ k) * (r @ e) * weights).sum(axis=(1, 2))
    states = [weak_field_state(level, nucleus) for level in atom.levels]
    pairs = [t.levels for t in atom.transitions]
    return {(s, d): np.einsum("si,l,lsi", states[s][0], orbital, states[d]) for s, d in pairs}


def loops(elements):
    """The phase factor around each loop of two lower and two upper levels."""
    lowers, uppers = (sorted(set(ends)) for ends in zip(*elements, strict=True))
    products = [
        elements[a, c] * elements[b, d] / (elements[a, d] * elements[b, c])
        for a, b in combinations(lowers, 2)
        for c, d in combinations(uppers, 2)
        if {(a, c), (a, d), (b, c), (b, d)} <= set(elements)
    ]
    return np.exp(1j * np.angle(products))


@pytest.fixture(scope="module")
def barium():
    preset = Atom.load("ba137")
    return preset, Atom.from_ion("137Ba+", "4.20958 G", column(preset, "label"), max_rabi=1e4)


def test_barium_has_the_presets_levels_first(barium):
    preset, atom = barium
    assert column(atom, "label")[:8] == column(preset, "label")
    isotope_shift = 281.1e6 - 261.15  # the preset has the package's 261.15 Hz
    expected = [energy + isotope_shift for energy in column(preset, "energy")[1:]]
    assert column(atom, "energy")[1:8] == pytest.approx(expected, abs=50, rel=0)
    assert column(atom, "sensitivity")[:8] == pytest.approx(column(preset, "sensitivity"), abs=5e6)
    assert column(atom, "t1")[1:8] == pytest.approx([30.14] * 7)


@pytest.mark.parametrize(("a", "b"), [(1, 7), (2, 3)])
def test_barium_has_the_measured_rabi_ratios_where_geometry_cancels(barium, a, b):
    measured, computed = (x.transition(0, a).max_rabi / x.transition(0, b).max_rabi for x in barium)
    assert computed == pytest.approx(measured, rel=3e-3)


def test_calcium_follows_lande():
    atom = calcium(field=4e-4)
    for level in atom.levels:
        g = 2.0023 if level.label.startswith("S") else 1.2005
        assert level.sensitivity == pytest.approx(BOHR * (g * m_of(level) + 2.0023 / 2), abs=5e-4 * BOHR)
    assert atom.frequency(6, 7) == pytest.approx(5 * 1.2005 * BOHR * 4e-4, rel=2e-4)


@pytest.mark.parametrize(("beam", "polarization"), GEOMETRIES)
def test_rabi_frequencies_are_clebsch_gordan_times_the_beams_tensor(beam, polarization):
    k, e = axes(beam, polarization)
    plus, z = np.array([1, 1j, 0]) / math.sqrt(2), np.array([0, 0, 1])
    tensors = [
        (3 * np.outer(z, z) - np.eye(3)) / math.sqrt(6),
        (np.outer(plus, z) + np.outer(z, plus)) / math.sqrt(2),
        np.outer(plus, plus),
    ]
    atom = calcium(beam_angle=beam, polarization_angle=polarization)
    expected = []
    for transition in atom.transitions:
        s, d = (m_of(atom.levels[level]) for level in transition.levels)
        expected.append(math.sqrt((2.5 + 2 * s * d) / 5) * abs(k @ tensors[round(abs(d - s))] @ e))
    assert len(expected) == 10
    assert [t.max_rabi for t in atom.transitions] == pytest.approx(1e5 * np.array(expected) / max(expected))


@pytest.mark.parametrize(("beam", "polarization"), GEOMETRIES)
def test_loops_have_the_phases_of_the_beams_quadrupole(beam, polarization):
    states = CALCIUM + [f"D3/2 m={m}/2" for m in (-3, -1, 1, 3)]
    atom = calcium(states, beam_angle=beam, polarization_angle=polarization)
    expected = loops(quadrupole_elements(atom, 0, *axes(beam, polarization)))
    assert len(expected) == 28
    assert abs(expected.imag).max() > 0.1
    assert loops(elements_of(atom)) == pytest.approx(expected, abs=1e-12)


@pytest.mark.filterwarnings("ignore:.*cannot tell")
@pytest.mark.parametrize(("beam", "polarization"), GEOMETRIES)
def test_hyperfine_levels_have_the_signs_of_condon_and_shortley(beam, polarization):
    states = [f"{term} m={m}" for term in ("S1/2 F=1", "S1/2 F=2", "D5/2 F=2") for m in (-1, 0, 1)]
    angles = {"beam_angle": beam, "polarization_angle": polarization}
    atom = Atom.from_ion("ba137", "1 mG", states, max_rabi=1, window=0, **angles)
    expected = quadrupole_elements(atom, 1.5, *axes(beam, polarization))
    scale = elements_of(atom)[0, 6] / expected[0, 6]
    assert scale.imag == pytest.approx(0, abs=1e-12)
    assert elements_of(atom) == pytest.approx({pair: scale * x for pair, x in expected.items()}, abs=1e-3)


@pytest.mark.filterwarnings("ignore:.*cannot tell")
@pytest.mark.parametrize(("beam", "polarization"), GEOMETRIES)
@pytest.mark.parametrize(("ion", "nucleus", "fs"), [("ba137", 1.5, (1, 2)), ("ca43", 3.5, (3, 4))])
def test_magnetic_elements_are_those_of_the_spin_along_the_drive(ion, nucleus, fs, beam, polarization):
    """The order of the m states in energy is opposite in the two F levels, and triangles fix H's sign."""
    states = [f"S1/2 F={f} m={m}" for f in fs for m in range(-f, f + 1)]
    atom = Atom.from_ion(ion, "0.1 G", states, max_rabi=1, beam_angle=beam, polarization_angle=polarization)
    spin = np.tensordot(axes(beam, polarization)[1], [s.full() for s in qutip.jmat(0.5)], 1)
    kets = [weak_field_state(level, nucleus)[0] for level in atom.levels]
    expected = {(a, b): np.vdot(kets[a], spin @ kets[b]) for a, b in elements_of(atom)}
    scale = max(map(abs, expected.values()))
    assert elements_of(atom) == pytest.approx({pair: x / scale for pair, x in expected.items()}, abs=2e-3)


def test_decay_branches_are_squared_clebsch_gordan_coefficients():
    for level in calcium().levels[3:]:
        ratios = dict(level.decays_to)
        assert ratios.get(0, 0) == pytest.approx((2.5 - m_of(level)) / 5)
        assert ratios.get(2, 0) == pytest.approx((2.5 + m_of(level)) / 5)


def test_the_calcium_preset_is_what_its_source_says():
    preset, atom = Atom.load("ca40"), calcium()
    assert column(preset, "energy") == pytest.approx(column(atom, "energy"), abs=1, rel=0)
    assert column(preset, "sensitivity") == pytest.approx(column(atom, "sensitivity"), abs=1e4)
    for ours, theirs in zip(preset.levels, atom.levels, strict=True):
        assert (ours.t1 or 0) == pytest.approx(theirs.t1 or 0, abs=1e-4)
        assert dict(ours.decays_to) == pytest.approx(dict(theirs.decays_to))
    assert elements_of(preset) == pytest.approx(elements_of(atom), abs=0.1)


def test_the_window_picks_the_spectators():
    # At 4 G, neighbours in D5/2 are 6.7 MHz apart and those in S1/2 11.2 MHz.
    assert column(calcium(QUBIT, window=0), "label") == QUBIT
    assert column(calcium(QUBIT, window="7 MHz"), "label") == [*QUBIT, "D5/2 m=-3/2", "D5/2 m=1/2"]
    assert column(calcium(QUBIT, window="12 MHz"), "label")[2] == "S1/2 m=1/2"


def test_a_beam_along_the_field_changes_m_by_one():
    atom = calcium(["S1/2 m=-1/2", "D5/2 m=1/2"], beam_angle=0, window="1 GHz")
    changes = {m_of(atom.levels[b]) - m_of(atom.levels[a]) for a, b in (t.levels for t in atom.transitions)}
    assert changes == {-1, 1}


def test_each_d_term_has_its_own_line_and_full_scale():
    atom = calcium([*QUBIT, "D3/2 m=1/2"], window=0)
    assert [(t.line, t.max_rabi) for t in atom.transitions] == [("D5/2", 1e5), ("D3/2", 1e5)]


def test_one_term_is_a_spin_ladder_that_one_line_cannot_resolve():
    atom = calcium([f"D5/2 m={m}/2" for m in range(-5, 6, 2)])
    assert "cannot tell" in unresolved_transitions(atom, {(0, 1)})
    expected = [1e5 * math.sqrt(k * (6 - k)) / 3 for k in range(1, 6)]
    assert [t.max_rabi for t in atom.transitions] == pytest.approx(expected)
    assert column(atom, "t1") == [None] * 6


def test_magnetic_drive_weighs_pi_against_sigma():
    # With the field's polarization at the magic angle all three are equally strong from F = 0.
    states = ["S1/2 F=0 m=0", "S1/2 F=1 m=0", "S1/2 F=1 m=1"]
    angles = {"beam_angle": math.asin(1 / math.sqrt(3)), "polarization_angle": 0}
    atom = Atom.from_ion("ba133", "1 G", states, max_rabi=1e3, window=0, **angles)
    assert atom.transition(0, 1).max_rabi == pytest.approx(atom.transition(0, 2).max_rabi, rel=1e-3)


def test_labels_may_be_spelled_freely():
    assert calcium(["s1/2, mJ = \u22120.5", "D_5/2 m_J=-1/2"]) == calcium(QUBIT)


@pytest.mark.parametrize("ion", IONS)
def test_zeeman_shifts_of_each_term_add_up_to_zero(ion):
    ground = [state for state in ion_structure(ion, 5e-4).states.values() if state.term == "S1/2"]
    assert max(state.sensitivity for state in ground) == pytest.approx(BOHR, rel=3e-3)
    assert sum(state.sensitivity for state in ground) == pytest.approx(0, abs=1e-6 * BOHR)


def hyperfine_levels(ion, term):
    """The energy in Hz of each F of a term, as the mean of its states in a weak field."""
    states = [state for state in ion_structure(ion, "1 mG").states.values() if state.term == term]
    return {f: np.mean([s.energy for s in states if s.f == f]) for f in {s.f for s in states}}


def centre(ion, term):
    levels = hyperfine_levels(ion, term)
    return np.average(list(levels.values()), weights=[2 * f + 1 for f in levels])


@pytest.mark.parametrize(("ion", "a", "b"), [("ba135", 169.5892, 28.9536), ("ba137", 189.7288, 44.5417)])
def test_bariums_d32_intervals_are_the_published_ones(ion, a, b):
    """A and B in MHz are from arXiv:1705.09736, and the intervals are the textbook's for I = J = 3/2."""
    levels = hyperfine_levels(ion, "D3/2")
    intervals = [(levels[f] - levels[f - 1]) / 1e6 for f in (1, 2, 3)]
    assert intervals == pytest.approx([a - b, 2 * a - b, 3 * a + b], abs=0.01)


def test_a_barium_135_atom_has_the_corrected_interval():
    atom = Atom.from_ion("ba135", "0.1 G", ["D3/2 F=0 m=0", "D3/2 F=1 m=0"], max_rabi=1, window=0)
    assert atom.frequency(0, 1) == pytest.approx(169.5892e6 - 28.9536e6, abs=1e4)


@pytest.mark.parametrize(("ion", "blue", "red"), [("ba135", 348.6, 82.7), ("ba137", 271.1, -13.0)])
def test_bariums_isotope_shifts_are_the_published_ones(ion, blue, red):
    """The shifts of the 493 and 650 nm lines, in MHz, are from arXiv:1705.09736."""
    assert (centre(ion, "D3/2") - centre("ba138", "D3/2")) / 1e6 == pytest.approx(blue - red, abs=0.1)


@pytest.mark.parametrize("ion", ["ba133", "ba135", "ba137"])
def test_both_d_terms_of_barium_shift_alike(ion):
    low, high = (centre(ion, term) - centre("ba138", term) for term in ("D3/2", "D5/2"))
    assert high > 100e6
    assert high == pytest.approx(low, rel=0.2)


@pytest.mark.parametrize(("term", "wavenumber"), [("D3/2", 14555.90), ("D5/2", 14836.24)])
def test_strontiums_terms_lie_where_nist_has_them(term, wavenumber):
    assert centre("sr88", term) / (100 * c) == pytest.approx(wavenumber, abs=0.01)


def test_corrections_leave_the_package_as_it_was():
    from atomic_physics.ions.ba135 import Ba135

    before = repr(Ba135)
    ion_structure("ba135", "1 G")
    assert repr(Ba135) == before


def test_optical_frequencies_are_called_nominal():
    for atom in (calcium(QUBIT), Atom.load("ca40"), Atom.load("ba137")):
        assert "optical frequencies are nominal" in atom.source


def test_complex_eigenvectors_as_in_numpy_2_5_give_no_warning(monkeypatch):
    expected = calcium()
    eig = np.linalg.eig
    monkeypatch.setattr(np.linalg, "eig", lambda matrix: [part.astype(complex) for part in eig(matrix)])
    assert calcium() == expected  # a warning would be an error


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"states": [QUBIT[0], "D5/2 m=7/2"]}, "no state 'D5/2 m=7/2'.*choose from D5/2 m=-5/2, "),
        ({"states": [QUBIT[0], "P1/2 m=1/2"]}, "in S1/2, D3/2, D5/2: write it like 'S1/2 m=-1/2'"),
        ({"states": [*QUBIT, QUBIT[0]]}, "chosen twice"),
        ({"states": QUBIT[:1]}, "chosen states must be at least 2"),
        ({"states": [*QUBIT, "D5/2 m=5/2"]}, "no allowed transition joins 'D5/2 m=5/2'"),
        ({"field": 4.2}, "but is 4.2 T: a bare number is in tesla"),
        ({"field": 0}, "the field must be from 100 nT"),
        ({"max_rabi": "-1 kHz"}, "max_rabi must be positive"),
        ({"beam_angle": 45}, r"in radians, but is 45: use math.radians\(45\)"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(InputError, match=message):
        calcium(**options)


def test_an_unknown_ion():
    with pytest.raises(InputError, match="unknown ion 'yb171': choose from ba133"):
        Atom.from_ion("171Yb+", "4 G", QUBIT, max_rabi=1e5)


def test_without_the_extra_the_message_says_how_to_get_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "atomic_physics.ions.ca40", None)
    with pytest.raises(InputError, match=r"pip install 'jarlskog-pulses\[ions\]'"):
        calcium()
