"""Whether a sample rate can carry a schedule, when nothing is known of the instrument."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby, pairwise

import numpy as np

from pulses.devices.atom import pair_name
from pulses.errors import InputError, warn
from pulses.schedule import Schedule, Waveform
from pulses.schedule.baseband import Channel, covered
from pulses.schedule.waveform import SQUARE
from pulses.sequences.envelope import is_held
from pulses.support import units

DROOP = 1e-3  # loss of a tone's amplitude above which the user is told
BLUR = 1e-3  # likewise for the error from steps that fill a sample only in part
_OFF_GRID = 1e-6  # of a sample: less is the rounding of a time


def check_nyquist(channel: Channel, rate: float) -> None:
    """Nyquist's limit, for the tones at their farthest from the lo, broadened by their Rabi frequencies."""
    tone = max(_to_resolve(channel, rate), key=lambda tone: channel.farthest(tone) + tone.rabi, default=None)
    if tone and rate <= (least := 2 * (channel.farthest(tone) + tone.rabi)):
        lies = "sweeps to" if tone.chirp or tone.envelope.is_complex else "lies"
        raise InputError(
            f"a sample_rate of {_hz(rate)} is too low for line {channel.line.label!r}: its tone on "
            f"{pair_name(tone.tone_transition.levels)} {lies} {_hz(channel.farthest(tone))} from the lo at "
            f"{_hz(channel.lo, 13)} and has a Rabi frequency of {_hz(tone.rabi)}. The rate must be more than "
            f"twice their sum, {_hz(least)}: raise it, or bring the lo closer to the tones"
        )


def warn_if_coarse(schedule: Schedule, channels: list[Channel], rate: float, count: int) -> None:
    """Say what a rate that is allowed still does to the gate."""
    for channel in channels:
        offset = max(map(channel.farthest, _to_resolve(channel, rate)), default=0.0)
        droop = 1 - np.sinc(offset / rate)
        if droop > DROOP:
            enough = math.pi * offset / math.sqrt(6 * DROOP) * 1.01
            warn(
                f"line {channel.line.label!r} has a tone {_hz(offset)} from its lo. An instrument that holds each "
                f"sample at {_hz(rate)} plays it {droop:.2%} too weak: turn on its inverse-sinc correction, "
                f"sample at {_hz(enough, 3)} or more, or compile with an Instrument, whose samples are corrected"
            )
    blur = sum(_blur(schedule, atom, rate, count) for atom in range(len(schedule.device.atoms)))
    if blur > BLUR:
        warn(
            f"at a sample_rate of {_hz(rate)}, steps that start or end within a sample keep their areas but "
            f"are smeared over it, which can change the gate by about {blur:.2g}: raise the rate, or make "
            "each duration, and that of any held sample, a whole number of samples"
        )


def _to_resolve(channel: Channel, rate: float) -> list[Waveform]:
    """A channel's tones. Held samples that lie on the grid are played exactly, which leaves only their carrier."""
    return [
        tone._replace(envelope=SQUARE) if _is_held_on_grid(tone, rate) else tone for tone in channel.tones
    ]


def _is_held_on_grid(tone: Waveform, rate: float) -> bool:
    if not is_held(tone.envelope):
        return False
    borders = (tone.start + tone.duration * tone.envelope.knots) * rate
    return bool(np.abs(borders - borders.round()).max() < _OFF_GRID)


def _blur(schedule: Schedule, atom: int, rate: float, count: int) -> float:
    """Roughly the error in one atom's gate from the samples that a step fills only in part.

    Turns by a and by b, played together and not in order, are wrong by up to a b / 4. A detuned
    turn that is spread over a whole sample is also played late or early, and so at the wrong phase.
    """
    turned: dict[int, list[tuple[Waveform, float]]] = defaultdict(list)
    blur = 0.0
    for turn in _turns(schedule, atom, rate):
        span = covered(turn, rate, count)
        for k in {span[0], span[-1]}:
            u = ((np.array([k, k + 1]) / rate - turn.start) / turn.duration).clip(0, 1)
            angle = math.tau * turn.rabi * turn.duration * abs(np.diff(turn.envelope.integral(u))[0])
            slip = math.pi * turn.detuning * (1 / rate - turn.duration * (u[1] - u[0]))
            # Pulses that start or end together are meant to be played together.
            others = sum(a for other, a in turned[k] if other.start != turn.start and other.end != turn.end)
            blur += angle * (others / 4 + min(slip, 2) / 2)
            turned[k].append((turn, angle))
    return blur


def _turns(schedule: Schedule, atom: int, rate: float) -> Iterator[Waveform]:
    """Each pulse or interaction on an atom as one waveform, with its rate of turning and its largest detuning.

    Each held sample that is off the grid counts as a pulse.
    """
    own = [tone for tone in schedule.tones if tone.line.atom == atom]
    for _, group in groupby(own, lambda tone: tone.pulse):
        tones = list(group)
        detuning = max(abs(tone.detuning_at(u)) for tone in tones for u in (0, 1))
        turn = tones[0]._replace(rabi=math.hypot(*(tone.rabi for tone in tones)), detuning=detuning)
        if is_held(turn.envelope) and not _is_held_on_grid(turn, rate):
            for left, right in pairwise(turn.envelope.knots):
                yield turn.cut(left, right)._replace(detuning=detuning)
        else:
            yield turn
    for waveform in schedule.waveforms:
        if waveform.transition is None:
            yield waveform._replace(rabi=float(np.ptp(waveform.line.shifts)))


def _hz(value: float, digits: int = 5) -> str:
    return units.show(value, "Hz", digits)
