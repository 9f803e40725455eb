"""A sequence against time, with a lane for each driven transition."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from pulses.devices.atom import pair_name
from pulses.plot import style
from pulses.plot.traces import Trace, detunings_of, overlap_sums, stretches, trace_of
from pulses.schedule import Schedule, Waveform, lower
from pulses.schedule.waveform import cycle_angle
from pulses.sequences.envelope import is_held, peak_and_rms
from pulses.sequences.listing import sideband_name, summary
from pulses.sequences.sequence import Sequence, checked_sequence
from pulses.support import units

FILL = 0.8  # the part of its lane that an atom's highest Rabi frequency takes
TICK_ROOM = 11  # points between the ticks of a lane's scale, at least
WIDE = 0.12  # a tone that lasts for this part of the time axis has room for its own detuning
HATCH = "///"


@dataclass(frozen=True)
class Lane:
    """The tones that one line plays on one transition or sideband, and their sum wherever they overlap."""

    atom: int
    name: str
    tones: list[Waveform]
    traces: list[Trace]
    sums: list[Trace]

    @property
    def peak(self) -> float:
        """The highest Rabi frequency, in Hz."""
        return max(trace.peak for trace in self.traces + self.sums)

    @property
    def is_free(self) -> bool:
        """Whether it holds only free waveforms, which drive a whole line: complex or held samples."""
        return all(map(_is_free, self.tones))

    @property
    def scale_group(self) -> tuple[int, str | None]:
        """Lanes with the same share one scale."""
        return self.atom, self.tones[0].line.name if self.is_free else None


def sequence(sequence: Sequence, *, ax: Axes | None = None) -> Axes:
    """Each tone against time: the height is the size of its Rabi frequency, and the colour its phase.

    Both include DRAG and a complex envelope. A detuned or chirped tone is hatched, and its detuning is
    written out; its colour leaves out the phase that the detuning adds during the pulse. Where tones overlap
    in one lane, a dashed curve is their sum, unless they beat too fast to draw. One atom's lanes share the
    scale on the right, but complex or held samples have a scale for each line, and their peak and rms
    as shares of its full scale. Each red or blue sideband has a lane of its own, with detunings from that sideband.
    The closing frame is not drawn: `print(sequence)` lists it.

    Parameters
    ----------
    sequence : Sequence
    ax : Axes, optional
        By default, those of a new figure. Plots that share an x axis share its unit of time.

    Returns
    -------
    Axes

    Examples
    --------
    >>> pulse = ps.Pulse(2e-6, [ps.Tone((0, 2), 10e6, detuning=-1e9)], "blackman")
    >>> ax = ps.plot.sequence(ps.Sequence(ps.Atom.load("lambda"), [pulse]))
    >>> ax.get_title()
    '1 pulse in 2 µs on lambda'
    """
    schedule = lower(checked_sequence(sequence))
    lanes = _lanes(schedule)
    interactions = _interactions(schedule)
    rows = len(lanes) + bool(interactions)
    ax = style.axes(ax, 8, float(np.interp(rows, [2, 12, 120, 200], [2.8, 6.5, 17, 24])))
    size = style.time_axis(ax, schedule.duration)
    ax.set_ylim(max(rows, 1) - 0.5, -0.5)
    for row in range(1, rows, 2):
        ax.axhspan(row - 0.5, row + 0.5, color="#F4F4F4", linewidth=0, zorder=0)
    room = 72 * ax.bbox.height / ax.figure.dpi / max(rows, 1)  # for each lane, in points
    names = [_lane_label(lane, "\n" if room > 2 * TICK_ROOM else ", ") for lane in lanes]
    for row, lane in enumerate(lanes):
        if lane.is_free and not lane.sums and room > 3 * TICK_ROOM:
            names[row] += f"\n{_shares(lane)}"
    if interactions:
        bars = (np.array(interactions) / size).tolist()
        ax.broken_barh(bars, (len(lanes) - 0.3, 0.6), color=style.COLOURS[2], gid="interaction")
        names.append("interaction,\nalways on" if schedule.device.static.any() else "interaction")
    if lanes:
        scales = [
            max(other.peak for other in lanes if other.scale_group == lane.scale_group) for lane in lanes
        ]
        _draw_tones(ax, lanes, scales, size)
        _draw_scales(ax, scales, room)
        if room > 2 * TICK_ROOM:
            _write_detunings(ax, lanes, size)
        _draw_key(ax, lanes)
    style.label_ticks(ax, ax.yaxis, range(rows), names)
    duration = units.show(schedule.duration, "s")
    title = summary(sequence).replace(duration, style.typeset(duration), 1)
    if title.endswith(" atom") and all(
        atom.name == "atom" for atom in sequence.atom.atoms
    ):  # the default name
        title = title.removesuffix(f" on {sequence.atom.name}")
    ax.set_title(style.plain(title), fontsize=10)
    return ax


def _lanes(schedule: Schedule) -> list[Lane]:
    groups: dict[tuple[int, int, int, str, tuple[int, ...]], list[Waveform]] = {}
    for tone in schedule.tones:
        if tone.rabi:
            levels = tone.tone_transition.levels
            key = (tone.line.atom or 0, max(levels), min(levels), tone.line.name, tone.sideband)
            groups.setdefault(key, []).append(_from_its_sideband(tone, schedule))
    atoms, lanes = schedule.device.atoms, []
    for (atom, *_), tones in sorted(groups.items()):
        tones.sort(key=lambda tone: -tone.rabi)  # so that no tone hides a weaker one
        name = style.transition_name(atoms[atom], tones[0].tone_transition)
        if len(atoms[atom].lines) > 1 and all(map(_is_free, tones)):
            name = f"{pair_name(tones[0].tone_transition.levels)} {style.plain(tones[0].line.name, 20)}"
        if tones[0].sideband:
            name += f" {sideband_name(tones[0].sideband)}"
        if len(atoms) > 1:
            name = f"atom {atom}: {name}"
        lanes.append(Lane(atom, name, tones, list(map(trace_of, tones)), overlap_sums(tones)))
    return lanes


def _from_its_sideband(tone: Waveform, schedule: Schedule) -> Waveform:
    """The tone with its phase and detuning as they were written. A schedule counts them from the carrier."""
    if not tone.sideband:
        return tone
    shift = sum(
        count * mode.frequency for count, mode in zip(tone.sideband, schedule.device.modes, strict=True)
    )
    phase = tone.phase if tone.running else tone.phase - cycle_angle(shift, tone.start)
    return tone._replace(detuning=tone.detuning - shift, phase=phase)


def _is_free(tone: Waveform) -> bool:
    return tone.envelope.is_complex or is_held(tone.envelope)


def _shares(lane: Lane) -> str:
    """The peak of a lane's free waveforms, and their rms while they play, against the line's full scale."""
    sizes = [t.amplitude * np.array(peak_and_rms(t.envelope, t.drag / t.duration)) for t in lane.tones]
    peaks, rms = np.array(sizes).T
    power = np.average(rms**2, weights=[tone.duration for tone in lane.tones])
    return f"peak {peaks.max():.0%}, rms {math.sqrt(power):.0%}"


def _interactions(schedule: Schedule) -> list[tuple[float, float]]:
    """The start and duration of each time for which a pair interacts."""
    if schedule.device.static.any():
        return [(0.0, schedule.duration)]
    return [(wave.start, wave.duration) for wave in schedule.waveforms if wave.transition is None]


def _lane_label(lane: Lane, gap: str) -> str:
    detunings = [detuning for tone in lane.tones for detuning in detunings_of(tone)]
    if not any(detunings):
        return lane.name
    if len(set(map(detunings_of, lane.tones))) == 1:
        return lane.name + gap + style.detuning_text(*detunings_of(lane.tones[0]), swept=True)
    return lane.name + gap + style.detuning_text(min(detunings), max(detunings), digits=3)


def _heights(rabi: np.ndarray, row: int, scale: float) -> np.ndarray:
    """Where Rabi frequencies lie in a lane. The y axis points down."""
    return row + 0.5 - FILL * np.abs(rabi) / scale


def _outline(trace: Trace, row: int, scale: float, size: float) -> np.ndarray:
    """A shape that stands on its lane's floor."""
    times = np.pad(trace.times, 1, mode="edge") / size
    return np.column_stack([times, _heights(np.pad(trace.rabi, 1), row, scale)])


def _draw_tones(ax: Axes, lanes: list[Lane], scales: list[float], size: float) -> None:
    fills, phases = [], []
    resonant: list[np.ndarray] = []
    detuned: list[np.ndarray] = []
    for row, (lane, scale) in enumerate(zip(lanes, scales, strict=True)):
        for tone, trace in zip(lane.tones, lane.traces, strict=True):
            (detuned if any(detunings_of(tone)) else resonant).append(_outline(trace, row, scale, size))
            for stretch, phase in stretches(trace):
                fills.append(_outline(stretch, row, scale, size))
                phases.append(phase)
        for total in lane.sums:
            ax.plot(total.times / size, _heights(total.rabi, row, scale), "k--", linewidth=1.2, gid="sum")
    crowded = len(lanes) > 40 or max(len(lane.tones) for lane in lanes) > 40
    pen: dict[str, Any] = {"facecolor": "none", "edgecolor": style.INK, "linewidth": 0.15 if crowded else 0.5}
    colours: dict[str, Any] = {"array": phases, "cmap": style.PHASES, "clim": (-np.pi, np.pi)}
    for shapes in (
        PolyCollection(fills, gid="phases", linewidth=0, antialiased=False, **colours),
        PolyCollection(
            detuned, gid="hatching", hatch=HATCH, facecolor="none", edgecolor="white", linewidth=0
        ),
        PolyCollection(resonant + detuned, gid="tones", **pen),
    ):
        ax.add_collection(shapes, autolim=False)
    ax.set_ylabel("transition")
    style.phase_bar(ax, "phase (rad)", shrink=min(1, 30 / len(lanes)), pad=0.04)


def _draw_scales(ax: Axes, scales: list[float], room: float) -> None:
    """Round ticks in each lane or, where the lanes are too low for that, one at the top of each."""
    steps = min(math.floor(FILL * room / TICK_ROOM), 4)
    heights, labels = [], []
    for row, scale in enumerate(scales):
        ticks = np.array([scale])
        if steps > 1:
            ticks = np.asarray(MaxNLocator(steps, steps=[1, 2, 2.5, 4, 5, 10]).tick_values(0, scale))
            below_next_floor = (1 - FILL * ticks / scale) * room > 0.8 * TICK_ROOM
            ticks = ticks[below_next_floor & (ticks <= 1.001 * scale)]
        if not ticks.any():
            ticks = np.array([scale])
        heights += _heights(ticks, row, scale).tolist()
        labels += [units.show(tick, "Hz", 3) if tick else "0" for tick in ticks]
    if len(scales) <= 40:
        ax.hlines(heights, 0, 1, "#DDDDDD", linewidth=0.5, zorder=0.5, transform=ax.get_yaxis_transform())
    right = ax.secondary_yaxis("right")
    right.set_ylabel("Rabi frequency" if "0" in labels else "Rabi frequency, from 0 in each lane")
    style.label_ticks(ax, right.yaxis, heights, labels)
    right.tick_params(labelsize=min(8, right.get_yticklabels()[0].get_fontsize()))


def _write_detunings(ax: Axes, lanes: list[Lane], size: float) -> None:
    """In a lane whose tones differ in detuning, give those that have room their own."""
    box = {"facecolor": "white", "edgecolor": "none", "alpha": 0.85, "pad": 1}
    for row, lane in enumerate(lanes):
        if len(set(map(detunings_of, lane.tones))) == 1:
            continue
        texts: dict[float, list[str]] = {}
        for tone in lane.tones:
            if any(detunings_of(tone)) and tone.duration / size > WIDE * ax.get_xlim()[1]:
                middle = (tone.start + tone.duration / 2) / size
                texts.setdefault(middle, []).append(style.detuning_text(*detunings_of(tone), swept=True))
        for middle, lines in texts.items():
            ax.text(middle, row + 0.45, "\n".join(lines), ha="center", va="bottom", size=7, bbox=box)


def _draw_key(ax: Axes, lanes: list[Lane]) -> None:
    handles: list[Patch | Line2D] = []
    if any(any(detunings_of(tone)) for lane in lanes for tone in lane.tones):
        handles.append(Patch(facecolor="#777777", edgecolor="white", hatch=HATCH, label="detuned"))
    if any(lane.sums for lane in lanes):
        handles.append(Line2D([], [], color="black", linestyle="--", linewidth=1.2, label="sum"))
    if handles:
        ax.legend(handles=handles, loc="lower left", bbox_to_anchor=(1, 1), fontsize=8, frameon=False)
