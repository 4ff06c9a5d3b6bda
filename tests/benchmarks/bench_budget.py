"""The budget engine against plain numpy and against GTC."""

import tempfile
from pathlib import Path

import numpy as np
from GTC import dof, uncertainty, ureal

from scopedyn.procedures.budget import evaluate_budget
from scopedyn.uncertainty.budget import Budget
from scopedyn.uncertainty.rows import type_b
from tests.benchmarks.harness import report, seconds

TRIALS, ROWS = 1_000_000, 4_000


def mass_in_numpy():
    """The least that gives the same answers: the draws, the model, and one sort for both intervals."""
    draw = np.random.default_rng(0)
    m, d = draw.normal(100_000, 0.05, TRIALS), draw.normal(1.234, 0.02, TRIALS)
    air, weight, reference = (
        draw.uniform(*ends, TRIALS) for ends in ((1.1, 1.3), (7000, 9000), (7950, 8050))
    )
    dm = np.sort((m + d) * (1 + (air - 1.2) * (1 / weight - 1 / reference)) - 100_000)
    return dm.mean(), dm.std(), dm[[25_000, 975_000]], np.argmin(dm[950_000:] - dm[:-950_000])


def mass_in_scopedyn():
    rows = [
        type_b("m", value=100_000, standard_uncertainty=0.05),
        type_b("d", value=1.234, standard_uncertainty=0.02),
        type_b("air", value=1.2, half_width=0.1),
        type_b("weight", value=8000, half_width=1000),
        type_b("reference", value=8000, half_width=50),
    ]
    model = "(m + d) * (1 + (air - 1.2) * (1 / weight - 1 / reference)) - 100000"
    return evaluate_budget(Budget("dm", rows, model=model), trials=TRIALS)


def main():
    ours, plain = seconds(mass_in_scopedyn, mass_in_numpy, repeats=9)
    report(
        "a million trials of the mass example / plain numpy", ours / plain, at_most=1.5, note=f"{ours:.3f} s"
    )

    draw = np.random.default_rng(1)
    rows = np.column_stack(
        [draw.uniform(0.1, 1, ROWS), draw.integers(2, 50, ROWS), draw.normal(size=ROWS)]
    ).tolist()

    def in_gtc():
        total = sum(c * ureal(0, u, nu) for u, nu, c in rows)
        return uncertainty(total), dof(total)

    def in_scopedyn():
        built = [
            type_b(f"x{i}", standard_uncertainty=u, dof=nu, sensitivity=c)
            for i, (u, nu, c) in enumerate(rows)
        ]
        result = evaluate_budget(Budget("y", built))
        return result.combined, result.effective_dof

    with tempfile.TemporaryDirectory() as folder:
        table = Path(folder, "budget.csv")
        lines = (f"x{i},{u!r},mV,normal,1,{nu:g},{c!r}" for i, (u, nu, c) in enumerate(rows))
        table.write_text("\n".join(["source,value,unit,distribution,k,dof,sensitivity", *lines]), "utf-8")
        np.testing.assert_allclose(in_scopedyn(), in_gtc(), rtol=1e-9)
        theirs, ours, read = seconds(in_gtc, in_scopedyn, lambda: evaluate_budget(table), repeats=3)
    report("4,000 rows: GTC / scopedyn", theirs / ours, at_least=10, note=f"{ours:.3f} s")
    report("4,000 rows: GTC / scopedyn reading them from a CSV file too", theirs / read, note=f"{read:.3f} s")
