"""The search for free waveforms: fit under the effective Hamiltonian, simulate, correct that model, and fit again.

The correction multiplies the model's gate by its difference from the simulated one. That difference changes little
with the samples, so each round gains a large factor. Around this stand a bisection for the shortest duration, and a
fit over an ensemble for robust waveforms.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pulses import limits
from pulses.calibration.request import Request, Stop
from pulses.calibration.robust import Found, checked_robust
from pulses.calibration.validation import check_conditions, judge, simulated_infidelity
from pulses.control.carriers import NYQUIST, Carrier, closing_frame, closing_rates, sampled_steps
from pulses.control.controllability import missing_control
from pulses.control.effective_hamiltonian import SLOW, EffectiveHamiltonian
from pulses.control.ensemble import NOMINAL, Ensemble, noise_ensemble, with_exact_gate
from pulses.control.waveform_fit import WaveformFit
from pulses.devices.device import joint_frame
from pulses.devices.noise import Noise
from pulses.errors import InputError, warn
from pulses.schedule import lower
from pulses.schedule.errors import check_oscillator_frame
from pulses.schedule.predistortion import channels_in_band, offsets_outside
from pulses.sequences.grid import round_up
from pulses.sequences.records import Calibration, Robustness
from pulses.sequences.sequence import Sequence
from pulses.simulation.evolution import Evolution
from pulses.simulation.run_time import check_sequence, estimate_seconds
from pulses.simulation.scores import score
from pulses.support import checks, units
from pulses.support.least_squares import Effort, least_squares
from pulses.support.progress import progress_bar
from pulses.synthesis.headroom import HIGHEST_PEAK, sample_peak

_ALLOWANCE = 30.0  # of work, at effort 1; robust waveforms get as much again
_MOST_ENTRIES = 4e7  # of the responses, which then take about 3 GB to build
_SPREAD = 0.3  # of each quadrature of a random start, as a share of full scale
_STARTS = 3  # random ones, at a given duration
_ROUNDS, _FUTILE_ROUNDS = 20, 3  # of correction: the most, and how many in a row may gain nothing
_FINER = (3 * SLOW, 9 * SLOW)  # the cycles for each sample that are followed if the corrections fail
_FIRST_GOAL = 1e-4  # before any correction, the model is no better than this
_GAIN = 1e-3  # of the infidelity, that one round aims for
_MARGIN = 0.8  # of the tolerance, so that another integrator agrees that it is met
_HASTY, _PATIENT = 0.6, 0.9  # of its cost, that 12 steps of a fit may leave: in the bisection, and otherwise
_LONGER, _LENGTHENINGS = 1.6, 8  # by what factor a duration that fails grows, and how often
_SHORTER, _RESOLUTION = 0.75, 1.05  # by what factor one that succeeds shrinks, and where the bisection ends
_ROBUST_STRETCH = 2  # times the shortest duration: undoing an error takes about as long as the gate
_ROBUST_STEPS = 150  # of the fit over an ensemble, which gains little after that
_ENSEMBLE_SHARE = 0.8  # of the effort, for that fit; the rest restores the gate without noise
_EXACT = 10.0  # the weight of the gate without noise
_HEADROOM = 0.98  # of the highest peak, when the ceiling is lowered: the next fit moves the peak again


class Trial(NamedTuple):
    """Playable waveforms with their simulated infidelity, their samples, and why their search ended."""

    sequence: Sequence
    infidelity: float
    samples: np.ndarray
    stop: Stop

    @property
    def intervals(self) -> int:
        """The number of intervals between the samples."""
        return len(self.samples) - 1


class WaveformSearch:
    """For the device, target and instrument of `aim`. Durations are given as counts of `sample_time`."""

    def __init__(self, aim: Sequence, carriers: list[Carrier], sample_time: float, request: Request) -> None:
        self.aim, self.carriers, self.sample_time, self.request = aim, carriers, sample_time, request
        if request.model == "rwa":
            raise InputError(
                "free waveforms drive every transition of a line at once, and 'rwa' keeps only one: "
                "take the model 'crosstalk', 'lab' or 'played'"
            )
        if not carriers:
            raise InputError(f"there is no carrier to drive {aim.atom.name!r} with: give it a transition")
        checks.integer(aim.atom.n, "the number of levels for free waveforms", 2, 2 * limits.OPTIMIZED_LEVELS)
        if request.robust is not None:
            checked_robust(request.robust, aim.atom)
        self._rng, self._effort = np.random.default_rng(request.seed), Effort(_ALLOWANCE * request.effort)
        self._conditions = check_conditions(request.model, "native", request.tolerance)
        self._hamiltonian = EffectiveHamiltonian(aim.atom, carriers, request.drive_model, sample_time)
        self._finer = iter(_FINER)
        self._rates = closing_rates(aim.atom, carriers, request.model)
        self._stride = self._checked_stride()
        self._check_signals()
        self._check_control()

    def count_of(self, duration: float) -> int:
        """The intervals of a duration that was asked for, which must be one that is allowed."""
        count = self._allowed(min(duration / self.sample_time, 1e15) * (1 - 1e-9))
        if not math.isclose(count * self.sample_time, duration, rel_tol=1e-9):
            grid = ", and keep to the instrument's grid and shortest step" if self.aim.instrument else ""
            raise InputError(
                f"the duration of {units.show(duration, 's', 10)} must be a multiple of the sample_time of "
                f"{units.show(self.sample_time, 's', 10)}, at least twice that{grid}: make it "
                f"{units.show(count * self.sample_time, 's', 10)}"
            )
        return count

    def run(self, count: int | None, start: np.ndarray | None = None) -> Sequence:
        """The best waveforms with their records: of `count` intervals or the fewest, and from `start` if given."""
        request, robustness = self.request, None
        with progress_bar("searching for waveforms") as advance:
            self._effort = Effort(_ALLOWANCE * request.effort, advance)
            best = self._shortest() if count is None else self._at(count, start)
        if request.robust is not None:
            with progress_bar("making the waveforms robust") as advance:
                self._effort = Effort(_ALLOWANCE * request.effort, advance)
                longer = count or self._allowed(_ROBUST_STRETCH * best.intervals)
                best, robustness = self._robust(best, longer, request.robust)
        engine, infidelity = request.engine or "native", best.infidelity
        if engine != "native":
            conditions = check_conditions(request.model, engine, request.tolerance)
            check_sequence(best.sequence, conditions)
            infidelity = simulated_infidelity(best.sequence, conditions)
        stop = best.stop.after_check(infidelity <= request.tolerance, request.model)
        record = Calibration(
            request.model,
            free_waveforms=True,
            infidelity=infidelity,
            tolerance=request.tolerance,
            engine=engine,
            duration=best.sequence.duration,
            reason=stop.reason,
        )
        if stop.remedy:
            warn(f"the waveforms missed the tolerance {request.tolerance:g}. {record.note} {stop.remedy}")
        return best.sequence.replace(calibration=record, robustness=robustness)

    def _at(self, count: int, start: np.ndarray | None) -> Trial:
        trials = [self._tune(count, start, _PATIENT)]
        while trials[-1].stop is Stop.TOO_SHORT and len(trials) < _STARTS:
            trials.append(self._tune(count, None, _PATIENT))
        return min(trials, key=lambda trial: trial.infidelity)._replace(stop=trials[-1].stop)

    def _shortest(self) -> Trial:
        """The first guess has a whole turn for each level, and more unknowns than equations."""
        assert self.aim.goal is not None
        levels, weakest = len(self.aim.encoding), min(c.transition.max_rabi for c in self.carriers)
        unknowns = 1.5 * levels * self.aim.goal.inputs.shape[1]
        count = self._allowed(max(levels / weakest / self.sample_time, unknowns / (2 * len(self.carriers))))
        trials, failed = [self._tune(count, None, _HASTY)], 0
        while trials[-1].stop.remedy:
            failed, count = count, self._allowed(_LONGER * count)
            stop = trials[-1].stop
            if (
                stop is not Stop.TOO_SHORT
                or len(trials) > _LENGTHENINGS
                or not self._has_room(count, NOMINAL)
            ):
                stop = Stop.NO_DURATION if stop is Stop.TOO_SHORT else stop
                return min(trials, key=lambda trial: trial.infidelity)._replace(stop=stop)
            trials.append(self._tune(count, None, _HASTY))
        best = trials[-1]
        while best.intervals > _RESOLUTION * failed:
            middle = max(math.sqrt(failed * best.intervals), _SHORTER * best.intervals)
            count = self._allowed(min(middle, best.intervals - self._stride))
            if not failed < count < best.intervals:
                break
            trial = self._tune(count, best.samples, _HASTY)
            if trial.stop is Stop.SPENT:
                return best._replace(stop=Stop.SPENT_SHORTENING)
            best, failed = (best, count) if trial.stop.remedy else (trial, failed)
        return best

    def _tune(self, count: int, start: np.ndarray | None, stall: float) -> Trial:
        """From the samples `start`, or from random ones. A model that cannot be corrected gets faster terms."""
        trial = self._corrected(count, start, stall)
        while trial.stop is Stop.UNCORRECTED and (cycles := next(self._finer, None)):
            coarse, model = self._hamiltonian, self.request.drive_model
            self._hamiltonian = EffectiveHamiltonian(
                self.aim.atom, self.carriers, model, self.sample_time, cycles
            )
            if not self._has_room(count, NOMINAL):
                self._hamiltonian = coarse
                break
            trial = min(self._corrected(count, trial.samples, stall), trial, key=lambda each: each.infidelity)
        return trial

    def _corrected(self, count: int, start: np.ndarray | None, stall: float) -> Trial:
        """Rounds of fit and correction."""
        fit, goal = self._fit(count, NOMINAL), _MARGIN * self.request.tolerance
        if start is None:
            x, aimed = self._rng.normal(0, _SPREAD, 2 * len(self.carriers) * (count - 1)), _FIRST_GOAL
        else:
            x = fit.unknowns_for(start)
            aimed = _FIRST_GOAL if len(start) != count + 1 else math.inf  # these may be right already
        trials: list[Trial] = []
        stop, unforeseen = Stop.INSTRUMENT if self.request.model == "played" else Stop.UNCORRECTED, math.inf
        for _ in range(_ROUNDS):
            x, cost = self._solve(fit, x, max(aimed, goal / 4), stall, 10**6)
            trials.append(self._simulate(fit, x))
            scores = [trial.infidelity for trial in trials]
            if scores[-1] <= goal:
                break
            if self._effort.spent():
                stop = Stop.SPENT
                break
            if cost > max(aimed, goal, scores[-1] / 2):
                # A fit cannot undo leakage to levels that its model does not couple, however long the waveforms.
                stop = Stop.UNCORRECTED if cost > _PATIENT * unforeseen else Stop.TOO_SHORT
                break
            if len(scores) - 1 - np.argmin(scores) >= _FUTILE_ROUNDS:
                break
            aimed = min(_GAIN * scores[-1], _FIRST_GOAL)
            unforeseen = scores[-1] - cost if scores[-1] > 2 * cost else math.inf
        best = min(trials, key=lambda trial: trial.infidelity)
        return best if best.infidelity <= self.request.tolerance else best._replace(stop=stop)

    def _robust(self, plain: Trial, count: int, noise: Noise) -> tuple[Trial, Robustness]:
        """Fit over the noise's ensemble, and restore the gate without noise. Shots that no fit has seen decide."""
        model, seed = self.request.drive_model, self.request.seed
        before = judge(plain.sequence, noise, model, seed)
        best, after, reason = plain, before, "it found nothing better than the plain waveforms, and kept them"
        if noise.sources:
            fit = self._fit(count, with_exact_gate(noise_ensemble(noise, count * self.sample_time), _EXACT))
            x, whole = fit.unknowns_for(plain.samples), self._effort
            allowance = _ENSEMBLE_SHARE * whole.left
            self._effort = Effort(allowance, lambda share: whole.spend(share * allowance))
            for steps in (_ROBUST_STEPS // 5, _ROBUST_STEPS):
                self._simulate(fit, x)
                x, _ = self._solve(fit, x, self.request.tolerance / 4, _PATIENT, steps)
            ended = (
                "its effort was spent" if self._effort.spent() else "the mean infidelity hardly fell any more"
            )
            self._effort = whole
            trial = self._tune(count, fit.samples(x), _PATIENT)
            if trial.infidelity <= max(self.request.tolerance, plain.infidelity):
                verdict = judge(trial.sequence, noise, model, seed)
                if verdict.beats(before):
                    best, after, reason = trial, verdict, ended
        return best, Found(best.sequence, after, reason).record(noise, before)

    def _solve(
        self, fit: WaveformFit, x: np.ndarray, goal: float, stall: float, steps: int
    ) -> tuple[np.ndarray, float]:
        residual, jacobian = map(self._effort.counting, (fit.residual, fit.jacobian), fit.work)
        return least_squares(
            residual, jacobian, x, goal=goal, iterations=steps, stall=stall, spent=self._effort.spent
        )

    def _simulate(self, fit: WaveformFit, x: np.ndarray) -> Trial:
        """Lower the fit's ceiling if the instrument needs that, simulate, and correct the fit."""
        sequence, instrument = self._sequence(fit.samples(x)), self.aim.instrument
        if instrument and (peak := sample_peak(sequence, instrument)) > HIGHEST_PEAK:
            fit.ceiling *= _HEADROOM * HIGHEST_PEAK / peak
            sequence = self._sequence(fit.samples(x))
        check_sequence(sequence, self._conditions)
        schedule = self._conditions.schedule_of(sequence)
        self._effort.spend(estimate_seconds(schedule, self._conditions))
        gates = Evolution(schedule, self._conditions).gate()
        fit.correct(x, gates[0])
        infidelity = score(sequence, gates[..., list(sequence.encoding)], False).infidelity.item()
        return Trial(sequence, infidelity, fit.samples(x), Stop.REACHED)

    def _sequence(self, samples: np.ndarray) -> Sequence:
        duration = self._duration(len(samples) - 1)
        steps = sampled_steps(self.aim.atom, self.carriers, samples, duration)
        return self.aim.replace(steps=steps, frame=closing_frame(self._rates, duration))

    def _duration(self, count: int) -> float:
        instrument, duration = self.aim.instrument, count * self.sample_time
        return round_up(duration * (1 - 1e-9), instrument) if instrument else duration

    def _fit(self, count: int, ensemble: Ensemble) -> WaveformFit:
        if not self._has_room(count, ensemble):
            raise InputError(
                f"{count:,} samples on each of {len(self.carriers)} carriers, for {self.aim.atom.n} levels, need too "
                "much memory: take a longer sample_time or a shorter duration, fewer carriers, or a simpler noise"
            )
        aim = self.aim.replace(frame=closing_frame(self._rates, self._duration(count)))
        return WaveformFit(aim, self.carriers, self._hamiltonian, self.sample_time, count, ensemble)

    def _has_room(self, count: int, ensemble: Ensemble) -> bool:
        one = WaveformFit(self.aim, self.carriers, self._hamiltonian, self.sample_time, 1, ensemble)
        return count < limits.ENVELOPE_SAMPLES and count * one.entries <= _MOST_ENTRIES

    def _allowed(self, count: float) -> int:
        """The least count from this one on that has a sample to vary, and suits the instrument."""
        shortest = self.aim.instrument.shortest if self.aim.instrument else 0.0
        return self._stride * math.ceil(
            max(count, 2, shortest / self.sample_time * (1 - 1e-9)) / self._stride
        )

    def _checked_stride(self) -> int:
        """The fewest intervals that last a multiple of the instrument's grid."""
        instrument = self.aim.instrument
        if instrument is None:
            return 1
        for stride in range(1, round(instrument.grid * instrument.sample_rate) + 1):
            ticks = stride * self.sample_time / instrument.grid
            if math.isclose(ticks, round(ticks), rel_tol=1e-10):
                return stride
        raise InputError(
            f"a sample_time of {units.show(self.sample_time, 's')} does not fit the grid of {instrument.name!r}: "
            f"make it a multiple of {units.show(1 / instrument.sample_rate, 's', 10)}"
        )

    def _check_signals(self) -> None:
        """The model and the noise must apply to these carriers, and the instrument must pass their envelopes."""
        samples = np.zeros((self._allowed(2) + 1, len(self.carriers)), complex)
        samples[1] = 1e-3j / len(self.carriers)
        probe, instrument = self._sequence(samples), self.aim.instrument
        if self.request.robust is not None and "offset" in self.request.robust.sources:
            check_oscillator_frame(lower(probe))
        reach = NYQUIST / self.sample_time
        for channel in channels_in_band(lower(probe), instrument) if instrument else ():
            edges = [tone._replace(detuning=side) for tone in channel.tones for side in (-reach, reach)]
            if instrument and any(offsets_outside(channel, edge, instrument) for edge in edges):
                raise InputError(
                    f"samples {units.show(self.sample_time, 's')} apart reach {units.show(reach, 'Hz')} from their "
                    f"carrier, which on line {channel.line.label!r} is outside the band of {instrument.name!r}: "
                    "take a longer sample_time"
                )
        self._conditions.schedule_of(probe)

    def _check_control(self) -> None:
        device, closing = self.aim.atom, 2 * np.pi * joint_frame(self._rates)
        assert self.aim.goal is not None
        if (
            size := missing_control(self._hamiltonian, closing, self.aim.goal, self.request.tolerance)
        ) is None:
            return
        remedy = "Equally spaced levels only turn as a spin does, and need a tensor shift or an anharmonicity"
        if device.interaction:
            remedy = (
                "A switched interaction is off during pulses: give the Pair always_on=True, or use compile"
            )
        raise InputError(
            f"no waveforms on these carriers make the target on {device.name!r}, however long: their Lie algebra has "
            f"{size} of the {device.n**2 - 1} dimensions, and the target lies outside its group. {remedy}. "
            "Check too that the carriers reach every level of the target"
        )


def retune(sequence: Sequence, request: Request) -> Sequence:
    """`calibrate` for free waveforms: the same duration and carriers, from the samples that they have.

    Each carrier moves to its transition on the sequence's atom, so the tones' detunings are dropped.
    """
    refusals = {
        "portable=True": (
            request.portable,
            "they hold only back to back, and not after a wait or a virtual phase",
        ),
        "noise=True": (request.noise, "their duration stays as it is; optimal_control finds the shortest"),
        'phases="driven"': (request.phases == "driven", "their closing frame is what lets them be joined"),
    }
    for name, (is_given, reason) in refusals.items():
        if is_given:
            raise InputError(f"{name} cannot apply to free waveforms: {reason}")
    tones = lower(sequence).tones
    lengths = {len(pulse.envelope.samples) for pulse in sequence.pulses}
    if len(sequence.steps) != 1 or len(lengths) != 1 or min(lengths) < 3 or any(tone.start for tone in tones):
        raise InputError("free waveforms are retuned one gate at a time: calibrate each, and then join them")
    count = lengths.pop() - 1
    u = np.linspace(0, 1, count + 1)
    samples = np.column_stack([t.amplitude * np.exp(1j * t.line_phase) * t.envelope(u) for t in tones])
    aim = sequence.replace(steps=(), frame=None, written_for=None, calibration=None, robustness=None)
    carriers = [Carrier(tone.line, tone.tone_transition) for tone in tones]
    tuned = WaveformSearch(aim, carriers, sequence.duration / count, request).run(count, samples)
    if request.robust is not None or not sequence.robustness:
        return tuned
    robustness = sequence.robustness.spoiled_by("they were retuned without their noise")
    warn(f"{robustness.note} Give calibrate the same robust=")
    return tuned.replace(robustness=robustness)
