import json
import re
from functools import reduce
from importlib.resources import files
from operator import getitem
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from jsonschema import Draft202012Validator

from pulses import (
    Atom,
    Delay,
    Envelope,
    InputError,
    Interaction,
    Level,
    Pair,
    Parallel,
    Pulse,
    Sequence,
    Tone,
    Transition,
    limits,
)
from pulses.sequences.envelope import PARAMETERS

FIXTURES = Path(__file__).parents[1] / "fixtures"
ONE, PAIR = FIXTURES / "sequence-v1.json", FIXTURES / "pair-v1.json"
SCHEMA = Draft202012Validator(json.loads(files("pulses.files").joinpath("sequence.schema.json").read_text()))
GONE = "<removed>"


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("sequences") / "mine.json"


def loaded(path, document):
    path.write_text(document if isinstance(document, str) else json.dumps(document))
    return Sequence.load(path)


def changed(fixture, place, value):
    """The fixture's document with `value` at a place such as "steps.0.type"."""
    document = json.loads(fixture.read_text())
    *parents, last = [int(key) if key.isdigit() else key for key in place.split(".")]
    parent = reduce(getitem, parents, document)
    parent[last] = value
    if value == GONE:
        del parent[last]
    return document


def test_version_1_opens_whole():
    tones = [Tone((1, 0), 5e5, phase=0.5, detuning=-2e4, drag=1e-9), Tone((2, 0), 2.5e5, phase=-1.5)]
    shapes = ["square", "gaussian:0.15", "blackman", "sech:0.05", [0, 1, 0.5, -0.125]]
    steps = [Pulse(1e-6, tones, "flat_top:0.25"), Delay(2.5e-7)]
    steps += [Pulse(2e-6, [Tone((1, 0), 1e5)], shape) for shape in shapes]
    atom, target = Atom.load(FIXTURES / "atom-v1.toml"), [[0, 0.6 + 0.8j], [-1, 0]]
    sequence = Sequence.load(ONE)
    assert sequence == Sequence(atom, steps, frame=[0.1, -0.2, 0.3], encoding=[2, 1], target=target)
    assert sequence.notes == ("Every field of version 1.", "The pulses do not make the target.")
    assert sequence.atom.source == atom.source


def test_a_pair_of_version_1_opens_whole():
    left = Atom(
        [Level(0, label="g"), Level(5e9, label="e")], [Transition((0, 1), 1e7)], name="left", budget="tone"
    )
    right = Atom(map(Level, [0, 4e9, 7.8e9]), [Transition((1, 2), 2e7)], name="right")
    pair = Pair(left, right, shifts=[[0, 0, 1e3], [0, 2e5, -3e5]])
    steps = [Parallel([Delay(1e-8)], [Pulse(5e-8, [Tone((1, 2), 5e6, 1.0)])]), Interaction(1e-6), Delay(3e-8)]
    frame = [0, 0.25, 0.5, 1, 1.25, 1.5]
    assert Sequence.load(PAIR) == Sequence(pair, steps, frame=frame, encoding=[[0, 1], [1, 2]])


@pytest.mark.parametrize("fixture", [ONE, PAIR], ids=["one", "pair"])
def test_saving_writes_version_1_exactly(path, fixture):
    Sequence.load(fixture).save(path)
    assert path.read_text() == fixture.read_text()
    SCHEMA.validate(json.loads(path.read_text()))


def test_whole_numbers_may_have_a_point(path):
    assert loaded(path, json.loads(ONE.read_text(), parse_int=float)) == Sequence.load(ONE)


def test_what_may_be_left_out(path):
    atom = {"levels": [{"energy": 0}, {"energy": 9}], "transitions": [{"levels": [0, 1], "max_rabi": 1}]}
    tones = [{"levels": [0, 1], "rabi": 1}]
    step = {"type": "pulse", "duration": 2, "envelope": {"shape": "square"}, "tones": tones}
    document = {"format": "pulses.sequence", "version": 1, "atom": atom, "steps": [step]}
    SCHEMA.validate(document)
    expected = Sequence(Atom([Level(0), Level(9)], [Transition((0, 1), 1)]), [Pulse(2, [Tone((0, 1), 1)])])
    assert loaded(path, document) == expected


ANGLES, TIMES = st.floats(-7, 7), st.floats(1e-6, 1)
ENVELOPES = st.one_of(
    st.sampled_from(["square", "blackman"]),
    st.lists(st.floats(0.01, 5), min_size=2, max_size=5),
    *(st.builds(Envelope, st.just(shape), st.floats(*row[2:])) for shape, row in PARAMETERS.items()),
)
TONES = st.builds(Tone, st.just((0, 1)), st.floats(0, 10), ANGLES, st.floats(-1e9, 1e9), st.floats(0, 1e-12))
TRACKS = st.lists(
    st.builds(Pulse, TIMES, st.lists(TONES, min_size=1, max_size=2), ENVELOPES) | st.builds(Delay, TIMES),
    max_size=3,
)
TEXT = st.text(st.sampled_from('a"\\[{#\n\x00\u00b5\u2028\ufeff\U0001f642'), max_size=5)


@st.composite
def atoms(draw):
    t1 = draw(st.none() | TIMES)
    noise = {"sensitivity": draw(st.floats(-1e10, 1e10)), "t1": t1, "t2": draw(st.sampled_from([None, t1]))}
    levels = [Level(0), Level(draw(st.floats(1e6, 1e15)), label=draw(TEXT), **noise)]
    transition = Transition((0, 1), draw(st.floats(1e3, 1e5)), draw(TEXT), draw(ANGLES))
    return Atom(levels, [transition], name=draw(TEXT), source=draw(TEXT))


@st.composite
def sequences(draw):
    if draw(st.booleans()):
        device, steps = draw(atoms()), draw(TRACKS)
        frame = [draw(ANGLES), draw(ANGLES)]
    else:
        device = Pair(draw(atoms()), draw(atoms()), chi=draw(st.floats(-1e6, 1e6)))
        steps = draw(
            st.lists(st.builds(Parallel, TRACKS, TRACKS) | st.builds(Interaction, TIMES), max_size=2)
        )
        frame = np.add.outer([0, draw(ANGLES)], [0, draw(ANGLES)]).ravel()
    real, imaginary = np.random.default_rng(draw(st.integers(0, 99))).normal(size=(2, device.n, device.n))
    target = np.linalg.qr(real + 1j * imaginary).Q if draw(st.booleans()) else None
    return Sequence(device, steps, frame=frame, target=target, notes=draw(st.lists(TEXT, max_size=2)))


@given(sequences())
def test_round_trips_lose_nothing_and_fit_the_schema(path, sequence):
    sequence.save(path)
    text = path.read_text()
    SCHEMA.validate(json.loads(text))
    again = Sequence.load(path)
    assert (again, again.notes) == (sequence, sequence.notes)
    again.save(path)
    assert path.read_text() == text


def test_the_schema_is_one_and_has_the_envelopes_ranges():
    SCHEMA.check_schema(SCHEMA.schema)
    variants = [variant["properties"] for variant in SCHEMA.schema["$defs"]["envelope"]["oneOf"]]
    for shape, (name, _, least, most) in PARAMETERS.items():
        assert {
            "shape": {"const": shape},
            name: {"type": "number", "minimum": least, "maximum": most},
        } in variants


@pytest.mark.parametrize(
    ("fixture", "place", "value", "message"),
    [
        (ONE, "format", GONE, "not a sequence file"),
        (ONE, "version", 4, "version 4, from a newer release"),
        (ONE, "frames", [], "unknown field 'frames' (did you mean 'frame'?)"),
        (ONE, "steps", GONE, "the field 'steps' is missing"),
        (ONE, "frame", None, "'frame' must be a list"),
        (ONE, "frame.1", True, "frame[1] must be a real number"),
        (ONE, "target.0.1", 1, "target[0][1] must be a complex number as [re, im]"),
        (ONE, "atom.levels.1.energy", "0 Hz", "atom: levels[1]: energy (in Hz) must be a real number"),
        (ONE, "atom.transitions.0.rabi", 1, "atom: transitions[0]: unknown field 'rabi'"),
        (ONE, "atom.transitions.1.phase", "pi", "transitions[1]: a transition's phase must be a real number"),
        (ONE, "steps.0.tones.1.detunning", 1, "steps[0]: tones[1]: unknown field 'detunning' (did you mean"),
        (ONE, "steps.0.tones", [], "steps[0]: a pulse needs at least one tone"),
        (ONE, "steps.0.envelope.ramp", GONE, "steps[0]: envelope: the field 'ramp' is missing"),
        (ONE, "steps.0.envelope.ramp", None, "ramp must be a real number"),
        (ONE, "steps.0.envelope.ramp", 0.6, "from 1e-06 to 0.5"),
        (ONE, "steps.2.envelope.ramp", 0.2, "steps[2]: envelope: unknown field 'ramp'"),
        (ONE, "steps.1.type", "wait", "steps[1]: unknown type 'wait'"),
        (ONE, "steps.1.type", GONE, "steps[1]: the field 'type' is missing"),
        (ONE, "steps.1.type", "interaction", "must be a Pulse or Delay"),
        (ONE, "steps.1.duration", -1, "steps[1]: a delay's duration must be zero or positive"),
        (PAIR, "atom.atoms.1", GONE, "a pair needs two atoms, but has 1"),
        (PAIR, "atom.shifts", GONE, "atom: the field 'shifts' is missing"),
        (PAIR, "encoding", [[0, 1], [1, 2]], "a level of the encoding must be a whole number"),
        (PAIR, "steps.0.tracks.1", GONE, "steps[0]: two tracks are needed"),
        (PAIR, "steps.0.tracks.0.0.type", "interaction", "steps[0]: tracks[0][0]: unknown type"),
    ],
    ids=lambda value: value.stem if isinstance(value, Path) else None,
)
def test_the_reader_and_the_schema_both_refuse(path, fixture, place, value, message):
    document = changed(fixture, place, value)
    assert not SCHEMA.is_valid(document)
    with pytest.raises(InputError, match=f"mine.json: .*{re.escape(message)}"):
        loaded(path, document)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"phase": 0.5', '"phase": 0.5, "phase": 1', "'phase' is given more than once, as [0.5, 1]"),
        ('"phase": 0.5', '"phase": NaN', "steps[0]: tones[0]: a tone's phase must be finite"),
        ('"phase": 0.5', '"phase": 0,5', "not valid JSON: Expecting property name enclosed in double quotes"),
        ("[0.0, 1.0, 0.5,", "[0.0, 0.25, 0.5,", "must peak at 1, but peak at 0.5"),
        ('"rabi": 500000.0', '"rabi": 5e6', "step 0 is over the power budget"),
        ('[2, 0], "rabi"', '[1, 2], "rabi"', "has no transition 1-2"),
        ("[0.6, 0.8]", "[0.6, 0.0]", "the target is not unitary"),
        pytest.param("[2, 1]", "[" * 10**5, f"nested more than {limits.NESTING} deep", id="deep"),
    ],
)
def test_the_reader_refuses_what_a_schema_cannot_see(path, old, new, message):
    with pytest.raises(InputError, match=re.escape(message)):
        loaded(path, ONE.read_text().replace(old, new))


def test_a_file_too_large_to_read_back_is_not_written(path, monkeypatch):
    sequence = Sequence.load(ONE)
    path.write_text("earlier")
    monkeypatch.setattr(limits, "FILE_BYTES", 1000)
    with pytest.raises(InputError, match="only files of up to 1000 can be read back"):
        sequence.save(path)
    assert path.read_text() == "earlier"


def places(value, prefix=""):
    for key, item in value.items() if isinstance(value, dict) else enumerate(value):
        yield f"{prefix}{key}"
        if isinstance(item, dict | list):
            yield from places(item, f"{prefix}{key}.")


PLACES = [(file, place) for file in (ONE, PAIR) for place in places(json.loads(file.read_text()))]
SLIPS = [GONE, None, True, 0, 1, -1, 0.5, 1e30, 10**400, "", "1", "pulse", [], [0], [[0, 1]], {}, {"0": 1}]


@settings(max_examples=300)
@given(st.sampled_from(PLACES), st.sampled_from(SLIPS))
@pytest.mark.filterwarnings("ignore::pulses.errors.PulsesWarning")
def test_a_damaged_file_is_refused_unless_it_fits_the_schema(path, where, value):
    document = changed(*where, value)
    try:
        loaded(path, document)
    except InputError:
        return
    SCHEMA.validate(document)
