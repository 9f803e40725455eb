"""Control errors, as functions from a schedule to a schedule.

Swept errors and a shot's noise are added up first, and then applied here, once. The difference between the described
atom and the true one is in the schedule already, as each tone's `drift` and the `level_errors`.

An error that changes during a shot is held at its mean in each slice of time. The phase that it gathers by the end
of a slice is then exact, so a wait of any length needs only one.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from pulses.devices.device import SHIFTING, photons_of, shift_lines
from pulses.errors import InputError
from pulses.schedule.lowering import Schedule
from pulses.schedule.waveform import SQUARE, Waveform, cycle_angle
from pulses.sequences.steps import starting_phase


class ControlErrors(NamedTuple):
    """Control errors: numbers, or arrays with an entry for each member of a batch."""

    amplitude: Any = 0.0  # fraction of every Rabi frequency
    detuning: Any = 0.0  # Hz, of every line's oscillator
    timing: Any = 0.0  # fraction of every duration
    field: Any = 0.0  # tesla
    offset: Any = 0.0  # Hz, of every line's oscillator, in the frame of those oscillators

    @property
    def shifting(self) -> dict[str, Any]:
        """Those that only move the levels, by name, unless they are zero."""
        return {
            source: getattr(self, source) for source in SHIFTING if np.count_nonzero(getattr(self, source))
        }


NO_ERRORS = ControlErrors()


def check_oscillator_frame(schedule: Schedule) -> None:
    """Refuse an `offset` if no frame turns with all the oscillators: where a tone closes a loop that gains photons."""
    atoms = schedule.device.atoms
    photons = [photons_of(atom) for atom in atoms]
    for tone in schedule.sampled_tones or schedule.tones:
        number, (a, b) = tone.line.atom or 0, tone.tone_transition.levels
        if tone.rabi and photons[number][b] != photons[number][a] + 1:
            raise InputError(
                f"an offset is scored in the frame of the oscillators, but there is no such frame here: the driven "
                f"transition {a}-{b} of {atoms[number].name!r} closes a loop of transitions that gains photons. "
                "Use detuning, which is scored against the levels, or an atom without that loop"
            )


def with_errors(schedule: Schedule, offsets: ControlErrors, head_start: Any = 0.0) -> Schedule:
    """A batch with a member for each entry of `offsets`. A schedule that is a batch already must be of that size.

    `head_start` is the phase of every oscillator at t = 0, in radians.
    """
    waveforms = []
    for waveform in schedule.waveforms:
        delay = waveform.start * offsets.timing
        # An oscillator that is off has been gathering phase since the sequence began.
        gathered = head_start + cycle_angle(offsets.detuning, waveform.start + delay)
        waveforms.append(_with_errors(waveform, offsets, delay, gathered + _late_phase(waveform, delay)))
    delays = schedule.begin * offsets.timing, schedule.duration * offsets.timing
    added = {source: schedule.shifting.get(source, 0.0) + x for source, x in offsets.shifting.items()}
    return replace(_with_ends_delayed(schedule, waveforms, *delays), shifting=schedule.shifting | added)


def with_mean_errors(schedule: Schedule, integrals: Callable[[np.ndarray], np.ndarray]) -> Schedule:
    """A batch whose members each have their own times, and are one slice of errors that drift.

    `integrals` takes times (members, times), and gives each error's integral from t = 0, as (errors, members, times).
    """
    ends = np.empty((schedule.batch, 2))
    ends[:, 0], ends[:, 1] = schedule.begin, schedule.duration
    before, after = np.moveaxis(integrals(ends), 2, 0)
    means = ControlErrors(*((after - before) / (ends[:, 1] - ends[:, 0])))
    # An oscillator begins with the phase that it has really gathered, and not with what its mean would have.
    return with_errors(
        schedule, means, math.tau * (ControlErrors(*before).detuning - means.detuning * ends[:, 0])
    )


def with_traces(schedule: Schedule, edges: np.ndarray, traces: ControlErrors) -> Schedule:
    """A batch from a single schedule. Each error in `traces` has a row for each shot and a column for each slice.

    The slices' `edges` must include all the schedule's breakpoints. Constant traces act as `with_errors` does.
    """
    widths, stretch = np.diff(edges), 1 + traces.timing
    delay = running_integral(edges, traces.timing)
    gathered = math.tau * running_integral(edges, traces.detuning * stretch)
    waveforms = []
    for whole in schedule.waveforms:
        first, last = _nearest(edges, whole.start), _nearest(edges, whole.end)
        own = _late_phase(whole, delay[:, first])
        for k, piece in enumerate(_pieces(whole, edges[first : last + 1]), first):
            errors = ControlErrors(*(trace[:, k] for trace in traces))
            waveforms.append(_with_errors(piece, errors, delay[:, k], gathered[:, k] + own))
            # A detuned tone gathers more phase in a stretched slice.
            own = own + math.tau * piece.detuning * piece.duration * errors.timing
    for source, trace in traces.shifting.items():
        waveforms += [
            Waveform(line, None, edges[k] + delay[:, k], width * stretch[:, k], SQUARE, trace[:, k])
            for k, width in enumerate(widths)
            for line in shift_lines(schedule.device, source)
        ]
    return _with_ends_delayed(schedule, waveforms, delay[:, 0], delay[:, -1])


def running_integral(edges: np.ndarray, trace: np.ndarray) -> np.ndarray:
    """Each shot's integral of a trace, from t = 0 to each edge. A played schedule begins before t = 0."""
    widths = np.diff(edges)
    before_zero = trace @ np.clip(-edges[:-1], 0, widths)
    return np.cumsum(np.hstack([-before_zero[:, None], widths * trace]), axis=1)


def mean_oscillation(frequencies: np.ndarray, edges: np.ndarray, precision: Any = float) -> np.ndarray:
    """The mean of exp(2 pi i f t) in each slice, with shape (frequencies, slices) after any other axes of `edges`."""
    column = frequencies[:, None]
    cycles = column * (edges[..., None, 1:] + edges[..., None, :-1]) / 2
    angles = math.tau * (cycles - np.rint(cycles)).astype(precision)
    means = np.sinc((column * np.diff(edges)[..., None, :]).astype(precision))
    return means * np.cos(angles) + 1j * (means * np.sin(angles))


def _with_errors(waveform: Waveform, errors: ControlErrors, delay: Any, turn: Any) -> Waveform:
    """A waveform that starts late by `delay`, with its phase turned by `turn`.

    A stretched chirp sweeps the same frequencies, and so more slowly.
    """
    stretch = 1 + errors.timing
    times = {"start": waveform.start + delay, "duration": waveform.duration * stretch}
    if waveform.transition is None:
        return waveform._replace(**times)
    return waveform._replace(
        **times,
        chirp=waveform.chirp / stretch,
        rabi=waveform.rabi * (1 + errors.amplitude),
        phase=starting_phase(waveform, waveform.start) + turn,
        detuning=waveform.detuning + errors.detuning,
        running=False,
    )


def _late_phase(waveform: Waveform, delay: Any) -> Any:
    """What a tone gains by starting late, if its oscillator runs from t = 0 at another frequency than the atom."""
    return math.tau * (waveform.detuning if waveform.running else waveform.drift) * delay


def _with_ends_delayed(schedule: Schedule, waveforms: list[Waveform], first: Any, last: Any) -> Schedule:
    return replace(
        schedule,
        waveforms=tuple(waveforms),
        begin=schedule.begin + first,
        duration=schedule.duration + last,
        frame=schedule.frame - math.tau * last[:, None] * schedule.level_errors,
        batch=len(last),
    )


def _nearest(edges: np.ndarray, time: float) -> int:
    after = min(max(int(np.searchsorted(edges, time)), 1), len(edges) - 1)
    return after if edges[after] - time < time - edges[after - 1] else after - 1


def _pieces(whole: Waveform, edges: np.ndarray) -> Iterator[Waveform]:
    fractions = [0.0, *((edges[1:-1] - whole.start) / whole.duration).tolist(), 1.0]
    for k in range(len(edges) - 1):
        yield whole.cut(fractions[k], fractions[k + 1])
