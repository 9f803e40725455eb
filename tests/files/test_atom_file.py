import re
import time
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pulses import Atom, InputError, Level, Transition, limits

FIXTURE = Path(__file__).parents[1] / "fixtures" / "atom-v1.toml"
TEXT = FIXTURE.read_text("utf-8")


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    path = tmp_path_factory.mktemp("atoms") / "mine.toml"

    def load(text, encoding="utf-8"):
        path.write_bytes(text.encode(encoding))
        return Atom.load(path)

    return load


def test_version_1_opens_whole():
    levels = [
        Level(3.5e9, label="hub", t1=40e-6, t2=30e-6, decays_to={1: 0.75, 2: 0.25}),
        Level(0, label="ground"),
        Level(250e6, label="side", sensitivity=-1.4e10, t1=2e-3, decays_to=1),
    ]
    transitions = [Transition((1, 0), 2e6), Transition((2, 0), 1.5e6, "side band", -2.25)]
    atom = Atom.load(str(FIXTURE))
    assert atom == Atom(levels, transitions, name="tripod", budget="power")
    assert atom.source == "Invented for the tests."


def test_defaults(load):
    atom = load("version=1\nlevels=[{energy=0},{energy=9}]\ntransitions=[{levels=[0,1],max_rabi=1}]")
    assert atom == Atom([Level(0), Level(9)], [Transition((0, 1), 1)], name="mine", budget="amplitude")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_files_from_windows(load, encoding):
    assert load(TEXT.replace("\n", "\r\n"), encoding) == Atom.load(FIXTURE)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("version = 1", "version = 4\ncolour = 1", "version 4, from a newer release"),
        ("version = 1", "", "the field 'version' is missing"),
        ("version = 1", "version = true", "the version must be a whole number"),
        ("budget", "budjet", "unknown field 'budjet' (did you mean 'budget'?)"),
        ('"power"', '"energy"', "unknown budget 'energy'"),
        ("t2 =", "T2 =", "levels[0]: unknown field 'T2' (did you mean 't2'?)"),
        ("energy = 0", "", "levels[1]: the field 'energy' is missing"),
        ("energy = 0", "energy = nan", "levels[1]: energy is nan: it must be finite"),
        ("energy = 0", "energy = 0\nenergy = 1", "not valid TOML: Cannot overwrite a value (at line 17"),
        ('"250 MHz"', "250 MHz", "'energy = 250 MHz'. A number with a unit goes in quotes"),
        ('"side"', "\u201cside\u201d", "Replace the curly quotes"),
        ("version = 1", "version =\u00a01", "Replace the no-break spaces"),
        pytest.param(TEXT, "\n", "the file is empty", id="empty"),
        (
            '"250 MHz"',
            '"250 MHx"',
            "levels[2]: energy is '250 MHx': unknown unit 'MHx' (did you mean 'MHz'?)",
        ),
        ('"30 us"', '"90 us"', "levels[0]: T2 cannot exceed 2 T1"),
        ("0.25", "0.5", "levels[0]: the branching ratios of decays_to must add up to 1"),
        ("1 = 0.75", "grond = 0.75", "unknown level 'grond' (did you mean 1, labelled 'ground'?)"),
        ("decays_to = 1", "decays_to = 3", "levels[2]: unknown level 3: levels go by their numbers, 0 to 2"),
        ("[2, 0]", "[2, -1]", "transitions[1]: unknown level -1"),
        ("[2, 0]", '["side", 0]', "transitions[1]: unknown level 'side' (did you mean 2"),
        (
            '[2, 0]\nmax_rabi = 1.5e6\nline = "side band"',
            "[1, 0]\nmax_rabi = 1",
            "transition 1-0 is listed twice",
        ),
        ('"2 MHz"', '"2*pi*2 MHz"', "transitions[0]: max_rabi is '2*pi*2 MHz': frequencies are in cycles"),
        ("-2.25", '"90 deg"', "transitions[1]: a transition's phase must be a real number"),
        ("-2.25", "nan", "transitions[1]: a transition's phase must be finite"),
        ('line = "side band"', 'budget = "tone"', "'budget' is a field of the whole atom: move it above"),
    ],
)
def test_messages_give_the_file_the_place_and_the_cause(load, old, new, message):
    with pytest.raises(InputError, match=f"mine.toml: .*{re.escape(message)}"):
        load(TEXT.replace(old, new))


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("Transmom", "(did you mean 'transmon'?): give a TOML file, or one of the presets ba137, ca40"),
        ("absent.toml", "no such file"),
        (3, "a preset's name or a path, but got 3"),
    ],
)
def test_what_cannot_be_found(name, message):
    with pytest.raises(InputError, match=re.escape(message)):
        Atom.load(name)


def test_a_path_reaches_a_file_with_a_presets_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("nv").write_text(TEXT, "utf-8")
    assert [Atom.load(name).name for name in ("nv", "./nv", Path("nv"))] == ["nv", "tripod", "tripod"]


@pytest.mark.parametrize(
    "deep", ["a = " + "[" * 10**5, "a = " + "{b=" * 10**5, "a" + ".b" * 10**5 + "=1"], ids=len
)
def test_deep_nesting_is_refused_at_once(load, deep):
    start = time.process_time()
    with pytest.raises(InputError, match=f"nested more than {limits.NESTING} deep"):
        load(deep)
    assert time.process_time() - start < 1


@pytest.mark.parametrize("quotes", ['"', "'", '"""', "'''"])
def test_brackets_in_text_and_comments_are_not_nesting(load, quotes):
    source = "[{.a" * 50 + "\n[" * 50 * (len(quotes) > 1)
    text = TEXT.replace('"Invented for the tests."', f"{quotes}{source}{quotes} # {'[' * 50}")
    assert load(text).source == source


TOKENS = re.findall(r'"[^"]*"|[\w.]+|\s+|.', TEXT)
SLIPS = [
    "",
    "[]",
    "{}",
    "[[1]]",
    "[[1, 2, 3]]",
    "true",
    "inf",
    "-1",
    "0",
    "1e308",
    "1979-05-27",
    '"',
    '""',
    "\n",
]


@settings(max_examples=300)
@given(
    st.dictionaries(st.integers(0, len(TOKENS) - 1), st.sampled_from(SLIPS + TOKENS), min_size=1, max_size=2)
)
@pytest.mark.filterwarnings("ignore::pulses.errors.PulsesWarning")
def test_a_damaged_file_gives_an_atom_or_an_input_error(load, changes):
    try:
        atom = load("".join(changes.get(k, token) for k, token in enumerate(TOKENS)))
    except InputError:
        return
    assert f"{atom.n} levels" in str(atom)
