import numpy as np

from pulses.support.graphs import components, loop_sums, potentials

LINKS = [(1, 0), (1, 2), (0, 2), (4, 5), (2, 1)]


def test_values_follow_the_earlier_links_and_the_others_close_loops():
    gaps = np.array([[1, 10, 12, 5, -10], [2, 20, 18, 7, 0]])
    assert potentials(6, LINKS, gaps).tolist() == [[0, -1, 9, 0, 0, 5], [0, -2, 18, 0, 0, 7]]
    assert loop_sums(6, LINKS, gaps).tolist() == [[0, 0, 3, 0, 0], [0, 0, 0, 0, 20]]
    assert components(6, LINKS).tolist() == [0, 0, 0, 1, 2, 2]


def test_no_links():
    assert potentials(2, [], []).tolist() == [0, 0]
    assert components(2, []).tolist() == [0, 1]
