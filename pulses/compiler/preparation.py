"""`prepare`: pulses that make one ket, which takes far less than a whole gate."""

from __future__ import annotations

import numbers
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pulses.algebra.kets import as_ket
from pulses.compiler.compilation import build_and_finish
from pulses.devices.atom import Atom
from pulses.devices.device import Device, checked_encoding
from pulses.devices.instrument import Instrument
from pulses.devices.noise import Noise
from pulses.devices.trap import Trap
from pulses.errors import InputError
from pulses.sequences.envelope import Envelope, as_envelope
from pulses.sequences.sequence import Sequence
from pulses.support import checks
from pulses.synthesis.direct import build_sequence, make_playable
from pulses.synthesis.givens import NEGLIGIBLE
from pulses.synthesis.graph import Graph
from pulses.synthesis.options import ENVELOPE, Options
from pulses.synthesis.plan import Plan
from pulses.synthesis.raman import prepare_raman
from pulses.synthesis.routes import choose_route
from pulses.synthesis.states import likely_roots, transfer_plans


def prepare(
    state: Any,
    atom: Atom | Trap | None = None,
    initial: Any = 0,
    *,
    envelope: Envelope | str | ArrayLike = ENVELOPE,
    phases: str = "virtual",
    optimize: str = "none",
    encoding: Any = None,
    max_tones: int | None = None,
    robust: str | Noise | None = "none",
    seed: int = 0,
    effort: float = 1.0,
    instrument: Instrument | None = None,
    raman: float | str | None = None,
) -> Sequence:
    """Pulses that take an atom to a ket under `rwa`, from a level or another ket.

    It takes one pulse from a star's hub or with `raman`, and at most n - 1 tones on n connected levels.
    Weak transitions are avoided.

    Parameters
    ----------
    state : array_like or Qobj
        The ket to make, of norm 1, with an amplitude for each encoded level.
    atom : Atom, optional
        By default an ideal one.
    initial : int, array_like or Qobj
        The number of the atom's level to start from, or a ket of the same size as `state`.
        A level outside the encoding is added to its end.
    encoding : list of int, optional
        The levels that hold the kets. By default they are the first ones.
    envelope, phases, optimize, max_tones, robust, seed, effort, instrument, raman
        As for `compile`.

    Returns
    -------
    Sequence
        With the two kets as its `initial` and `target`. It is scored by its state fidelity.

    Examples
    --------
    >>> sequence = ps.prepare(np.array([1, 1j, -1]) / np.sqrt(3), ps.Atom.load("transmon"))
    >>> ps.simulate(sequence).populations[-1, :3].round(3).tolist()
    [0.333, 0.333, 0.333]
    """
    options = Options(as_envelope(envelope), phases, optimize, max_tones, robust, seed, effort, raman)
    if not (isinstance(atom, Atom | None) or (isinstance(atom, Trap) and len(atom.atoms) == 1)):
        raise InputError(
            f"prepare needs one Atom, but got {checks.shown(atom)}: see Atom.load. For a Pair or a GateSet, "
            "compile a circuit or a gate that makes the state"
        )
    target = as_ket(state, "the state")
    atom = atom or Atom.ideal(len(target))
    kets = checked_kets(initial, target, atom.atoms[0], encoding)
    return build_and_finish(lambda device: _prepare(kets, device, options), atom, instrument, options)


class _Kets(NamedTuple):
    """Where a sequence starts and ends, on the levels `encoding`."""

    initial: np.ndarray
    target: np.ndarray
    encoding: tuple[int, ...]

    def occupied(self) -> tuple[int, ...]:
        """The levels on which either ket has an amplitude."""
        sizes = np.abs(self.initial) + np.abs(self.target)
        return tuple(level for level, size in zip(self.encoding, sizes, strict=True) if size > NEGLIGIBLE)

    def on(self, levels: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
        """The initial and the target ket on other levels."""
        embedding = np.equal.outer(levels, self.encoding)
        return embedding @ self.initial, embedding @ self.target


def checked_kets(initial: Any, target: np.ndarray, atom: Device, encoding: Any) -> _Kets:
    """Both kets on one encoding. An initial level outside it is added to its end."""
    size = len(target)
    if encoding is None and size > atom.n:
        raise InputError(f"the state has {size} amplitudes, but {atom.name!r} has only {atom.n} levels")
    levels = tuple(range(size)) if encoding is None else checked_encoding(atom, encoding)
    if len(levels) != size:
        raise InputError(f"the state has {size} amplitudes, but the encoding lists {len(levels)} levels")
    if isinstance(initial, numbers.Number | str):
        level = checks.integer(initial, "the initial level", 0, atom.n - 1)
        if level not in levels:
            levels, target = (*levels, level), np.append(target, 0)
        return _Kets(np.equal(levels, level).astype(complex), target, levels)
    start = as_ket(initial, "the initial ket")
    if len(start) != size:
        raise InputError(f"the initial ket has {len(start)} amplitudes, but the state has {size}")
    return _Kets(start, target, levels)


def _prepare(kets: _Kets, atom: Atom, options: Options) -> Sequence:
    occupied, fields = kets.occupied(), kets._asdict()
    if len(occupied) == 1:
        return Sequence(atom, **fields)
    if options.raman is not None:
        return prepare_raman(*kets.on(occupied), atom, occupied, options, fields)

    def plans_on(graph: Graph) -> list[Plan]:
        """Population passes through a hub within one pulse only where that costs no time."""
        plain, merged = (
            [make_playable(plan.in_order(), graph, options) for plan in _plans(kets, graph, options, through)]
            for through in (False, True)
        )
        longest = min(plain, key=lambda plan: plan.merit(graph, "count")).duration(graph)
        return plain + [plan for plan in merged if plan.duration(graph) <= longest]

    def starts_on(graph: Graph) -> list[Plan]:
        return [plan for through in (False, True) for plan in _plans(kets, graph, options, through)]

    route, notes = choose_route(Graph(atom, occupied, options.max_tones), plans_on), []
    if options.optimize != "none":
        from pulses.control.optimizing import optimize_transfer  # SciPy's optimisers are slow to import

        route, note = optimize_transfer(route, lambda graph: kets.on(graph.levels)[0], starts_on, options)
        notes.append(note)
    return build_sequence(route.plan, route.graph, options, notes, **fields)


def _plans(kets: _Kets, graph: Graph, options: Options, through_hubs: bool) -> list[Plan]:
    """With driven phases they need no frame: two kets whose phases differ are joined by way of a single level."""
    initial, target = kets.on(graph.levels)
    plans = list(transfer_plans(initial, target, graph, through_hubs))
    if options.phases == "virtual":
        return plans
    no_frame, turns = np.zeros(graph.n), np.exp(1j * plans[0].frame)
    if np.abs(turns - turns[0]).max() < NEGLIGIBLE:
        return [Plan(plan.layers, no_frame) for plan in plans]
    return [
        Plan(inward.layers + outward.layers, no_frame)
        for level in np.eye(graph.n, dtype=complex)[likely_roots(initial, target, graph)]
        for inward in transfer_plans(initial, level, graph, through_hubs)
        for outward in transfer_plans(level, target, graph, through_hubs)
    ]
