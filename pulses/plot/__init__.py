"""Figures. Each function draws on `ax`, or on a new figure without one, and returns what it drew on."""

from pulses.plot.comparison import matrix
from pulses.plot.decays import benchmark
from pulses.plot.density import density_matrix
from pulses.plot.evolution import populations
from pulses.plot.filter_function import filter_function
from pulses.plot.fits import fit
from pulses.plot.lanes import sequence
from pulses.plot.level_diagram import levels
from pulses.plot.scans import scan
from pulses.plot.scores import sweep
from pulses.plot.waveforms import iq, spectrum

__all__ = [
    "benchmark",
    "density_matrix",
    "filter_function",
    "fit",
    "iq",
    "levels",
    "matrix",
    "populations",
    "scan",
    "sequence",
    "spectrum",
    "sweep",
]
