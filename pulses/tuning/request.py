"""The choices that `calibrate` offers, checked once."""

from __future__ import annotations

from dataclasses import dataclass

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
