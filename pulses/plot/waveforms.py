"""One line's I/Q waveform, and its spectrum beside the atom's transitions."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from pulses.devices.atom import pair_name
from pulses.devices.instrument import Instrument
from pulses.errors import InputError
from pulses.plot import style
from pulses.schedule import lower
from pulses.schedule.baseband import Channel, channels_of, plain_samples, sample_count
from pulses.schedule.predistortion import instrument_samples
from pulses.schedule.response import held_gain
from pulses.sequences.sequence import Sequence
from pulses.support import checks, units

_STAIRS = 1000  # more samples than this are drawn as a plain curve
_DENSE = 10_000
_BUSY = 30  # knots of a complex envelope, above which dots for the size would hide I and Q
_SAMPLES = 500_000  # that a plot without an instrument aims to stay below
_POINTS = 3000  # of a spectrum
_FLOOR = -80.0  # dB


class _Signal(NamedTuple):
    """I + iQ of one channel, from `start` seconds on."""

    channel: Channel
    rate: float
    start: float
    wave: np.ndarray


def iq(sequence: Sequence, *, line: str | None = None, ax: Axes | None = None) -> Axes:
    """Draw I, Q and their size against time: the instrument's samples if the sequence has one, or else the signal.

    Parameters
    ----------
    sequence : Sequence
    line : str, optional
        The drive line, named as in exports. By default it is the first that carries a tone.
    ax : Axes, optional

    Returns
    -------
    Axes

    Examples
    --------
    >>> sequence = ps.compile(ps.gates.walsh_hadamard(3), ps.Atom.load("transmon"))
    >>> ps.plot.iq(sequence).get_ylabel()
    'share of full scale'
    """
    signal = _signal(sequence, line, corrected=True)
    ax = style.axes(ax)
    edges = signal.start + np.arange(len(signal.wave) + 1) / signal.rate
    unit = style.time_axis(ax, edges[-1])
    ax.set_xlim(left=min(edges[0] / unit, ax.get_xlim()[0]))
    if sequence.instrument and len(signal.wave) <= _STAIRS:
        times, wave, drawstyle = edges / unit, np.append(signal.wave, signal.wave[-1]), "steps-post"
    else:
        times, wave, drawstyle = (edges[:-1] + edges[1:]) / (2 * unit), signal.wave, "default"
    # Where the cycles merge, I and Q show through each other, and only the highest sizes are drawn.
    every = 1 if len(wave) <= _DENSE else len(wave) // 300
    look: dict[str, Any] = {"drawstyle": drawstyle, "linewidth": 1.1, "alpha": 1 if every == 1 else 0.55}
    highest = np.maximum.reduceat(np.abs(wave), np.arange(0, len(wave), every))
    curves = [
        *ax.plot(times, wave.real, color=style.COLOURS[0], label="I", **look),
        *ax.plot(times, wave.imag, color=style.COLOURS[1], label="Q", **look),
        *ax.plot(times[::every], highest, ":", color="black", label="|I + iQ|", drawstyle=drawstyle),
    ]
    if any(tone.envelope.is_complex and len(tone.envelope.knots) > _BUSY for tone in signal.channel.tones):
        curves[-1].set(linestyle="-", linewidth=0.6, color="#555555", zorder=1)
        step: Any = "post" if drawstyle == "steps-post" else None
        ax.fill_between(times[::every], highest, step=step, color="#E8E8E8", linewidth=0, zorder=0)
    top = 1.08 * max(highest.max(), 1)
    ax.set_ylim(-top, top)
    for full_scale in (-1, 1):
        ax.axhline(full_scale, color=style.FAINT, linewidth=0.8, zorder=0)
    ax.set(ylabel="share of full scale", title=_title(signal.channel, sequence.instrument))
    style.side_legend(ax, curves)
    return ax


def spectrum(sequence: Sequence, *, line: str | None = None, ax: Axes | None = None) -> Axes:
    """Draw the size of a line's Fourier transform, with a mark at each transition that the line drives.

    With an instrument, what it really plays is drawn too, with the images that holding its samples makes.

    Parameters
    ----------
    sequence : Sequence
    line : str, optional
        The drive line, named as in exports. By default it is the first that carries a tone.
    ax : Axes, optional

    Returns
    -------
    Axes

    Examples
    --------
    >>> sequence = ps.compile(ps.gates.walsh_hadamard(3), ps.Atom.load("transmon"))
    >>> ps.plot.spectrum(sequence).get_xlabel()
    'distance from the lo (MHz)'
    """
    wanted = _signal(sequence, line, corrected=False)
    ax, channel, instrument = style.axes(ax), wanted.channel, sequence.instrument
    marks = {t.levels: channel.line.frequency(t) - channel.lo for t in channel.line.transitions}
    marks = {levels: offset for levels, offset in marks.items() if abs(offset) < wanted.rate / 4}
    width = max(3 / tone.duration + tone.rabi for tone in channel.tones)
    reach = [*marks.values(), *(offset for tone in channel.tones for offset in channel.offset_range(tone))]
    width = max(width, 0.1 * np.ptp(reach))
    borders = np.linspace(min(reach) - width, max(reach) + width, _POINTS + 1).clip(
        -wanted.rate / 2, wanted.rate / 2
    )
    sizes = {"wanted": _sizes(wanted, borders, None)}
    if instrument:
        sizes["played"] = _sizes(_signal(sequence, line, corrected=True), borders, instrument)
    unit, name = units.scale(np.abs(borders).max() / 3, "Hz")
    for k, (label, size) in enumerate(sizes.items()):
        decibels = 20 * np.log10(np.maximum(size / sizes["wanted"].max(), 1e-10))
        ax.plot(
            (borders[:-1] + borders[1:]) / (2 * unit),
            decibels,
            style.DASHES[k],
            color=style.COLOURS[k],
            label=label,
        )
    if instrument:
        style.side_legend(ax, list(ax.lines[-2:]))
    ax.set(xlim=borders[[0, -1]] / unit, ylim=(_FLOOR, 5), ylabel="amplitude against the peak (dB)")
    ax.set(xlabel=f"distance from the lo ({name})", title=_title(channel, instrument))
    _mark_transitions(ax, {pair_name(levels): offset / unit for levels, offset in marks.items()}, channel)
    return ax


def _signal(sequence: Sequence, line: str | None, corrected: bool) -> _Signal:
    """The instrument's samples if they are asked for and there is one, or else samples that are fine enough."""
    style.expect(sequence, Sequence, "a Sequence")
    schedule, instrument = lower(sequence), sequence.instrument
    channels = channels_of(schedule, instrument.lo if instrument else None)
    sounding = [channel.line.label for channel in channels if channel.tones]
    if not sounding:
        raise InputError("this sequence has no tone, and so no waveform to draw")
    label = sounding[0] if line is None else checks.choice(line, "line with a tone", sounding)
    row = [channel.line.label for channel in channels].index(label)
    channel = channels[row]
    if corrected and instrument:
        samples = instrument_samples(schedule, instrument)
    else:
        tones = max(channel.farthest(tone) + tone.rabi + 5 / tone.duration for tone in channel.tones)
        others = max(abs(channel.line.frequency(t) - channel.lo) for t in channel.line.transitions)
        fastest = max(channel.farthest(tone) + tone.rabi for tone in channel.tones)
        knots = max((len(tone.envelope.knots) - 1) / tone.duration for tone in channel.tones)
        rate = max(min(32 * max(tones, others, knots / 4), _SAMPLES / schedule.duration), 5 * fastest)
        samples, row = plain_samples([channel], rate, sample_count(schedule, rate)), 0
    return _Signal(channel, samples.rate, samples.first / samples.rate, samples.waves[row])


def _sizes(signal: _Signal, borders: np.ndarray, instrument: Instrument | None) -> np.ndarray:
    """The transform's largest size between each two frequencies, so that no narrow peak is lost."""
    length = max(4 * len(signal.wave), 2**17)
    transform = np.abs(np.fft.fft(signal.wave, length)) / signal.rate
    bins = np.round(borders * length / signal.rate).astype(int)
    every = np.arange(bins[0], bins[-1] + 1)
    sizes = transform[every % length]
    if instrument:
        sizes = sizes * np.abs(held_gain(instrument, every * signal.rate / length))
    return np.maximum.reduceat(sizes, bins[:-1] - bins[0])


def _mark_transitions(ax: Axes, places: dict[str, float], channel: Channel) -> None:
    """A line at each, and its name where there is room. Those that tones address are named first."""
    addressed = {pair_name(tone.tone_transition.levels) for tone in channel.tones}
    room = np.ptp(ax.get_xlim()) / 45
    named: list[float] = []
    for name, place in sorted(places.items(), key=lambda item: item[0] not in addressed):
        colour = "black" if name in addressed else "#777777"
        ax.axvline(place, color=colour, linewidth=0.7, linestyle=":", zorder=0)
        if all(abs(place - other) > room for other in named):
            named.append(place)
            ax.annotate(
                name,
                (place, 1),
                xycoords=("data", "axes fraction"),
                xytext=(0, 2),
                textcoords="offset points",
                ha="center",
                va="bottom",
                rotation=90,
                fontsize=8,
                color=colour,
            )
    ax.set_title(ax.get_title(), pad=10 + 5 * max(map(len, places), default=0))


def _title(channel: Channel, instrument: Instrument | None) -> str:
    by = f", on {instrument.name}" if instrument and instrument.name != Instrument.name else ""
    return style.plain(f"line {channel.line.label}, lo {units.show(channel.lo, 'Hz', 10)}{by}")
