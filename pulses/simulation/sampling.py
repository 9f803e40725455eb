"""The times at which a state's history is sampled."""

from __future__ import annotations

import numpy as np

from pulses.schedule import Schedule, Waveform
from pulses.schedule.segments import all_segments

_SAMPLES = 400  # spread over the whole sequence
_LEAST = 24  # in a pulse, however brief
_PER_CYCLE = 24
_MOST = 2000  # in a pulse, however many Rabi cycles it has


def sample_times(schedule: Schedule) -> np.ndarray:
    """Times from the beginning to the end that hold every step's boundaries and resolve every Rabi cycle."""
    begin, total = schedule.begin, schedule.duration - schedule.begin
    if not total:
        return np.zeros(1)
    segments = all_segments(schedule)
    least = _LEAST if sum(bool(segment.waveforms) for segment in segments) < 100 else 4
    grids = [np.array([wait.start for wait in schedule.waits])]
    for segment in segments:
        count = _SAMPLES * segment.duration / total
        if segment.waveforms:
            rate = np.linalg.norm([_rates(w, schedule) for w in segment.waveforms if w.transition])
            count = max(count, least, min(_PER_CYCLE * rate * segment.duration, _MOST))
        grids.append(np.linspace(segment.start, segment.start + segment.duration, 1 + int(np.ceil(count))))
    times = np.unique(np.concatenate(grids))
    times = times[np.diff(times, append=np.inf) > 1e-13 * total]
    return np.concatenate([[begin], times[1:-1], [schedule.duration]])


def _rates(tone: Waveform, schedule: Schedule) -> tuple[float, float]:
    """A tone's Rabi frequency and detuning. On a sideband they are about that sideband's own."""
    rabi, detuning = tone.rabi, tone.detuning
    for quanta, mode in zip(tone.sideband, schedule.device.modes, strict=False):
        rabi *= (abs(mode.kick(tone.line.atom or 0, tone.line.name)) * (mode.mean + 1) ** 0.5) ** abs(quanta)
        detuning -= quanta * mode.frequency
    return rabi, detuning
