"""Calibration on a trap: carrier pulses as on ions at rest, and Molmer-Sorensen pulses with their modes.

A Molmer-Sorensen pulse has five numbers: each ion's Rabi frequency, each ion's common detuning, which follows the light
shift, and the gap. Virtual phases before and after it take up the other levels' light shifts. Levenberg-Marquardt fits
these with the pulse's own mode alone. The other modes enter as the difference that they make at the optimum.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from pulses.calibration.request import Request, Stop
from pulses.calibration.validation import decoherence
from pulses.control.ensemble import global_phases
from pulses.devices.device import joint_frame, local_encodings
from pulses.devices.noise import decoheres, with_thermal_noise
from pulses.devices.trap import Trap, warm_ion
from pulses.errors import InputError, PulsesWarning, warn
from pulses.schedule import lower
from pulses.sequences.actual_device import aim_in_other_phases, written_out
from pulses.sequences.frames import add_frames, after_frames
from pulses.sequences.playable import peak_load
from pulses.sequences.records import Calibration, claims_after_change
from pulses.sequences.retiming import lasting_steps
from pulses.sequences.sequence import Sequence
from pulses.sequences.steps import Delay, Parallel, Pulse, Step, quanta_of, wrapped
from pulses.sequences.time_shift import stop_running
from pulses.sequences.timing import placed_pulses
from pulses.simulation.conditions import Conditions, checked_conditions
from pulses.simulation.evolution import Evolution
from pulses.simulation.motion.truncation import truncate
from pulses.simulation.noise.means import mean_scores
from pulses.simulation.noise.shots import check_shots, plan_shots
from pulses.support.least_squares import least_squares
from pulses.support.progress import progress_bar

_SETTINGS = 5
_STEP = 1e-3  # of a setting, for its derivative
_ACCURACY = 1e-5  # of the simulations
_ROUGH = 1e-4  # of a check with several modes, which would otherwise take minutes
_THERMAL_REST = 0.03  # the Fock states beyond this weight are left out of the fit, though not of the check
_CARRIER_TOLERANCE = 3e-6  # far below what the motion leaves
_CORRECTIONS = 1  # rounds in which the other modes are simulated
_ITERATIONS = 12

# Calibrates a sequence on one ion at rest, with some of the user's keywords changed, and leaves it no record.
Calibrate = Callable[..., Sequence]


def calibrate_on_trap(sequence: Sequence, request: Request, calibrate: Calibrate) -> Sequence:
    """See `calibrate`. Every figure of the record is simulated on the trap itself."""
    trap = sequence.atom
    assert isinstance(trap, Trap)
    if sequence.calibration and sequence.calibration.free_waveforms:
        raise InputError(
            "free waveforms are retuned without a trap's motion: calibrate them on the ions at rest, and see what "
            "the motion costs with on(trap)"
        )
    at_rest: list[Calibration] = []

    def calibrate_at_rest(part: Sequence, **changes: Any) -> Sequence:
        tuned = calibrate(part, **changes)
        assert tuned.calibration is not None
        at_rest.append(tuned.calibration)
        return tuned.replace(calibration=None)

    sequence = written_out(sequence)
    before = _infidelity(sequence, request.model, request.engine)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "calibration missed|this sequence was calibrated", PulsesWarning)
        tuned = (_one_ion if len(trap.atoms) == 1 else _two_ions)(sequence, trap, request, calibrate_at_rest)
    after = _infidelity(tuned, request.model, request.engine)
    if request.robust is None and after + _decay(tuned, request) >= before + _decay(sequence, request):
        tuned, after = sequence, before
    elsewhere = _elsewhere(tuned, request) if request.portable else None
    reason, remedy = _why_it_stopped(after, request, at_rest)
    record = Calibration(
        request.model,
        portable=elsewhere is not None and elsewhere <= max(request.tolerance, 4 * after),
        infidelity=after,
        elsewhere=elsewhere,
        tolerance=None if reason == Stop.LEAST_TOTAL.reason else request.tolerance,
        engine=request.engine or "native",
        duration=tuned.duration,
        initial_infidelity=before,
        initial_duration=sequence.duration,
        reason=reason,
    )
    if remedy:
        warn(f"calibration missed the tolerance {request.tolerance:g}. {record.note} {remedy}")
    return tuned.replace(calibration=record, robustness=tuned.robustness)


def _why_it_stopped(infidelity: float, request: Request, at_rest: list[Calibration]) -> tuple[str, str]:
    """The reason, and any remedy. The motion is blamed only if the pulses `at_rest` leave less than half."""
    if any(record.reason == Stop.LEAST_TOTAL.reason for record in at_rest):
        return Stop.LEAST_TOTAL.reason, ""
    if infidelity <= request.tolerance:
        return "the tolerance was reached", ""
    misses = [record.infidelity or 0.0 for record in at_rest]
    if sum(misses) > infidelity / 2 and max(misses) > request.tolerance:
        reason = f"even for an ion at rest, {at_rest[int(np.argmax(misses))].reason}"
        return reason, "Give it more effort, a larger max_stretch or a looser tolerance"
    return "the rest is the ions' motion", "Cool the modes, or compile slower pulses"


def _decay(sequence: Sequence, request: Request) -> float:
    """The infidelity that one ion's decay and dephasing add, if the request counts them."""
    ion = sequence.atom.atoms[0]
    if not (request.noise and decoheres(ion)):
        return 0.0
    return decoherence(sequence.replace(calibration=None).on(ion), request.model)


def _infidelity(sequence: Sequence, model: str, engine: str | None) -> float:
    accuracy = _ACCURACY if len(sequence.atom.modes) == 1 else _ROUGH
    conditions = checked_conditions(sequence.atom, model, engine or "native", False, accuracy)
    shots = plan_shots(conditions.schedule_of(sequence), conditions)
    check_shots(shots)
    with progress_bar("checking") as advance:
        return mean_scores(sequence, shots, advance)[0].infidelity.item()


def _elsewhere(sequence: Sequence, request: Request) -> float:
    """After one random wait and frame, which the target takes in."""
    rng, device = np.random.default_rng([request.seed, 1]), sequence.atom
    frames = [rng.uniform(-np.pi, np.pi, atom.n) for atom in device.atoms]
    turns = np.exp(-1j * joint_frame(frames)[list(sequence.encoding)])
    aim = aim_in_other_phases(sequence, turns)
    steps = [Delay(rng.uniform(0, sequence.duration)), *after_frames(sequence.steps, frames)]
    moved = Sequence(device, steps, frame=sequence.frame, encoding=sequence.encoding, **aim)
    return _infidelity(moved, request.drive_model, "native")


def _one_ion(sequence: Sequence, trap: Trap, request: Request, calibrate: Calibrate) -> Sequence:
    if any(tone.sideband for pulse in sequence.pulses for tone in pulse.tones):
        raise InputError(
            "on one ion, calibrate tunes carrier pulses only, and this sequence has a sideband tone"
        )
    robust = request.robust and with_thermal_noise(request.robust, trap)
    tuned = calibrate(sequence.on(warm_ion(trap, 0)).replace(calibration=None), robust=robust)
    return tuned.on(trap)


def _two_ions(sequence: Sequence, trap: Trap, request: Request, calibrate: Calibrate) -> Sequence:
    unusable = {
        "noise=True": request.noise,
        "robust": request.robust is not None,
        "phases='driven'": request.phases == "driven",
        "the model 'played'": request.model == "played",
    }
    for option in (option for option, is_given in unusable.items() if is_given):
        raise InputError(
            f"on two ions, calibrate tunes tones and virtual phases for the closed system, so {option} cannot apply"
        )
    steps = lasting_steps(stop_running(sequence.steps))
    fit = _PulseFit(sequence, trap, steps, request.model)
    x = fit.solve()
    frames, tuned = [np.zeros(atom.n) for atom in trap.atoms], []
    for index, step in enumerate(steps):
        closing = [0 * frame for frame in frames]
        if index in fit.places:
            step, opening, closing = fit.step_at(x, index)
            frames = list(map(add_frames, frames, opening))
        elif isinstance(step, Parallel) and request.model != "rwa":
            parts = [_carriers(sequence, trap, ion, step, request, calibrate) for ion in range(2)]
            tracks: list = [part.steps for part in parts]
            step, closing = Parallel(*tracks), [part.frame for part in parts]
        tuned += after_frames([step], frames)
        frames = list(map(add_frames, frames, closing))
    claims = claims_after_change(sequence) | {"calibration": None, "robustness": None}
    if sequence.robustness and not sequence.robustness.spoiled:
        warn(
            "calibration tuned each pulse on its own, so they may no longer be robust: check that with a sweep"
        )
    return sequence.replace(steps=tuned, frame=add_frames(sequence.frame, joint_frame(frames)), **claims)


def _on_warm_ion(trap: Trap, ion: int, step: Parallel, instrument: Any = None) -> tuple[Sequence, np.ndarray]:
    """One ion's track with its mean Rabi frequencies, and the gate that it is meant to make on all the levels."""
    track = Sequence(trap.atoms[ion], step.tracks[ion], instrument=instrument).on(warm_ion(trap, ion))
    return track, Evolution(lower(track), Conditions("rwa", "native", False, 1e-11)).gate()[0]


def _carriers(
    sequence: Sequence, trap: Trap, ion: int, step: Parallel, request: Request, calibrate: Calibrate
) -> Sequence:
    """Portable, since the frames of the pulses before it will change."""
    track, gate = _on_warm_ion(trap, ion, step, sequence.instrument)
    if not track.pulses:
        return track
    used = {level for pulse in track.pulses for tone in pulse.tones for level in tone.levels}
    levels = sorted(used | set(local_encodings(trap, sequence.encoding)[ion]))
    track = track.replace(encoding=levels, target=gate[np.ix_(levels, levels)])
    # A circuit has many such tracks, and the motion needs its share.
    tolerance = max(request.tolerance / 100, _CARRIER_TOLERANCE)
    tuned = calibrate(track, portable=True, tolerance=tolerance, engine="native", effort=request.effort / 4)
    return tuned.on(trap.atoms[ion])


class _Blocks(NamedTuple):
    """What a pulse does from each thermal Fock state: where the mode returns, and where it does not."""

    weights: np.ndarray
    returned: np.ndarray  # (Fock states, levels, levels)
    left: np.ndarray  # flat, and scaled so that its squares add up to the infidelity


class _PulseFit:
    """The Molmer-Sorensen pulses of a sequence, between ideal carrier pulses.

    Pulses that differ only in their ions' phases are one kind. For each kind, a point x holds its settings, and then
    each ion's angles before it and after it.
    """

    def __init__(self, sequence: Sequence, trap: Trap, steps: list[Step], model: str) -> None:
        self.sequence, self.trap, self.steps, self.model = sequence, trap, steps, model
        # Each pulse's kind, and its phases as frames.
        self.places: dict[int, tuple[int, list[np.ndarray]]] = {}
        self._carriers: dict[int, np.ndarray] = {}
        kinds: dict[Parallel, int] = {}
        for index, step in enumerate(steps):
            if any(tone.sideband for _, _, pulse in placed_pulses([step]) for tone in pulse.tones):
                plain, frames = _without_phases(step, trap, index)
                self.places[index] = kinds.setdefault(plain, len(kinds)), frames
            elif isinstance(step, Parallel):
                self._carriers[index] = np.kron(*(_on_warm_ion(trap, ion, step)[1] for ion in range(2)))
        self.kinds = list(kinds)
        tones = (tone for _, _, pulse in placed_pulses(self.kinds) for tone in pulse.tones)
        if len({tuple(np.abs(quanta_of(tone, len(trap.modes)))) for tone in tones}) > 1:
            raise InputError(
                "calibrate needs all Molmer-Sorensen pulses on one mode: calibrate each gate alone"
            )
        self._width = _SETTINGS + 2 * sum(atom.n for atom in trap.atoms)
        self._simulated: dict[tuple[int, bytes], _Blocks] = {}
        self._corrections: list[Any] = [0] * len(kinds)

    def solve(self) -> np.ndarray:
        """The angles first, which cost nothing, and then everything."""
        x = np.zeros(self._width * len(self.kinds))
        are_angles = np.arange(len(x)) % self._width >= _SETTINGS
        x = self._minimum(x, are_angles)
        with progress_bar("calibrating") as advance:
            for correction in range(1 + _CORRECTIONS * (len(self.trap.modes) > 1)):
                for kind, own in enumerate(x.reshape(-1, self._width) if correction else ()):
                    whole = self._simulate(kind, own[:_SETTINGS], alone=False)
                    self._corrections[kind] = whole.returned - self._blocks(kind, own[:_SETTINGS]).returned
                x = self._minimum(x, np.ones(len(x), bool))
                advance(1 / (1 + _CORRECTIONS))
        return x

    def step_at(self, x: np.ndarray, index: int) -> tuple[Step, list[np.ndarray], list[np.ndarray]]:
        """The tuned pulse, and each ion's virtual phases before and after it."""
        kind, phases = self.places[index]
        own = x.reshape(-1, self._width)[kind]
        (step,) = after_frames([self._pulse(kind, own[:_SETTINGS])], phases)
        return step, *self._frames(own)

    def _frames(self, own: np.ndarray) -> tuple[list[np.ndarray], list[np.ndarray]]:
        before, after = (np.split(half, [self.trap.atoms[0].n]) for half in np.split(own[_SETTINGS:], 2))
        return before, after

    def _pulse(self, kind: int, settings: np.ndarray) -> Parallel:
        """The settings: two gains, two detunings and the gap's change. The last three count radians over the pulse."""
        tracks = []
        for ion, (pulse,) in enumerate(self.kinds[kind].tracks):
            assert isinstance(pulse, Pulse)
            gain = min(math.exp(settings[ion]), 1 / peak_load(self.trap.atoms[ion], pulse)[0])
            tones = []
            for tone in pulse.tones:
                side = sum(quanta_of(tone, len(self.trap.modes)))
                turn = settings[2 + ion] - side * settings[4]
                detuning = tone.detuning + turn / (math.tau * pulse.duration)
                tones.append(
                    replace(tone, rabi=gain * tone.rabi, phase=tone.phase - turn / 2, detuning=detuning)
                )
            tracks.append([Pulse(pulse.duration, tones, pulse.envelope)])
        return Parallel(*tracks)

    def _blocks(self, kind: int, settings: np.ndarray) -> _Blocks:
        key = kind, settings.tobytes()
        if key not in self._simulated:
            self._simulated[key] = self._simulate(kind, settings, alone=True)
        return self._simulated[key]

    def _simulate(self, kind: int, settings: np.ndarray, alone: bool) -> _Blocks:
        """With the other modes in their ground states, to which they are held if the pulse's mode is `alone`."""
        conditions = Conditions(self.model, "native", False, _ACCURACY, motion="thermal")
        # The space is that of the pulse as it was given, so that it stays the same for all settings.
        truncation = truncate([lower(Sequence(self.trap, [self.kinds[kind]]))], conditions)
        quanta = quanta_of(next(placed_pulses([self.kinds[kind]]))[2].tones[0], len(self.trap.modes))
        space, own = truncation.space, np.array(quanta) != 0
        if alone:
            cutoffs = tuple(np.where(own, space.cutoffs, 0).tolist())
            sidebands = frozenset(each for each in space.sidebands if not np.array(each[2])[~own].any())
            space = replace(space, cutoffs=cutoffs, sidebands=sidebands)
        means = np.array([[mode.mean for mode in self.trap.modes]])
        truncation = truncation._replace(space=space, means=truncation.means * own, states=means)
        fock, weights = truncation.thermal_inputs(_THERMAL_REST)
        n, count, inputs = self.trap.n, len(space.quanta), np.arange(len(fock))
        columns = np.add.outer(fock, count * np.arange(n)).ravel()
        schedule = truncation.schedule_in(lower(Sequence(self.trap, [self._pulse(kind, settings)])), 0)
        kets = (
            Evolution(schedule, replace(conditions, motion=""))
            .gate(columns)[0]
            .reshape(n, count, len(fock), n)
        )
        returned = kets[:, fock, inputs].swapaxes(0, 1)
        kets[:, fock, inputs] = 0
        encoding = self.sequence.encoding
        left = kets[..., encoding] * np.sqrt(weights / len(encoding))[:, None]
        return _Blocks(weights, returned, left.ravel())

    def _residual(self, x: np.ndarray) -> np.ndarray:
        goal, points = self.sequence.goal, x.reshape(-1, self._width)
        assert goal is not None
        blocks = [self._blocks(kind, own[:_SETTINGS]) for kind, own in enumerate(points)]
        sizes = np.sqrt(blocks[0].weights)[:, None, None]
        kets, left = goal.inputs[None], []
        for index in range(len(self.steps)):
            if index in self.places:
                kind, phases = self.places[index]
                before, after, turn = (joint_frame(each) for each in (*self._frames(points[kind]), phases))
                pulse = blocks[kind].returned + self._corrections[kind]
                kets = np.exp(1j * (after - turn))[:, None] * (
                    pulse @ (np.exp(1j * (before + turn))[:, None] * kets)
                )
                left.append(blocks[kind].left)
            elif index in self._carriers:
                kets = self._carriers[index] @ kets
        kets = np.exp(1j * self.sequence.frame)[:, None] * kets
        misses = (
            sizes * (global_phases(goal.outputs[None], kets) * kets - goal.outputs) / math.sqrt(kets.shape[2])
        )
        return np.concatenate([misses.ravel(), *left]).view(float)

    def _minimum(self, x: np.ndarray, free: np.ndarray) -> np.ndarray:
        if not len(x):
            return x

        def residual(y: np.ndarray) -> np.ndarray:
            whole = x.copy()
            whole[free] = y
            return self._residual(whole)

        def jacobian(y: np.ndarray) -> np.ndarray:
            here = residual(y)
            return np.transpose([residual(y + step) - here for step in _STEP * np.eye(len(y))]) / _STEP

        result = x.copy()
        for _ in range(_ITERATIONS):  # one step at a time, since each costs several simulations
            cost = np.sum(residual(result[free]) ** 2)
            result[free], lower_cost = least_squares(
                residual, jacobian, result[free], goal=1e-8, iterations=1, damping=1e-4
            )
            if lower_cost > 0.95 * cost:
                break
        return result


def _without_phases(step: Step, trap: Trap, index: int) -> tuple[Parallel, list[np.ndarray]]:
    """A Molmer-Sorensen pulse with each ion's first tone at the phase 0, and the frames that give it its phases."""
    tracks, frames = [], []
    for atom, track in zip(trap.atoms, step.tracks if isinstance(step, Parallel) else [(), ()], strict=True):
        tones = track[0].tones if len(track) == 1 and isinstance(track[0], Pulse) else ()
        quanta = [np.array(quanta_of(tone, len(trap.modes))) for tone in tones]
        if not (
            len(tones) == 2
            and tones[0].levels == tones[1].levels
            and np.abs(quanta[0]).sum() == 1
            and not (quanta[0] + quanta[1]).any()
        ):
            raise InputError(
                f"step {index} has sideband tones, but is no Molmer-Sorensen pulse: calibrate needs one pulse on each "
                "ion, with a red and a blue sideband tone on one transition"
            )
        pulse = track[0]
        assert isinstance(pulse, Pulse)
        plain = [replace(tone, phase=round(wrapped(tone.phase - tones[0].phase), 9) + 0) for tone in tones]
        tracks.append([Pulse(pulse.duration, plain, pulse.envelope)])
        frames.append(tones[0].phase * (np.arange(atom.n) == tones[0].levels[1]))
    return Parallel(*tracks), frames
