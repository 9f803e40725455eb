"""The decay that randomized benchmarking measured."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes

from pulses.errors import InputError
from pulses.experiments import Benchmark
from pulses.experiments.benchmark_result import MEASURED
from pulses.plot import style
from pulses.plot.scales import score_scale
from pulses.support import checks

_TITLES = {"survival": "survival", "loss": "1 \N{MINUS SIGN} survival", "leaked": "leaked population"}
_MARKERS = "osD^v"
_TAG = "benchmark:"  # begins the gid of each run's means, which goes on with the score


def benchmark(
    benchmark: Benchmark, *, score: str = "survival", label: str | None = None, ax: Axes | None = None
) -> Axes:
    """Each sequence's score, their means with standard errors, and the fitted curve, against the length.

    Measured scores are dots, and simulated ones are dashes.

    Parameters
    ----------
    benchmark : Benchmark
        An interleaved one is drawn with its reference.
    score : {"survival", "loss", "leaked"}
        "loss" is 1 - survival on logarithmic axes, where gates of very different errors can be compared.
    label : str, optional
        Names the benchmark in the legend, beside its error. Several may share `ax`.
    ax : Axes, optional
        By default, those of a new figure.

    Returns
    -------
    Axes

    Examples
    --------
    >>> transmon = ps.Atom.load("transmon")
    >>> result = ps.randomized_benchmarking(transmon, 2, lengths=[1, 10, 30], sequences=8, noise=True)
    >>> ps.plot.benchmark(result).get_ylabel()
    'survival'
    """
    style.expect(benchmark, Benchmark, "a Benchmark, from `randomized_benchmarking`")
    checks.choice(score, "score", _TITLES)
    if benchmark.missing.all():
        raise InputError("no sequence of the benchmark was finished, so there is nothing to draw")
    names = [] if label is None else [style.plain(checks.text(label, "the label"))]
    if label is None and benchmark.model == MEASURED:
        names = [MEASURED]
    ax = style.axes(ax, 6.4, 4.4)
    if benchmark.reference is None:
        _draw_run(ax, benchmark, score, names)
    else:
        _draw_run(ax, benchmark.reference, score, [*names, "reference"])
        _draw_run(ax, benchmark, score, [*names, "interleaved gate"])
    ax.set(xlabel="random gates", ylabel=_TITLES[score])
    if score == "loss":
        means = [line for line in ax.lines if line.get_gid() == _TAG + score]
        lengths = np.concatenate([line.get_xdata() for line in means])
        ax.set_xscale("log" if lengths.min() > 0 else "symlog")
        ax.set_yscale(**score_scale([np.asarray(line.get_ydata()) for line in means]))
    ax.grid(True, color="#EEEEEE")
    ax.legend(fontsize=9, title="leakage for each gate" if score == "leaked" else "error for each gate")
    return ax


def _draw_run(ax: Axes, run: Benchmark, score: str, names: list[str]) -> None:
    earlier = [str(line.get_gid()) for line in ax.lines if str(line.get_gid()).startswith(_TAG)]
    if earlier and earlier[0] != _TAG + score:
        shown = earlier[0].removeprefix(_TAG)
        raise InputError(f"ax already shows the score {shown!r}, so it cannot show {score!r}: use other axes")
    look = style.stroke(len(earlier))
    values = np.ma.masked_invalid(_score(score, run.survival, run.leaked))
    means, errors = values.mean(axis=1), values.std(axis=1, ddof=1) / np.sqrt(values.count(axis=1))
    error = (run.leakage, run.leakage_uncertainty) if score == "leaked" else (run.gate_error, run.uncertainty)
    figure = "{:.2e} \N{PLUS-MINUS SIGN} {:.1e}".format(*error) if np.isfinite(error[0]) else "no fit"
    is_measured = run.model == MEASURED
    marker, area, edge = ("o", 9, 0) if is_measured else ("_", 25, 0.8)
    lengths = run.lengths.repeat(values.shape[1])
    ax.scatter(lengths, values.ravel(), area, look["color"], marker=marker, alpha=0.35, lw=edge)
    bars = ax.errorbar(
        run.lengths,
        means.filled(np.nan),
        errors.filled(np.nan),
        fmt=_MARKERS[len(earlier) % len(_MARKERS)] if is_measured else "_",
        markersize=4 if is_measured else 10,
        color=look["color"],
        label=f"{', '.join(names)}: {figure}" if names else figure,
    )
    bars.lines[0].set_gid(_TAG + score)
    if run.fit is not None:
        lengths = np.geomspace(run.lengths[0] + 1, run.lengths[-1] + 1, 200) - 1
        ax.plot(lengths, _score(score, run.fit.survival(lengths), run.fit.leaked(lengths)), lw=1.2, **look)


def _score(score: str, survival: np.ndarray, leaked: np.ndarray) -> np.ndarray:
    return {"survival": survival, "loss": 1 - survival, "leaked": leaked}[score]
