import numpy as np

import pulses as ps
from pulses.schedule import lower
from pulses.schedule.errors import ControlErrors, with_errors, with_traces
from pulses.schedule.segments import breakpoints
from pulses.simulation.conditions import Conditions
from pulses.simulation.evolution import Evolution
from tests.systems import distance, random_atom, random_steps


def test_constant_traces_are_the_errors_of_a_sweep():
    rng = np.random.default_rng(0)
    first, second = random_atom(rng, 3), random_atom(rng, 2)
    levels = first.transitions[0].levels
    chirped = ps.Pulse(2e-7, [ps.Tone(levels, 2e5, detuning=3e6, chirp=1e13, running=True)], "gaussian")
    running = ps.Pulse(1e-8, [ps.Tone(levels, 2e5, detuning=2e6, running=True)])
    steps = [
        ps.Parallel([*random_steps(rng, first, 1), running, chirped], random_steps(rng, second)),
        ps.Interaction(3e-7),
        ps.Parallel([chirped], []),
    ]
    schedule = lower(ps.Sequence(ps.Pair(first, second, chi=1e6), steps))
    edges = np.union1d(breakpoints(schedule).times, rng.uniform(0, schedule.duration, 12))
    offsets = ControlErrors(*np.array([[0.05, -0.1], [3e5, -1e5], [0.03, -0.06], [1e-5, -2e-5], [2e5, -4e5]]))
    traces = ControlErrors(*(np.repeat(error[:, None], len(edges) - 1, axis=1) for error in offsets))
    settings = Conditions("crosstalk", "native", False, 1e-10)
    cut, whole = with_traces(schedule, edges, traces), with_errors(schedule, offsets)
    assert distance(Evolution(cut, settings).gate(), Evolution(whole, settings).gate()) < 1e-9
