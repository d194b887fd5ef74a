import numpy as np
import pytest
from scipy.special import ndtri

from cocogrid.kernels.partial_conversion.sampling import SOBOL_CELLS, Purpose, _normal_score, draw_shocks


def test_normal_scores_are_accurate_into_both_tails():
    lower = np.geomspace(1, SOBOL_CELLS // 2, 200).astype(np.int64) - 1
    cells = np.concatenate([lower, SOBOL_CELLS - 1 - lower])
    ours = [_normal_score(cell) for cell in cells]
    np.testing.assert_allclose(ours, ndtri((cells + 0.5) / SOBOL_CELLS), rtol=0, atol=2e-6)


@pytest.mark.parametrize("quarters", [4, 20, 60])
def test_weighted_shocks_are_independent_standard_normals(quarters):
    shocks = draw_shocks(Purpose.PRICING, 1, 2**15, quarters)
    score, weight = np.concatenate(shocks.score, axis=1), shocks.weight.ravel()
    np.testing.assert_allclose(np.average(score, axis=1, weights=weight), 0, atol=0.005)
    np.testing.assert_allclose(np.cov(score, aweights=weight), np.eye(quarters), atol=0.03)
