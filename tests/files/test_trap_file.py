"""Traps in their own files, and in those of sequences and experiments."""

import json
from importlib.resources import files
from pathlib import Path

import jsonschema
import numpy as np
import pytest
from scipy import constants

import pulses as ps

FIXTURE = Path(__file__).parents[1] / "fixtures" / "trap-v1.toml"
SCHEMA = json.loads(files("pulses.files").joinpath("sequence-3.schema.json").read_text())
MODES = '[[modes]]\nfrequency = "1 MHz"\nlamb_dicke = 0.1\n'


def test_version_1():
    trap = ps.Trap.load(FIXTURE)
    assert (trap.name, trap.source, trap.n) == ("trap-v1", "Illustrative.", 4)
    assert trap.ions[1].transitions == (ps.Transition((0, 1), 1e5, "729 nm"),)
    assert trap.modes == (
        ps.Mode(1.1e6, 0.05, mean=0.1, heating=12.5, t2=0.02),
        ps.Mode(1.9e6, {"729 nm": [0.038, -0.038]}, cutoff=6),
    )


def test_saving_keeps_everything(tmp_path):
    unlike = ps.Trap(
        [ps.Atom.load("nv"), ps.Atom.ideal(2)], [ps.Mode(1e6 / 3, [0.1, 1e-7]), ps.Mode(2e6, {})]
    )
    for trap in (ps.Trap.load(FIXTURE), ps.Trap.load("ca40-trap"), unlike):
        trap.save(tmp_path / "trap.toml")
        again = ps.Trap.load(tmp_path / "trap.toml")
        assert again == trap
        assert str(again) == str(trap)


def test_ions_by_name_and_by_a_path_from_the_traps_folder(tmp_path):
    ps.Atom.ideal(2).save(tmp_path / "ion.toml")
    (tmp_path / "trap.toml").write_text(f'format = "trap"\nversion = 1\nions = ["nv", "ion.toml"]\n{MODES}')
    assert ps.Trap.load(tmp_path / "trap.toml").ions == (ps.Atom.load("nv"), ps.Atom.ideal(2))


@pytest.mark.parametrize(
    ("head", "message"),
    [
        ('version = 1\nions = ["nv"]', 'needs format = "trap"'),
        ('format = "trap"\nversion = 2\nions = ["nv"]', "newer release"),
        ('format = "trap"\nversion = 1\nions = ["ca4"]', r"ions\[0\].*did you mean 'ca40'"),
        ('format = "trap"\nversion = 1\nions = ["trap.toml"]', "this is a trap"),
    ],
)
def test_refusals(tmp_path, head, message):
    (tmp_path / "trap.toml").write_text(f"{head}\n{MODES}")
    with pytest.raises(ps.InputError, match=message):
        ps.Trap.load(tmp_path / "trap.toml")


def test_each_loader_names_the_other():
    for trap in ("ca40-trap", FIXTURE):
        with pytest.raises(ps.InputError, match=r"Trap\.load"):
            ps.Atom.load(trap)
    with pytest.raises(ps.InputError, match=r"Atom\.load"):
        ps.Trap.load("ca40")


def test_the_preset_follows_from_its_source():
    trap, whole = ps.Trap.load("ca40-trap"), ps.Atom.load("ca40")
    assert [level.energy for level in trap.ions[0].levels] == [whole.levels[k].energy for k in (0, 1, 4)]
    along = 2 * np.pi * trap.ions[0].frequency(0, 1) / constants.c * np.cos(np.radians(40))
    for mode, signs in zip(trap.modes, ([1, 1], [1, -1]), strict=True):
        spread = np.sqrt(constants.hbar / (4 * np.pi * 2 * 39.9626 * constants.atomic_mass * mode.frequency))
        assert mode.lamb_dicke == pytest.approx(along * spread * np.array(signs), rel=2e-3)
    assert trap.modes[1].frequency == pytest.approx(np.sqrt(3) * trap.modes[0].frequency)


def test_sequences_and_experiments(tmp_path):
    trap, path = ps.Trap.load(FIXTURE), tmp_path / "saved.json"
    blue, red = (ps.Pulse(1e-5, [ps.Tone((0, 1), 1e4, sideband=s)]) for s in (1, (0, -1)))
    single = ps.Sequence(ps.Trap(trap.ions[:1], trap.modes[:1]), [blue])
    moved = single.on(ps.Trap(trap.ions[:1], [ps.Mode(1.101e6, 0.05)]))
    assert moved.written_for == single.atom
    for sequence in (ps.Sequence(trap, [ps.Parallel([blue], [red])]), single, moved):
        sequence.save(path)
        assert ps.Sequence.load(path) == sequence
        document = json.loads(path.read_text())
        assert document["version"] == 3
        jsonschema.validate(document, SCHEMA)
        ps.Experiment([sequence]).save(path)
        assert ps.Experiment.load(path).sequences == (sequence,)
