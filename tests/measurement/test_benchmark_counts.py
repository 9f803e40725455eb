import numpy as np
import pytest

import pulses as ps

pytestmark = pytest.mark.filterwarnings("ignore::pulses.PulsesWarning")
LEVELS = [ps.Level(0), ps.Level(5e9, t1=2e-5), ps.Level(9.7e9, t1=1e-5)]
QUTRIT = ps.Atom(LEVELS, [ps.Transition((0, 1), 1e7), ps.Transition((1, 2), 1e7)])
DRAWS = {"lengths": [1, 8, 32], "sequences": 8, "seed": 3}
READOUT = np.array([[0.95, 0.03, 0.02], [0.08, 0.89, 0.03], [0.02, 0.1, 0.88]])


@pytest.mark.parametrize("interleaved", [None, ps.gates.shift(2)])
def test_counts_give_the_simulated_error(interleaved, tmp_path):
    simulated = ps.randomized_benchmarking(QUTRIT, 2, interleaved=interleaved, noise=True, **DRAWS)
    ps.Experiment.benchmark(QUTRIT, 2, interleaved=interleaved, **DRAWS).save(tmp_path / "e.json")
    experiment = ps.Experiment.load(tmp_path / "e.json")
    counts = ps.measure(experiment, model="rwa", repetitions=10**12, readout=READOUT)
    measured = ps.Benchmark.from_counts(experiment, counts, readout=READOUT)
    assert np.allclose(measured.survival, simulated.survival, rtol=0, atol=1e-5)
    assert measured.gate_error == pytest.approx(simulated.gate_error, rel=0.01)
    assert "(measured)" in str(measured)
    assert "measured" in ps.plot.benchmark(measured).get_legend().get_texts()[0].get_text()
    ps.plot.style.plt.close("all")


def test_an_encoding_without_level_0_is_prepared():
    experiment = ps.Experiment.benchmark(QUTRIT, [2, 1], lengths=[0, 1, 3], sequences=3)
    counts = ps.measure(experiment, model="rwa", noise=False, repetitions=50)
    assert np.array_equal(counts[range(9), experiment.design.ends], [50] * 9)


def test_the_interval_covers_a_known_depolarizing_error():
    experiment = ps.Experiment.benchmark(ps.Atom.ideal(2), lengths=[1, 5, 20, 40], sequences=10)
    kept = 0.98 ** np.repeat(experiment.design.lengths, 10)[:, None]
    probabilities = (kept * np.eye(2)[list(experiment.design.ends)] + (1 - kept) / 2) @ [
        [0.97, 0.03],
        [0.06, 0.94],
    ]
    rng = np.random.default_rng(0)
    results = [ps.Benchmark.from_counts(experiment, rng.multinomial(200, probabilities)) for _ in range(60)]
    assert sum(abs(each.gate_error - 0.01) < each.uncertainty for each in results) >= 54
    assert np.median([each.uncertainty for each in results]) < 0.003


def test_what_the_counts_cannot_tell():
    experiment = ps.Experiment.benchmark(QUTRIT, 2, **DRAWS)
    counts = ps.measure(experiment, model="rwa", readout=np.eye(2))
    with pytest.warns(ps.PulsesWarning, match="leakage is not seen"):
        blind = ps.Benchmark.from_counts(experiment, counts)
    assert blind.uncertainty > blind.gate_error
    with pytest.raises(ps.InputError, match="not a benchmark"):
        ps.Benchmark.from_counts(ps.Experiment(experiment.sequences), counts)
    with pytest.raises(ps.InputError, match="cannot be undone"):
        ps.Benchmark.from_counts(experiment, counts, readout=np.full((2, 2), 0.5))
    with pytest.raises(ps.InputError, match="only levels 0 to 1 apart"):
        ps.Benchmark.from_counts(ps.Experiment.benchmark(QUTRIT, lengths=[0, 1, 2], sequences=3), counts[:9])
