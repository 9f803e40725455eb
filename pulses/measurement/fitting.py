"""`fit`: an atom, its readout and its noise from counts, by maximum likelihood through the simulator.

A long sequence has many fringes, and a fit from the guess would settle on a wrong one. So the short sequences are
fitted first, and longer ones join stage by stage.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pulses.devices.atom import Atom
from pulses.devices.levels import Transition
from pulses.devices.noise import Noise, checked_noise
from pulses.errors import InputError, warn
from pulses.measurement.cautions import alias_cautions, misfit_caution, misfits, parameter_cautions
from pulses.measurement.counts import checked_counts
from pulses.measurement.experiment import Experiment, checked_experiment
from pulses.measurement.likelihood import Likelihood, Optimum
from pulses.measurement.parameters import DECAY_KINDS, Parameters
from pulses.measurement.readout import checked_readout, measured_conditions
from pulses.measurement.result import Fit
from pulses.schedule import Schedule
from pulses.sequences.playable import transition_of
from pulses.sequences.sequence import Sequence
from pulses.simulation.run_time import check_schedule
from pulses.support import checks
from pulses.support.progress import progress_bar

FREE = ("frequency", "rabi", "t1", "coherence", "readout")
_GROWTH = 2.5  # of the longest duration, from one stage to the next
_STAGE_ITERATIONS = 5
_ITERATIONS = 30
_ROUGHLY = 5.0  # a fall of the deviance that is not worth a step, on the way to the next stage
_CLOSELY = 0.05  # and at the end, where it leaves each value within a fifth of its standard error
_LAST_TRUST = 0.01  # of the prior: it only keeps in place what the counts say nothing of
_FIRST_READOUT_ERROR = 0.01
_FIRST_PARITY = 0.02  # cycles in a stage's longest sequence: at 0 the counts have no slope in it
_SEEN = 4.0  # standard errors
_GLITCH = 100.0  # times the median sequence's deviance
_MOST_GLITCHES = 0.02  # of the sequences: more are a wrong model
_SOME_REPETITIONS = 1000  # for fractions whose repetitions are not known


def fit(
    experiment: Experiment,
    counts: Any,
    *,
    free: Iterable[str] | str = FREE,
    model: str = "crosstalk",
    noise: Noise | bool = True,
    readout: ArrayLike | None = None,
    repetitions: int | None = None,
    engine: str = "native",
    shots: int | None = None,
    seed: int | None = 0,
) -> Fit:
    """The atom that best explains an experiment's counts. Each of the result's `cautions` is also a warning.

    The experiment's atom is the starting guess, and its sequences are played on each trial atom as `Sequence.on`
    plays them.

    Parameters
    ----------
    experiment : Experiment
        On one atom.
    counts : array_like, str or path
        A row for each sequence and a column for each outcome, or a CSV or .xlsx file that holds them.
    free : list of str
        Kinds among "frequency", "rabi", "t1", "coherence", "parity", "readout" and "noise", which free what the
        sequences reach; or single parameters, such as "parity 2". With none, the guess is only compared.
    model, noise, engine, shots, seed
        As for `simulate`. A `Noise` is also the guess for its own numbers.
    readout : array_like, optional
        The known or guessed ``readout[level][outcome]``. By default outcome k is level k, and levels past the
        last outcome read like the last.
    repetitions : int, optional
        For counts that are fractions of 1, how often each sequence was played. Without it the errors come from
        the scatter, and a wrong model cannot be noticed.

    Returns
    -------
    Fit

    Examples
    --------
    >>> def qubit(frequency, rabi):
    ...     return ps.Atom([ps.Level(0), ps.Level(frequency, t1=5e-5, t2=3e-5)], [ps.Transition((0, 1), rabi)])
    >>> experiment = ps.Experiment.characterize(qubit(5e9, 20e6))
    >>> counts = ps.measure(experiment, qubit(5.0003e9, 21e6), repetitions=2000)
    >>> fitted = ps.fit(experiment, counts)
    >>> round(fitted.values["frequency 0-1"] / 1e6, 2), round(fitted.values["rabi 0-1"] / 1e6, 1)
    (5000.3, 21.0)
    """
    atom, sequences = checked_experiment(experiment).atom, experiment.sequences
    if atom.modes:
        raise InputError(
            "fit does not count a trap's motion: write the experiment for the ion at rest, trap.ions[0], whose "
            "fitted Rabi frequencies are then the thermal means"
        )
    if not isinstance(atom, Atom):
        raise InputError(
            f"fit finds the numbers of one Atom, but the experiment is on {atom!r}: fit each atom alone"
        )
    table, is_counted = _as_counts(checked_counts(counts, len(sequences)), repetitions)
    noise = checked_noise(noise, atom)
    conditions = measured_conditions(atom, model, engine, noise, shots, seed)
    schedules = list(map(conditions.schedule_of, sequences))
    durations = np.array([sequence.duration for sequence in sequences])
    if not durations.any():
        raise InputError("no sequence of this experiment has a pulse or a wait, so there is nothing to fit")
    driven = [transition for each in sequences for transition in _driven(each)]
    guessed_readout = _guessed_readout(readout, atom, table.shape[1])
    parameters = Parameters(atom, guessed_readout, noise, list(dict.fromkeys(driven)), durations.max(), free)
    if decaying := [each.name for each in parameters.free if each.kind in DECAY_KINDS]:
        if not (noise.decay if isinstance(noise, Noise) else noise):
            raise InputError(
                f"{decaying[0]} is free, but this noise has no decay: give noise=True, or free only what needs none, "
                "as in free=['frequency', 'rabi', 'readout']"
            )
        conditions = replace(conditions, decay=True)
    check_schedule(max(schedules, key=lambda each: len(each.waveforms)), replace(conditions, decay=False))

    def likelihood_of(indices: np.ndarray) -> Likelihood:
        chosen = [sequences[k] for k in indices], [schedules[k] for k in indices]
        return Likelihood(*chosen, table[indices], parameters, conditions)

    with progress_bar("fitting") as advance:
        everything, optimum = _fit_in_stages(likelihood_of, durations, parameters, advance)
        kept = np.flatnonzero(~_glitches(everything, optimum))
        likelihood = everything
        if len(kept) < len(sequences):
            likelihood = likelihood_of(kept)
            optimum = likelihood.maximum(optimum.x, _LAST_TRUST, _CLOSELY, _ITERATIONS)
        result = _result(experiment, everything, likelihood, kept, optimum, is_counted, schedules)
    for caution in result.cautions:
        warn(caution)
    return result


def _driven(sequence: Sequence) -> list[Transition]:
    return [transition_of(sequence.atom.atoms[0], tone) for pulse in sequence.pulses for tone in pulse.tones]


def _as_counts(table: np.ndarray, repetitions: int | None) -> tuple[np.ndarray, bool]:
    """The table as numbers of repetitions, and whether those are known."""
    totals = table.sum(axis=1)
    are_fractions = np.allclose(totals, 1, atol=0.02) and bool((table % 1).any())
    if repetitions is None:
        return (table * _SOME_REPETITIONS, False) if are_fractions else (table, True)
    repetitions = checks.integer(repetitions, "the number of repetitions", 1)
    if totals.max() <= 1.02:
        return table * repetitions, True
    if not np.allclose(totals, repetitions, rtol=0.02):
        raise InputError(
            f"repetitions is for fractions of 1, but these rows add up to {totals.min():g} to {totals.max():g}: "
            "leave it out for counts, and divide percentages by 100"
        )
    return table, True


def _guessed_readout(readout: ArrayLike | None, atom: Atom, outcomes: int) -> np.ndarray:
    if readout is None:
        return np.eye(min(atom.n, outcomes), outcomes)
    matrix = checked_readout(readout, atom.n)
    if matrix.shape[1] != outcomes:
        raise InputError(
            f"the readout has {matrix.shape[1]} outcomes, but the counts have {outcomes} columns"
        )
    return matrix


def _fit_in_stages(
    likelihood_of: Callable[[np.ndarray], Likelihood],
    durations: np.ndarray,
    parameters: Parameters,
    advance: Callable[[float], object],
) -> tuple[Likelihood, Optimum]:
    kinds = np.array([each.kind for each in parameters.free], str)
    x, errors = parameters.guess.copy(), np.full(len(kinds), np.inf)
    x[(kinds == "readout") & (x == 0)] = _FIRST_READOUT_ERROR / parameters.readout.shape[1]
    limits = [durations.max()]
    if np.isin(kinds, ["frequency", "rabi", "parity"]).any():  # only these make fringes
        while (shorter := durations[(durations > 0) & (durations <= limits[0] / _GROWTH)]).size:
            # The stage ends just below the next longer one's step, and is skipped where it would hold nothing new.
            limits.insert(0, shorter.max() if shorter.max() < limits[0] / _GROWTH**2 else limits[0] / _GROWTH)
    for limit in limits:
        likelihood = likelihood_of(np.flatnonzero(durations <= limit))
        # A parity that has not shown yet starts afresh, small enough for this stage.
        unseen = (kinds == "parity") & (np.abs(x) <= _SEEN * errors)
        guess = parameters.guess[unseen]
        x[unseen] = np.copysign(np.maximum(np.abs(guess), _FIRST_PARITY / limit), guess)
        optimum = likelihood.blurred().maximum(x, 1.0, _ROUGHLY, _STAGE_ITERATIONS)
        x, errors = optimum.x.copy(), np.sqrt(optimum.covariance.diagonal())
        advance(1 / (len(limits) + 1))
    optimum = likelihood.maximum(x, _LAST_TRUST, _CLOSELY, _ITERATIONS)
    x = optimum.x
    # The two parities are an equal mixture, so all their signs may turn together.
    shifts = np.where(kinds == "parity", x, 0)
    if shifts.any() and not any(level.parity_shift for level in parameters.atom.levels):
        signs = np.where(kinds == "parity", np.sign(shifts[np.abs(shifts).argmax()]), 1)
        optimum = optimum._replace(
            x=signs * x, information=np.outer(signs, signs) * optimum.information, score=signs * optimum.score
        )
    return likelihood, optimum


def _glitches(likelihood: Likelihood, optimum: Optimum) -> np.ndarray:
    """A few sequences that are so far from all the others that they would pull the whole fit."""
    deviances = likelihood.deviances(optimum.probabilities)
    far = deviances > _GLITCH * max(np.median(deviances), likelihood.counts.shape[1])
    return far & (far.mean() <= _MOST_GLITCHES and len(optimum.x) > 0)


def _result(
    experiment: Experiment,
    everything: Likelihood,
    likelihood: Likelihood,
    kept: np.ndarray,
    optimum: Optimum,
    is_counted: bool,
    schedules: list[Schedule],
) -> Fit:
    """The values with their errors, and the cautions. `likelihood` is that of the sequences that were `kept`."""
    parameters, scatter = likelihood.parameters, likelihood.scatter(optimum.probabilities)
    cautions, is_misfit = [], is_counted and misfits(likelihood, optimum)
    widening = math.sqrt(scatter) if is_misfit or not is_counted else 1.0
    inner = optimum.covariance * widening**2
    values, covariance = parameters.reported(optimum.x, inner)
    errors = np.sqrt(covariance.diagonal())
    if aside := np.setdiff1d(np.arange(len(experiment)), kept).tolist():
        cautions.append(
            f"sequences {', '.join(map(str, aside))} lie so far from the fit that they were set aside as glitches: "
            "measure them again"
        )
    if is_misfit:
        cautions.append(misfit_caution(likelihood, optimum, kept))
    if not is_counted:
        cautions.append(
            "the counts are fractions of an unknown number, so the errors come from their scatter, and a wrong "
            "model would go unnoticed: give repetitions"
        )
    if not optimum.converged:
        cautions.append(
            "the fit has not settled: start from a closer guess, add shorter sequences, or free less"
        )
    cautions += parameter_cautions(parameters.free, optimum, values, errors, widening)
    cautions += alias_cautions(likelihood, optimum, errors, schedules)
    names = [each.name for each in parameters.free]
    counted = f"{likelihood.totals.sum():.0f} counts" if is_counted else "the fractions"
    of_the_atom = [each.name for each in parameters.free if each.kind not in ("readout", "noise")]
    fitted = (
        f"Fitted to {counted} of {len(kept)} sequences under {likelihood.conditions.model}, with a deviance of "
        f"{scatter:.3g} for each degree of freedom: {', '.join(of_the_atom) or 'nothing of the atom'}."
    )
    source = [
        fitted,
        *(f"Caution: {each}." for each in cautions),
        f"The guess: {parameters.atom.source.strip() or 'no source'}",
    ]
    return Fit(
        experiment=experiment,
        counts=everything.counts,
        predicted=everything.probabilities(optimum.x),
        atom=parameters.atom_at(optimum.x, "\n".join(source)) if names else parameters.atom,
        readout=parameters.readout_at(optimum.x),
        noise=parameters.noise_at(optimum.x),
        model=likelihood.conditions.model,
        values=dict(zip(names, values.tolist(), strict=True)),
        errors=dict(zip(names, errors.tolist(), strict=True)),
        covariance=covariance,
        deviance=scatter,
        cautions=tuple(cautions),
        _units=tuple(each.unit for each in parameters.free),
    )
