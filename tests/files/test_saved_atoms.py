"""`Atom.save`, and coherence times and parity shifts in every file that holds an atom."""

import json
import tomllib
from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import pulses as ps
from pulses.files.atom_file import preset_names
from tests.files.test_version_3 import saved

FIXTURES = Path(__file__).parents[1] / "fixtures"
NUMBERS = st.floats(-1e300, 1e300)
TIMES = st.floats(1e-30, 1e30)


def version_saved(atom, folder):
    atom.save(folder / "atom.toml")
    loaded = ps.Atom.load(folder / "atom.toml")
    assert (loaded, loaded.source) == (atom, atom.source.replace("\r\n", "\n"))
    return tomllib.loads((folder / "atom.toml").read_text(encoding="utf-8"))["version"]


@pytest.mark.parametrize("name", preset_names())
def test_presets(tmp_path, name):
    version_saved(ps.Atom.load(name), tmp_path)


@pytest.mark.parametrize("version", [1, 2, 3])
def test_the_oldest_version_is_written(tmp_path, version):
    assert version_saved(ps.Atom.load(FIXTURES / f"atom-v{version}.toml"), tmp_path) == version


def test_computed_atoms(tmp_path):
    pytest.importorskip("atomic_physics")
    version_saved(ps.Atom.from_ion("ca40", "4 G", ["S1/2 m=-1/2", "D5/2 m=-1/2"], max_rabi=1e5), tmp_path)
    clock = ["F=1 m=0", "F=2 m=0"]
    version_saved(ps.Atom.from_alkali("rb87", "1 G", clock, max_rabi=1e8, beams={"a": "sigma+"}), tmp_path)


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(NUMBERS, NUMBERS, TIMES, st.text(), st.booleans())
@example(5e-324, 1e-7, 1.234e-3, '\u2028\ufeff"""\n\\[[\x85', False)
def test_every_digit_and_letter_is_kept(tmp_path_factory, energy, shift, time, text, driven):
    upper = ps.Level(energy, label=text, sensitivity=shift, parity_shift=shift, t1=time, decays_to=0)
    transitions = [ps.Transition((0, 1), time, phase=shift)] if driven and energy else []
    atom = ps.Atom([ps.Level(0), upper], transitions, name=text, source=text, coherence={(0, 1): time})
    assert version_saved(atom, tmp_path_factory.getbasetemp()) == 3


def test_version_3_has_measured_noise(tmp_path):
    atom = ps.Atom.load(FIXTURES / "atom-v3.toml")
    assert (atom.coherence, atom.levels[2].parity_shift) == ({(0, 1): 13.3e-6, (1, 2): 15.5e-6}, 122.9e3)
    text = (FIXTURES / "atom-v3.toml").read_text()
    assert 'parity_shift = "122.9 kHz"' in text
    (tmp_path / "twice.toml").write_text(text + "[[coherence]]\nlevels = [0, 1]\ntime = 1e-6\n")
    with pytest.raises(ps.InputError, match="given twice"):
        ps.Atom.load(tmp_path / "twice.toml")


def test_sequences_keep_it(tmp_path):
    atom, plain = ps.Atom.load(FIXTURES / "atom-v3.toml"), ps.Atom.load("transmon")
    assert ps.Sequence.load(FIXTURES / "measured-v3.json").atom == atom
    wait = [ps.Delay(1e-9)]
    for sequence in (
        ps.Sequence(atom, wait),
        ps.Sequence(replace(atom, coherence=None), wait),
        ps.Sequence(replace(plain, coherence=atom.coherence), wait),
        ps.Sequence(atom, wait).on(replace(plain, levels=[ps.Level(1e3), *plain.levels[1:]])),
        ps.Sequence(ps.Pair(plain, atom, chi=1e5), wait),
    ):
        assert saved(sequence, tmp_path)["version"] == 3


def test_gate_sets_keep_it(tmp_path):
    gate_set = ps.GateSet.load(FIXTURES / "gate-set-v2.json")
    assert gate_set.atom == ps.Atom.load(FIXTURES / "atom-v3.toml")
    gate_set.save(tmp_path / "set.json")
    assert ps.GateSet.load(tmp_path / "set.json") == gate_set
    assert json.loads((tmp_path / "set.json").read_text())["version"] == 2
