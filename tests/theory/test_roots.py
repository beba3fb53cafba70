"""The two small stand-ins for SciPy, against SciPy."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import diric

from beamstat import paper
from beamstat.model.roots import root


@given(
    zero=st.floats(-0.99, 0.99),
    shape=st.sampled_from([math.sinh, math.atan, math.expm1, lambda x: x + abs(x) / 2]),
    steepness=st.floats(0.01, 10),
    way=st.sampled_from([-1, 1]),
)
def test_a_root_is_found_within_its_tolerance(zero, shape, steepness, way):
    found = root(lambda x: shape(steepness * (x - zero)), -way, way, 1e-12)
    assert found == pytest.approx(zero, abs=1e-12)


@pytest.mark.parametrize("ends", [(0.0, 1.0), (1.0, 0.0)])
def test_a_root_may_lie_on_an_end(ends):
    assert root(math.sin, *ends, 1e-12) == 0


@pytest.mark.parametrize("ends", [(1.0, 2.0), (-2.0, -1.0)])
def test_ends_of_one_sign_are_refused(ends):
    with pytest.raises(ValueError, match="no zero is bracketed"):
        root(math.sin, *ends, 1e-12)


@pytest.mark.parametrize(("M", "K"), [(1, 1), (2, 3), (3, 4)])
def test_the_mirrored_pattern_has_scipy_s_dirichlet_kernels_also_at_their_poles(M, K):
    x, N = np.pi * np.arange(-60, 61) / 12, 2 * M * K
    scattered = diric(K * x, M) ** 2 * (1 - np.cos(N * x / 2) * diric(2 * x, K)) / (2 * K)
    expected = 0.9 * diric(x, N) ** 2 + 0.1 * scattered
    assert paper.mean_power_mirrored(x, M, K, 1, 0.1) == pytest.approx(expected, abs=1e-13)
