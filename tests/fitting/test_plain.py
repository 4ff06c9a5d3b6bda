import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import fft, interpolate, optimize

from scopedyn.fitting.plain import fast_length, minimum_between, pchip
from tests.instruments import seeds


@given(st.floats(21.7, 22.3), st.floats(-5, 5))
def test_the_search_ends_where_scipys_does(centre, skew):
    def bowl(x):
        return np.cosh(3 * (x - centre)) + skew * (x - centre) ** 3

    wanted = optimize.minimize_scalar(bowl, bounds=(21.75, 22.25), options={"xatol": 1e-9}).x
    assert minimum_between(bowl, 21.75, 22.25) == pytest.approx(wanted, abs=1e-10)


@pytest.mark.parametrize("count", [2, 3, 4, 30])
@given(seed=seeds, digits=st.sampled_from([0, 9]))
def test_the_shape_preserving_curve_is_scipys(count, seed, digits):
    rng = np.random.default_rng(seed)
    x, y = np.cumsum(rng.uniform(0.01, 1, count)), rng.normal(size=count).round(digits)
    at = np.r_[x, rng.uniform(x[0], x[-1], 200)]
    assert pchip(x, y, at) == pytest.approx(interpolate.PchipInterpolator(x, y)(at), rel=0, abs=1e-14)


def test_fast_lengths_are_scipys():
    for least in [*range(1, 300), 7999, 8000, 8001, 1_999_999, 2_000_001]:
        assert fast_length(least) == fft.next_fast_len(least, real=True)
