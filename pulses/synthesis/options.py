"""The choices that `compile` and `prepare` offer, checked once."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from pulses.devices.noise import Noise
from pulses.errors import InputError, warn
from pulses.sequences.envelope import Envelope
from pulses.support import checks, units

ENVELOPE = "flat_top:0.2"  # the default
_DEFAULTS = {"max_tones": None, "seed": 0, "effort": 1}


@dataclass(frozen=True)
class Options:
    """See `compile`."""

    envelope: Envelope
    phases: str
    optimize: str
    max_tones: int | None
    robust: str | Noise | None  # once checked, None is "none"
    seed: int
    effort: float
    raman: Any = None  # once checked, None or a float in Hz

    def __post_init__(self) -> None:
        if self.envelope.is_complex:
            raise InputError(
                "compile needs a real envelope: a complex one turns the phase during a pulse, which is then no "
                "rotation. Write such pulses by hand"
            )
        checks.choice(self.phases, "phases", ("virtual", "driven"))
        checks.choice(self.optimize, "optimize", ("none", "count", "time"))
        if self.robust is None:
            checks.settle(self, robust="none")
        if not isinstance(self.robust, Noise):
            checks.choice(self.robust, "robust", ("none", "bb1"))
        checks.settle(self, seed=checks.seed(self.seed))
        checks.positive(self.effort, "the effort")
        if self.max_tones is not None:
            checks.settle(self, max_tones=checks.integer(self.max_tones, "max_tones", 1))
        if self.raman is not None:
            checks.settle(self, raman=units.parse(self.raman, "Hz", "raman, the one-photon detuning"))
            self._check_raman()

    def warn_if_given(self, reason: str, *names: str) -> None:
        """Warn of those among these options that differ from their defaults, since they change nothing."""
        if unused := [name for name in names if getattr(self, name) != _DEFAULTS[name]]:
            warn(f"{' and '.join(unused)} can have no effect {reason}: leave that out")

    def _check_raman(self) -> None:
        if self.optimize != "none":
            raise InputError(
                "optimize searches among resonant pulses, and cannot apply with raman, whose pulses are always "
                "chosen for the least scattering: leave it out"
            )
        if self.robust == "bb1":
            raise InputError("BB1 corrects resonant pulses, and cannot apply with raman: leave it out")
        if self.max_tones == 1:
            raise InputError("a Raman pulse needs at least two tones, but max_tones is 1")
