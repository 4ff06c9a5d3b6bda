import numpy as np
import pytest
from scipy import special, stats

from scopedyn.core.errors import InputError
from scopedyn.uncertainty.conformity import assess, conforms, worst
from scopedyn.uncertainty.distributions import cumulative


@pytest.mark.parametrize(
    ("value", "guarded", "simple"),
    [
        (0.0, "pass", "pass"),
        (0.2, "pass", "pass"),
        (0.25, "conditional pass", "pass"),
        (0.1 + 0.2, "conditional pass", "pass"),
        (0.35, "conditional fail", "fail"),
        (0.4, "conditional fail", "fail"),
        (0.41, "fail", "fail"),
    ],
)
def test_the_four_outcomes_on_either_side_and_with_one_limit(value, guarded, simple):
    for sign, lower, upper in ((1, -0.3, 0.3), (-1, -0.3, 0.3), (1, None, 0.3), (-1, -0.3, None)):
        assert assess(sign * value, 0.05, 0.1, lower, upper).verdict == guarded
        assert assess(sign * value, 0.05, 0.1, lower, upper, rule="simple").verdict == simple


def test_nothing_passes_when_the_guard_bands_overlap():
    assert assess(0, 1, 2, -1, 1).verdict == "conditional pass"


def test_the_guard_band_sets_the_risk_at_the_acceptance_limit():
    judged = assess(7, 1, 2, None, 10, guard=1.5)
    assert (judged.verdict, 1 - judged.probability) == ("pass", pytest.approx(0.00135, abs=1e-6))


def test_a_far_tail_keeps_its_digits():
    for value in (-11, 11):
        assert assess(value, 1, 2, -1, 1).probability == pytest.approx(
            stats.norm.sf(10) - stats.norm.sf(12), rel=1e-9, abs=0
        )


@pytest.mark.parametrize("limits", [(None, None), (1, 1), (2, 1)])
def test_empty_limits_are_refused(limits):
    with pytest.raises(InputError, match="nothing to judge"):
        assess(0, 1, 2, *limits)


def test_a_whole_is_as_good_as_its_worst_part():
    assert worst(["pass", "conditional fail", "conditional pass"]) == "conditional fail"
    assert [conforms(verdict) for verdict in ("conditional pass", "conditional fail")] == [True, False]


@pytest.mark.parametrize("dof", [1, 2, 3, 4, 5, 30, 999, 20_000, 20_001, 1e6])
def test_students_distribution_agrees_with_scipy(dof):
    points = [-np.inf, -1e5, -50, -6, -2.5, -0.3, 0, 1, 2, 3.7, 9, 1e40]
    assert [cumulative(z, dof) for z in points] == pytest.approx(special.stdtr(dof, points), abs=1e-11)
