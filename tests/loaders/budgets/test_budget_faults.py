"""Budgets that are easily misread, with results that were worked out by hand."""

from pathlib import Path

import pytest

from scopedyn.procedures.budget import evaluate_budget

FAULTS = Path(__file__).parent / "faults"


@pytest.mark.parametrize(
    ("file", "options", "field", "expected", "codes"),
    [
        ("budget_plus_minus.csv", {}, "combined", "10.4", ""),
        ("budget_total_counted.csv", {}, "combined", "60.0", "total_left_out"),
        ("budget_exponential.csv", {}, "combined", "5.00", "distribution_not_known"),
        ("budget_divisor_in_words.csv", {}, "combined", "28.9", ""),
        ("budget_asymmetric.csv", {}, "combined", "0.54", "asymmetric_limits dominant_row"),
        ("01_mismatch_db_model.toml", {}, "expanded", "0.50", "dominant_row"),
        ("01_mismatch_power_model.toml", {}, "combined", "0.0566", "dominant_row"),
        ("02_levels.csv", {"estimate": "-1 dBΩ"}, "combined", "0.1325", ""),
        ("02_levels.csv", {"estimate": "-40 dBohm"}, "combined", "0.1325", ""),
        ("02_levels.csv", {"estimate": "50 dBpW"}, "combined", "0.1090", ""),
        ("02_levels.csv", {"estimate": "50 dB(pW)"}, "combined", "0.1090", ""),
        ("06_weak_correlation.toml", {"coverage": 0.95}, "expanded", "20", ""),
        ("06_dominant_rectangle.csv", {"coverage": 0.99}, "expanded", "76", "dominant_row"),
        ("06_vi_or_veff.csv", {"coverage": 0.95}, "expanded", "8.3", ""),
        ("05_annex_e.xlsx", {"sheet": "Rise time"}, "combined", "60", ""),
        ("05_annex_e.xlsx", {"sheet": "Peak"}, "combined", "3.17", ""),
        ("07_budgets.xlsx", {"sheet": "I30"}, "expanded", "5.0", ""),
    ],
)
def test_a_tricky_budget_has_its_right_result(file, options, field, expected, codes):
    result = evaluate_budget(FAULTS / file, **options)
    assert f"{getattr(result, field):.{len(expected.partition('.')[2])}f}" == expected
    assert list(result.warning_codes) == codes.split()


def test_trials_of_a_linear_model_have_its_exact_uncertainty():
    run = evaluate_budget(FAULTS / "06_copula.toml", trials=200_000).monte_carlo
    assert run.standard == pytest.approx(0.1**0.5, rel=0.01)
