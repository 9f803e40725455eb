"""The numbers that a fit varies, and the atom, readout and noise that they stand for.

Inside the fit each is a number in which the counts are nearly linear, and whose bound is 0:

    frequency  its shift from the guess, in Hz        coherence  the pair's pure dephasing rate, in 1/s
    rabi       max_rabi, in Hz                        parity     the level's parity_shift, in Hz
    t1         1 / T1                                 noise      an error's variance
    readout    the probability of a wrong outcome
"""

from __future__ import annotations

import math
import warnings
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from pulses.devices.atom import Atom, pair_name
from pulses.devices.decoherence import decay_rate, dephasing_rate
from pulses.devices.levels import Transition
from pulses.devices.noise import UNITS, Noise
from pulses.errors import InputError, PulsesWarning
from pulses.files.documents import suggestion
from pulses.support import checks
from pulses.support.graphs import forest_links, potentials

KINDS = ("frequency", "rabi", "t1", "coherence", "parity", "readout", "noise")
DECAY_KINDS = ("t1", "coherence", "parity")


class Parameter(NamedTuple):
    """`subject` is a transition, a level, a pair of levels, a level with an outcome, or an error's name.

    The truth is expected within about `spread` of the `guess`. `is_usual` is whether its kind's name frees it.
    """

    kind: str
    name: str
    subject: Any
    guess: float
    spread: float
    is_usual: bool = True

    @property
    def least(self) -> float:
        """Its bound."""
        return -math.inf if self.kind in ("frequency", "parity") else 0.0

    @property
    def unit(self) -> str:
        """That of its value as it is reported."""
        if self.kind == "noise":
            return UNITS[self.subject]
        return {"t1": "s", "coherence": "s", "readout": ""}.get(self.kind, "Hz")


class Parameters:
    """The `free` ones among all that the guess has. A point x has an entry for each.

    Parameters
    ----------
    atom, readout, noise
        The guess.
    driven : list of Transition
        Those that the experiment has tones on.
    longest : float
        The duration of its longest sequence, in seconds.
    """

    def __init__(
        self,
        atom: Atom,
        readout: np.ndarray,
        noise: Noise | bool,
        driven: list[Transition],
        longest: float,
        free: Any,
    ) -> None:
        self.atom, self.readout, self.noise = atom, readout, noise
        # The levels hang together along the driven transitions, and the others follow by the strongest ones.
        others = sorted(set(atom.transitions) - set(driven), key=lambda t: (-t.max_rabi, t.levels, t.line))
        self._links = [*driven, *others]
        self.free = _chosen(self._all(driven, longest), free)
        self.guess = np.array([each.guess for each in self.free])

    def _all(self, driven: list[Transition], longest: float) -> list[Parameter]:
        atom, found = self.atom, []
        reached = {0, *(level for transition in driven for level in transition.levels)}
        pairs = [t.levels for t in self._links]
        tree = [t for k, t in enumerate(self._links) if k in forest_links(atom.n, pairs)]
        for t in tree:
            found.append(Parameter("frequency", pair_name(t.levels), t, 0.0, 0.2 * t.max_rabi, t in driven))
        for t in self._links:
            name = " ".join(filter(None, [pair_name(t.levels), atom.line_to_name(t)]))
            found.append(Parameter("rabi", name, t, t.max_rabi, 0.2 * t.max_rabi, t in driven))
        for k, level in enumerate(atom.levels):
            if level.t1 or [t.levels[1] for t in atom.transitions].count(k) == 1:
                rate = 1 / level.t1 if level.t1 else 0.0
                found.append(Parameter("t1", str(k), k, rate, rate + 1 / longest, k in reached))
        for t in tree:
            pair = (min(t.levels), max(t.levels))
            rate = dephasing_rate(atom.jump_operators, pair)
            spread = rate + decay_rate(atom.levels, pair) + 1 / longest
            found.append(Parameter("coherence", pair_name(t.levels), pair, rate, spread, t in driven))
        with_parity = {k for k in reached if atom.levels[k].parity_shift} or reached - {0}
        for k, level in enumerate(atom.levels):
            found.append(Parameter("parity", str(k), k, level.parity_shift, math.inf, k in with_parity))
        rows, outcomes = self.readout.shape
        for k, outcome in np.ndindex(rows, outcomes):
            if outcome != self.readout[k].argmax():
                is_read = k in reached or (k == rows - 1 and max(reached) > k)
                found.append(
                    Parameter(
                        "readout",
                        f"{k}-{outcome}",
                        (k, outcome),
                        float(self.readout[k, outcome]),
                        0.1,
                        is_read,
                    )
                )
        noise = self.noise if isinstance(self.noise, Noise) else Noise()
        for source in noise.sources:
            if variance := noise.sigma(source) ** 2:
                found.append(Parameter("noise", source, source, variance, 4 * variance))
        return [each._replace(name=f"{each.kind} {each.name}") for each in found]

    def _values(self, x: np.ndarray, kind: str) -> dict[Any, float]:
        return {
            each.subject: value
            for each, value in zip(self.free, x.tolist(), strict=True)
            if each.kind == kind
        }

    def atom_at(self, x: np.ndarray, source: str = "") -> Atom:
        """The trial atom. Pure dephasing that is not free stays as it was, whatever becomes of the lifetimes."""
        atom, shifts = self.atom, self._values(x, "frequency")
        moves = potentials(atom.n, [t.levels for t in self._links], [shifts.get(t, 0.0) for t in self._links])
        decays, parities = self._values(x, "t1"), self._values(x, "parity")
        dephasing = {pair: dephasing_rate(atom.jump_operators, pair) for pair in atom.coherence}
        dephasing |= self._values(x, "coherence")
        measured, levels = {k for pair in dephasing for k in pair}, []
        for k, level in enumerate(atom.levels):
            changes: dict[str, Any] = {"parity_shift": parities.get(k, level.parity_shift)}
            if k in decays:
                own = level.t2 and max(1 / level.t2 - decay_rate(atom.levels, (k, k)) / 2, 0) + decays[k] / 2
                changes |= {
                    "t1": _time(decays[k]),
                    "t2": _time(own),
                    "decays_to": level.decays_to if decays[k] else (),
                }
            if k in measured:
                changes["t2"] = None
            levels.append(replace(level, energy=level.energy + moves[k], **changes))
        rates = {pair: rate + decay_rate(tuple(levels), pair) for pair, rate in dephasing.items()}
        rabis = self._values(x, "rabi")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", PulsesWarning)  # the guess has given them
            return Atom(
                levels,
                [replace(t, max_rabi=rabis[t]) if t in rabis else t for t in atom.transitions],
                name=atom.name,
                budget=atom.budget,
                source=source or atom.source,
                coherence={pair: 1 / rate for pair, rate in rates.items() if rate},
            )

    def readout_at(self, x: np.ndarray) -> np.ndarray:
        """Each level's likeliest outcome takes what the others leave."""
        readout = self.readout.copy()
        for place, probability in self._values(x, "readout").items():
            readout[place] = probability
        readout[np.arange(len(readout)), self.readout.argmax(axis=1)] += 1 - readout.sum(axis=1)
        if readout.min() < 0:
            raise InputError("a level's wrong outcomes add up to over 1")
        return readout

    def noise_at(self, x: np.ndarray) -> Noise | bool:
        """The noise with other numbers. Its hums and spectra stay."""
        noise = self.noise
        if not isinstance(noise, Noise):
            return noise
        errors: dict[str, Any] = {
            source: [math.sqrt(variance), *noise.hums(source), *noise.spectra(source)]
            for source, variance in self._values(x, "noise").items()
        }
        return replace(noise, **errors)

    def reported(self, x: np.ndarray, covariance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The values in SI units, with times in place of rates, and their covariance."""
        atom, values, slopes = self.atom_at(x), x.copy(), np.eye(len(x))
        for k, each in enumerate(self.free):
            if each.kind == "frequency":
                values[k] = atom.frequency(*each.subject.levels)
            elif each.kind == "noise":  # a secant, which stays finite at 0
                values[k] = math.sqrt(x[k])
                slopes[k] /= values[k] + math.sqrt(x[k] + math.sqrt(covariance[k, k]))
            elif each.kind in ("t1", "coherence"):
                rate = x[k]
                if each.kind == "coherence":
                    rate += decay_rate(atom.levels, each.subject)
                    slopes[k] += [0.5 * (p.kind == "t1" and p.subject in each.subject) for p in self.free]
                values[k] = _time(rate) or math.inf
                slopes[k] *= -((_time(rate) or 0) ** 2)
        covariance = slopes @ covariance @ slopes.T
        endless = np.flatnonzero(np.isinf(values))
        covariance[endless, endless] = math.inf
        return values, covariance


def _time(rate: float | None) -> float | None:
    return 1 / rate if rate else None


def _chosen(available: list[Parameter], free: Any) -> list[Parameter]:
    names = [each.name for each in available]
    words = [free] if isinstance(free, str) else checks.items(free, "free")
    asked = {" ".join(checks.text(word, "each entry of free").split()) for word in words}
    for word in sorted(asked - {*KINDS, *names}):
        alike = [name for name in names if name.split()[0] == word.split(" ")[0]]
        raise InputError(
            f"{checks.shown(word)} cannot be freed{suggestion(word, [*KINDS, *names])}: choose from "
            f"{', '.join(alike[:20] or KINDS)}"
            + (". A Noise's number is fitted from a guess above 0" if word.startswith("noise") else "")
        )
    if "noise" in asked and not any(each.kind == "noise" for each in available):
        raise InputError(
            "'noise' is free, but there is no number of a Noise to fit: give a guess as noise=Noise(...)"
        )
    return [each for each in available if each.name in asked or (each.kind in asked and each.is_usual)]
