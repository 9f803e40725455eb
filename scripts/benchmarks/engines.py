"""The native engine beside QuTiP and dynamiqs, each at the best settings that a search finds."""

from itertools import chain

from benchmarks import propagators, qutip_peer, sweeps
from benchmarks.far_beats import print_far_beats
from benchmarks.machine import cores
from benchmarks.propagators import AVX2, FUSED_LOOPS, OPENING, Workload
from benchmarks.report import print_table, show_time
from benchmarks.search import ACCURACY
from benchmarks.standings import HEADER
from benchmarks.workloads import barium_hhh, ladder_pulse


def run() -> None:
    qutip_peer.require_compiler()
    square, smooth = barium_hhh(), barium_hhh("flat_top")
    workloads = [
        Workload("ladder of 4, `lab`", ladder_pulse(4), "lab", False, (50, 200), (5, 20)),
        Workload("ladder of 8, `lab`", ladder_pulse(8), "lab", False, (50, 200), (5, 20)),
        Workload(
            f"barium, square, {show_time(square.duration)}", square, "crosstalk", False, (1000,), long=True
        ),
        Workload(
            f"barium, flat tops, {show_time(smooth.duration)}", smooth, "crosstalk", False, (300,), long=True
        ),
        Workload("channel on a ladder of 5, `crosstalk`", ladder_pulse(5), "crosstalk", True, (10,)),
    ]
    print_table(
        f"Propagators, to {ACCURACY:.0e} in every entry",
        HEADER,
        chain.from_iterable(map(propagators.rows, workloads)),
        "A ladder is the preset `transmon`, cut or continued, under one flat-top pulse of 100 ns with a tone on "
        "every transition. Barium plays H x H x H under `crosstalk`. Times are the least of repeated warm calls.",
        "The reference is QuTiP's `vern9` at a tolerance of 1e-13, on equations that share no code with our engines. "
        "On barium it is Magnus's method of order 6 on those equations, in steps of 0.8 radians of the fastest beat.",
        "Ratios refer to the bold row, whose tolerance is searched like a peer's. The next row simply asks for the "
        "accuracy, as a user would.",
        "Our time is the whole `simulate` call and reading `propagator`. "
        "A peer's time is its integration alone: building operators, splines and solvers, and compiling, are free.",
        "A peer's settings are its frame, kind of coefficient, matrix format and method. The search changes one at a "
        "time until none is faster, each at its loosest accurate tolerance, in quarter decades. On barium it uses "
        f"the first {OPENING:.0%}, and then finds the tolerance on the whole.",
        f'"Fused loops" is `XLA_FLAGS={FUSED_LOOPS}`. The row with XLA\'s defaults repeats its settings without that.',
        f"To hold the kernel to AVX2, its process has {' and '.join(f'`{k}={v}`' for k, v in AVX2.items())}.",
        "A run of over 1.5 s is made once, and its tolerance is taken as soon as its error is within a factor of 3.",
        "Both peers get the channel as the propagator of a ready-made Liouvillian.",
    )
    print_far_beats()
    print_table(
        f"Sweeps, to {ACCURACY:.0e} in every score; cores for each side: {cores()}",
        HEADER,
        chain.from_iterable(map(sweeps.rows, ("crosstalk", "rwa"))),
        f"W_3 on `transmon`, at {len(sweeps.AMPLITUDES)} amplitude errors by {len(sweeps.DETUNINGS)} detunings. "
        "The error is the largest in the infidelity, leakage and `error` of any point, against the same reference.",
        "The native engine interpolates these points from a Chebyshev grid. A peer could too, and here does not.",
        "Our time is the whole `sweep` call. QuTiP's workers are started beforehand, have one BLAS thread, reuse "
        "their solvers, evolve only the encoded columns, and take an exponential where the Hamiltonian is constant.",
    )
