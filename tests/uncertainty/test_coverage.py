"""Coverage under correlation, and where one row dominates."""

import math

import numpy as np
import pytest

from scopedyn.uncertainty.budget import Budget
from scopedyn.uncertainty.copula import Copula
from scopedyn.uncertainty.evaluation import evaluate
from scopedyn.uncertainty.rows import type_a, type_b
from scopedyn.uncertainty.sampling import propagate, sampling_warnings

SHAPES = {
    "normal": {"standard_uncertainty": 1},
    "t": {"standard_uncertainty": 1, "dof": 8},
    "rectangular": {"half_width": 1},
    "u-shaped": {"half_width": 1, "distribution": "u-shaped"},
    "skewed": {"limits": [0, 1], "value": 0.1, "distribution": "triangular"},
}


def pair(first, second, r):
    return Budget("y", [type_b("a", **first), type_b("b", **second)], correlations={("a", "b"): r})


@pytest.mark.parametrize("first", SHAPES)
@pytest.mark.parametrize(("second", "r"), [("u-shaped", 0.85), ("skewed", -0.6), ("normal", 0.9), ("t", 0.5)])
def test_trials_have_the_stated_correlation(first, second, r):
    budget, draws = pair(SHAPES[first], SHAPES[second], r), np.empty((2, 100_000))
    Copula(budget.groups[0], [row.shape for row in budget.inputs]).draw(np.random.default_rng(1), draws)
    assert np.corrcoef(draws)[0, 1] == pytest.approx(r, abs=4 * (1 - r * r) / 300 + 0.001)
    assert not list(sampling_warnings(budget))


def test_a_correlation_that_the_shapes_cannot_have_is_said():
    (warning,) = sampling_warnings(pair(SHAPES["normal"], SHAPES["rectangular"], 1))
    assert (warning.code, f"{math.sqrt(3 / math.pi):.3f}" in warning) == ("correlation_not_reached", True)


@pytest.mark.parametrize("dofs", [(3, math.inf), (3, 30), (4, 4)])
def test_a_slight_correlation_leaves_the_degrees_of_freedom_nearly_as_they_were(dofs):
    first, second = ({"standard_uncertainty": u, "dof": dof} for u, dof in zip((2, 3), dofs, strict=True))
    without = 13**2 / (16 / dofs[0] + 81 / dofs[1])
    assert evaluate(pair(first, second, 0.01)).effective_dof == pytest.approx(without, rel=0.02)


def test_degrees_of_freedom_under_correlation_are_those_of_the_scatter_of_u():
    """An estimated variance with nu degrees of freedom has the relative variance 2 / nu."""
    s = np.sqrt(np.random.default_rng(2).chisquare(40, 200_000) / 40)
    variance = s**2 + 4 + 2 * 0.6 * s * 2
    budget = pair({"standard_uncertainty": 1, "dof": 40}, {"standard_uncertainty": 2}, 0.6)
    assert evaluate(budget).effective_dof == pytest.approx(
        2 * variance.mean() ** 2 / variance.var(), rel=0.02
    )


def test_cancelling_terms_never_leave_fewer_degrees_of_freedom_than_any_input_has():
    budget = pair({"standard_uncertainty": 1, "dof": 4}, {"standard_uncertainty": 0.9}, -1)
    assert evaluate(budget).effective_dof == 4


def test_one_sample_counts_as_one_input_however_slight_its_correlation():
    rows = [type_a("a", [1, -1, 1, -1]), type_a("b", [1, 1, -1, -1.1])]
    assert evaluate(Budget("y", rows, correlations={("a", "b"): None})).effective_dof == pytest.approx(3)
    stated = {"standard_uncertainty": 1, "dof": 4}
    assert evaluate(pair(stated, stated, -0.36)).effective_dof == pytest.approx(4)


@pytest.mark.parametrize("shape", ["rectangular", "u-shaped"])
@pytest.mark.parametrize("coverage", [0.95, 0.99])
def test_a_dominant_row_is_named_with_the_factor_that_trials_find(shape, coverage):
    rows = [type_b("big", half_width=1, distribution=shape), type_b("rest", standard_uncertainty=0.15)]
    budget = Budget("y", rows)
    (warning,) = evaluate(budget, coverage=coverage).warnings
    found = propagate(budget, 400_000, coverage=coverage).interval[1] / budget.combined
    assert warning.code == "dominant_row"
    assert float(warning.split("takes k = ")[1][:4]) == pytest.approx(found, abs=0.012)


def test_a_factor_that_suits_a_rectangle_has_the_rectangles_coverage():
    alone = Budget("y", [type_b("big", half_width=1)])
    suited = evaluate(alone, k=1.65)
    assert (suited.coverage, suited.warnings) == (pytest.approx(1.65 / math.sqrt(3)), ())
    assert [warning.code for warning in evaluate(alone).warnings] == ["dominant_row"]
    assert evaluate(Budget("y", [*alone.rows, type_b("rest", standard_uncertainty=0.2)])).warnings == ()
