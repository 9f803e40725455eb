"""The sequences that characterize an atom: Rabi trains, Ramsey pairs and T1 waits on each transition.

Each transition is reached from level 0 by pi pulses. Trains and waits grow by a factor of 2 or 3, so that each fixes
the fringe of the next, as in robust phase estimation (Kimmel, Low and Yoder, Phys. Rev. A 92, 062315, 2015). Every
pulse is a pi/2 pulse. It need not be good, since the fit simulates it as it is.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from pulses.compiler.grid import put_on_grid
from pulses.devices.atom import Atom, pair_name
from pulses.devices.decoherence import decay_rate, dephasing_rate
from pulses.devices.instrument import Instrument, checked_instrument
from pulses.devices.levels import Transition
from pulses.errors import InputError
from pulses.sequences.envelope import as_envelope
from pulses.sequences.grid import round_up
from pulses.sequences.sequence import Sequence
from pulses.sequences.steps import Delay, Pulse, Tone
from pulses.support import checks, units

_ENVELOPE = "flat_top:0.2"
_TRAINS = (1, 2, 3, 5, 9, 17, 33)  # pi/2 pulses: an odd number ends on a slope, and 2 shows the readout
_FIRST_FRINGE = 0.05  # cycles that the largest frequency error gathers in the first Ramsey wait
_GROWTH = 3.0  # from one wait to the next
_MOST_WAITS = 9  # so that an atom with no coherence time ends 6,561 times later than it began
_LIFETIMES = (0.4, 1.3)  # the waits for a T1, which may be off by a factor of 2
_MOST_DETUNING = 0.5  # of the Rabi frequency: beyond that, pi pulses no longer climb
_MOST_RABI_ERROR = 0.5


def characterizing_sequences(
    atom: Atom,
    levels: int | None,
    frequency_error: Any,
    rabi_error: Any,
    longest_wait: Any,
    instrument: Instrument | None,
) -> list[Sequence]:
    """See `Experiment.characterize`."""
    if not isinstance(atom, Atom):
        raise InputError(
            f"characterize needs one Atom, but got {checks.shown(atom)}: see Atom.load, or take each of a "
            "pair's atoms or a trap's ions in turn"
        )
    count = atom.n if levels is None else checks.integer(levels, "the number of levels", 2, atom.n)
    rabi_error = checks.positive(units.if_text(rabi_error, "", "rabi_error"), "rabi_error", or_zero=True)
    if rabi_error > _MOST_RABI_ERROR:
        raise InputError(
            f"rabi_error is a fraction of at most {_MOST_RABI_ERROR}, but is {rabi_error:g}: with a rougher guess, "
            "measure one Rabi flop first"
        )
    longest = checks.positive(units.if_text(longest_wait, "s", "longest_wait"), "longest_wait")
    if instrument is not None:
        checked_instrument(instrument)
    paths = _quickest_paths(atom, count)
    halves = {path[-1]: _half_pulse(atom, path[-1], instrument) for path in paths.values()}
    designs: list[list[Any]] = [[]]
    for level, (*before, transition) in paths.items():
        half, parent = halves[transition], sum(transition.levels) - level
        climb = [halves[each] for each in before for _ in range(2)]
        # Levels past the last read like the last. If both of these do, the parent is moved away first.
        close = climb[-2:] if min(parent, level) >= count - 1 else []
        turned = Pulse(half.duration, [replace(half.tones[0], phase=math.pi / 2)], half.envelope)
        bodies: list[list[Any]] = [[half] * k for k in _TRAINS]
        if rabi_error > _MOST_RABI_ERROR / 2:  # then even three pulses may be a fringe off
            bodies.insert(
                0, [Pulse(half.duration, [replace(half.tones[0], rabi=half.tones[0].rabi / 2)], _ENVELOPE)]
            )
        for wait in _ramsey_waits(atom, transition, frequency_error, longest):
            bodies += [[half, _delay(wait, instrument), last] for last in (half, turned)]
        if t1 := atom.levels[level].t1:
            waits = sorted({min(share * t1, longest) for share in _LIFETIMES})
            bodies += [[half, half, _delay(wait, instrument)] for wait in waits]
        designs += [climb + body + close for body in bodies]
    return [Sequence(atom, steps, instrument=instrument) for steps in designs]


def _quickest_paths(atom: Atom, count: int) -> dict[int, list[Transition]]:
    """The transitions that lead from level 0 to each of the first levels, to the next, and to any on the way."""
    from scipy.sparse.csgraph import dijkstra

    times, strongest = np.zeros((atom.n, atom.n)), {}
    for transition in sorted(atom.transitions, key=lambda t: t.max_rabi):
        strongest[frozenset(transition.levels)] = transition
        # A way that leaves the levels asked for is taken only if there is no other.
        times[transition.levels] = (1e6 if max(transition.levels) >= count else 1) / transition.max_rabi
    _, parents = dijkstra(times / (times.max() or 1), directed=False, indices=0, return_predecessors=True)
    if lost := [level for level in range(1, count) if parents[level] < 0]:
        raise InputError(
            f"no chain of transitions leads from level 0 of {atom.name!r} to levels {lost}, and every sequence "
            "starts there: number the levels from the one that is prepared, or ask for fewer"
        )
    paths: dict[int, list[Transition]] = {0: []}

    def path_to(level: int) -> list[Transition]:
        if level not in paths:
            parent = int(parents[level])
            paths[level] = [*path_to(parent), strongest[frozenset((parent, level))]]
        return paths[level]

    for level in range(1, min(count + 1, atom.n)):
        if parents[level] >= 0:
            path_to(level)
    del paths[0]
    return paths


def _half_pulse(atom: Atom, transition: Transition, instrument: Instrument | None) -> Pulse:
    """A pi/2 pulse at full scale, or as near to that as the instrument allows."""
    tone = Tone(transition.levels, transition.max_rabi, line=atom.line_to_name(transition))
    pulse = Pulse(0.25 / (transition.max_rabi * as_envelope(_ENVELOPE).area), [tone], _ENVELOPE)
    return put_on_grid(Sequence(atom, [pulse]), instrument).pulses[0] if instrument else pulse


def _ramsey_waits(
    atom: Atom, transition: Transition, frequency_error: Any, longest: float
) -> Iterator[float]:
    """From one that no error can alias, to about the coherence time."""
    error = 0.1 * transition.max_rabi
    if frequency_error is not None:
        error = checks.positive(units.if_text(frequency_error, "Hz", "frequency_error"), "frequency_error")
    if error > _MOST_DETUNING * transition.max_rabi:
        raise InputError(
            f"a frequency_error of {units.show(error, 'Hz')} is over half the Rabi frequency of transition "
            f"{pair_name(transition.levels)}, {units.show(transition.max_rabi, 'Hz')}, so its pulses could miss "
            "it: find the line by spectroscopy first"
        )
    rate = decay_rate(atom.levels, transition.levels) + dephasing_rate(atom.jump_operators, transition.levels)
    first = _FIRST_FRINGE / error
    last = min(longest, 1 / rate if rate else first * _GROWTH ** (_MOST_WAITS - 1))
    count = 1 + max(math.ceil(math.log(last / first, _GROWTH) - 1e-9), 0)
    yield from np.geomspace(min(first, last), last, count).tolist()


def _delay(wait: float, instrument: Instrument | None) -> Delay:
    return Delay(round_up(wait, instrument) if instrument else wait)
