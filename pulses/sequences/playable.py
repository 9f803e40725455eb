"""Whether a device can play some steps: it has their transitions, and they keep to its budget at every instant."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from pulses import limits
from pulses.devices import budget
from pulses.devices.atom import Atom, pair_name
from pulses.devices.device import Device
from pulses.devices.levels import Transition
from pulses.errors import InputError
from pulses.sequences.envelope import with_drag
from pulses.sequences.steps import ATOM_STEPS, PAIR_STEPS, Pulse, Step, Tone, quanta_of
from pulses.sequences.timing import placed_pulses
from pulses.support import checks

_INSIDE = 1e-10  # of a smooth piece: its ends are approached from within, since the drive may jump there
_ROUNDING = 1e-13  # of a step's duration: pulses that overlap by less follow each other
_PIECES, _FEWEST_PIECES = 4096, 32  # worked on at once: the first is shared among the pulses


def checked_steps(device: Device, steps: Iterable[Step]) -> tuple[Step, ...]:
    """The steps, once it is sure that the device can play them."""
    kinds = ATOM_STEPS if len(device.atoms) == 1 else PAIR_STEPS
    result: tuple[Step, ...] = checks.instances(steps, f"the steps on {device!r}", *kinds)
    checks.integer(len(result), "the number of steps", 0, limits.STEPS)
    for index, step in enumerate(result):
        pulses = list(placed_pulses([step]))
        _check_motion(device, step, pulses, index)
        for number, atom in enumerate(device.atoms):
            own = [(start, pulse) for owner, start, pulse in pulses if owner == number]
            for group in overlapping_groups(own):
                _check_group(atom, group, f"step {index}")
    return result


def _check_motion(device: Device, step: Step, pulses: list[tuple[int, float, Pulse]], index: int) -> None:
    modes = device.modes
    if modes and step.kind == "interaction":
        raise InputError(
            f"step {index} is an Interaction, but a trap's ions interact only through sideband tones: compile the "
            "circuit for the trap"
        )
    for ion, _, pulse in pulses:
        for tone in (tone for tone in pulse.tones if tone.sideband):
            if not modes:
                raise InputError(
                    f"a tone of step {index} is on a sideband, but {device!r} has no modes: use a Trap"
                )
            quanta, line = quanta_of(tone, len(modes)), transition_of(device.atoms[ion], tone).line
            if len(quanta) != len(modes):
                raise InputError(
                    f"a tone of step {index} has the sideband {quanta}, but needs a number for each of the trap's "
                    f"{len(modes)} modes"
                )
            for number in (k for k, mode in enumerate(modes) if quanta[k] and not mode.kick(ion, line)):
                raise InputError(
                    f"a tone of step {index} is on a sideband of mode {number}, but the line {line!r} of ion {ion} "
                    "does not kick that mode: give it a Lamb-Dicke factor"
                )


def transition_of(atom: Atom, tone: Tone) -> Transition:
    """The transition that a tone addresses."""
    return atom.transition(*tone.levels, tone.line)


def line_loads(atom: Atom, transitions: list[Transition], x: np.ndarray) -> dict[str, np.ndarray]:
    """Each line's load, for tones on `transitions` with x = |g| / max_rabi along the last axis."""
    tones: dict[str, list[int]] = {}
    for k, transition in enumerate(transitions):
        tones.setdefault(transition.line, []).append(k)
    return {line: budget.load(atom.budget, x[..., own]) for line, own in tones.items()}


def peak_load(atom: Atom, pulse: Pulse) -> tuple[float, str]:
    """The highest load at any instant of a pulse, and the line that carries it."""
    return group_peak_load(atom, [(0.0, pulse)])


def overlapping_groups(pulses: list[tuple[float, Pulse]]) -> list[list[tuple[float, Pulse]]]:
    """Timed pulses in groups, none of which plays at the same time as another."""
    groups: list[list[tuple[float, Pulse]]] = []
    end = 0.0
    for start, pulse in sorted(pulses, key=lambda entry: entry[0]):
        if start >= end * (1 - _ROUNDING):
            groups.append([])
        groups[-1].append((start, pulse))
        end = max(end, start + pulse.duration)
    return groups


def _check_group(atom: Atom, pulses: list[tuple[float, Pulse]], place: str) -> None:
    for tone in (tone for _, pulse in pulses for tone in pulse.tones):
        try:
            levels = transition_of(atom, tone).levels
        except InputError as error:
            raise InputError(f"a tone of {place} cannot be played: {error}") from None
        if levels != tone.levels:
            raise InputError(
                f"a tone of {place} is on {pair_name(tone.levels)}, but level {levels[0]} is lower in energy and "
                f"must come first, since the order fixes the sign of the phase: write {levels}"
            )
    load, line = group_peak_load(atom, pulses)
    if load > 1 + budget.SLACK:
        where = " where its pulses overlap" if len(pulses) > 1 else ""
        raise InputError(
            f"{place} is over the {atom.budget} budget of line {line!r}{where}: its Rabi frequencies are "
            f"{load:.10g} times what the line allows. Divide them by that, and lengthen the pulse by as much"
        )


@np.errstate(over="ignore", invalid="ignore")
def group_peak_load(atom: Atom, pulses: list[tuple[float, Pulse]]) -> tuple[float, str]:
    """`peak_load` of pulses that play together, each after its start time."""
    lasting = [(start, pulse) for start, pulse in pulses if pulse.duration]
    if not lasting:
        return 0.0, transition_of(atom, pulses[0][1].tones[0]).line
    pulses = lasting
    tones = [tone for _, pulse in pulses for tone in pulse.tones]
    transitions = [transition_of(atom, tone) for tone in tones]
    x = np.array([tone.rabi / t.max_rabi for tone, t in zip(tones, transitions, strict=True)])
    if len(pulses) == 1 and not any(tone.drag for tone in tones):  # all tones peak together, with |s| = 1
        return max((float(load), line) for line, load in line_loads(atom, transitions, x).items())
    first = pulses[0][0]
    pulses = [(start - first, pulse) for start, pulse in pulses]
    knots = np.unique(np.concatenate([start + p.duration * p.envelope.knots for start, p in pulses]))
    smooth = np.column_stack([knots[:-1], knots[1:]])[np.diff(knots) > _ROUNDING * knots[-1]]
    # Between the knots of straight lines the load is convex, and so is highest at an end.
    straight = all(pulse.envelope.shape in ("samples", "square") for _, pulse in pulses)
    counts = [2] if straight else [257 if len(smooth) < 100 else 17, 33, 33, 33]
    starts, ends = np.array([(start, start + pulse.duration) for start, pulse in pulses]).T
    owners = np.repeat(range(len(pulses)), [len(pulse.tones) for _, pulse in pulses])
    best, at_once = (0.0, ""), max(_PIECES // len(pulses), _FEWEST_PIECES)
    for done in range(0, len(smooth), at_once):
        left, right = smooth[done : done + at_once].T
        sounding = (starts < right[-1]) & (ends > left[0])  # few, in a long train of pulses
        if not sounding.any():
            continue
        own_pulses, own = [pulses[k] for k in np.flatnonzero(sounding)], np.flatnonzero(sounding[owners])
        for count in counts:  # zoom in on each piece's highest instant
            times = left[:, None] + np.outer(right - left, np.linspace(_INSIDE, 1 - _INSIDE, count))
            loads = line_loads(atom, [transitions[k] for k in own], x[own] * _tone_sizes(own_pulses, times))
            loads = {line: np.nan_to_num(load, nan=np.inf) for line, load in loads.items()}  # from overflow
            best = max(best, *((float(load.max()), line) for line, load in loads.items()))
            highest, rows = np.max(list(loads.values()), axis=0).argmax(axis=1), np.arange(len(times))
            left = times[rows, np.maximum(highest - 1, 0)]
            right = times[rows, np.minimum(highest + 1, count - 1)]
    return best


def _tone_sizes(pulses: list[tuple[float, Pulse]], times: np.ndarray) -> np.ndarray:
    """|g| / rabi of every tone at `times` (pieces, instants), along a last axis."""
    sizes = []
    for start, pulse in pulses:
        u = (times[..., None] - start) / pulse.duration
        middle = u.mean(axis=1, keepdims=True)
        drag = np.array([tone.drag for tone in pulse.tones]) / pulse.duration
        size = np.abs(with_drag(pulse.envelope, u.clip(0, 1), drag))
        sizes.append(np.where((middle >= 0) & (middle <= 1), size, 0))
    return np.concatenate(sizes, axis=-1)
