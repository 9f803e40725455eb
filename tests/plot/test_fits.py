import numpy as np
import pytest
from scipy.stats import binomtest, norm

import pulses as ps


def test_the_counts_their_bars_and_the_residuals_are_drawn():
    half = ps.compile(ps.gates.walsh_hadamard(2))
    fit = ps.fit(ps.Experiment([half, half * 2]), [[55, 45], [100, 0]], free=[])
    above, below = ps.plot.fit(fit)
    points, _, (bars,) = above.containers[1]
    assert np.allclose(points.get_ydata().astype(float), [0.45, 0])
    for bar, count in zip(bars.get_segments(), (45, 0), strict=True):
        assert np.allclose(bar[:, 1], binomtest(count, 100).proportion_ci(2 * norm.cdf(1) - 1, "wilson"))
    assert np.allclose([dash[0, 1] for dash in above.collections[2].get_segments()], [0.5, 0], atol=1e-5)
    assert below.lines[0].get_ydata()[0] == pytest.approx(1, abs=0.01)
    with pytest.raises(ps.InputError, match="two Matplotlib Axes"):
        ps.plot.fit(fit, ax=above)
