import math

import GTC
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from scopedyn.core.errors import InputError
from scopedyn.uncertainty.budget import Budget
from scopedyn.uncertainty.evaluation import evaluate
from scopedyn.uncertainty.rows import type_a, type_b

FORMS = {
    "({} + {})": lambda a, b: a + b,
    "({} - 0.3 * {})": lambda a, b: a - 0.3 * b,
    "({} * {})": lambda a, b: a * b,
    "({} / (1 + {}^2))": lambda a, b: a / (1 + b**2),
    "(sin({}) + exp(atan({})))": lambda a, b: GTC.sin(a) + GTC.exp(GTC.atan(b)),
    "((2 + cos({}))^tanh({}))": lambda a, b: (2 + GTC.cos(a)) ** GTC.tanh(b),
}


def row(source, standard, **more):
    return type_b(source, standard_uncertainty=standard, **more)


def random_inputs(draw):
    """Return rows with their twins in GTC: independent ones, correlated ones, and simultaneous readings."""
    pairs = []
    for _ in range(draw.integers(1, 6)):
        value, limit, dof = (
            draw.uniform(0.5, 2),
            draw.uniform(0.001, 0.1),
            draw.choice([2, 7.5, 40, math.inf]),
        )
        shape, standard = [
            ("rectangular", GTC.type_b.uniform),
            ("triangular", GTC.type_b.triangular),
            ("u-shaped", GTC.type_b.arcsine),
        ][draw.integers(3)]
        pairs.append(
            (
                type_b("b", value=value, half_width=limit, distribution=shape, dof=dof),
                GTC.ureal(value, standard(limit), dof),
            )
        )
    linked = [
        (row("c", 0.05, value=value), GTC.ureal(value, 0.05, independent=False)) for value in (1.0, 1.5)
    ]
    r = draw.uniform(-1, 1)
    GTC.set_correlation(r, linked[0][1], linked[1][1])
    readings = draw.normal(1, 0.1, (3, draw.integers(4, 9))).tolist()
    together = list(
        zip((type_a("a", own) for own in readings), GTC.type_a.multi_estimate_real(readings), strict=True)
    )
    correlations = {tuple(own for own, _ in linked): r, tuple(own for own, _ in together): None}
    return [*pairs, *linked, *together], correlations


@settings(max_examples=max(150, settings().max_examples))
@given(st.integers(0, 2**32))
def test_random_budgets_agree_with_gtc(seed):
    draw = np.random.default_rng(seed)
    pool, correlations = random_inputs(draw)
    for _ in range(3):
        chosen = [pool[i] for i in draw.choice(len(pool), draw.integers(2, 6), replace=False)]
        text, known = "x0", chosen[0][1]
        for i, (_, twin) in enumerate(chosen[1:], 1):
            form = draw.choice(list(FORMS))
            text, known = form.format(text, f"x{i}"), FORMS[form](known, twin)
        rows = {f"x{i}": own for i, (own, _) in enumerate(chosen)}
        pool.append((Budget("y", rows, model=text, correlations=correlations), known))
    parts = [(*pair, draw.normal()) for pair in pool[-3:]]
    total = Budget("sum", [own.as_row(sensitivity=c) for own, _, c in parts])
    assert pool[-1][0].estimate == pytest.approx(pool[-1][1].x, rel=1e-9)
    for budget, known in (pool[-1], (total, sum(c * twin for _, twin, c in parts))):
        result = evaluate(budget)
        assert result.combined == pytest.approx(known.u, rel=1e-9, abs=0)
        assert result.effective_dof == pytest.approx(known.df, rel=1e-9)


def test_relative_and_absolute_rows_add_up_in_any_unit():
    rows = [row("a", "3 ps"), row("b", "0.004 NS"), row("c", "1.5 %"), row("d", "0.1 dB"), row("e", "0 ppm")]
    expected = math.hypot(3, 4, 12, 800 * 0.1 / 8.685889638)
    for unit, size in {"ps": 1, "s": 1e12, "%": 8, "dB": 800 / 8.685889638}.items():
        budget = Budget("t", rows, estimate="0.8 ns", unit=unit)
        assert budget.combined * size == pytest.approx(expected, rel=1e-9)
    relative = evaluate(Budget("t", rows, estimate="0.8 ns", unit="%"))
    assert (relative.estimate, str(relative.relative_to)) == (None, "0.8 ns")


def test_decibels_and_mismatch_count_double_for_a_power():
    mismatch = type_b("m", reflections=[0.1, 0.1])
    assert Budget("v", [mismatch], estimate="1 V").combined == pytest.approx(0.01 / math.sqrt(2))
    assert Budget("p", [mismatch], estimate="1 W").combined == pytest.approx(0.02 / math.sqrt(2))
    assert Budget("p", [row("g", "0.01 dB")], unit="%", power=True).combined == pytest.approx(
        0.23026, abs=1e-5
    )
    assert Budget("p", [row("g", "1 %")], estimate="-10 dBm").combined == pytest.approx(0.043429, abs=1e-6)


@pytest.mark.parametrize(
    ("standard", "sensitivity", "expected"),
    [
        ("2 K", "3 ps/K", 6),
        ("2 °C", "0.003 ns/K", 6),
        ("2 K", "1 %/K", 16),
        ("2 %", "3 ps/%", 6),
        ("2 K", 3, 6),
        ("2 %", 3, 48),
    ],
)
def test_a_sensitivity_may_carry_the_change_of_unit(standard, sensitivity, expected):
    budget = Budget("t", [row("x", standard, sensitivity=sensitivity)], estimate="800 ps")
    assert budget.combined == pytest.approx(expected)


@pytest.mark.parametrize(
    ("standards", "estimate", "cause"),
    [
        (["1 ps", "1 V"], None, "cannot be turned"),
        (["1 ps", 1], None, "without a unit"),
        (["1 ps", "1 %"], None, "estimate"),
        (["1 ps", "1 %"], "0 ps", "non-zero"),
        (["1 V", "1 MV"], None, "milli or mega"),
        (["1 V", "1 m**9**9**9"], None, "cannot be turned"),
    ],
)
def test_mismatched_units_are_refused(standards, estimate, cause):
    with pytest.raises(InputError, match=cause):
        Budget("y", [row("x", standard) for standard in standards], estimate=estimate)


def test_an_input_shared_by_two_budgets_cancels_in_their_ratio():
    gain = row("gain", "3 %")
    peak, late = (
        Budget(name, [gain, row(name, "0.1 %")], estimate=value)
        for name, value in (("p", "15 A"), ("l", "8 A"))
    )
    ratio = evaluate(Budget("ratio", [peak, late], model="l / p"))
    assert ratio.combined == pytest.approx(8 / 15 * math.sqrt(2) * 0.001)
    assert sum(line.share_percent for line in ratio.rows) + ratio.correlation_share_percent == pytest.approx(
        100
    )
    assert peak.correlation(late) == pytest.approx(9 / 9.01)


def test_a_budget_can_be_carried_over_in_percent_of_its_estimate():
    peak = Budget("peak", [row("x", "0.3 A")], estimate="15 A")
    assert Budget("i30", [peak.as_row(relative=True)], estimate="8 A").combined == pytest.approx(0.16)


def test_fully_correlated_rows_add_linearly():
    rows = [row("a", 1), row("b", 2), row("c", 4, sensitivity=-1)]
    assert Budget("y", rows, correlations={("a", "b", "c"): 1}).combined == pytest.approx(1)


@pytest.mark.parametrize(
    ("correlations", "cause"),
    [
        ({("a", "b"): 0.9, ("b", "c"): 0.9, ("a", "c"): -0.9}, "cannot all hold"),
        ({("a", "b"): 1.01}, "impossible"),
        ({("a", "a"): 0.5}, "different inputs"),
        ({("a", "z"): 0.5}, "not a row"),
        ({("a", "b"): 0.5, ("b", "a"): 0.4}, "both"),
        ({("a", "b"): None}, "readings"),
    ],
)
def test_impossible_correlations_are_refused(correlations, cause):
    with pytest.raises(InputError, match=cause):
        Budget("y", [row(name, 1) for name in "abc"], correlations=correlations)


def test_nesting_is_capped_and_sharing_does_not_multiply_the_work():
    budget = Budget("0", [row("x", 1)])
    for level in range(20):
        budget = Budget(str(level), [budget, budget, budget])
    assert evaluate(budget).combined == 3**20
    with pytest.raises(InputError, match="levels of budgets"):
        Budget("too deep", [budget])


def test_k_of_two_is_questioned_for_few_readings():
    budget = Budget("y", [type_a("x", [1, 2, 3])])
    assert "covers only 82 %" in evaluate(budget).warnings[0]  # 2 / sqrt(6) for 2 degrees of freedom
    assert evaluate(budget, coverage=0.95).warnings == ()


@pytest.mark.parametrize("model", ["x^2", "abs(x)", "sqrt(x + 0.001)"])
def test_a_model_that_the_first_order_misses_is_flagged(model):
    assert "not linear" in evaluate(Budget("y", [row("x", 1, value=0)], model=model)).warnings[0]


def test_a_tiny_relative_uncertainty_is_not_mistaken_for_curvature():
    rows = [row("f", 1e-6, value=1e7), row("n", 1e-14, value=1.1)]
    assert evaluate(Budget("y", rows, model="f * n")).warnings == ()
