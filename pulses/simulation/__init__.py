"""Time evolution of sequences, and its scores."""

from pulses.simulation.noise.filter_function import filter_function
from pulses.simulation.result import Result, simulate

__all__ = ["Result", "filter_function", "simulate"]
