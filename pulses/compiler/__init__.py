"""The entry points `compile`, `prepare` and `optimal_control`, over synthesis, control and calibration."""

from pulses.compiler.compilation import compile
from pulses.compiler.preparation import prepare
from pulses.compiler.waveforms import optimal_control

__all__ = ["compile", "optimal_control", "prepare"]
