import json
import math

import GTC
import pytest
from GTC import persistence

from scopedyn.reports.render.gtc import as_gtc
from scopedyn.uncertainty.budget import Budget
from scopedyn.uncertainty.evaluation import evaluate
from scopedyn.uncertainty.rows import type_a, type_b


def loaded(budgets, **options):
    return persistence.loads_json(as_gtc({b.name: evaluate(b) for b in budgets}, **options).decode())


def test_an_input_that_two_levels_share_stays_one():
    chain = type_b("chain", standard_uncertainty="3 %")
    low = Budget("+2 kV", [type_b("shots", standard_uncertainty="4 %", dof=4), chain], estimate="7.5 A")
    high = Budget("-4 kV", [chain, type_b("shots", standard_uncertainty="4 %", dof=4)], estimate="-15 A")
    archive = loaded([low, high])
    a, b = archive["plus_2_kV"], archive["minus_4_kV"]
    assert (a.x, a.u, a.df, a.label) == (7.5, pytest.approx(0.375), pytest.approx(4 * 625 / 256), "+2 kV (A)")
    assert GTC.get_correlation(a, b) == pytest.approx(-9 / 25)  # More gain makes a negative current smaller.
    assert (b / a).u == pytest.approx(2 * 0.04 * math.sqrt(2))
    assert [part.label for part in GTC.rp.budget(a)] == ["shots (%)", "chain (%)"]


def test_simultaneous_readings_are_what_gtc_makes_of_them_itself():
    readings = [[5.007, 4.994, 5.005, 4.990, 4.999], [19.663, 19.639, 19.640, 19.685, 19.678]]
    rows = [type_a(name, own) for name, own in zip("VI", readings, strict=True)]
    ours = loaded([Budget("R", rows, model="V / I", correlations={("V", "I"): None})])["R"] + 0 * GTC.ureal(
        0, 1
    )
    v, i = GTC.type_a.multi_estimate_real(readings)
    assert (ours.x, ours.u, ours.df) == pytest.approx(((v / i).x, (v / i).u, 4))


@pytest.mark.parametrize("dof", [3, math.inf])
def test_a_stated_correlation_holds_also_between_results(dof):
    a, b = type_b("a", standard_uncertainty=3, dof=dof), type_b("b", standard_uncertainty=4)
    exact = type_b("constant", value=2)
    archive = loaded(
        [Budget("sum", [a, b, exact], correlations={(a, b): 0.5}), Budget("a", [a]), Budget("b", [b])]
    )
    assert archive["sum"].u == pytest.approx(math.sqrt(37))
    assert GTC.get_correlation(archive["a"], archive["b"]) == pytest.approx(0.5)
    assert (archive["a"] + archive["b"]).df >= 3


def test_numbers_can_be_written_in_other_units():
    rise = loaded(
        [Budget("t", [type_b("x", standard_uncertainty="1 %")], estimate="800 ps")], units={"ps": "s"}
    )["t"]
    assert (rise.x * 1e12, rise.u * 1e12, rise.label) == (pytest.approx(800), pytest.approx(8), "t (s)")


def test_an_archive_repeats_and_shares_no_input_with_another():
    def archive(size):
        return as_gtc({'(\0, "y': evaluate(Budget("y", [type_b("(\0, x", standard_uncertainty=size)]))})

    assert archive(1) == archive(1)
    assert not json.loads(archive(1))["leaf_nodes"].keys() & json.loads(archive(2))["leaf_nodes"].keys()
