import math

import numpy as np
import pytest
from scipy import stats

from scopedyn.core.errors import InputError
from scopedyn.uncertainty.budget import Budget
from scopedyn.uncertainty.rows import type_a, type_b
from scopedyn.uncertainty.sampling import propagate, second_order


def test_readings_give_students_interval():
    readings = [9.8, 10.1, 10.0, 10.4, 9.9]
    run = propagate(Budget("y", [type_a("x", readings)], model="x"), 400_000, dof=4)
    assert run.interval == pytest.approx(
        stats.t.interval(0.95, 4, np.mean(readings), stats.sem(readings)), abs=0.004
    )
    assert run.validated


def test_simultaneous_readings_give_the_interval_of_their_paired_differences():
    a, b = np.array([1.0, 1.4, 0.7, 1.2, 0.9]), np.array([0.5, 1.0, 0.3, 0.6, 0.5])
    budget = Budget("y", [type_a("a", a), type_a("b", b)], model="a - b", correlations={("a", "b"): None})
    paired = stats.ttest_rel(a, b).confidence_interval()
    assert propagate(budget, 400_000).interval == pytest.approx(tuple(paired), abs=0.0015)


def test_fully_correlated_rectangles_add_to_a_rectangle():
    rows = [type_b(name, half_width=1) for name in "ab"]
    run = propagate(Budget("y", rows, correlations={("a", "b"): 1}), 100_000)
    assert run.interval == pytest.approx((-1.9, 1.9), abs=0.006)


def test_a_shared_input_is_drawn_once_through_models_sums_and_units():
    shared = type_b("s", value="2 V", half_width="10 %")
    square = Budget("square", [shared, type_b("r", value="1 kohm")], model="s^2 / r", unit="mW")
    plain = Budget("plain", [shared], estimate="2000 mV")
    back = Budget(
        "back", [square, plain, type_b("r", value="1 kohm")], model="sqrt(square * r) - plain", unit="V"
    )
    total = Budget("total", [back, type_b("n", standard_uncertainty="1 uV")], unit="uV")
    assert propagate(total, 50_000).standard == pytest.approx(1, rel=0.01)


def test_second_order_is_exact_for_a_product_of_correlated_normals():
    rows = [type_b("a", value=1, standard_uncertainty=2), type_b("b", value=0, standard_uncertainty=3)]
    budget = Budget("y", rows, model="a * b", correlations={("a", "b"): 0.5})
    assert second_order(budget) == pytest.approx(math.sqrt(9 + 36 * 1.25), rel=1e-9)


def test_a_validation_that_noise_could_turn_is_called_marginal():
    budget = Budget("y", [type_b("x", standard_uncertainty=2)])
    assert [propagate(budget, trials).marginal for trials in (2000, 400_000)] == [True, False]


def test_too_many_draws_are_refused_before_any_is_made():
    with pytest.raises(InputError, match="draws"):
        propagate(Budget("y", [type_b("x", half_width=1) for _ in range(1000)]), 20_000_000)
