"""The entry points `compile` and `prepare`, which choose among synthesis, control and calibration."""

from pulses.compiler.compilation import compile
from pulses.compiler.preparation import prepare

__all__ = ["compile", "prepare"]
