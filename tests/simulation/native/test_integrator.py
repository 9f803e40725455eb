"""The integrator's ways of saving work, each against QuTiP, and its reports of progress."""

import numpy as np
import pytest

import pulses as ps
from pulses.schedule import lower
from pulses.schedule.errors import ControlErrors, with_errors
from pulses.simulation.conditions import Conditions
from pulses.simulation.evolution import Evolution
from pulses.simulation.native import collocation, cost, integrator
from pulses.simulation.native.lanes import WIDTH
from pulses.simulation.native.series import Series
from pulses.simulation.native.slicing import lay_out
from tests import systems
from tests.systems import distance, gate_of


def all_tones(atom, duration=2e-7):
    tones = [ps.Tone(t.levels, t.max_rabi / atom.n, k, 1e6 * k) for k, t in enumerate(atom.transitions)]
    return ps.Sequence(atom, [ps.Pulse(duration, tones, "flat_top:0.3")])


@pytest.mark.parametrize(
    "atom", [systems.ladder(9), systems.graph_atom(6, [(0, 1), (1, 2), (2, 3), (0, 3), (3, 4)])]
)
def test_a_steps_own_propagator(atom, monkeypatch):
    routes, kernel = [], collocation.kernel()
    monkeypatch.setattr(
        collocation, "kernel", lambda: lambda *given: routes.append(given[1]) or kernel(*given)
    )
    sequence = all_tones(atom)
    assert (
        distance(gate_of(sequence, model="crosstalk"), gate_of(sequence, "qutip", model="crosstalk")) < 1e-9
    )
    assert len(routes) == 2  # a wrong route would be caught by the probe, and tried again
    assert len(routes[0].products)


@pytest.mark.parametrize("noise", [False, True])
def test_levels_that_never_mix_share_their_columns(noise):
    atom = systems.ladder(5, t2=1e-6)
    tones = [ps.Tone((0, 1), 4e5, 0, 3e7), ps.Tone((3, 4), 4e5, 1, -2e7)]
    sequence = ps.Sequence(atom, [ps.Pulse(1e-6, tones, "gaussian")])
    assert distance(gate_of(sequence, noise=noise), gate_of(sequence, "qutip", noise=noise)) < 1e-9


def test_a_guess_that_is_far_too_bold_is_refined(monkeypatch):
    sequence, guess = all_tones(systems.ladder(4)), cost.guess_pace
    monkeypatch.setattr(
        cost, "guess_pace", lambda *given: guess(*given)._replace(steps=guess(*given).steps / 3)
    )
    monkeypatch.setattr(cost, "guess_orders", lambda *_: cost.Orders(1, 0))
    monkeypatch.setattr(cost, "plan_far_parts", lambda *_: [])
    native, referee = (ps.simulate(sequence, model="lab", engine=e) for e in ("native", "qutip"))
    assert distance(native.propagator.full(), referee.propagator.full()) < 1e-9
    assert distance(native.populations, referee.populations) < 1e-9


@pytest.mark.parametrize("sliced", [False, True])
@pytest.mark.parametrize("seed", range(12))
def test_the_lanes_cover_the_time_once_and_stop_at_every_mark(seed, sliced):
    rng = np.random.default_rng(seed)
    grid = np.arange(1, 40) / 40  # many of these lie on the borders between lanes, up to rounding
    knots = np.union1d([0, 1], rng.choice(grid, rng.integers(0, 4)))
    near_knots = knots[1:-1] * (1 + 2e-16)
    marks = np.union1d(
        [*rng.choice(grid, rng.choice([0, 3, 60])), *rng.random(seed % 3), *near_knots[: seed % 2]], 1
    )
    layout = lay_out(Series(knots, None, np.ones(len(knots) - 1, int), False, False), 0.0, marks, sliced)
    starts, lengths = (layout.jobs.times[:, k].T[: None if sliced else 1] for k in (0, 1))
    ends = starts + lengths
    assert lengths.min() >= 0
    assert distance([0, *ends.ravel()], [*starts.ravel(), 1]) < 1e-15
    pieces = layout.jobs.pieces.T[: len(starts)]
    assert (starts >= knots[pieces] - 1e-15).all()
    assert (ends <= knots[pieces + 1] + 1e-15).all()
    slot, lane = np.divmod(layout.places, WIDTH)
    last_to_write = np.searchsorted(layout.jobs.plan[:, 1], slot + 1, "right") - 1
    assert distance(ends[lane, last_to_write], marks) < 1e-15


def test_fast_decay_returns_to_python_often():
    """Ctrl-C is heard only there. This pulse has no beat, and lasts a billion lifetimes."""
    sequence = ps.Sequence(systems.qubit(t1=1e-9), [ps.Pulse(1.0, [ps.Tone((0, 1), 1.0)])])
    shares = []

    def interrupt(share):
        shares.append(share)
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        Evolution(lower(sequence), Conditions("rwa", "native", True, 1e-9), interrupt).gate()
    assert shares[0] < 1e-3


def encoded_columns(batch, engine, tolerance):
    return Evolution(batch, Conditions("crosstalk", engine, False, tolerance)).gate(np.arange(3))


@pytest.mark.parametrize("fewer", [0.85, 0.3])
def test_a_large_batch_tries_a_bolder_pace_and_still_meets_the_tolerance(fewer, monkeypatch):
    """The second pace is far too bold, and is let through its trial."""
    sequence = ps.compile(ps.gates.walsh_hadamard(3), ps.Atom.load("transmon"))
    errors = np.random.default_rng(0).uniform(-1, 1, (4, 240)) * [[0.05], [1e6], [0], [0]]
    batch = with_errors(lower(sequence), ControlErrors(*errors))
    monkeypatch.setattr(cost, "may_gain_from_far_terms", lambda *_: False)
    monkeypatch.setattr(cost, "plan_far_parts", lambda *_: [])
    monkeypatch.setattr(integrator, "_FEWER_STEPS", fewer)
    if fewer < 0.5:
        monkeypatch.setattr(integrator, "_TRIAL_MARGIN", np.inf)
    savings, quicken = [], integrator._quicken

    def watched(attempt, *others):
        bolder = quicken(attempt, *others)
        savings.append(attempt.steps.sum() - bolder.steps.sum())
        return bolder

    monkeypatch.setattr(integrator, "_quicken", watched)
    gates = encoded_columns(batch, "native", 1e-7)
    assert max(savings) > 0
    few = with_errors(lower(sequence), ControlErrors(*errors[:, ::80]))
    assert distance(gates[::80], encoded_columns(few, "qutip", 1e-10)) < 1e-7
    monkeypatch.setattr(cost, "trials_pay", lambda *_: False)
    assert distance(gates, encoded_columns(batch, "native", 1e-11)) < 1e-7
