"""A figure belongs to one sequence: whatever a record or a note still claims after any operation is true."""

import re
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import pulses as ps
from pulses.support import units

FIXTURES = Path(__file__).parents[1] / "fixtures"
W = ps.gates.walsh_hadamard(2)
ATOM = ps.Atom(
    [ps.Level(0), ps.Level(5e9, t1=1e-4, sensitivity=28e9), ps.Level(9.7e9, sensitivity=56e9)],
    [ps.Transition((0, 1), 25e6), ps.Transition((1, 2), 35e6)],
)
NOISES = {
    "constant": ps.Noise(amplitude=0.02, field=1e-5, decay=False),
    "detuning": ps.Noise(detuning=3e5, decay=False),
    "hum": ps.Noise(field=ps.Hum(3e6, 2e-5, 0.3), decay=False),
}
RUNNING = ps.Pulse(400e-9, [ps.Tone((0, 1), 1 / 800e-9 / 0.42, detuning=50, running=True)], "blackman")
TOLERANCE = 1e-4


def calibrated(sequence, **options):
    return ps.calibrate(sequence, tolerance=TOLERANCE, engine="native", effort=0.05, **options)


STARTS = {
    "once": lambda: calibrated(ps.compile(W, ATOM)),
    "total": lambda: calibrated(ps.compile(W, ATOM), portable=True, noise=True),
    "portable": lambda: calibrated(ps.compile(W, ATOM), portable=True),
    "running": lambda: calibrated(ps.Sequence(ATOM, [RUNNING], target=ps.gates.shift(2)), portable=True),
    "optimized": lambda: ps.compile(W, ATOM, optimize="time", effort=0.01),
    **{name: lambda n=noise: ps.compile(W, ATOM, robust=n, effort=0.03) for name, noise in NOISES.items()},
}


@cache
def start(name):
    return STARTS[name]()


def wait(sequence, seconds):
    return ps.Sequence(sequence.atom, [ps.Delay(seconds)])


def virtual(sequence, rng):
    return ps.compile(np.diag([1, np.exp(1j * rng.uniform(1, 5))]), sequence.atom, encoding=sequence.encoding)


def saved(sequence, path):
    sequence.save(path)
    return ps.Sequence.load(path)


def drifted(atom):
    return ps.Atom(
        [replace(v, energy=v.energy + 1e6 * k) for k, v in enumerate(atom.levels)], atom.transitions
    )


OPERATIONS = {
    "wait after": lambda s, rng, path: s + wait(s, rng.uniform(1e-7, 1e-6)),
    "wait before": lambda s, rng, path: wait(s, rng.choice([1.71e-7, 2.0000003e-3])) + s,
    "phases after": lambda s, rng, path: s + virtual(s, rng),
    "phases before": lambda s, rng, path: virtual(s, rng) + s,
    "wrong phases": lambda s, rng, path: s + virtual(s, rng).replace(target=np.eye(2)),
    "repeat": lambda s, rng, path: s * int(rng.integers(1, 4)),
    "inverse": lambda s, rng, path: s.inverse(),
    "encoding": lambda s, rng, path: s.replace(encoding=[1, 2]),
    "frame": lambda s, rng, path: s.replace(frame=s.frame + [0, 0.3, 0]),
    "notes": lambda s, rng, path: s.replace(notes=[*s.notes, "mine"]),
    "on": lambda s, rng, path: s.on(drifted(s.atom)),
    "save": lambda s, rng, path: saved(s, path),
}


def infidelity(sequence, model="rwa", **options):
    return ps.simulate(sequence, model=model, engine="native", **options).infidelity


def check_claims(sequence, original, applied):
    copies = len(sequence.pulses) // len(original.pulses)
    makes_its_gate = "wrong phases" not in applied
    if (record := sequence.calibration) and not record.spoiled:
        true = infidelity(sequence, record.model)
        assert record.infidelity in (None, pytest.approx(true, rel=0.02, abs=1e-8))
        assert record.duration in (None, pytest.approx(sequence.duration, rel=1e-9, abs=0))
        if record.total is not None:
            assert record.total == pytest.approx(infidelity(sequence, record.model, noise=True), rel=0.02)
        each = max(original.calibration.infidelity, TOLERANCE)
        assert true < 4 * each * copies**2 or not makes_its_gate
    if (record := sequence.robustness) and not record.spoiled:
        (noise,) = (noise for noise in NOISES.values() if str(noise) == record.against)
        if record.infidelity is not None:
            assert record.infidelity == pytest.approx(infidelity(sequence, noise=noise), rel=0.05, abs=1e-8)
        if (
            makes_its_gate and "on" not in applied
        ):  # the claim is on the pulses, and not on the waits around them
            first = next(k for k, step in enumerate(sequence.steps) if isinstance(step, ps.Pulse))
            steps = (
                sequence.pulses if noise is NOISES["constant"] else sequence.steps[:first] + sequence.pulses
            )
            bare = ps.Sequence(
                ATOM, steps, frame=sequence.frame, target=sequence.target, encoding=sequence.encoding
            )
            assert infidelity(bare, noise=noise) < 1.5 * original.robustness.infidelity * copies**2 + 1e-8
    for note in sequence.notes:
        if stated := re.search(r"to (\d+) pulses? in (\S+ \w+)\.", note):
            assert int(stated[1]) == len(sequence.pulses)
            assert units.parse(stated[2], "s", "it") == pytest.approx(sequence.duration, rel=1e-3)


@pytest.mark.filterwarnings("ignore::pulses.PulsesWarning")
@pytest.mark.parametrize("name", STARTS)
def test_every_claim_is_true_after_random_operations(name, tmp_path):
    original, rng = start(name), np.random.default_rng(list(STARTS).index(name))
    for first in OPERATIONS:
        sequence, applied = original, []
        for operation in [first, *rng.choice(list(OPERATIONS), 2)]:
            sequence = OPERATIONS[operation](sequence, rng, tmp_path / "s.json")
            applied.append(str(operation))
            try:
                check_claims(sequence, original, applied)
            except AssertionError as error:
                raise AssertionError(f"after {applied}: {error}") from None


def test_a_wait_clears_the_figures_that_it_changes():
    robust, tuned = start("constant"), start("total")
    assert (robust + wait(robust, 1e-6)).robustness == robust.robustness.for_a_part()
    assert (robust + virtual(robust, np.random.default_rng(0))).robustness == robust.robustness
    record = (tuned + wait(tuned, 1e-6)).calibration
    assert (record.infidelity, record.total, record.duration) == (tuned.calibration.infidelity, None, None)


@pytest.mark.parametrize("change", [ps.Sequence.inverse, lambda s: s * 2, lambda s: wait(s, 1.7e-7) + s])
def test_only_a_noise_that_knows_the_time_ties_pulses_to_their_start(change):
    assert not change(start("constant")).robustness.spoiled
    for name in ("detuning", "hum"):
        robust = start(name)
        with pytest.warns(ps.PulsesWarning, match="a detuning or a triggered hum"):
            changed = change(robust)
        assert changed.robustness.spoiled
        assert infidelity(changed, noise=NOISES[name]) > 10 * robust.robustness.infidelity
    untriggered = replace(robust.robustness, against=str(ps.Noise(field=ps.Hum(3e6, 2e-5))))
    assert not change(robust.replace(robustness=untriggered)).robustness.spoiled


def test_a_portable_gate_keeps_no_running_tone():
    flip = start("running")
    assert infidelity(wait(flip, 2e-3) + flip, "crosstalk") < TOLERANCE
    as_once_saved = flip.replace(steps=[RUNNING], calibration=flip.calibration)
    with pytest.warns(ps.PulsesWarning, match="later start"):
        assert (wait(flip, 2e-3) + as_once_saved).calibration.spoiled


def test_other_levels_or_another_ket_spoil_what_was_tuned():
    tuned = start("portable")
    aimless, ket = tuned.replace(target=None, encoding=None), tuned.replace(initial=[1, 0], target=W[:, 0])
    assert not aimless.calibration.spoiled
    assert not ket.calibration.spoiled
    assert tuned.replace(target=tuned.target, encoding=[0, 1]).calibration == tuned.calibration
    for change in (
        lambda: tuned.replace(encoding=[1, 2]).calibration,
        lambda: start("constant").replace(encoding=[1, 2]).robustness,
        lambda: aimless.replace(target=np.eye(3)).calibration,
        lambda: ket.replace(initial=None, target=W).calibration,
    ):
        with pytest.warns(ps.PulsesWarning, match="tuned for another"):
            assert change().spoiled


def raman_gate():
    levels = [ps.Level(0), ps.Level(3e9), ps.Level(4e14, t1=1e-7, decays_to=0)]
    atom = ps.Atom(levels, [ps.Transition((0, 2), 1e7), ps.Transition((1, 2), 1e7)])
    return ps.compile(W, atom, raman=1e9)


def coupled_gate(**options):
    return ps.compile(ps.recipes.csum(2), ps.Pair(ATOM, ATOM, chi=3e5, always_on=True), **options)


@pytest.mark.parametrize(
    "build",
    [
        lambda: start("optimized"),
        lambda: ps.compile(ps.recipes.csum(2), optimize="count", effort=0.01),
        lambda: ps.compile(ps.recipes.csum(2), ps.Pair(ATOM, ATOM, chi=1.1e5), instrument=ps.Instrument(1e9)),
        lambda: ps.compile(np.array([[np.cos(1e-4), -np.sin(1e-4)], [np.sin(1e-4), np.cos(1e-4)]])),
        lambda: ps.compile(W, ps.GateSet.load(FIXTURES / "gate-set-v1.json")),
        coupled_gate,
        raman_gate,
    ],
)
def test_the_compilers_figures_are_saved_and_do_not_outlive_a_change(build, tmp_path):
    def figures(sequence):
        return re.findall(r"\de-\d|\d pulse|\d [nu]s|\d GHz|\d rad in|to \S+ rad", " ".join(sequence.notes))

    sequence = build()
    loaded = saved(sequence, tmp_path / "s.json")
    assert figures(sequence)
    assert loaded.notes == (sequence * 1).notes == sequence.notes
    assert (loaded * 2).notes
    assert not figures(loaded * 2)
    assert (loaded.replace(notes=["3 pulses in 2 us"]) * 2).notes[0] == "3 pulses in 2 us"


@pytest.mark.parametrize(
    "options", [{"robust": NOISES["constant"]}, {"instrument": ps.Instrument(1e9, grid=16e-9)}]
)
def test_a_note_keeps_no_duration_from_before_a_later_stage(options):
    sequence = ps.compile(W, ATOM, optimize="time", effort=0.03, **options)
    assert sequence.notes[0] == "Optimized for time."


def test_driven_phases_gain_no_frame_unwarned(tmp_path):
    driven = saved(ps.compile(W, ATOM, phases="driven"), tmp_path / "s.json")
    assert not calibrated(driven, phases="driven").frame.any()
    with pytest.warns(ps.PulsesWarning, match='give calibrate phases="driven"'):
        framed = calibrated(driven.inverse() * 2)
    assert framed.frame.any()
    assert framed.notes == (framed.calibration.note,)


def test_under_lab_a_turn_of_every_tone_spoils_a_calibration():
    qubit = ps.Atom([ps.Level(0), ps.Level(100e6)], [ps.Transition((0, 1), 25e6)])
    tuned = ps.calibrate(ps.compile(W, qubit, envelope="square"), "lab", engine="native", effort=0.05)
    half_a_cycle = wait(tuned, 5e-9) + tuned
    assert infidelity(half_a_cycle, "lab") < 1e-6
    assert not half_a_cycle.calibration.spoiled
    with pytest.warns(ps.PulsesWarning, match="later start"):
        a_quarter = wait(tuned, 2.5e-9) + tuned
    assert infidelity(a_quarter, "lab") > 1e-4
