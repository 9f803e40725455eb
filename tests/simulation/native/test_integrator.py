"""The integrator's ways of saving work, each against QuTiP, and its reports of progress."""

import numpy as np
import pytest

import pulses as ps
from pulses.schedule import lower
from pulses.schedule.errors import ControlErrors, with_errors
from pulses.simulation.conditions import Conditions
from pulses.simulation.evolution import Evolution
from pulses.simulation.native import collocation, cost, integrator, step_plan
from pulses.simulation.native.legs import lay_out
from pulses.simulation.native.series import Series
from pulses.simulation.native.simd import WIDTH
from tests import systems
from tests.systems import distance, gate_of


def all_tones(atom, duration=2e-7):
    tones = [ps.Tone(t.levels, t.max_rabi / atom.n, k, 1e6 * k) for k, t in enumerate(atom.transitions)]
    return ps.Sequence(atom, [ps.Pulse(duration, tones, "flat_top:0.3")])


@pytest.mark.parametrize(
    "atom", [systems.ladder(9), systems.graph_atom(6, [(0, 1), (1, 2), (2, 3), (0, 3), (3, 4)])]
)
def test_a_steps_own_propagator(atom, monkeypatch):
    used, kernel = [], collocation.kernel()
    monkeypatch.setattr(collocation, "kernel", lambda: lambda *given: used.append(given[1]) or kernel(*given))
    sequence = all_tones(atom)
    assert (
        distance(gate_of(sequence, model="crosstalk"), gate_of(sequence, "qutip", model="crosstalk")) < 1e-9
    )
    assert len(used) == 2  # a wrong order of updates would be caught by the probe, and tried again
    assert len(used[0].products)


@pytest.mark.parametrize("noise", [False, True])
def test_levels_that_never_mix_share_their_columns(noise):
    atom = systems.ladder(5, t2=1e-6)
    tones = [ps.Tone((0, 1), 4e5, 0, 3e7), ps.Tone((3, 4), 4e5, 1, -2e7)]
    sequence = ps.Sequence(atom, [ps.Pulse(1e-6, tones, "gaussian")])
    assert distance(gate_of(sequence, noise=noise), gate_of(sequence, "qutip", noise=noise)) < 1e-9


def test_a_guess_that_is_far_too_bold_is_refined(monkeypatch):
    sequence, guess = all_tones(systems.ladder(4)), step_plan.plan_steps
    monkeypatch.setattr(
        step_plan, "plan_steps", lambda *given: guess(*given)._replace(steps=guess(*given).steps / 3)
    )
    monkeypatch.setattr(step_plan, "guess_orders", lambda *_, **__: step_plan.DysonOrders(1, 0))
    monkeypatch.setattr(cost, "plan_far_parts", lambda *_: [])
    native, referee = (ps.simulate(sequence, model="lab", engine=e) for e in ("native", "qutip"))
    assert distance(native.propagator.full(), referee.propagator.full()) < 1e-9
    assert distance(native.populations, referee.populations) < 1e-9


@pytest.mark.parametrize("in_legs", [False, True])
@pytest.mark.parametrize("seed", range(12))
def test_the_lanes_cover_the_time_once_and_stop_at_every_mark(seed, in_legs):
    rng = np.random.default_rng(seed)
    grid = np.arange(1, 40) / 40  # many of these lie on the borders between lanes, up to rounding
    knots = np.union1d([0, 1], rng.choice(grid, rng.integers(0, 4)))
    near_knots = knots[1:-1] * (1 + 2e-16)
    marks = np.union1d(
        [*rng.choice(grid, rng.choice([0, 3, 60])), *rng.random(seed % 3), *near_knots[: seed % 2]], 1
    )
    layout = lay_out(Series(knots, None, np.ones(len(knots) - 1, int), False, False), 0.0, marks, in_legs)
    starts, lengths = (layout.jobs.times[:, k].T[: None if in_legs else 1] for k in (0, 1))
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


@pytest.fixture
def attempts(monkeypatch):
    """Each try of the integrator, which is given all the work."""
    tried, prepare = [], integrator._Attempt.prepare
    monkeypatch.setattr(cost, "plan_far_parts", lambda *_: [])
    monkeypatch.setattr(
        integrator._Attempt, "prepare", lambda *given: tried.append(given[0]) or prepare(*given)
    )
    return tried


def test_making_the_legs_unitary_saves_an_order(attempts):
    """Left as they are, the legs' propagators would miss the tolerance, and be tried again."""
    sequence = all_tones(ps.Atom.load("transmon"), 3e-8)
    exact = gate_of(sequence, "qutip", model="lab")
    assert distance(gate_of(sequence, model="lab", tolerance=1e-7), exact) < 1e-7
    assert [attempt.unitary for attempt in attempts] == [True]


@pytest.mark.parametrize("slack", [integrator._LONE_SLACK, 1e6])
@pytest.mark.parametrize("hermitian", [True, False])
@pytest.mark.parametrize("edges", [[(0, 1), (1, 2), (2, 3)], [(0, 1), (1, 2), (0, 2)]])
def test_a_batch_with_one_matrix_each(edges, hermitian, slack, attempts, monkeypatch):
    """Only a Hermitian one is carried as a triangle. The second slack is far too bold, and must be noticed."""
    monkeypatch.setattr(integrator, "_LONE_SLACK", slack)
    rng = np.random.default_rng(0)
    levels = [
        ps.Level(0),
        *(ps.Level(1e8 * k + 2e7 * k**2, t1=1e-6, t2=5e-7, decays_to=0) for k in (1, 2, 3)),
    ]
    atom = ps.Atom(levels, [ps.Transition(edge, 2e7) for edge in edges])
    errors = rng.uniform(-1, 1, (4, 5)) * [[0.05], [1e6], [0], [0]]
    batch = with_errors(lower(all_tones(atom, 1e-7)), ControlErrors(*errors))
    matrix = (rng.normal(size=(4, 4)) + 1j * rng.normal(size=(4, 4))) / 4
    start = (matrix + hermitian * matrix.conj().T).reshape(16, 1)
    native, referee = (
        Evolution(batch, Conditions("crosstalk", engine, True, tolerance)).carry(start)
        for engine, tolerance in (("native", 1e-8), ("qutip", 1e-10))
    )
    assert distance(native, referee) < 1e-8
    assert {attempt.hermitian for attempt in attempts} == {hermitian}
    assert slack < 10 or len(attempts) > 1
