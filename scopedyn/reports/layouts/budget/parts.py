"""A budget's table and ranking, for every report that holds a budget."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from scopedyn.core.arrays import FloatArray
from scopedyn.reports.document import Cell, Figure, Table
from scopedyn.reports.layouts.parts import number
from scopedyn.reports.render.plotting import BLUE, GREY, ORANGE, RED, SKY
from scopedyn.uncertainty.evaluation import Evaluation, Line
from scopedyn.uncertainty.units import OF_AMPLITUDE, Amount

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_RANKED = 20
_ROOTS = {math.sqrt(n): f"√{n}" for n in range(2, 101) if math.sqrt(n) % 1}


def figures(value: float, digits: int = 4, *, zeros: bool = False) -> str:
    """Return a number to so many significant digits, and with `zeros` its trailing zeros too."""
    if not math.isfinite(value):
        return "∞" if value > 0 else "n/a"
    text = format(value, f"z{'#' if zeros and value else ''}.{digits}g").removesuffix(".")
    return f"{float(text):.0f}" if "e+" in text and abs(value) < 1e9 else text.replace("e-0", "e-")


def with_unit(value: float, unit: str, digits: int = 4, *, zeros: bool = False) -> str:
    symbol = "%" if unit == OF_AMPLITUDE else unit.replace("ohm", "Ω")
    return f"{figures(value, digits, zeros=zeros)} {symbol}".strip()


def budget_table(evaluation: Evaluation, caption: str = "", *, totals: bool = True) -> Table:
    """Return a budget's rows as a table, and below them u and U."""
    lines, unit = evaluation.rows, evaluation.unit.replace("ohm", "Ω")
    contribution = f"u_i ({unit})" if unit else "u_i"
    columns: dict[str, list[str | Cell]] = {
        "Source": [line.source for line in lines],
        "Type": [line.type for line in lines],
        "Distribution": [line.distribution for line in lines],
        "Estimate": [_estimate(line.value) for line in lines],
        "Stated": [Cell(with_unit(line.stated, line.unit), line.stated) for line in lines],
        "Divisor": [Cell(_ROOTS.get(line.divisor) or figures(line.divisor), line.divisor) for line in lines],
        "Sensitivity": [_number(line.sensitivity) for line in lines],
        contribution: [Cell(figures(line.contribution, 3, zeros=True), line.contribution) for line in lines],
        "dof": [_dof(line.dof) for line in lines],
        "Share (%)": [number(line.share_percent, ".1f") for line in lines],
    }
    if not evaluation.budget.model:
        del columns["Estimate"]
    if all(line.sensitivity == 1 for line in lines):
        del columns["Sensitivity"]
    below: list[dict[str, str | Cell]] = []
    if evaluation.correlation_share_percent:
        below.append(
            {"Source": "Correlations", "Share (%)": number(evaluation.correlation_share_percent, ".1f")}
        )
    if totals:
        expanded = f"U (k = {figures(evaluation.k, 3)})"
        for label, value in (("Combined, u", evaluation.combined), (expanded, evaluation.expanded)):
            total = Cell(figures(value, zeros=True), value, "strong")
            below.append({"Source": Cell(label, tone="strong"), contribution: total})
        below[-2]["dof"] = _dof(evaluation.effective_dof)
    rows = [*zip(*columns.values(), strict=True), *([row.get(name, "") for name in columns] for row in below)]
    return Table(list(columns), rows, caption, "lll".ljust(len(columns), "r"))


def _number(value: float) -> Cell:
    return Cell(figures(value), value if math.isfinite(value) else None)


def _dof(dof: float) -> Cell:
    return Cell("∞") if math.isinf(dof) else Cell(figures(dof, 3) if dof < 999 else ">999", dof)


def _estimate(value: Amount | None) -> Cell:
    return Cell(with_unit(value.value, value.unit, 9), value.value) if value else Cell("0", 0)


def ranking(lines: Sequence[Line], name: str = "ranking") -> Figure:
    """Return a bar chart of the rows' shares of the variance, the largest on top."""
    ordered = sorted(lines, key=lambda line: -line.contribution)
    bars = [(line.source, line.share_percent or 0, ORANGE if line.type == "A" else BLUE) for line in ordered]
    if len(bars) > _RANKED + 1:
        rest = bars[_RANKED:]
        bars[_RANKED:] = [(f"{len(rest)} more rows", sum(share for _, share, _ in rest), GREY)]

    def draw(ax: "Axes") -> None:
        labels, shares, colours = zip(*bars, strict=True)
        drawn = ax.barh(range(len(bars)), shares, 0.7, color=colours)
        ax.bar_label(drawn, fmt="%.1f", padding=3)
        ax.set_yticks(range(len(bars)), [label if len(label) <= 46 else label[:45] + "…" for label in labels])
        ax.invert_yaxis()
        ax.set_xlabel("Share of the variance (%)")
        ax.margins(x=0.08, y=0.02)
        ax.grid(False, axis="y")

    has_type_a = any(line.type == "A" for line in lines)
    caption = "Each row's share of the variance." + " Type A rows are orange." * has_type_a
    return Figure(name, caption, draw, height=0.8 + 0.22 * len(bars))


def draw_histogram(
    ax: "Axes", samples: FloatArray, interval: tuple[float, float], estimate: float, standard: float
) -> None:
    """Draw Monte Carlo trials with their coverage interval, and the first order's normal density."""
    margin = max(0.5 * (interval[1] - interval[0]), 1e-12 * abs(interval[1])) or 1.0
    counts, edges = np.histogram(samples, 80, (interval[0] - margin, interval[1] + margin))
    ax.stairs(counts / len(samples) / np.diff(edges), edges, fill=True, color=SKY, label="Monte Carlo")
    if standard > 1e-3 * margin:
        values = np.linspace(edges[0], edges[-1], 300)
        density = np.exp(-0.5 * ((values - estimate) / standard) ** 2) / (standard * math.sqrt(2 * math.pi))
        ax.plot(values, density, color=RED, label="First order")
    for end, label in zip(interval, ("Coverage interval", None), strict=True):
        ax.axvline(end, color=GREY, linestyle="--", label=label)
    ax.set_ylabel("Probability density")
    ax.legend(loc="upper right")
