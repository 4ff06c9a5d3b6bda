import contextlib
import math

import GTC
import pytest
from hypothesis import given
from hypothesis import strategies as st

from scopedyn.core.errors import InputError
from scopedyn.uncertainty.budget import Budget
from scopedyn.uncertainty.evaluation import evaluate
from scopedyn.uncertainty.expression import parse
from scopedyn.uncertainty.model import gradient_of
from scopedyn.uncertainty.operations import FUNCTIONS
from scopedyn.uncertainty.rows import type_b


def measured(**values):
    return {name: type_b(name, value=value, standard_uncertainty="1 %") for name, value in values.items()}


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-2^2", -4),
        ("2**-1", 0.5),
        ("2^3^2", 512),
        ("8/4/2", 1),
        ("1-2-3", -4),
        ("2×(1 − .5e1)", -8),
        ("COS(pi)", -1),
    ],
)
def test_operators_bind_as_in_mathematics(text, value):
    assert gradient_of(parse(text, []), [])[0] == value


@pytest.mark.parametrize("name", FUNCTIONS)
def test_each_function_has_the_derivative_that_gtc_finds(name):
    values = [0.3, 0.7][: FUNCTIONS[name].arguments]
    inputs = [GTC.ureal(value, 1) for value in values]
    others = {"ln": GTC.log, "abs": GTC.magnitude, "hypot": lambda a, b: GTC.sqrt(a * a + b * b)}
    known = (others.get(name) or getattr(GTC, name))(*inputs)
    value, slopes = gradient_of(parse(f"{name}({','.join('ab'[: len(values)])})", "ab"), values)
    assert [value, *slopes] == pytest.approx(
        [known.x, *(GTC.rp.sensitivity(known, x) for x in inputs)], rel=1e-13
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("__import__('os').getcwd()", "not a known function"),
        ("x.real", "cannot stand"),
        ("x[0]", "cannot stand"),
        ("x if x else 1", "cannot stand"),
        ("2 x", "cannot stand"),
        ("1,5 * x", "cannot stand"),
        ("sqrt(x, x)", "cannot stand"),
        ("(x", "ends too early"),
        ("", "ends too early"),
        ("x + y", '"y" in the model is not an input'),
        ("log(x)", "base 10"),
        ("x * 9^9^9^9", "no finite value"),
        ("1 / (x - 2)", "no finite value"),
        ("sqrt(x - 2)", "not finite"),
        ("3", "does not use"),
        pytest.param("(" * 5000 + "x" + ")" * 5000, "nesting", id="deep"),
        pytest.param("-" * 5000 + "x", "nesting", id="signs"),
        pytest.param("x+" * 60_000 + "x", "characters", id="long"),
    ],
)
def test_anything_but_arithmetic_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        Budget("y", measured(x=2), model=text)


def test_a_long_sum_is_no_deep_one():
    rows = {f"x{i}": type_b("x", value=1, standard_uncertainty=1) for i in range(2500)}
    budget = Budget("y", rows, model="+".join(rows))
    assert (budget.estimate, budget.combined) == (2500, 50)
    assert "linearity" in evaluate(budget).warnings[0]


@pytest.mark.parametrize(
    ("model", "values", "unit", "estimate"),
    [
        ("v / i", {"v": "5 V", "i": "20 mA"}, "kohm", 0.25),
        ("m / (a^2 * sqrt(b))", {"m": "8 mg", "a": "1 mm", "b": "1 mm^2"}, "kg/m^3", 8000),
        ("r * sin(a)", {"r": "2 m", "a": "30 deg"}, "cm", 100),
        ("l * a * t", {"l": "1 m", "a": "11.5e-6 /K", "t": "2 K"}, "µm", 23),
        ("v * 10^(g / 20) * (1 + e)", {"v": "1 V", "g": "20 dB", "e": "1 %"}, "V", 10.1),
        ("a / b - 1", {"a": "1.01 ns", "b": "1000 ps"}, "%", 1),
        ("n * s", {"n": "4 div", "s": "2 V"}, "", None),
        ("a + b", {"a": "1 V", "b": "1 A"}, "V", None),
        ("a - 1", {"a": "2 mg"}, "mg", None),
        ("exp(a)", {"a": "1 V"}, "", None),
        ("a * b", {"a": "1 V", "b": "1 A"}, "V", None),
        ("k * t", {"k": "1 J/K", "t": "23 °C"}, "J", None),
    ],
)
def test_a_model_converts_units_and_refuses_mismatched_ones(model, values, unit, estimate):
    with (
        contextlib.nullcontext()
        if estimate
        else pytest.raises(InputError, match=r"do not match|plain number")
    ):
        assert Budget("y", measured(**values), model=model, unit=unit).estimate == pytest.approx(
            estimate, rel=1e-12
        )


def test_a_factor_of_100_in_a_model_in_percent_is_questioned():
    budget = Budget("y", measured(a="1.01 V", b="1 V"), model="100 * (a / b - 1)", unit="%")
    assert "count twice" in evaluate(budget).warnings[0]


WORDS = ["x", "y", "1", "0", "2.5", "1e308", "pi", *"+-*/^(),. ", *(f"{name}(" for name in FUNCTIONS)]


@given(st.lists(st.sampled_from(WORDS) | st.text(max_size=2), max_size=12), st.sampled_from([2, "2 V"]))
def test_any_text_as_a_model_gives_a_result_or_a_refusal(words, value):
    with contextlib.suppress(InputError):
        assert math.isfinite(evaluate(Budget("y", measured(x=value), model="".join(words) + "x")).expanded)
