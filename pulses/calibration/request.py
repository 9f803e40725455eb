"""The choices that `calibrate` offers, checked once, and the reasons for which its search may stop."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum

from pulses.devices.noise import Noise
from pulses.errors import InputError
from pulses.sequences.records import CALIBRATION_MODELS
from pulses.simulation.conditions import ENGINES, TOLERANCE, Conditions
from pulses.support import checks


@dataclass(frozen=True)
class Request:
    """See `calibrate`."""

    model: str
    tolerance: float
    portable: bool
    noise: bool
    max_stretch: float
    phases: str
    engine: str | None
    seed: int
    effort: float
    robust: Noise | None = None

    @property
    def drive_model(self) -> str:
        """The model of the search. An instrument's samples undo its response, and so play what "crosstalk" does."""
        return Conditions(self.model, "native", False, TOLERANCE).drive_model

    def __post_init__(self) -> None:
        checks.choice(self.model, "model to calibrate for", CALIBRATION_MODELS)
        checks.flag(self.portable, "portable")
        if isinstance(self.noise, Noise):
            raise InputError(
                "calibrate's noise is True or False, and counts only the atoms' decay and dephasing: "
                "for pulses that withstand a Noise, give it as robust="
            )
        checks.flag(self.noise, "noise")
        if self.noise and self.robust is not None:
            raise InputError(
                "robust= counts decay already, unless its Noise has decay=False: leave noise=True out"
            )
        checks.choice(self.phases, "phases", ("virtual", "driven"))
        if self.engine is not None:
            checks.choice(self.engine, "engine", ENGINES)
        checks.settle(self, seed=checks.seed(self.seed))
        checks.positive(self.effort, "the effort")
        if not 1e-11 <= checks.number(self.tolerance, "the tolerance") < 1:
            raise InputError(f"the tolerance is an infidelity from 1e-11 up to 1, but is {self.tolerance:g}")
        if checks.number(self.max_stretch, "max_stretch") < 1:
            raise InputError(f"max_stretch is a factor of at least 1, but is {self.max_stretch:g}")


class Stop(Enum):
    """Each has a `reason` for the record. Those that missed the tolerance have a `remedy` too."""

    ALREADY = "it was within the tolerance already", ""
    REACHED = "it reached the tolerance", ""
    SPENT_SHORTENING = "it reached the tolerance, and its effort was spent while shortening", ""
    LEAST_TOTAL = "it found no smaller total error", ""
    SPENT = (
        "its effort was spent before it reached the tolerance",
        "Give it more effort, or a looser tolerance",
    )
    LONGEST = (
        "pulses {max_stretch:g} times as long did not reach the tolerance",
        "Give it a larger max_stretch or a looser tolerance, or compile with a smoother envelope",
    )
    NO_PULSE = "there is no pulse to tune", "Check the target"
    NO_HEADROOM = (
        "it found no pulses that leave the instrument its headroom",
        "Give it a larger max_stretch, or compile with a smoother envelope",
    )
    INSTRUMENT = (
        "it reached the tolerance under crosstalk, but not as the instrument plays it",
        "Take more bits or a higher sample rate, compile with a smoother envelope, or loosen the tolerance",
    )
    NOISE = (
        "the noise harms pulses that reach the tolerance more than those it began with, which it kept",
        "Loosen the tolerance, or leave robust= out",
    )
    TOO_SHORT = (
        "the fit stalled, so the duration seems too short for these carriers and samples",
        "Give it a longer duration or none, a shorter sample_time, or more carriers",
    )
    NO_DURATION = (
        "the fit stalled at every duration that it tried",
        "Give it a longer duration, another sample_time, or more carriers",
    )
    UNCORRECTED = (
        "the effective Hamiltonian is too far from the model for its corrections to converge",
        "Give it a shorter sample_time, which follows faster terms, or a looser tolerance",
    )
    UNCONFIRMED = "it came close to the tolerance, but the closing check is above it", "Try another seed"

    def __init__(self, reason: str, remedy: str) -> None:
        self.reason = reason
        self.remedy = remedy

    def after_check(self, within_tolerance: bool, model: str) -> Stop:
        """The closing check has the last word, so that a record never contradicts itself."""
        if self is Stop.LEAST_TOTAL or within_tolerance == (not self.remedy):
            return self
        if within_tolerance:
            return Stop.REACHED
        return Stop.INSTRUMENT if model == "played" else Stop.UNCONFIRMED
