"""Tones, and the steps that a sequence is made of.

Every step can say which pulses and waits it holds (`_placed`), change its pulses (`_changed`) and play itself
backwards (`_backwards`). The functions in `timing.py` use these, so nothing else asks what kind a step is.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, ClassVar, NamedTuple

from numpy.typing import ArrayLike

from pulses.devices.levels import line_name
from pulses.errors import InputError
from pulses.sequences.envelope import Envelope, as_envelope
from pulses.support import checks


@dataclass(frozen=True)
class Tone:
    """A drive on one transition.

    At time tau into a pulse of duration T and envelope s, its complex Rabi frequency is ::

        g = rabi (s + i drag ds/dtau) exp(i (phase + 2 pi detuning tau + pi chirp tau (tau - T)))

    Parameters
    ----------
    levels : (int, int)
        The transition's levels, the lower in energy first.
    rabi : float
        The Rabi frequency at the envelope's peak, in Hz. A negative one is stored as its size, with pi added
        to the phase.
    phase : float
        In radians.
    detuning : float
        How far the tone lies above the transition, in Hz. With a chirp, that of the pulse's middle.
    drag : float
        The weight of the envelope's slope, in seconds.
    chirp : float
        How fast the frequency rises, in Hz/s.
    running : bool
        Whether the detuning's phase counts from the sequence's start, as a detuned oscillator's does
        in a Ramsey experiment, and not from the pulse's.
    line : str, optional
        The line that carries the tone. It is needed where several lines couple the two levels.
    sideband : int or list of int
        On a `Trap`, the quanta that the tone adds to the first mode, or to each mode, as it raises the ion: 1 is
        the blue sideband. The tone lies higher by their frequency, and `rabi` stays that of the carrier at rest.

    Examples
    --------
    >>> half = ps.Pulse(1e-9, [ps.Tone((0, 1), 250e6, detuning=1e6, running=True)])
    >>> qubit = ps.Atom([ps.Level(0), ps.Level(5e9)], [ps.Transition((0, 1), 250e6)])
    >>> ramsey = ps.Sequence(qubit, [half, ps.Delay(0.5e-6), half])  # half a fringe
    >>> round(float(ps.simulate(ramsey).populations[-1, 1]), 3)
    0.0
    """

    levels: tuple[int, int]
    rabi: float
    phase: float = 0.0
    detuning: float = 0.0
    drag: float = 0.0
    _: KW_ONLY
    chirp: float = 0.0
    running: bool = False
    line: str | None = None
    sideband: Any = 0

    def __post_init__(self) -> None:
        rabi, phase = checks.number(self.rabi, "a tone's rabi"), checks.number(self.phase, "a tone's phase")
        checks.settle(
            self,
            levels=checks.level_pair(self.levels, "a tone"),
            rabi=abs(rabi),
            phase=wrapped(phase + math.pi) if rabi < 0 else phase,
            detuning=checks.number(self.detuning, "a tone's detuning"),
            drag=checks.number(self.drag, "a tone's drag"),
            chirp=checks.number(self.chirp, "a tone's chirp"),
            running=checks.flag(self.running, "a tone's running"),
            line=None if self.line is None else line_name(self.line, "a tone's line"),
            sideband=_checked_sideband(self.sideband),
        )


def _checked_sideband(given: Any) -> int | tuple[int, ...]:
    """A carrier is always 0."""
    if not isinstance(given, Iterable) or isinstance(given, str):
        return checks.integer(given, "a tone's sideband", None)
    quanta = tuple(
        checks.integer(each, "a tone's sideband", None) for each in checks.items(given, "the sideband")
    )
    return quanta if any(quanta) else 0


def quanta_of(tone: Tone, modes: int) -> tuple[int, ...]:
    """What a tone adds to each of so many modes."""
    return tone.sideband if isinstance(tone.sideband, tuple) else (tone.sideband, *[0] * (modes - 1))[:modes]


def sideband_shift(tone: Tone, modes: tuple) -> float:
    """How far a tone's sideband lies above its carrier, in Hz. It is 0 for a tone on the carrier."""
    return sum(count * mode.frequency for count, mode in zip(quanta_of(tone, len(modes)), modes, strict=True))


def starting_phase(tone: Any, start: Any) -> Any:
    """The phase that a tone has when its pulse starts, `start` seconds into the sequence."""
    return tone.phase + math.tau * (tone.detuning * start % 1) if tone.running else tone.phase


class Placed(NamedTuple):
    """A pulse or a wait, with the number of its atom (None for all atoms) and its start in seconds."""

    atom: int | None
    start: float
    step: Pulse | Delay | Interaction


# Gives a pulse's replacement, from the pulse, the number of its atom and its start.
Change = Callable[["Pulse", int, float], "Pulse"]


@dataclass(frozen=True, init=False)
class Pulse:
    """Tones under one envelope.

    Parameters
    ----------
    duration : float
        In seconds. A pulse of no duration does nothing.
    tones : list of Tone
        One or more.
    envelope : Envelope, str or array_like
        An `Envelope`, or the name or samples of one.

    Examples
    --------
    >>> pulse = ps.Pulse(0.5e-6, [ps.Tone((0, 1), rabi=1e6)])
    >>> round(pulse.areas[0] / np.pi, 12)
    1.0
    """

    kind: ClassVar[str] = "pulse"
    duration: float
    tones: tuple[Tone, ...]
    envelope: Envelope

    def __init__(
        self, duration: float, tones: Iterable[Tone], envelope: Envelope | str | ArrayLike = "square"
    ) -> None:
        checks.settle(
            self,
            duration=checks.positive(duration, "a pulse's duration", or_zero=True),
            tones=checks.instances(tones, "a pulse's tones", Tone),
            envelope=as_envelope(envelope),
        )
        if not self.tones:
            raise InputError("a pulse needs at least one tone; for a wait, use a delay")
        if self.envelope.held and any(tone.drag for tone in self.tones):
            raise InputError(
                "a tone under held samples cannot have a drag, since their slope is 0 or infinite: "
                "add i drag ds/dt to the samples themselves"
            )

    @property
    def areas(self) -> tuple[float, ...]:
        """Each tone's area in radians: pi inverts a two-level atom."""
        return tuple(2 * math.pi * tone.rabi * self.duration * abs(self.envelope.area) for tone in self.tones)

    def _placed(self, start: float, atom: int | None) -> Iterator[Placed]:
        yield Placed(atom or 0, start, self)

    def _changed(self, change: Change, start: float, atom: int) -> Pulse:
        return change(self, atom, start)

    def _backwards(self, start: float) -> Pulse:
        tones = [
            replace(
                tone,
                phase=wrapped(
                    starting_phase(tone, start) + math.pi + math.tau * tone.detuning * self.duration
                ),
                detuning=-tone.detuning + 0,
                drag=-tone.drag + 0,
                running=False,
            )
            for tone in self.tones
        ]
        return Pulse(self.duration, tones, self.envelope.reversed())


class _Wait:
    """What the two steps that hold no pulse share."""

    def _placed(self: Any, start: float, atom: int | None) -> Iterator[Placed]:
        yield Placed(atom, start, self)

    def _changed(self: Any, change: Change, start: float, atom: int) -> Any:
        return self


@dataclass(frozen=True)
class Delay(_Wait):
    """A wait with no drive.

    Parameters
    ----------
    duration : float
        In seconds.

    Examples
    --------
    >>> ps.Sequence(ps.Atom.ideal(2), [ps.Delay(1e-6)]).duration
    1e-06
    """

    kind: ClassVar[str] = "delay"
    duration: float

    def __post_init__(self) -> None:
        checks.settle(self, duration=checks.positive(self.duration, "a delay's duration", or_zero=True))

    def _backwards(self, start: float) -> Delay:
        return self


@dataclass(frozen=True)
class Interaction(_Wait):
    """A wait with a pair's interaction on. If that is always on, this is the same as a `Delay`.

    Parameters
    ----------
    duration : float
        In seconds.

    Examples
    --------
    >>> pair = ps.Pair(ps.Atom.ideal(2), ps.Atom.ideal(2), chi=1e6)
    >>> cz = ps.Sequence(pair, [ps.Interaction(0.5e-6)], target=np.diag([1, 1, 1, -1]))
    >>> ps.simulate(cz).infidelity < 1e-9
    True
    """

    kind: ClassVar[str] = "interaction"
    duration: float

    def __post_init__(self) -> None:
        checks.settle(
            self, duration=checks.positive(self.duration, "an interaction's duration", or_zero=True)
        )

    def _backwards(self, start: float) -> Interaction:
        if not self.duration:
            return self
        raise InputError("an interaction cannot be played backwards: compile the inverse circuit instead")


@dataclass(frozen=True, init=False)
class Overlap:
    """Pulses on one atom, each with a start of its own. The step ends with the last of them.

    Parameters
    ----------
    parts : list of (float, Pulse)
        Each pulse after its start, in seconds from the step's beginning. The budget holds for all together.

    Examples
    --------
    STIRAP, in which the Stokes pulse comes first:

    >>> stokes = ps.Pulse(2e-6, [ps.Tone((1, 2), 10e6)], "blackman")
    >>> pump = ps.Pulse(2e-6, [ps.Tone((0, 2), 10e6)], "blackman")
    >>> stirap = ps.Sequence(ps.Atom.load("lambda"), [ps.Overlap([(0, stokes), (0.4e-6, pump)])])
    >>> bool(ps.simulate(stirap).populations[-1, 1] > 0.99)
    True
    """

    kind: ClassVar[str] = "overlap"
    parts: tuple[tuple[float, Pulse], ...]

    def __init__(self, parts: Iterable[tuple[float, Pulse]]) -> None:
        checked = []
        for part in checks.items(parts, "an overlap's pulses"):
            if not (isinstance(part, tuple | list) and len(part) == 2 and isinstance(part[1], Pulse)):
                raise InputError(
                    f"each part of an overlap must be (start in seconds, Pulse), but one is {checks.shown(part)}"
                )
            checked.append((checks.positive(part[0], "a pulse's start in an overlap", or_zero=True), part[1]))
        if not checked:
            raise InputError("an overlap needs at least one pulse; for a wait, use a delay")
        checks.settle(self, parts=tuple(checked))

    @property
    def duration(self) -> float:
        """Until the last pulse has ended, in seconds."""
        return max(offset + pulse.duration for offset, pulse in self.parts)

    def _placed(self, start: float, atom: int | None) -> Iterator[Placed]:
        for offset, pulse in self.parts:
            yield from pulse._placed(start + offset, atom)

    def _changed(self, change: Change, start: float, atom: int) -> Overlap:
        return Overlap((offset, change(pulse, atom, start + offset)) for offset, pulse in self.parts)

    def _backwards(self, start: float) -> Overlap:
        end = self.duration
        return Overlap(
            (end - (offset + pulse.duration), pulse._backwards(start + offset))
            for offset, pulse in reversed(self.parts)
        )


@dataclass(frozen=True, init=False)
class Parallel:
    """Steps for each atom of a pair, started together. The atom that ends first waits for the other.

    Parameters
    ----------
    first, second : list of Pulse, Overlap or Delay
        Each atom's steps, in time order.

    Examples
    --------
    >>> flip = ps.Pulse(0.5e-6, [ps.Tone((0, 1), 1e6)])
    >>> ps.Parallel([flip], [flip, flip]).duration
    1e-06
    """

    kind: ClassVar[str] = "parallel"
    tracks: tuple[tuple[AtomStep, ...], ...]

    def __init__(self, first: Iterable[AtomStep] = (), second: Iterable[AtomStep] = ()) -> None:
        tracks: list[tuple] = [
            checks.instances(track, "an atom's steps", *ATOM_STEPS) for track in (first, second)
        ]
        checks.settle(self, tracks=tuple(tracks))

    @property
    def duration(self) -> float:
        """The longer track's duration, in seconds."""
        return max(total_duration(track) for track in self.tracks)

    def _placed(self, start: float, atom: int | None) -> Iterator[Placed]:
        for number, track in enumerate(self.tracks):
            for time, step in timed(track, start):
                yield from step._placed(time, number)

    def _changed(self, change: Change, start: float, atom: int) -> Parallel:
        tracks: list = [
            [step._changed(change, time, number) for time, step in timed(track, start)]
            for number, track in enumerate(self.tracks)
        ]
        return Parallel(*tracks)

    def _backwards(self, start: float) -> Parallel:
        tracks: list = [
            [step._backwards(time) for time, step in reversed(timed(track, start))] for track in self.tracks
        ]
        return Parallel(*tracks)


AtomStep = Pulse | Delay | Overlap
Step = Pulse | Delay | Overlap | Interaction | Parallel
ATOM_STEPS: tuple[type, ...] = (Pulse, Delay, Overlap)
PAIR_STEPS: tuple[type, ...] = (Parallel, Interaction, Delay)


def total_duration(steps: Iterable[Step]) -> float:
    """The time that steps take, one after another."""
    return math.fsum(step.duration for step in steps)


def timed(steps: Iterable[Step], start: float = 0.0) -> list[tuple[float, Step]]:
    """Each step with its start time."""
    result = []
    for step in steps:
        result.append((start, step))
        start += step.duration
    return result


def wrapped(angle: float) -> float:
    """The same angle, from -pi to pi."""
    return math.remainder(angle, math.tau)
