"""Turn a qudit gate into pulses, and show by simulation that they make the gate.

The names in ``__all__`` are the public interface. Each loads on first use, so that the
command line starts at once and the algebra never pays for QuTiP, Numba or Matplotlib.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pulses import gates, plot, recipes, testing
    from pulses.algebra.circuit import Circuit
    from pulses.algebra.decomposition import decompose
    from pulses.algebra.modules import Phases, Product, Rotation
    from pulses.calibration import calibrate
    from pulses.compiler import compile, optimal_control, prepare
    from pulses.devices.atom import Atom
    from pulses.devices.instrument import Instrument
    from pulses.devices.levels import Level, Transition
    from pulses.devices.noise import Hum, Noise, Spectrum
    from pulses.devices.pair import Pair
    from pulses.devices.trap import Mode, Trap
    from pulses.errors import InputError, PulsesWarning
    from pulses.experiments import Benchmark, Scan, Sweep, randomized_benchmarking, scan, sweep
    from pulses.exports import export
    from pulses.files.matrix_file import load_matrix
    from pulses.measurement import Experiment, Fit, fit, measure
    from pulses.sequences.envelope import Envelope
    from pulses.sequences.gate_set import GateSet
    from pulses.sequences.sequence import Sequence, concatenate
    from pulses.sequences.steps import Delay, Interaction, Overlap, Parallel, Pulse, Tone
    from pulses.simulation import Result, filter_function, simulate

__version__ = "0.2.0"
__all__ = [
    "Atom",
    "Benchmark",
    "Circuit",
    "Delay",
    "Envelope",
    "Experiment",
    "Fit",
    "GateSet",
    "Hum",
    "InputError",
    "Instrument",
    "Interaction",
    "Level",
    "Mode",
    "Noise",
    "Overlap",
    "Pair",
    "Parallel",
    "Phases",
    "Product",
    "Pulse",
    "PulsesWarning",
    "Result",
    "Rotation",
    "Scan",
    "Sequence",
    "Spectrum",
    "Sweep",
    "Tone",
    "Transition",
    "Trap",
    "calibrate",
    "compile",
    "concatenate",
    "decompose",
    "export",
    "filter_function",
    "fit",
    "gates",
    "load_matrix",
    "measure",
    "optimal_control",
    "plot",
    "prepare",
    "randomized_benchmarking",
    "recipes",
    "scan",
    "simulate",
    "sweep",
    "testing",
]

_HOMES = {
    "algebra.circuit": ("Circuit",),
    "algebra.decomposition": ("decompose",),
    "algebra.modules": ("Phases", "Product", "Rotation"),
    "compiler": ("compile", "optimal_control", "prepare"),
    "devices.atom": ("Atom",),
    "devices.instrument": ("Instrument",),
    "devices.levels": ("Level", "Transition"),
    "devices.noise": ("Hum", "Noise", "Spectrum"),
    "devices.pair": ("Pair",),
    "devices.trap": ("Mode", "Trap"),
    "errors": ("InputError", "PulsesWarning"),
    "experiments": ("Benchmark", "Scan", "Sweep", "randomized_benchmarking", "scan", "sweep"),
    "exports": ("export",),
    "files.matrix_file": ("load_matrix",),
    "measurement": ("Experiment", "Fit", "fit", "measure"),
    "sequences.envelope": ("Envelope",),
    "sequences.gate_set": ("GateSet",),
    "sequences.sequence": ("Sequence", "concatenate"),
    "sequences.steps": ("Delay", "Interaction", "Overlap", "Parallel", "Pulse", "Tone"),
    "simulation": ("Result", "filter_function", "simulate"),
    "calibration": ("calibrate",),
}


def __getattr__(name: str) -> Any:
    if name in ("gates", "plot", "recipes", "testing"):
        return import_module(f"pulses.{name}")
    for home, names in _HOMES.items():
        if name in names:
            globals()[name] = getattr(import_module(f"pulses.{home}"), name)
            return globals()[name]
    raise AttributeError(f"module 'pulses' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
