import math
import statistics

import numpy as np
import pytest
from scipy import stats

from scopedyn.core.errors import InputError
from scopedyn.uncertainty.distributions import Shape, coverage_factor, distribution_named
from scopedyn.uncertainty.rows import type_a, type_b


@pytest.mark.parametrize(
    ("given", "standard", "unit"),
    [
        ({"standard_uncertainty": "3 ps"}, 3, "ps"),
        ({"expanded_uncertainty": "0.8 %", "k": 2}, 0.4, "%"),
        ({"expanded_uncertainty": 1.96, "coverage": 0.95}, 1.96 / stats.norm.ppf(0.975), ""),
        (
            {"expanded_uncertainty": 1, "coverage": 95, "dof": 4, "distribution": "t"},
            1 / stats.t.ppf(0.975, 4),
            "",
        ),
        ({"half_width": "25 ps"}, stats.uniform(-25, 50).std(), "ps"),
        ({"half_width": 1, "distribution": "triangular"}, stats.triang(0.5, -1, 2).std(), ""),
        ({"half_width": "0.2 dB", "distribution": "U-shaped"}, stats.arcsine(-0.2, 0.4).std(), "dB"),
        ({"limits": ["1 V", "3000 mV"]}, stats.uniform(1, 2).std(), "V"),
        ({"resolution": "10 mV"}, stats.uniform(0, 10).std(), "mV"),
        ({"reflections": [0.2, 0.05]}, 1 / math.sqrt(2), "% of amplitude"),
        ({"value": "10 V", "half_width": "0.3 %"}, 0.03 / math.sqrt(3), "V"),
        (
            {"value": "-200 mV", "percent_of_reading": 1, "percent_of_range": 0.1, "range": "1 V"},
            math.sqrt(3),
            "mV",
        ),
        ({"value": "8 A", "standard_uncertainty": "40 mA", "relative": True}, 0.5, "%"),
        ({"value": 3}, 0, ""),
    ],
)
def test_each_way_to_state_a_size_gives_its_standard_uncertainty(given, standard, unit):
    row = type_b("x", **given)
    assert (row.standard, row.unit) == (pytest.approx(standard, rel=1e-12), unit)


def test_an_asymmetric_triangle_has_its_mean_as_the_estimate():
    row, known = type_b("x", value=2, limits=[1, 6], distribution="triangular"), stats.triang(0.2, 1, 5)
    assert (row.value.value, row.standard) == pytest.approx((known.mean(), known.std()), rel=1e-12)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({}, "nowhere"),
        ({"value": 1, "distribution": "normal"}, "nowhere"),
        ({"half_width": 1, "resolution": 1}, "more than one way"),
        ({"expanded_uncertainty": 1}, "coverage factor"),
        ({"half_width": 1, "distribution": "normal"}, "coverage factor"),
        ({"standard_uncertainty": 1, "k": 2}, "already fixed"),
        ({"standard_uncertainty": -1}, "negative"),
        ({"standard_uncertainty": math.nan}, "not a number"),
        ({"standard_uncertainty": 1, "distribution": "t"}, "degrees of freedom"),
        ({"standard_uncertainty": 1, "dof": 0}, "too few"),
        ({"value": 0, "half_width": "1 %"}, "value of zero"),
        ({"value": 5, "limits": [1, 2]}, "around the value"),
        ({"reflections": [1.2, 0.1]}, "from 0 to 1"),
        ({"value": 1, "percent_of_range": 1}, "reading or range"),
    ],
)
def test_an_unclear_size_is_refused(given, cause):
    with pytest.raises(InputError, match=cause):
        type_b("x", **given)


def test_type_a_is_the_standard_deviation_of_the_mean():
    readings = [1e9 + x for x in (0.25, 0.5, 1.0, 0.125)]
    row, s = type_a("x", readings), statistics.stdev(readings)
    assert (row.standard, row.dof) == (pytest.approx(s / 2, rel=1e-14), 3)
    assert type_a("x", readings, averaged=1).standard == pytest.approx(s, rel=1e-14)
    assert type_a("x", [-9, -11], relative=True).standard == pytest.approx(10)


@pytest.mark.parametrize("readings", [[], [1.0], [1, math.nan], ["a", "b"], [[1, 2], [3, 4]]])
def test_type_a_needs_two_finite_readings(readings):
    with pytest.raises(InputError, match="two finite readings"):
        type_a("x", readings)


def test_distributions_are_known_by_labs_spellings():
    spellings = {
        "rectangular": ["Rect.", "uniform", "R", "Rechteckverteilung", "prostokątny", "Ορθογωνική"],
        "u-shaped": ["U-Shaped", "U shaped", "U", "arcsine", "Κατανομή U"],
        "normal": ["Gaussian", "NORMAL", "Norm.", "normal distribution"],
        "triangular": ["Tri.", "triangle"],
        "t": ["Student's t", "t-distribution"],
    }
    for name, words in spellings.items():
        assert {distribution_named(word) for word in words} == {name}
    with pytest.raises(InputError, match="triangular"):
        distribution_named("trangular")


@pytest.mark.parametrize(
    ("shape", "known"),
    [
        (Shape(), stats.norm()),
        (Shape("rectangular"), stats.uniform()),
        (Shape("triangular", peak=0.2), stats.triang(0.2)),
        (Shape("u-shaped"), stats.arcsine()),
        (Shape(dof=3), stats.t(3)),
    ],
)
def test_draws_follow_their_distribution(shape, known):
    draws = np.empty(50_000)
    shape.draw(np.random.default_rng(0), draws)
    scaled = draws if shape.dof == 3 else known.mean() + known.std() * draws
    assert stats.kstest(scaled, known.cdf).pvalue > 0.01


def test_coverage_factors_are_those_of_the_gums_table():
    assert [round(coverage_factor(0.95, dof), 2) for dof in (1, 9, 9.9, 8.999999999999998, math.inf)] == [
        12.71, 2.26, 2.26, 2.26, 1.96,
    ]  # fmt: skip
