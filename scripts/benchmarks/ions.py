"""Gates on two ions that move: their calibration, and the time to score one beside QuTiP."""

import warnings
from collections.abc import Callable, Iterator
from functools import cache, partial, reduce

import numpy as np
import qutip

import pulses as ps
from benchmarks.report import NO_GOAL, Row, goal, print_table, progress, show_time
from benchmarks.timing import fastest, timed
from pulses.sequences.timing import placed_pulses

ACCURACY = 1e-4  # of the infidelity, for the race
CUTOFF, THERMAL_STATES = 14, 4  # for QuTiP
METHODS = ("vern9", "vern7")
TOLERANCES = (1e-6, 1e-7, 1e-8)


@cache
def traps() -> dict[str, ps.Trap]:
    preset = ps.Trap.load("ca40-trap")
    return {"one mode": ps.Trap(preset.ions, preset.modes[:1]), "both modes": preset}


@cache
def calibrated(gate: str, trap: str) -> tuple[float, ps.Sequence]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ps.PulsesWarning)  # the motion keeps it from the default tolerance
        return timed(partial(ps.calibrate, ps.compile(getattr(ps.recipes, gate)(3), traps()[trap])))


def run() -> None:
    print_table(
        "Calibrated qutrit gates on `ca40-trap`, under `crosstalk`",
        ("Gate", "Modes", "Duration", "Before", "After", "Calibration"),
        _gates(),
    )
    print_table(
        f"Scoring that CSUM with one mode, to {ACCURACY:g}",
        ("Solver", "Infidelity", "Time"),
        _race(),
        f"QuTiP has {CUTOFF} Fock states, {THERMAL_STATES} of them thermal, in the frame of the laser.",
        "Each method has its loosest accurate tolerance, from 1e-6 down. The coefficients are splines.",
    )


def _gates() -> Iterator[Row]:
    for gate, trap, most in (
        ("csum", "one mode", 5e-4),
        ("exchange", "one mode", 1.5e-3),
        ("csum", "both modes", 2e-3),
    ):
        progress(f"{gate}, {trap}")
        seconds, tuned = calibrated(gate, trap)
        record = tuned.calibration
        assert record
        assert record.infidelity
        figures = (f"{record.initial_infidelity:.1e}", f"{record.infidelity:.1e}", show_time(seconds))
        met = record.infidelity < most and (seconds < 120 or trap == "both modes")
        yield gate, trap, show_time(tuned.duration), *figures, *goal(f"{most:g}", met)


def _race() -> Iterator[Row]:
    tuned = calibrated("csum", "one mode")[1]
    score = partial(ps.simulate, tuned, model="crosstalk", engine="native")
    right = score(tolerance=1e-6).infidelity or 0.0
    for tolerance in (ACCURACY, None):
        seconds, result = fastest(partial(score, tolerance=tolerance), patience=2)
        verdict = goal("2 s", seconds < 2) if tolerance else NO_GOAL
        yield (
            f"native, asked for {result.tolerance:g}",
            f"{result.infidelity:.3e}",
            show_time(seconds),
            *verdict,
        )
    for method in METHODS:
        for tolerance in TOLERANCES:
            progress(f"QuTiP, {method}, {tolerance:g}")
            seconds, infidelity = timed(_by_qutip(tuned, method, tolerance))
            if abs(infidelity - right) < ACCURACY:
                break
        yield f"QuTiP, `{method}` at {tolerance:g}", f"{infidelity:.3e}", show_time(seconds), *NO_GOAL


def _by_qutip(sequence: ps.Sequence, method: str, tolerance: float) -> Callable[[], float]:
    """Time is in microseconds. Both ions are stars on level 0, whose other levels turn with the laser on 0-1."""
    ion, (mode,) = sequence.atom.atoms[0], sequence.atom.modes
    laser = ion.frequency(0, 1)
    energies = 2e-6 * np.pi * np.array([0, *(ion.frequency(0, k) - laser for k in (1, 2))])
    joint = np.add.outer(energies, energies).ravel()
    free = np.add.outer(joint, 2e-6 * np.pi * mode.frequency * np.arange(CUTOFF)).ravel()
    lowering = qutip.destroy(CUTOFF + 10)
    eta = mode.lamb_dicke[0]  # the same for both ions, in this mode
    kick = (-1j * eta * (lowering + lowering.dag())).expm().full()[:CUTOFF, :CUTOFF]
    dipole = np.zeros((3, 3), complex)
    for transition in ion.transitions:
        dipole[transition.levels] = 1e-6 * np.pi * transition.max_rabi * np.exp(1j * transition.phase)
    times = np.linspace(0, 1e6 * sequence.duration, int(4e8 * sequence.duration))
    terms: list = [qutip.Qobj(np.diag(free - free.mean())).to("csr")]
    for number, factors in enumerate(([dipole, np.eye(3)], [np.eye(3), dipole])):
        operator = qutip.Qobj(reduce(np.kron, [*factors, kick * (abs(kick) > 1e-5)])).to("csr")
        signal = qutip.coefficient(_signal(sequence, number, 1e-6 * times, laser), tlist=times)
        terms += [[operator, signal], [operator.dag(), signal.conj()]]
    options = {"method": method, "atol": tolerance / 10, "rtol": tolerance, "nsteps": 10**8, "max_step": 0.05}
    solver = qutip.SESolver(qutip.QobjEvo(terms), options=options | {"normalize_output": False})
    start = qutip.Qobj(np.eye(9 * CUTOFF)[:, np.tile(np.arange(CUTOFF), 9) < THERMAL_STATES])
    weights = (mode.mean / (1 + mode.mean)) ** np.arange(THERMAL_STATES)

    def solve() -> float:
        kets = solver.run(start, [0, times[-1]]).final_state.full().reshape(9, CUTOFF, 9, THERMAL_STATES)
        kets /= np.linalg.norm(kets, axis=(0, 1))  # their norms drift by more than the infidelity
        wanted = np.exp(-1j * (sequence.frame + joint * times[-1]))[:, None] * sequence.target
        overlaps = np.einsum("ab,ambf->mf", wanted.conj(), kets)
        return 1 - float((abs(overlaps) ** 2).sum(axis=0) @ weights / weights.sum()) / 81

    return solve


def _signal(sequence: ps.Sequence, number: int, times: np.ndarray, laser: float) -> np.ndarray:
    """What one ion's line carries, in units of its full scale."""
    ion, signal = sequence.atom.atoms[number], np.zeros(len(times), complex)
    for _, start, pulse in (each for each in placed_pulses(sequence.steps) if each[0] == number):
        inside = (times >= start) & (times < start + pulse.duration)
        u = (times[inside] - start) / pulse.duration
        for tone in pulse.tones:
            own = ion.transition(*tone.levels)
            carrier = ion.frequency(*tone.levels) - laser + tone.sideband * sequence.atom.modes[0].frequency
            cycles = carrier * times[inside] + tone.detuning * u * pulse.duration
            shape = pulse.envelope(u) + 1j * tone.drag * pulse.envelope.slope(u) / pulse.duration
            signal[inside] += (
                tone.rabi / own.max_rabi * shape * np.exp(1j * (tone.phase - own.phase + 2 * np.pi * cycles))
            )
    return signal
