"""What the searches share: the smooth duration against the budgets' own formulas, masks and the tournament."""

import numpy as np
import pytest

from pulses.control.tone_angles import SmoothDuration, Trial, take_turns, tournament

ANGLES = np.array([[3, 4j, 1], [0.5, 0, -9j], [0.1, 0, 0]])


@pytest.mark.parametrize(("budget", "first"), [("amplitude", 7), ("power", 5), ("tone", 4)])
def test_a_pulse_lasts_as_long_as_its_fullest_line_needs(budget, first):
    clock = SmoothDuration(np.array([1.0, 1.0, 2.0]), ["a", "a", "b"], budget, 24, shortest=1.0)
    mask = ANGLES != 0
    assert clock(ANGLES, mask, 1e-9)[0] == pytest.approx([first, 18, 1], rel=1e-4)
    change = mask * np.random.default_rng(0).normal(size=(3, 3, 2)).view(complex)[..., 0]
    ahead, behind = (clock(ANGLES + step * change, mask, 0.1)[0] for step in (1e-6, -1e-6))
    along = (clock(ANGLES, mask, 0.1)[1].conj() * change).real.sum(axis=1)
    assert along == pytest.approx((ahead - behind) / 2e-6, abs=1e-7)


def test_the_tones_take_turns():
    mask = take_turns(30, 5, 2, np.random.default_rng(0))
    assert (mask.sum(axis=1) == 2).all()
    assert mask.sum(axis=0) == pytest.approx(12, abs=2)


def test_a_tournament_keeps_different_minima_and_stops_when_it_gains_nothing():
    costs, leaders = [3, 1, 2, 1, 5, 0], []

    def attempt(number, leader):
        leaders.append(leader)
        return Trial(costs[number], number)

    trials, reason = tournament(attempt, len(costs), lambda: False, patience=3)
    assert trials == [(1, 1), (2, 2), (3, 0), (5, 4)]
    assert (leaders, reason) == ([None, 0, 1, 1, 1], "3 starts in a row gained nothing")
