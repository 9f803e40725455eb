"""Warnings about a fit: misfit, undetermined parameters and aliased frequencies, each with what to measure next."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator
from itertools import combinations

import numpy as np

from pulses.devices.atom import pair_name
from pulses.measurement.likelihood import Likelihood, Optimum
from pulses.measurement.parameters import Parameter
from pulses.schedule import Schedule
from pulses.support import units

_UNLIKELY = 1e-4  # a p-value below which the model misses
_NOTABLE = 1.2  # a smaller scatter hardly widens the errors, however many counts make it certain
_UNFIXED = 0.5  # of a value, or of its spread: a larger standard error means that the counts do not fix it
_TRADE_OFF = 0.97  # a correlation
_PRESSING = 4.0  # standard errors by which the counts would take a parameter beyond its bound
_DECISIVE = 25.0  # a difference of deviances, times the scatter, that rules an alias out
_MIRRORS = 3  # the most used detunings of a transition's tones, that are tried as mirrors
_WORST = 5  # sequences that are named
_NEXT = {
    "frequency": "Ramsey pairs on {}, at two phases and with longer waits",
    "rabi": "trains of 5, 9 and 17 pi/2 pulses on {}",
    "t1": "waits of about its lifetime in level {}",
    "coherence": "Ramsey pairs on {}, with waits up to about its coherence time",
    "parity": "Ramsey pairs on level {}, with waits long enough to show the beat",
    "readout": "a readout straight after level {} is prepared",
    "noise": "sequences that are sensitive to {} noise, with more repetitions",
}


def misfits(likelihood: Likelihood, optimum: Optimum) -> bool:
    """Whether the counts scatter more than chance allows."""
    from scipy.special import chdtrc

    scatter = likelihood.scatter(optimum.probabilities)
    deviance = likelihood.deviances(optimum.probabilities).sum()
    return bool(scatter > _NOTABLE and chdtrc(deviance / scatter, deviance) < _UNLIKELY)


def misfit_caution(likelihood: Likelihood, optimum: Optimum, indices: np.ndarray) -> str:
    """`indices` are those of the likelihood's sequences in their experiment."""
    scatter = likelihood.scatter(optimum.probabilities)
    worst = indices[np.argsort(-likelihood.deviances(optimum.probabilities))[:_WORST]]
    widened = f"The errors are widened {math.sqrt(scatter):.2g} times, and may still be too small. "
    return (
        f"the model misses some of the scatter: the deviance is {scatter:.3g} for each degree of freedom, where 1 is "
        f"expected. {widened if len(optimum.x) else ''}The worst sequences are {', '.join(map(str, worst))}: measure "
        "them again to rule out drift, and look at plot.fit. Freeing more, such as 'parity' or 'readout', giving a "
        "Noise, or starting from a closer guess may mend it"
    )


def parameter_cautions(
    free: list[Parameter], optimum: Optimum, values: np.ndarray, errors: np.ndarray, widening: float
) -> Iterator[str]:
    """Parameters at a bound, those that the counts do not fix, and pairs that trade off."""
    covariance, loose = optimum.covariance, set()
    sizes = np.sqrt(covariance.diagonal())
    for k, each in enumerate(free):
        reference = each.spread if each.kind in ("frequency", "rabi", "readout") else abs(values[k])
        pressure = -optimum.score[k] / math.sqrt(optimum.information[k, k]) / widening
        if optimum.x[k] == each.least and (each.kind != "readout" or pressure > _PRESSING):
            meaning = "as long as the lifetimes allow" if each.kind == "coherence" else f"{values[k]:g}"
            cause = (
                "the counts would go beyond, so the model lacks something"
                if pressure > _PRESSING
                else ("the counts cannot tell it from that")
            )
            yield f"{each.name} is at its bound, {meaning}: {cause}. Measure {_what_fixes(each)}, or do not free it"
        elif errors[k] > _UNFIXED * reference:
            yield f"the counts do not fix {each.name}: measure {_what_fixes(each)}, or do not free it"
            loose.add(k)
    for j, k in combinations(range(len(free)), 2):
        correlation = covariance[j, k] / (sizes[j] * sizes[k])
        if abs(correlation) > _TRADE_OFF:
            yield (
                f"{free[j].name} and {free[k].name} trade off, with a correlation of {correlation:.3f}, so each is "
                f"only as good as the other: measure {_what_fixes(free[j])}; and {_what_fixes(free[k])}"
            )


def alias_cautions(
    likelihood: Likelihood, optimum: Optimum, errors: np.ndarray, schedules: list[Schedule]
) -> Iterator[str]:
    """Fringes at one phase cannot tell a transition above its tones from one as far below them."""
    scatter = max(likelihood.scatter(optimum.probabilities), 1)
    deviance = likelihood.deviances(optimum.probabilities).sum()
    # A model that misses may prefer one side for the wrong reason.
    margin = max(_DECISIVE * scatter, 0.05 * deviance * (1 - 1 / scatter))
    for k, each in enumerate(likelihood.parameters.free):
        if each.kind != "frequency":
            continue
        tones = (tone for schedule in schedules for tone in schedule.tones if tone.transition == each.subject)
        for detuning, _ in Counter(tone.detuning for tone in tones).most_common(_MIRRORS):
            mirrored, distance = optimum.x.copy(), 2 * (detuning - optimum.x[k])
            mirrored[k] += distance
            if abs(distance) < 6 * errors[k]:
                continue
            other = likelihood.deviances(likelihood.probabilities(mirrored)).sum()
            if deviance + margin < other < 20 * (deviance + margin):  # light shifts move the mirror a little
                refit = likelihood.maximum(mirrored, 1e-2, 1.0, 3)
                if abs(refit.x[k] - mirrored[k]) < abs(distance) / 2:
                    other, mirrored = likelihood.deviances(refit.probabilities).sum(), refit.x
            if other < deviance + margin:
                frequency = likelihood.parameters.atom.frequency(*each.subject.levels) + mirrored[k]
                verdict = "even better" if other < deviance - margin else "about as well"
                yield (
                    f"{each.name} has a mirror alias: {units.show(frequency, 'Hz', 13)}, on the other side of the "
                    f"tones, fits {verdict}. Measure Ramsey pairs on {pair_name(each.subject.levels)} whose second "
                    "pulse is turned by pi/2"
                )
                break


def _what_fixes(parameter: Parameter) -> str:
    subject = parameter.name.split(" ", 1)[1]
    return _NEXT[parameter.kind].format(parameter.subject[0] if parameter.kind == "readout" else subject)
