"""From a lab's counts to its atom: experiments as data, readout, and the fit."""

from pulses.measurement.experiment import Experiment
from pulses.measurement.fitting import fit
from pulses.measurement.readout import measure
from pulses.measurement.result import Fit

__all__ = ["Experiment", "Fit", "fit", "measure"]
