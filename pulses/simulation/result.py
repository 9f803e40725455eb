"""`simulate`, and what it returns."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from pulses.devices.device import sizes
from pulses.devices.noise import Noise
from pulses.errors import InputError
from pulses.schedule import Schedule
from pulses.sequences.listing import summary
from pulses.sequences.sequence import Sequence, checked_sequence
from pulses.simulation.conditions import Conditions, checked_conditions, chosen_model
from pulses.simulation.noise.means import mean_fock_history, mean_gate, mean_history, mean_scores
from pulses.simulation.noise.shots import Mean, Shots, check_shots, plan_shots
from pulses.simulation.report import result_tables
from pulses.simulation.rwa_error import LeftOut, estimate_left_out, warn_if_large
from pulses.simulation.sampling import sample_times
from pulses.simulation.scores import Scores, encoded, score, scored_inputs
from pulses.simulation.states import initial_state
from pulses.support import checks
from pulses.support.progress import progress_bar
from pulses.support.tables import Table, Tabular

if TYPE_CHECKING:
    from qutip import Qobj


def simulate(
    sequence: Sequence,
    *,
    model: str | None = None,
    engine: str = "qutip",
    noise: Noise | bool = False,
    initial: Any = None,
    tolerance: float | None = None,
    shots: int | None = None,
    seed: int = 0,
) -> Result:
    """Evolve a sequence, and score it against its target.

    Parameters
    ----------
    sequence : Sequence
    model : {"rwa", "crosstalk", "lab", "played"}, optional
        Each tone on its own transition; on every transition of its line; with the counter-rotating terms too; or
        "crosstalk", driven by what the sequence's instrument puts out. By default it is "rwa", with a warning if
        the sequence is calibrated for another.
    engine : {"qutip", "native"}
        A plain integration by QuTiP, or the faster engine that gives the same results.
    noise : Noise or bool
        With a `Noise`, scores, states and the channel are means over its shots. True adds only the atoms'
        decay and dephasing.
    initial : int, array_like or Qobj, optional
        The state whose history the result follows: a level, a ket or a density matrix, on the atom's levels or
        on the encoded ones; for a pair, also two levels. By default it is the first encoded level, or the
        ket that a state's preparation starts from.
    tolerance : float, optional
        The error aimed at in each entry of the propagator. By default it is 1e-9. On a `Trap` it is 1e-5, or 1e-8
        with one mode and up to four levels.
    shots : int, optional
        The most shots of a `Noise` to run. Where a quadrature with no more nodes meets the tolerance, it is used.
        Otherwise this many random shots are, and the result has a `standard_error`. By default it is 1024 nodes,
        or else 512 random shots.
    seed : int
        Fixes the random shots.

    Returns
    -------
    Result

    Examples
    --------
    >>> sequence = ps.compile(ps.gates.walsh_hadamard(3), ps.Atom.load("transmon"))
    >>> 1e-3 < ps.simulate(sequence, model="crosstalk").infidelity < 1e-2
    True
    >>> flip = ps.compile(ps.gates.shift(2))
    >>> print(f"{ps.simulate(flip, noise=ps.Noise(amplitude=0.01)).infidelity:.2e}")
    2.47e-04
    """
    model = chosen_model(checked_sequence(sequence), model)
    conditions = checked_conditions(sequence.atom, model, engine, noise, tolerance, shots, seed)
    result = _run(sequence, initial_state(sequence, initial), conditions, conditions.schedule_of(sequence))
    if model == "rwa":
        warn_if_large(result._left_out)
    return result


def _run(sequence: Sequence, state: np.ndarray, conditions: Conditions, schedule: Schedule) -> Result:
    shots = plan_shots(schedule, conditions, scored_inputs(sequence) if conditions.has_errors else None)
    check_shots(shots)
    if conditions.noise:
        with progress_bar(f"simulating {len(shots)} shots ({conditions.model})") as advance:
            return Result(sequence, state, shots, mean_scores(sequence, shots, advance))
    with progress_bar(f"simulating ({conditions.model})") as advance:
        return Result(sequence, state, shots, mean_gate(shots, advance))


@dataclass(frozen=True, eq=False, repr=False)
class Result(Tabular):
    """What `simulate` returns: the gate, its scores, and one state's history, which is integrated when first read.

    Scores that need a target are None without one. `print` shows them, with the error budget. Under a `Noise`
    everything is a mean over the same shots, and the channel too is integrated when first read.

    Attributes
    ----------
    sequence : Sequence
        What was simulated.
    initial : ndarray
        The ket or density matrix, on all the levels, that `states` starts from.

    Examples
    --------
    >>> result = ps.simulate(ps.compile(ps.gates.shift(3)), initial=1)
    >>> result.populations[-1].round(6)
    array([0., 0., 1.])
    """

    sequence: Sequence
    initial: np.ndarray
    _shots: Shots
    # The propagator or channel; or under a `Noise` only the scores and their standard errors, which cost less.
    _outcome: np.ndarray | tuple[Scores, Scores]

    def __post_init__(self) -> None:
        checks.settle(self, initial=checks.array(self.initial, "the initial state", self.initial.ndim))

    @property
    def model(self) -> str:
        """The model that was simulated."""
        return self._shots.conditions.model

    @property
    def engine(self) -> str:
        """The engine that ran."""
        return self._shots.conditions.engine

    @property
    def noise(self) -> Noise | bool:
        """The `Noise`, or whether decay and dephasing alone were included."""
        return self._shots.conditions.noise_as_given

    @property
    def shots(self) -> int | None:
        """The number of a `Noise`'s shots that were run: nodes of a quadrature, or random ones."""
        return len(self._shots) if self._shots.conditions.noise else None

    @property
    def standard_error(self) -> float | None:
        """That of the infidelity, if the shots were random. Otherwise None."""
        return _defined(self._errors.infidelity) if self._errors else None

    @property
    def leakage_standard_error(self) -> float | None:
        """That of the leakage, if the shots were random. Otherwise None."""
        return _defined(self._errors.leakage) if self._errors else None

    @property
    def tolerance(self) -> float:
        """The error aimed at in each entry of the propagator."""
        return self._shots.conditions.tolerance

    @cached_property
    def propagator(self) -> Qobj:
        """The gate on all the atom's levels, frame included. With noise or motion, the channel's superoperator."""
        return self._qobj(self._gate, "super" if self._is_channel else "oper")

    @property
    def block(self) -> np.ndarray | None:
        """M, the gate on the encoded levels. None with noise or motion."""
        return (
            None if self._is_channel else self._gate[np.ix_(self.sequence.encoding, self.sequence.encoding)]
        )

    @property
    def infidelity(self) -> float | None:
        """1 - fidelity."""
        return _defined(self._scores.infidelity)

    @property
    def fidelity(self) -> float | None:
        """The process fidelity, |Tr G^dagger M|^2 / n^2. For a prepared state, the state fidelity."""
        return _defined(1 - self._scores.infidelity)

    @property
    def leakage(self) -> float:
        """The population that leaves the encoded levels, averaged over them."""
        return float(self._scores.leakage[0])

    @property
    def average_fidelity(self) -> float | None:
        """The state fidelity averaged over all encoded states, leakage included. None for a prepared state."""
        if self.sequence.initial is not None:
            return None
        n = len(self.sequence.encoding)
        return _defined(1 - (n * self._scores.infidelity + self._scores.leakage) / (n + 1))

    @property
    def error(self) -> float | None:
        """max |M - G|, with the global phase left in. None with noise or motion."""
        return None if self.noise else _defined(self._scores.error)

    @property
    def error_budget(self) -> dict[str, float] | None:
        """The infidelity in parts that add up to it; a cause that was not simulated is left out.

        "leakage" is that of the closed system. "pulses" is the rest of the infidelity under `rwa`, and
        "crosstalk" what the model adds to that rest: it is negative where the pulses were tuned to cancel it.
        On a trap those two are for modes in their ground states, and "motion" is what the true modes add.
        Under `played`, "instrument" is what the instrument adds to the rest under `crosstalk`.
        "decoherence" is what T1 and T2 alone add, and "amplitude", "detuning", "timing", "field" and "offset" what
        each error of a `Noise` alone adds. With several of these, "combined" is what they add beyond their sum.
        """
        if self.infidelity is None:
            return None
        closed = self.without_noise._scores
        model, plain = self._shots.conditions.drive_model, self.without_noise
        pulses, driven = plain._still_rest_under("rwa"), plain._still_rest_under(model)
        parts = {"pulses": pulses, "leakage": closed.leakage}
        if model != "rwa":
            parts["crosstalk"] = driven - pulses
        if self.sequence.atom.modes:
            parts["motion"] = plain._rest_under(model) - driven
        if self.model == "played":
            parts["instrument"] = closed.infidelity - closed.leakage - plain._rest_under(model)
        added = {cause: alone._scores.infidelity - closed.infidelity for cause, alone in self._alone.items()}
        if len(added) > 1:
            added["combined"] = self._scores.infidelity - closed.infidelity - sum(added.values())
        return {cause: float(part[0]) for cause, part in (parts | added).items()}

    @property
    def budget_standard_errors(self) -> dict[str, float]:
        """Those of the parts of `error_budget` that come from random shots.

        That of "combined" takes its terms as independent, and is often too large, since they share a seed.
        """
        errors = {cause: alone.standard_error for cause, alone in self._alone.items() if alone.standard_error}
        if len(self._alone) > 1 and self.standard_error:
            errors["combined"] = math.hypot(self.standard_error, *errors.values())
        return errors

    @cached_property
    def without_noise(self) -> Result:
        """The same simulation with no noise and no decay."""
        return self._with_noise(False) if self.noise else self

    @property
    def left_out(self) -> float | None:
        """Under `rwa`, a rough estimate of the infidelity that the terms which it leaves out would add."""
        return self._left_out.total if self.model == "rwa" else None

    @cached_property
    def times(self) -> np.ndarray:
        """The times of `states` and `populations`, in seconds. They hold every pulse's start and end."""
        return checks.array(sample_times(self._shots.nominal), "the times", 1, real=True)

    @cached_property
    def states(self) -> tuple[Qobj, ...]:
        """The state at each time: kets, or density matrices if it is mixed. The last includes the closing frame."""
        return tuple(self._qobj(state, "ket" if state.ndim == 1 else "oper") for state in self._history.value)

    @property
    def populations(self) -> np.ndarray:
        """Shape (times, levels). For a pair, the joint levels."""
        history = self._history.value
        return np.abs(history) ** 2 if history.ndim == 2 else history.diagonal(axis1=1, axis2=2).real.copy()

    @property
    def population_standard_errors(self) -> np.ndarray | None:
        """Those of `populations`, if the shots were random. Otherwise None."""
        return self._history.error.diagonal(axis1=1, axis2=2).copy() if self._errors else None

    def atom_populations(self, atom: int) -> np.ndarray:
        """The populations of one atom of a pair.

        Parameters
        ----------
        atom : int
            0 or 1.

        Returns
        -------
        ndarray
            Shape (times, levels).

        Examples
        --------
        >>> result = ps.simulate(ps.compile(ps.recipes.csum(2)), initial=(1, 0))
        >>> result.atom_populations(1)[-1].round(6)
        array([0., 1.])
        """
        levels = sizes(self.sequence.atom)
        atom = checks.integer(atom, "the atom", 0, len(levels) - 1)
        return self.populations.reshape(len(self.times), levels[0], -1).sum(axis=2 - atom)

    def mode_populations(self, mode: int = 0) -> np.ndarray:
        """The populations of one mode of a trap.

        Parameters
        ----------
        mode : int
            Its place among the trap's modes.

        Returns
        -------
        ndarray
            Shape (times, Fock states).

        Examples
        --------
        >>> trap = ps.Trap([ps.Atom.ideal(2)], [ps.Mode(30e6, 0.1)])
        >>> blue = ps.Sequence(trap, [ps.Pulse(5e-6, [ps.Tone((0, 1), 1e6, sideband=1)])])
        >>> ps.simulate(blue).mode_populations()[-1, :2].round(3)
        array([0., 1.])
        """
        if not (modes := self.sequence.atom.modes):
            raise InputError(f"only a Trap has modes, and this sequence is on {self.sequence.atom!r}")
        mode = checks.integer(mode, "the mode", 0, len(modes) - 1)
        with progress_bar("following the mode") as advance:
            return mean_fock_history(self._shots, self.initial, self.times, mode, advance)

    def __repr__(self) -> str:
        scored = "no target" if self.infidelity is None else f"infidelity {self.infidelity:.3g}"
        return f"<Result under {self.model}: {summary(self.sequence)}, {scored}>"

    def _tables(self) -> list[Table]:
        return result_tables(self)

    @cached_property
    def _scores(self) -> Scores:
        if isinstance(self._outcome, tuple):
            return self._outcome[0]
        mixed = self._shots.conditions.mixed
        return score(self.sequence, self._outcome[:, encoded(self.sequence, mixed)][None], mixed)

    @property
    def _errors(self) -> Scores | None:
        return self._outcome[1] if self._shots.sampled else None

    @property
    def _gate(self) -> np.ndarray:
        if not isinstance(self._outcome, tuple):
            return self._outcome
        with progress_bar("building the channel") as advance:
            return mean_gate(self._shots, advance)

    @cached_property
    def _left_out(self) -> LeftOut:
        return estimate_left_out(self._shots.nominal, self.sequence.encoding)

    @cached_property
    def _alone(self) -> dict[str, Result]:
        """The result under each cause of noise by itself."""
        causes: dict[str, Noise | bool] = {}
        if isinstance(self.noise, Noise):
            causes = {source: self.noise.only(source) for source in self.noise.sources}
        if self._shots.conditions.decay:
            causes["decoherence"] = True
        return {
            cause: self._with_noise(noise) if len(causes) > 1 else self for cause, noise in causes.items()
        }

    @cached_property
    def _by_conditions(self) -> dict[Conditions, Scores]:
        return {self._shots.conditions: self._scores}

    def _rest_under(self, model: str, motion: str = "") -> np.ndarray:
        """The infidelity less the leakage, under this model or a simpler one."""
        own = self._shots.conditions
        conditions = replace(own, model=model, motion=motion or own.motion)
        if conditions not in self._by_conditions:
            result = _run(self.sequence, self.initial, conditions, conditions.schedule_of(self.sequence))
            self._by_conditions[conditions] = result._scores
        return self._by_conditions[conditions].infidelity - self._by_conditions[conditions].leakage

    def _still_rest_under(self, model: str) -> np.ndarray:
        """The same without what the motion adds, for pulses that allow for its mean effect or that do not."""
        motions = ("", "limit", "mean") if self.sequence.atom.modes else ("",)
        return np.min([self._rest_under(model, motion) for motion in motions], axis=0)

    @property
    def _is_channel(self) -> bool:
        return bool(self.noise or self._shots.conditions.mixed)

    def _with_noise(self, noise: Noise | bool) -> Result:
        conditions = self._shots.conditions.with_noise(noise, self.sequence.atom)
        return _run(self.sequence, self.initial, conditions, self._shots.nominal)

    @cached_property
    def _history(self) -> Mean:
        with progress_bar("following the state") as advance:
            return mean_history(self._shots, self.initial, self.times, advance)

    def _qobj(self, matrix: np.ndarray, kind: str) -> Qobj:
        from pulses.simulation.qutip.objects import as_qobj

        return as_qobj(self.sequence.atom, matrix, kind)


def _defined(scores: np.ndarray) -> float | None:
    return None if np.isnan(scores[0]) else float(scores[0])
