"""Walks over levels that are joined by links: which are connected, and values that differ by a gap across each link."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

Links = Sequence[tuple[int, int]]


def components(n: int, links: Links) -> np.ndarray:
    """A label for each of n levels, which connected levels share."""
    from scipy.sparse.csgraph import connected_components

    return connected_components(_graph(n, links), directed=False)[1]


def potentials(n: int, links: Links, gaps: ArrayLike) -> np.ndarray:
    """Values v of the levels with v[b] - v[a] = gaps[..., k], for each link k = (a, b) of a spanning forest.

    The forest prefers the earlier links, and the first level of each tree has the value 0. What the other links
    miss their gaps by is the sum around a loop: see `loop_sums`.
    """
    used, paths = _forest(n, tuple(links))
    return np.asarray(gaps)[..., used] @ paths


def forest_links(n: int, links: Links) -> list[int]:
    """The places in `links` of those that make up that forest."""
    return _forest(n, tuple(links))[0].tolist()


def loop_sums(n: int, links: Links, gaps: ArrayLike) -> np.ndarray:
    """For each link, the gaps added up around the loop that it closes with the forest. It is 0 for a link of that."""
    values, (a, b) = potentials(n, links, gaps), np.array(links, int).reshape(-1, 2).T
    return np.asarray(gaps) - (values[..., b] - values[..., a])


@lru_cache(maxsize=128)
def _forest(n: int, links: tuple[tuple[int, int], ...]) -> tuple[np.ndarray, np.ndarray]:
    """The forest's links, and the sign with which each lies on the path to each level, as (links, levels)."""
    from scipy.sparse.csgraph import breadth_first_order, minimum_spanning_tree

    forest = minimum_spanning_tree(_graph(n, links))
    used = np.sort(forest.data).astype(int) - 1
    row_of = {frozenset(links[k]): row for row, k in enumerate(used)}
    paths, reached = np.zeros((len(used), n)), set()
    for root in sorted({level for k in used for level in links[k]}):
        if root not in reached:
            order, parents = breadth_first_order(forest, root, directed=False)
            reached.update(order)
            for level in order[1:]:
                row = row_of[frozenset((level, parents[level]))]
                paths[:, level] = paths[:, parents[level]]
                paths[row, level] = 1 if links[used[row]][1] == level else -1
    return used, paths


def _graph(n: int, links: Links) -> Any:
    """Each pair of levels weighs 1 more than the place of its first link."""
    from scipy.sparse import csr_array

    weights: dict[tuple[int, int], int] = {}
    for k, (a, b) in enumerate(links):
        weights.setdefault((min(a, b), max(a, b)), k + 1)
    ends = np.array(list(weights), np.int32).reshape(-1, 2).T
    return csr_array((np.array(list(weights.values()), float), tuple(ends)), (n, n))
