"""`optimal_control` on caesium, a nuclear spin, a ladder and a pair, and beside GRAPE from qutip-qtrl."""

import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import qutip
from scipy.stats import unitary_group

import pulses as ps
from benchmarks.processes import ONE_THREAD, in_fresh_process
from benchmarks.report import Row, goal, print_table, progress, show_time
from benchmarks.searches import seifert_ladder
from benchmarks.timing import timed
from pulses.control.carriers import default_carriers
from pulses.control.effective_hamiltonian import EffectiveHamiltonian

TOLERANCE = 1e-6
# Seifert et al., arXiv:2206.14975, figure 7: the Fourier gate's nanoseconds for n levels. For n = 7 we take the
# straight line between its neighbours.
_SEIFERT = {4: 76, 5: 97, 6: 129, 7: 158, 8: 187}
_CROSS_KERR = [[-0.27935e6, -0.52793e6], [0.1599e6, -0.74297e6]]  # of Blok et al., as in `compiler`
_PATIENCE = 60  # times our own time, after which GRAPE is stopped
W = ps.gates.walsh_hadamard


def run() -> None:
    print_table(
        "Free waveforms",
        ("Target", "Model", "Samples", "Duration", "Infidelity", "Search"),
        in_fresh_process(_search_rows, **ONE_THREAD),
        "Each infidelity is from `simulate` on QuTiP, and under `lab` on the native engine. One BLAS thread, seed 0.",
        "Our samples are finer than those of Seifert et al., which favours us.",
    )
    print_table(
        "Robust free waveforms: W_10 on `sr87`, under 1% of amplitude noise",
        ("Waveforms", "Duration", "Infidelity", "Mean with noise", "Search"),
        in_fresh_process(_robust_rows, **ONE_THREAD),
    )
    print_table(
        f"The time to {TOLERANCE:.0e}, beside qutip-qtrl",
        ("Target", "Ours", "qutip-qtrl", "Its infidelity", "Ratio"),
        in_fresh_process(_peer_rows, **ONE_THREAD),
        f"GRAPE has the same drift, operators, duration and number of samples, and stops after {_PATIENCE} times our "
        "time. Both start from random samples, on one BLAS thread.",
        "In GRAPE's favour: its own model scores it, and its bound on I and Q apart allows 1.41 times full scale. "
        "Our time includes the checks and simulations. In ours: the native engine is loaded already.",
    )


def _preset(name: str) -> ps.Atom:
    """Its transitions cannot be told apart, as loading it may warn."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ps.PulsesWarning)
        return ps.Atom.load(name)


def _load_the_engine() -> None:
    ps.optimal_control(W(10), _preset("sr87"), 50e-6, 8e-3)
    ps.simulate(ps.compile(W(2), _preset("rb87")), model="lab", engine="native")


def _search_rows() -> list[Row]:
    _load_the_engine()
    return list(_searches())


def _searches() -> Iterator[Row]:
    caesium = partial(_row, atom=_preset("cs133"), step=4e-6)
    yield caesium("W_16 on `cs133`", W(16), duration=600e-6, seconds=10)
    for k in range(3):
        gate = unitary_group.rvs(16, random_state=k)
        yield caesium(f"random gate {k} on `cs133`", gate, duration=600e-6, seconds=10)
    yield caesium("W_16 on `cs133`", W(16), duration=600e-6, model="lab")
    yield caesium("W_16 on `cs133`, shortest", W(16), longest=480e-6)
    yield _row("W_10 on `sr87`, shortest", W(10), _preset("sr87"), 50e-6, longest=5.5e-3)
    for n, theirs in _SEIFERT.items():
        step, duration = 1e-9 / -(-n // 2), int(0.7 * theirs) * 1e-9
        name = f"Fourier gate, n = {n} ({'interpolated' if n == 7 else 'theirs'}: {theirs} ns)"
        yield _row(name, W(n).conj(), seifert_ladder(n), step, duration)
    transmon = _preset("transmon")
    qutrit = ps.Atom(transmon.levels[:3], transmon.transitions[:2])
    pair = ps.Pair(qutrit, qutrit, shifts=np.pad(_CROSS_KERR, (1, 0)), always_on=True)
    yield _row("CSUM on two three-level transmons", ps.recipes.csum(3), pair, 10e-9, 1.6e-6, tolerance=1e-5)


def _row(
    name: str,
    target: Any,
    atom: Any,
    step: float,
    duration: float | None = None,
    *,
    longest: float | None = None,
    seconds: float | None = None,
    model: str = "crosstalk",
    tolerance: float = TOLERANCE,
) -> Row:
    progress(name)
    took, found = timed(
        lambda: ps.optimal_control(target, atom, step, duration, model=model, tolerance=tolerance)
    )
    engine = "native" if model == "lab" else "qutip"
    infidelity = ps.simulate(found, model=model, engine=engine, tolerance=1e-8).infidelity
    assert infidelity is not None
    wanted, met = f"{tolerance:.0e}", infidelity <= tolerance
    if longest:
        wanted, met = f"{wanted} in {show_time(longest)}", met and found.duration <= longest * (1 + 1e-9)
    if seconds:
        wanted, met = f"{wanted}, found in {seconds:g} s", met and took < seconds
    cells = (show_time(step), show_time(found.duration), f"{infidelity:.1e}", show_time(took))
    return name, f"`{model}`", *cells, *goal(wanted, met)


def _robust_rows() -> list[Row]:
    _load_the_engine()
    spin, noise = _preset("sr87"), ps.Noise(amplitude=0.01, decay=False)
    rows: list[Row] = []
    means = []
    for name, duration, robust in (("plain", 5.5e-3, None), ("robust", 12e-3, noise)):
        took, found = timed(partial(ps.optimal_control, W(10), spin, 50e-6, duration, robust=robust))
        exact, mean = (
            ps.simulate(found, model="crosstalk", engine="native", noise=each).infidelity or 0.0
            for each in (False, noise)
        )
        means.append(mean)
        wanted = (
            goal("100 times less", 100 * mean <= means[0]) if robust else goal("1e-06", exact <= TOLERANCE)
        )
        rows.append((name, show_time(duration), f"{exact:.1e}", f"{mean:.1e}", show_time(took), *wanted))
    return rows


def _peer_rows() -> list[Row]:
    _load_the_engine()
    return [_peer_row("sr87", 50e-6, 6e-3, 5), _peer_row("cs133", 4e-6, 600e-6, 50)]


def _peer_row(preset: str, step: float, duration: float, factor: int) -> Row:
    progress(f"qutip-qtrl on {preset}")
    atom = _preset(preset)
    ours, found = timed(lambda: ps.optimal_control(W(atom.n), atom, step, duration))
    theirs, infidelity = _grape(found, step, _PATIENCE * ours)
    bound = "" if infidelity <= TOLERANCE else "over "
    cells = (show_time(ours), bound + show_time(theirs), f"{infidelity:.1e}", f"{bound}{theirs / ours:.0f}")
    return (
        f"W_{atom.n} on `{preset}` in {show_time(duration)}",
        *cells,
        *goal(f"{factor}", theirs >= factor * ours),
    )


def _grape(ours: ps.Sequence, step: float, patience: float) -> tuple[float, float]:
    """GRAPE's time and infidelity, for the same gate in the frame of the same carriers."""
    from qutip_qtrl.pulseoptim import create_pulse_optimizer

    n, count = ours.atom.n, round(ours.duration / step)
    model = EffectiveHamiltonian(ours.atom, default_carriers(ours, step), "crosstalk", step)
    assert not model.frequencies.any()
    assert len(model.frequencies) == len(ours.pulses)
    halves = [ours.duration * unit * flat.reshape(n, n) for flat in model.operators.flat for unit in (1, 1j)]
    drift = ours.duration * model.rotation
    optimizer = create_pulse_optimizer(
        qutip.Qobj(np.diag(drift)),
        [qutip.Qobj(half + half.conj().T) for half in halves],
        qutip.qeye(n),
        qutip.Qobj(np.exp(-1j * (drift + ours.frame))[:, None] * ours.target),
        num_tslots=count,
        evo_time=1.0,
        amp_lbound=-1.0,
        amp_ubound=1.0,
        fid_err_targ=0.45 * TOLERANCE,  # its fidelity is not squared
        max_iter=10**6,
        max_wall_time=patience,
        method_params={"accuracy_factor": 1e3, "max_metric_corr": 50},
        dyn_type="UNIT",
        fid_params={"phase_option": "PSU"},
    )
    optimizer.dynamics.initialize_controls(np.random.default_rng(0).uniform(-0.5, 0.5, (count, len(halves))))
    seconds, result = timed(optimizer.run_optimization)
    return seconds, 1 - (1 - result.fid_err) ** 2
