"""A search for tones: its target, the tones that its pulses may have, its random numbers and its effort."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pulses.control.tone_angles import random_angles, take_turns
from pulses.support.least_squares import Effort
from pulses.synthesis.graph import Graph, Layer
from pulses.synthesis.options import Options
from pulses.synthesis.plan import Plan

_KNOTS = 64  # an envelope with more corners is too slow to integrate in a search, and gets no detunings


class GateSearch:
    """A unitary on all the nodes of a graph, with the search's random numbers and its allowance of work.

    The searches keep pulses as a complex *table* with a row for each pulse. Its columns are `entries`: the edges,
    and with detunings the diagonal too, as in a Layer. A *mask* of the same shape says which may be other than 0.
    """

    def __init__(self, unitary: np.ndarray, graph: Graph, options: Options, effort: Effort) -> None:
        self.unitary, self.graph, self.effort = unitary, graph, effort
        self._allowance = effort.left
        self.envelope = options.envelope
        self.rng = np.random.default_rng(options.seed)
        self.fixed_frame = options.phases == "driven"
        rotations_only = options.robust == "bb1"
        self.detuned = self.fixed_frame and not rotations_only and len(self.envelope.knots) <= _KNOTS
        self.edges = len(graph.transitions)
        self.entries = list(graph.transitions)
        if self.detuned:
            self.entries += [(a, a) for a in range(graph.n)]
        ends = np.array(list(graph.transitions))
        self._spokes = [np.flatnonzero((ends == node).any(axis=1)) for node in range(graph.n)]
        self._stars = rotations_only and max(map(len, self._spokes)) < self.edges
        self.unrestricted = graph.max_tones == self.edges and not self._stars

    @property
    def generic_pulses(self) -> float:
        """How many pulses have as many free numbers as a gate has."""
        n, tones = self.graph.n, self.graph.max_tones
        detunings = min(tones, n - 1) if self.detuned else 0
        return (n * n - (1 if self.fixed_frame else n)) / (2 * tones + detunings)

    def has_spent(self, share: float) -> bool:
        """Whether that share of the search's allowance is gone."""
        return self.effort.left <= (1 - share) * self._allowance

    def mismatch(self, whole: np.ndarray) -> np.ndarray:
        """The part of (the pulses) U^dagger, along the last two axes, that no free phase accounts for."""
        rest = whole.copy()
        diagonal = np.einsum("...aa->...a", rest)
        fixed = self.graph.encoded if self.fixed_frame else 0
        if fixed:
            diagonal[..., :fixed] -= diagonal[..., :fixed].mean(axis=-1, keepdims=True)
        diagonal[..., fixed:] = 0
        return rest

    def table(self, plan: Plan) -> np.ndarray:
        """A plan's layers as a table."""
        return np.array([[layer.get(entry, 0) for entry in self.entries] for layer in plan.layers], complex)

    def layers(self, table: np.ndarray) -> list[Layer]:
        """A table's rows as layers, but for those with no tone."""
        rows = table[table[:, : self.edges].any(axis=1)]
        return [{self.entries[k]: complex(row[k]) for k in np.flatnonzero(row)} for row in rows]

    def widen(self, tones: np.ndarray) -> np.ndarray:
        """The mask with these tones, and with every other entry that is always allowed."""
        mask = tones | self.unrestricted
        mask[:, self.edges :] = True
        return mask

    def draw_mask(self, pulses: int) -> np.ndarray:
        """Every tone if that is allowed, and otherwise stars or any edges, evenly spread."""
        mask, most = self.widen(np.zeros((pulses, len(self.entries)), bool)), self.graph.max_tones
        if self.unrestricted:
            return mask
        stars = self._stars or (max(map(len, self._spokes)) >= most > 1 and self.rng.random() < 0.5)
        mask[:, : self.edges] = take_turns(
            pulses, self.edges, most, self.rng, self._spokes if stars else None
        )
        return mask

    def draw_table(self, mask: np.ndarray, angle: float) -> np.ndarray:
        """Random strengths, which turn each pulse by about `angle`."""
        busiest = np.max([mask[:, spokes].sum(axis=1) for spokes in self._spokes], axis=0)
        table = random_angles(mask, self.rng) * angle / np.sqrt(2 * np.maximum(busiest, 1))[:, None]
        table[:, self.edges :] = 1j * table[:, self.edges :].imag
        return table


class KetSearch(GateSearch):
    """Only the ket that `unitary` makes from `initial` matters, up to its phase. The pulses stay resonant."""

    def __init__(
        self, unitary: np.ndarray, initial: np.ndarray, graph: Graph, options: Options, effort: Effort
    ) -> None:
        super().__init__(unitary, graph, replace(options, phases="virtual"), effort)
        self.fixed_frame = True
        target = unitary @ initial
        self._projector = np.outer(target, target.conj())

    @property
    def generic_pulses(self) -> float:
        """How many pulses have as many free numbers as a ket has."""
        return (self.graph.n - 1) / self.graph.max_tones

    def mismatch(self, whole: np.ndarray) -> np.ndarray:
        """The part of (the pulses) U^dagger, along the last two axes, that leads away from the target."""
        from_target = whole @ self._projector
        return from_target - self._projector @ from_target
