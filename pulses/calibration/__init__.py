"""Fitting a sequence on the native engine, to a model in which its tones disturb each other."""

from pulses.calibration.calibration import calibrate

__all__ = ["calibrate"]
