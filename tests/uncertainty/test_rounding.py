import pytest
from hypothesis import given
from hypothesis import strategies as st

from scopedyn.uncertainty.rounding import rounded, statement


@pytest.mark.parametrize(
    ("value", "uncertainty", "expected"),
    [
        (10.05762, 0.027, ("10.058", "0.027")),  # GUM 7.2.6
        (50000838.3, 92.48, ("50000838", "92")),
        (809.2, 153.37, ("810", "150")),
        (1.23456, 0.0996, ("1.23", "0.10")),
        (12.3456, 9.96, ("12", "10")),
        (3.0, 0.5, ("3.00", "0.50")),
        (2.675, 0.125, ("2.68", "0.13")),
        (-0.0004, 0.12, ("0.00", "0.12")),
        (1.5, 0.0, ("1.5", "0")),
    ],
)
def test_uncertainty_keeps_two_digits_and_the_value_follows(value, uncertainty, expected):
    assert rounded(value, uncertainty) == expected


def test_statement_shares_a_power_of_ten_only_where_zeros_would_run_on():
    assert statement(1.0053e-12, 6.21e-15, "A") == "(1.0053 ± 0.0062)e-12 A"
    assert statement(50000838.3, 92.48, "nm") == "(50000838 ± 92) nm"
    assert statement(None, 7.96, "%") == "± 8.0 %"


@given(st.floats(-1e30, 1e30), st.floats(1e-30, 1e30))
def test_rounding_moves_neither_number_by_more_than_a_twentieth_of_the_uncertainty(value, uncertainty):
    shown, spread = map(float, rounded(value, uncertainty))
    assert spread == pytest.approx(uncertainty, rel=0.05)
    assert shown == pytest.approx(value, abs=0.051 * uncertainty, rel=1e-14)
