"""A pair whose coupling stays on: count the phases that gather during the pulses.

The waits and the virtual phases are diagonal, and commute with the coupling. So each stage's pulses are propagated
once, with the coupling on, and the diagonal gates between them are then fitted to the target. What is left is the
part of the error that no phase can undo: the coupling also detunes the pulses.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pulses.control.propagator import Operators, Propagator
from pulses.devices.device import local_frames
from pulses.devices.pair import Pair
from pulses.schedule import Waveform
from pulses.schedule.lowering import lower
from pulses.sequences.sequence import Sequence
from pulses.sequences.steps import Parallel

_SLICES = 16  # of each pulse


class Stage(NamedTuple):
    """Pulses on both atoms, then a frame for each atom, and then `wait` seconds of interaction."""

    pulses: Parallel
    frames: list[np.ndarray]
    wait: float
    notes: tuple[str, ...] = ()


def fit_phases(
    pair: Pair, stages: list[Stage], encoding: tuple[int, ...], target: np.ndarray, free: str
) -> tuple[list[Stage], float]:
    """Stages with the waits and frames that come closest to `target`, and their infidelity under `rwa`.

    The frames that may change are "all", the "closing" ones or "none"; with "nothing" the waits stay too. For "all",
    the first stage must have no pulses, so that its frames come before all others. A stage with no wait gets none.
    """
    from scipy.optimize import minimize

    levels = _levels_in_use(pair, stages, encoding)
    joint = (levels[0][:, None] * pair.atoms[1].n + levels[1]).ravel()
    shifts, places = pair.static[joint], np.searchsorted(joint, encoding)
    scale = np.abs(shifts).max()
    # The phase on each joint level, for one radian of the wait and of each atom's frame.
    sizes = len(levels[0]), len(levels[1])
    effects = np.vstack(
        [-shifts / scale, np.repeat(np.eye(sizes[0]), sizes[1], 1), np.tile(np.eye(sizes[1]), sizes[0])]
    )
    propagators = [_propagate(pair, stage, levels, shifts) for stage in stages]
    inputs = np.eye(len(joint))[:, places]

    def overlap(x: np.ndarray) -> tuple[complex, np.ndarray]:
        """Tr(G^dagger M) / n, and its derivatives by x."""
        phases = np.exp(1j * x.reshape(len(stages), -1) @ effects)
        states = [inputs]
        for phase, propagator in zip(phases, propagators, strict=True):
            states.append(phase[:, None] * (propagator @ states[-1]))
        wanted, slopes = inputs @ target.conj() / len(target), []
        for phase, propagator, state in zip(phases[::-1], propagators[::-1], states[::-1], strict=False):
            slopes.append((wanted * state).sum(axis=1))
            wanted = propagator.T @ (phase[:, None] * wanted)
        return complex(slopes[0].sum()), (1j * np.array(slopes[::-1]) @ effects.T).ravel()

    def infidelity(x: np.ndarray) -> tuple[float, np.ndarray]:
        value, slope = overlap(x)
        return 1 - abs(value) ** 2, -2 * (value.conjugate() * slope).real

    start, bounds = [], []
    for stage in stages:
        start += [2 * np.pi * scale * stage.wait, *np.zeros(sum(sizes))]
        movable = free == "all" or (free == "closing" and stage is stages[-1])
        bounds += [(0, None if stage.wait else 0), *[(None, None) if movable else (0, 0)] * sum(sizes)]
    x = np.array(start)
    if free != "nothing" and any(low != high or low is None for low, high in bounds):
        options = {"maxiter": 300, "ftol": 1e-13, "gtol": 1e-9}
        x = minimize(infidelity, x, method="L-BFGS-B", jac=True, bounds=bounds, options=options).x
    value, rows = overlap(x)[0], x.reshape(len(stages), -1).copy()
    if free in ("all", "closing"):
        rows[-1, 1 : 1 + sizes[0]] -= np.angle(value)
    fitted = []
    for stage, row in zip(stages, rows, strict=True):
        frames = [frame.copy() for frame in stage.frames]
        for frame, used, angles in zip(frames, levels, np.split(row[1:], sizes[:1]), strict=True):
            frame[used] += angles
        fitted.append(stage._replace(frames=frames, wait=float(row[0] / (2 * np.pi * scale))))
    return fitted, 1 - abs(value) ** 2


def infidelity_with_coupling(sequence: Sequence) -> float:
    """That of a compiled gate under `rwa`, on a pair whose coupling is always on."""
    pair = sequence.atom
    assert isinstance(pair, Pair)
    assert sequence.target is not None
    no_frames = [np.zeros(atom.n) for atom in pair.atoms]
    stages = [
        Stage(step, no_frames, 0.0)
        if isinstance(step, Parallel)
        else Stage(Parallel(), no_frames, step.duration)
        for step in sequence.steps
    ]
    stages.append(Stage(Parallel(), local_frames(pair, sequence.frame), 0.0))
    return fit_phases(pair, stages, sequence.encoding, sequence.target, free="nothing")[1]


def _levels_in_use(pair: Pair, stages: list[Stage], encoding: tuple[int, ...]) -> list[np.ndarray]:
    """For each atom, the levels that are encoded or driven."""
    used = [set(part.tolist()) for part in np.divmod(encoding, pair.atoms[1].n)]
    for stage in stages:
        for tone in lower(Sequence(pair, [stage.pulses])).tones:
            used[tone.line.atom or 0].update(tone.tone_transition.levels)
    return [np.array(sorted(levels)) for levels in used]


def _propagate(pair: Pair, stage: Stage, levels: list[np.ndarray], shifts: np.ndarray) -> np.ndarray:
    """A stage under `rwa`, without its wait. The coupling acts half before each slice of time, and half after."""
    tones = lower(Sequence(pair, [stage.pulses])).tones
    times = np.unique(
        [0.0, *(time for tone in tones for time in np.linspace(tone.start, tone.end, _SLICES + 1))]
    )
    first, second = (
        _slices([tone for tone in tones if tone.line.atom == atom], used, times)
        for atom, used in enumerate(levels)
    )
    total = np.eye(len(shifts), dtype=complex)
    for step, on_first, on_second in zip(np.diff(times), first, second, strict=True):
        half = np.exp(-1j * np.pi * step * shifts)[:, None]
        turned = (on_first @ (half * total).reshape(len(on_first), -1)).reshape(
            len(on_first), len(on_second), -1
        )
        total = half * (on_second @ turned).reshape(total.shape)
    frame = np.add.outer(*(frame[used] for frame, used in zip(stage.frames, levels, strict=True))).ravel()
    return np.exp(1j * frame)[:, None] * total


def _slices(tones: list[Waveform], levels: np.ndarray, times: np.ndarray) -> np.ndarray:
    """The propagators of one atom's tones on its `levels`, from each of `times` to the next."""
    angles = np.zeros((len(times) - 1, 1, len(tones)), complex)
    for k, tone in enumerate(tones):
        u = np.clip((times - tone.start) / tone.duration, 0, 1)
        areas = np.pi * tone.rabi * tone.duration * np.diff(tone.envelope.integral(u))
        angles[:, 0, k] = areas * np.exp(1j * tone.phase_at((u[:-1] + u[1:]) / 2))
    pairs = np.searchsorted(levels, [tone.tone_transition.levels for tone in tones])
    return Propagator(Operators.between(len(levels), pairs), angles).slices[:, 0]
