import math

import numpy as np
import pytest
import qutip
from scipy.linalg import block_diag, expm
from scipy.sparse.csgraph import connected_components

import pulses as ps
from pulses import Atom
from pulses.files.atom_file import preset_names

NAMES = ["ba137", "ca40", "cs133", "lambda", "nv", "rb87", "sr87", "transmon"]


def test_the_list():
    assert preset_names() == NAMES


@pytest.mark.parametrize("name", NAMES)
def test_loads_without_a_warning_and_says_what_is_invented(name):
    atom = Atom.load(name)
    assert atom.name == name
    assert "Illustrative:" in atom.source
    assert max(map(len, atom.source.splitlines())) <= 100


@pytest.mark.parametrize("name", NAMES)
def test_the_first_levels_are_connected_among_themselves(name):
    atom = Atom.load(name)
    graph = np.zeros((atom.n, atom.n))
    for transition in atom.transitions:
        graph[transition.levels] = 1
    for n in range(3 if name == "lambda" else 2, atom.n + 1):
        assert connected_components(graph[:n, :n], directed=False)[0] == 1


@pytest.mark.parametrize("name", NAMES)
def test_a_preset_with_a_loop_has_its_phases(name):
    atom = Atom.load(name)
    assert any(t.phase for t in atom.transitions) == (len(atom.transitions) >= atom.n)


def test_the_transmon_is_a_duffing_ladder():
    atom = Atom.load("transmon")
    assert atom.n == 6
    for k in range(1, 6):
        assert atom.frequency(k - 1, k) == 4105.95e6 - (k - 1) * 219.8e6
        assert atom.transition(k - 1, k).max_rabi == pytest.approx(16e6 * math.sqrt(k), abs=0.5)
        assert atom.levels[k].t1 == atom.levels[k].t2 == pytest.approx(60e-6 / k)
        assert atom.levels[k].decays_to == ((k - 1, 1.0),)


def test_barium_is_a_star_and_calcium_has_two_hubs():
    assert [t.levels for t in Atom.load("ba137").transitions] == [(0, k) for k in range(1, 8)]
    assert sorted(t.levels[0] for t in Atom.load("ca40").transitions) == [0] * 5 + [2] * 5


def test_lambda_couples_two_ground_levels_through_the_third():
    atom = Atom.load("lambda")
    assert [t.levels for t in atom.transitions] == [(0, 2), (1, 2)]
    assert atom.levels[2].decays_to == ((0, 0.5), (1, 0.5))


def test_nv_levels_follow_the_field_and_cross_where_published():
    _, down, up = Atom.load("nv").levels
    for level in (down, up):
        assert level.energy - 100e-4 * level.sensitivity == pytest.approx(2.87e9)
    assert 100e-4 - down.energy / down.sensitivity == pytest.approx(102.4e-3, abs=5e-5)  # arXiv:1805.01251


CAESIUM = [(3, m) for m in range(-3, 4)] + [(4, m) for m in range(4, -5, -1)]


def breit_rabi(field):
    splitting, g_j, g_i, bohr = 9192631770, 2.00254032, -0.00039885395, 13.9962449e9
    x = (g_j - g_i) * bohr * field / splitting
    f, m = np.array(CAESIUM).T
    energies = g_i * bohr * m * field + (f - 3.5) * splitting * np.sqrt(1 + m * x / 2 + x * x)
    return energies - energies[0]


def test_caesium_follows_breit_and_rabi():
    levels = Atom.load("cs133").levels
    assert [level.label for level in levels] == [f"F={f} m={m}" for f, m in CAESIUM]
    assert [level.energy for level in levels] == pytest.approx(breit_rabi(2.86e-4), abs=0.1)
    slopes = (breit_rabi(2.87e-4) - breit_rabi(2.85e-4)) / 2e-6
    assert [level.sensitivity for level in levels] == pytest.approx(slopes, abs=1e3)


def spin(j, axis, rising):
    matrix = qutip.jmat(j, axis).full()
    return matrix[::-1, ::-1] if rising else matrix


@pytest.mark.parametrize(
    ("name", "levels", "line", "rate", "generator"),
    [
        ("sr87", (4, 5), "rf", 1e3, spin(4.5, "x", True)),
        ("cs133", (12, 11), "rf_x", 25e3, block_diag(spin(3, "x", True), spin(4, "x", False))),
        ("cs133", (12, 11), "rf_y", 25e3, block_diag(spin(3, "y", True), spin(4, "y", False))),
    ],
)
def test_a_coil_turns_the_spins(name, levels, line, rate, generator):
    atom, duration = Atom.load(name), 0.3 / rate
    transition = atom.transition(*levels, line)
    tone = ps.Tone(levels, transition.max_rabi, phase=transition.phase, line=line)
    sequence = ps.Sequence(atom, [ps.Pulse(duration, [tone])])
    gate = ps.simulate(sequence, model="crosstalk", engine="native").propagator.full()
    photons = np.arange(atom.n) * (1 if name == "sr87" else -1)
    drift = np.array([level.energy for level in atom.levels]) - photons * atom.frequency(*levels)
    if name == "cs133":
        drift[7:] -= drift[7]
    turned = expm(-2j * np.pi * duration * (np.diag(drift) + rate * generator))
    assert np.abs(gate - np.exp(2j * np.pi * duration * drift)[:, None] * turned).max() < 1e-6


def test_strontium_has_its_tensor_shift():
    assert np.diff([level.energy for level in Atom.load("sr87").levels], 2) == pytest.approx([800] * 8)


def test_close_transitions_warn_where_tones_are_compiled_and_not_on_loading(tmp_path):
    atom = Atom.load("sr87")
    ps.Sequence(atom, []).save(tmp_path / "empty.json")
    assert ps.Sequence.load(tmp_path / "empty.json").atom == atom
    with pytest.warns(ps.PulsesWarning, match="cannot tell.*use optimal_control"):
        ps.compile(ps.gates.shift(2), atom)
