"""The least-squares problem, against plain simulation and differences of its own residual."""

from dataclasses import replace

import numpy as np
import pytest

import pulses as ps
from pulses.calibration.fit import PulseFit
from pulses.calibration.problem import Problem, infidelities
from pulses.control.constraints import Constraints
from pulses.control.ensemble import NOMINAL, Ensemble, in_random_frames
from pulses.schedule.errors import ControlErrors
from pulses.simulation.conditions import Conditions
from tests.systems import distance, gate_of, haar, highest_load

TRANSMON = ps.Atom.load("transmon")
LADDER = ps.Atom(
    [replace(level, sensitivity=1e10 * k * k) for k, level in enumerate(TRANSMON.levels[:3])],
    TRANSMON.transitions[:2],
)
CONDITIONS = Conditions("crosstalk", "native", False, 1e-11)
CHIRPED = ps.Pulse(20e-9, [ps.Tone((0, 1), 5e6, 0.3, 4e6, 1e-9, chirp=1e15)], "blackman")
RUNNING = ps.Pulse(15e-9, [ps.Tone((1, 2), 6e6, 1, 7e6, running=True), ps.Tone((0, 1), 2e6)], [0, 1j, 1, 0])
FULL = ps.Pulse(12e-9, [ps.Tone((0, 1), 16e6)], "flat_top:0.3")
STEPS = [FULL, ps.Delay(3e-9), ps.Overlap([(0, CHIRPED), (8e-9, RUNNING)]), RUNNING]


def on_a_pair(always_on):
    pair = ps.Pair(LADDER, LADDER, chi=2e6, always_on=always_on)
    steps = [ps.Parallel(STEPS, [RUNNING, CHIRPED]), ps.Interaction(30e-9), ps.Parallel([], [FULL])]
    return ps.Sequence(pair, steps, encoding=[[0, 1], [1, 2]], target=haar(4))


SEQUENCES = {
    "gate": ps.Sequence(LADDER, STEPS, frame=[0.1, 0.2, 0.3], target=haar(2)),
    "ket": ps.Sequence(LADDER, STEPS, initial=haar(3)[0], target=haar(3)[1]),
    "pair": on_a_pair(False),
    "always on": on_a_pair(True),
}


def disturbed(device):
    errors = ControlErrors(*np.array([[0.02, -0.01], [1e6, -2e6], [0.01, 0], [1e-4, -2e-4], [5e5, -3e5]]))
    return replace(in_random_frames(device, 2, np.random.default_rng(0)), offsets=errors)


@pytest.mark.parametrize("name", SEQUENCES)
def test_a_point_is_the_sequence_that_is_written_back(name):
    sequence = SEQUENCES[name]
    fit = PulseFit(sequence, CONDITIONS, "crosstalk", NOMINAL, Constraints(interactions=True), 150e-9)
    x = 0.03 * np.random.default_rng(1).normal(size=fit.size)
    tuned = fit.sequence_at(x, fit.lengths(x))
    residual = fit.residual(x)
    infidelity = ps.simulate(tuned, model="crosstalk").infidelity
    assert 1 - (1 - residual @ residual / 2) ** 2 == pytest.approx(infidelity, abs=1e-8)
    assert [p.envelope for p in tuned.pulses] == [p.envelope for p in sequence.pulses]
    for old, new in zip(sequence.pulses, tuned.pulses, strict=True):
        assert [(t.running, bool(t.chirp)) for t in new.tones] == [
            (t.running, bool(t.chirp)) for t in old.tones
        ]
    unchanged = PulseFit(sequence, CONDITIONS, "crosstalk", NOMINAL, Constraints(), None)
    zero = np.zeros(unchanged.size)
    again = unchanged.sequence_at(zero, unchanged.lengths(zero))
    assert distance(gate_of(again, model="crosstalk"), gate_of(sequence, model="crosstalk")) < 1e-8


@pytest.mark.parametrize(("model", "drive_time"), [("crosstalk", 60e-9), ("rwa", None)])
@pytest.mark.parametrize("name", SEQUENCES)
def test_the_jacobian_is_the_slope_of_the_residual(name, model, drive_time):
    """Where the goal is met, since the copies' global phases are taken out for such a point."""
    sequence, constraints = SEQUENCES[name], Constraints(interactions=True, ceiling=0.9, decay_rate=1e5)
    fit = PulseFit(
        sequence, replace(CONDITIONS, model=model), model, disturbed(sequence.atom), constraints, drive_time
    )
    x = np.zeros(fit.size)
    fit._wanted = np.exp(1j * sequence.frame)[:, None] * fit._forward(x).kets[-1]
    jacobian = fit.jacobian(x)
    for direction in np.random.default_rng(2).normal(size=(2, fit.size)):
        slope = (fit.residual(1e-6 * direction) - fit.residual(-1e-6 * direction)) / 2e-6
        assert distance(jacobian @ direction, slope) < 2e-3 * np.abs(slope).max()
        assert (jacobian @ direction)[-1] == pytest.approx(slope[-1], abs=1e-7)


def test_a_copy_is_the_gate_after_its_wait_and_frame():
    sequence = ps.compile(haar(3), LADDER)
    copies = in_random_frames(LADDER, 3, np.random.default_rng(3), 1e-7)
    for found, frame, wait in zip(
        infidelities(sequence, copies, CONDITIONS), *copies.frames, copies.waits, strict=True
    ):
        before = ps.Sequence(LADDER, [ps.Delay(wait)], frame=frame, target=np.diag(np.exp(1j * frame)))
        assert found == pytest.approx(ps.simulate(before + sequence, model="crosstalk").infidelity, abs=1e-8)


def test_copies_with_errors_make_a_composite_pulse():
    """A plain pi pulse loses sin^2(pi e / 2) at the amplitude error e."""
    errors, none = np.array([-0.05, 0, 0.05]), np.zeros(3)
    problem = Problem(
        "rwa", 1e-5, Ensemble(np.full(3, 1 / 3), offsets=ControlErrors(errors, none, none, none, none))
    )
    flips = ps.compile(ps.gates.shift(2)) * 5
    tuned = problem.solve(flips, flips.duration, shake=np.random.default_rng(0))
    assert (
        ps.sweep(tuned.sequence, amplitude=errors).infidelity.mean() < 1e-5 < np.sin(np.pi * 0.025) ** 2 / 100
    )


def test_the_grid_and_the_ceiling_are_kept():
    plain = ps.compile(ps.gates.walsh_hadamard(3), TRANSMON)
    problem = Problem("crosstalk", 1e-6, constraints=Constraints(ceiling=0.8, grid=8e-9, shortest=32e-9))
    tuned = problem.solve(plain, 100e-9).sequence
    for pulse in tuned.pulses:
        assert pulse.duration / 8e-9 == pytest.approx(round(pulse.duration / 8e-9), abs=1e-12)
        assert pulse.duration > 31.9e-9
        assert highest_load(TRANSMON, pulse) <= 0.8 + 1e-9
    assert ps.simulate(tuned, model="crosstalk").infidelity < 1e-6
