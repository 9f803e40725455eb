"""Many simulations at once: sweeps of control errors, scans of a sequence's parameters, and benchmarking."""

from pulses.experiments.benchmark_result import Benchmark
from pulses.experiments.benchmarking import randomized_benchmarking
from pulses.experiments.scans import Scan, scan
from pulses.experiments.sweeps import Sweep, sweep

__all__ = ["Benchmark", "Scan", "Sweep", "randomized_benchmarking", "scan", "sweep"]
