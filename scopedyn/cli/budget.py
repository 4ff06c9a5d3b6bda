"""`scopedyn budget`."""

from pathlib import Path
from typing import Annotated

import typer

from scopedyn.cli.common import (
    NONCONFORMING,
    Gtc,
    Json,
    Out,
    Pdf,
    Seed,
    Trials,
    Word,
    Xlsx,
    finish,
    flag,
    progress_bar,
)


def budget(
    file: Annotated[Path, typer.Argument(help="A table (CSV or xlsx), or a TOML file.")],
    k: Annotated[
        float | None, typer.Option("--k", metavar="K", help="Coverage factor; 2 by default.")
    ] = None,
    coverage: Annotated[float | None, flag("P", "Coverage probability, such as 0.95, in place of k.")] = None,
    estimate: Annotated[Word, flag("VALUE", "The value that relative rows refer to, such as 800ps.")] = None,
    unit: Annotated[
        str | None, typer.Option("--unit", metavar="UNIT", help="Unit of the totals, such as ps or %.")
    ] = None,
    sheet: Annotated[Word, flag("NAME", "The workbook's sheet to read.")] = None,
    trials: Trials = None,
    seed: Seed = None,
    digits: Annotated[
        int | None, flag("N", "Digits of u that the Monte Carlo validates; 2 by default.")
    ] = None,
    scope: Annotated[
        Path | None, flag("FILE", "Add the rows of a scope file, or of its result.json.")
    ] = None,
    metric: Annotated[Word, flag("NAME", "The scope's metric, such as peak or rise_time.")] = None,
    scope_method: Annotated[Word, flag("NAME", "propagation (the default) or envelope.")] = None,
    lower: Annotated[Word, flag("VALUE", "Lower limit for a verdict.")] = None,
    upper: Annotated[Word, flag("VALUE", "Upper limit for a verdict.")] = None,
    decision_rule: Annotated[Word, flag("RULE", "guarded (the default) or simple.")] = None,
    guard_band: Annotated[float | None, flag("N", "The guard band in units of U; 1 by default.")] = None,
    json: Json = False,
    out: Out = None,
    pdf: Pdf = False,
    xlsx: Xlsx = False,
    gtc: Gtc = False,
) -> None:
    """Evaluate an uncertainty budget.

    With --xlsx, the workbook's formulas are live, and this command reads it back.
    """
    from scopedyn.procedures.budget import evaluate_budget
    from scopedyn.uncertainty.conformity import conforms

    with progress_bar("Monte Carlo") as progress:
        result = evaluate_budget(
            file, estimate=estimate, unit=unit, sheet=sheet, k=k, coverage=coverage, trials=trials, seed=seed,
            digits=digits, scope=scope, metric=metric, scope_method=scope_method, lower=lower, upper=upper,
            decision_rule=decision_rule, guard_band=guard_band, progress=progress,
        )  # fmt: skip
    finish(result, json, out, pdf=pdf, xlsx=xlsx, gtc=gtc)
    if result.conformity and not conforms(result.conformity.verdict):
        raise typer.Exit(NONCONFORMING)
