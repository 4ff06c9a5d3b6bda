"""The report of a front end, and its exports: a two-port with its uncertainty, and a budget row."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from scopedyn.circuits.tolerances import Selection
from scopedyn.core.units import si
from scopedyn.core.version import __version__
from scopedyn.procedures.front_end.result import FrontEndResult, PartSummary
from scopedyn.reports.document import Block, Cell, Document, Facts, Figure, Paragraph, Section, Table
from scopedyn.reports.layouts.budget.parts import budget_table, draw_histogram, figures, ranking
from scopedyn.reports.layouts.parts import caveats, marks, number, provenance
from scopedyn.reports.render.plotting import BLUE, GREEN, GREY, ORANGE, SKY
from scopedyn.uncertainty.rounding import statement

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_UNITS = {"R": "ohm", "L": "H", "C": "F", "H": "ohm", "G": "S"}
_RANKED = 24
_SIMULATED = f"Simulated from a netlist by scopedyn {__version__}"


def document(result: FrontEndResult) -> Document:
    at = si(result.frequency, "Hz")
    band = [
        Figure("band", "The attenuation across the band.", partial(_draw_band, result)),
        Figure("spread", "Scatter under each choice of distributions.", partial(_draw_spread, result)),
    ]
    budget: list[Block] = [budget_table(result.first_order), ranking(result.first_order.rows, "shares")]
    sections = [
        Section(f"Attenuation at {at}", list(_attenuation(result)), brief=True),
        Section("Across the band", band),
        Section(f"Parts at {at}", list(_parts(result)), brief=True),
        *([_selection(result, result.selection)] if result.selection else []),
        *_losses_and_lives(result),
        Section("First-order budget", budget),
        *caveats(result),
        provenance(replace(result, settings=_settings(result))),
    ]
    return Document("Front-end tolerances", sections, subtitle=result.name, marks=marks(result))


def _settings(result: FrontEndResult) -> dict[str, str | None]:
    given = result.settings
    whose = "one for all parts" if given["temperature_mode"] == "common" else "each part's own"
    return {
        "Ports": f"{given['input_node']} to {given['output_node']}",
        "Parts ranked at": si(given["frequency"], "Hz", 8),
        "Band": f"{si(given['start'], 'Hz', 8)} to {si(given['stop'], 'Hz', 8)}, {given['points']} points",
        "Temperature": f"{given['temperature']:g} ± {given['temperature_span']:g} °C, {whose}",
        "Monte Carlo": f"{given['trials']:,} trials, seed {given['seed']}",
        "Target": given["target_db"] and f"a standard deviation of {given['target_db']:g} dB",
    }


def attachments(result: FrontEndResult) -> dict[str, bytes]:
    band, row = result.band, result.as_row()
    # Touchstone 1 lists a two-port as S11, S21, S12, S22.
    columns = band.scattering.transpose(0, 2, 1).reshape(-1, 4).copy().view(float)
    files = {
        "front_end.s2p": [
            f"! {_SIMULATED}, with nominal values",
            "! uncertainty: front_end_uncertainty.csv",
            "# Hz S RI R 50",
            *(
                " ".join(f"{value:.12g}" for value in line)
                for line in np.column_stack([band.frequency, columns])
            ),
        ],
        "front_end_uncertainty.csv": [
            f"# {_SIMULATED}: the standard deviation of |S21|",
            "frequency (Hz),standard_uncertainty (dB)",
            *(f"{f:.12g},{u:.6e}" for f, u in zip(band.frequency, band.standard_deviation_db, strict=True)),
        ],
        "front_end_budget.csv": [
            f"# {_SIMULATED}",
            "source,value,unit,distribution,k,dof",
            f"{row.source},{row.stated:.6e},{row.unit},normal,1,",
        ],
    }
    return {name: "\n".join([*lines, ""]).encode() for name, lines in files.items()}


def _attenuation(result: FrontEndResult) -> Iterator[Block]:
    stated = result.attenuation_db

    def draw(ax: "Axes") -> None:
        draw_histogram(ax, result.samples_db, stated.interval, stated.nominal, result.first_order.combined)
        ax.set_xlabel("Attenuation (dB)")

    spread = stated.standard_deviation
    summary = statement(stated.mean, 2 * spread, "dB") + "; k = 2" if spread > 1e-9 else "No part scatters."
    yield Facts([("Nominal", f"{stated.nominal:.4f} dB"), ("As built", Cell(summary, tone="strong"))])
    cases = {
        "As stated": stated,
        "All triangular": result.all_triangular_db,
        "All rectangular": result.all_rectangular_db,
    }
    yield Table(
        ["Distributions", "Mean (dB)", "Standard deviation (dB)", "95 % interval (dB)"],
        [
            [
                label,
                number(own.mean),
                number(own.standard_deviation, ".4f"),
                "{:.3f} to {:.3f}".format(*own.interval),
            ]
            for label, own in cases.items()
        ],
    )
    yield Figure("histogram", f"{len(result.samples_db):,} trials with the stated distributions.", draw)


def _ranked(result: FrontEndResult) -> list[str]:
    tolerance, temperature = result.influence.tolerance, result.influence.temperature
    return sorted(result.parts, key=lambda name: (-tolerance[name].index, -temperature[name].index))


def _value(part: PartSummary) -> str:
    return si(part.value, _UNITS[part.kind]) if part.kind in _UNITS else figures(part.value)


def _parts(result: FrontEndResult) -> Iterator[Block]:
    rows: list[list[str | Cell]] = []
    advised: dict[tuple[str, str], list[str]] = {}
    for name in _ranked(result):
        part, bought, warmed = (
            result.parts[name],
            result.influence.tolerance[name],
            result.influence.temperature[name],
        )
        groups = f"{bought.group} {warmed.group}"
        indices = [
            number(bought.index),
            number(warmed.index),
            Cell(groups, tone="strong" if "A" in groups else "plain"),
        ]
        rows.append(
            [name, _value(part), f"{part.tolerance_percent:g} %", *indices, number(part.share_percent, ".1f")]
        )
        advised.setdefault((groups, part.advice), []).append(name)
    yield Table(
        ["Part", "Value", "Tolerance", "Tolerance index", "Temperature index", "Groups", "Share (%)"], rows
    )
    kinds = result.influence.tolerance, result.influence.temperature
    bought_db, warmed_db = (max(own.change_db for own in kind.values()) for kind in kinds)
    yield Paragraph(
        "An index compares what a part alone does at its limit with the most that any does: "
        f"{bought_db:.3g} dB by tolerance, and {warmed_db:.3g} dB by temperature. Group A lies above 0.4, "
        "and C below 0.1. A', B' and C' are the groups by temperature.",
        "muted",
    )
    advice = [[groups, ", ".join(names), text] for (groups, text), names in sorted(advised.items())]
    yield Table(["Groups", "Parts", "Advice"], advice, align="lll")
    count = min(len(rows), _RANKED)
    caption = "Influence indices. The dashed lines separate the groups C, B and A."
    yield Figure("ranking", caption, partial(_draw_ranking, result), height=0.9 + 0.16 * count)


def _selection(result: FrontEndResult, selection: Selection) -> Section:
    changes: dict[tuple[float, float], list[str]] = {}
    for name, percent in selection.tolerance_percent.items():
        changes.setdefault((percent, result.parts[name].tolerance_percent), []).append(name)
    rows = [[f"{new:g} %", f"{old:g} %", ", ".join(names)] for (new, old), names in sorted(changes.items())]
    found, target = f"{selection.standard_deviation_db:.3g} dB", f"{selection.target_db:g} dB"
    finding = (
        Paragraph(f"These give a standard deviation of {found}, within the target of {target}.", "good")
        if selection.met
        else Paragraph(
            f"Even these give a standard deviation of {found}, above the target of {target}.", "caution"
        )
    )
    at, worst = si(result.frequency, "Hz"), f"{selection.band_standard_deviation_db:.3g} dB"
    scope = Paragraph(f"They are chosen for {at}. Across the band, they give up to {worst}.", "muted")
    return Section(
        "Loosest standard tolerances",
        [Table(["Loosest", "As listed", "Parts"], rows, align="rrl"), finding, scope],
        brief=True,
    )


def _three_figures(value: float) -> str:
    return f"{float(f'{value:.3g}'):,.0f}" if 1e4 <= value < 1e9 else figures(value, 3)


def _losses_and_lives(result: FrontEndResult) -> list[Section]:
    rows: list[list[str | Cell]] = [
        [
            name,
            *(
                "" if own is None else Cell(_three_figures(own), own)
                for own in (part.q, part.life_hours, part.hottest_life_hours)
            ),
        ]
        for name, part in result.parts.items()
        if part.q is not None or part.life_hours is not None
    ]
    life = f"Life at {result.settings['temperature']:g} °C (h)"
    headings = ["Part", f"Q at {si(result.frequency, 'Hz')}", life, "Life when hottest (h)"]
    return [Section("Losses and life", [Table(headings, rows)], brief=True)] if rows else []


def _draw_ranking(result: FrontEndResult, ax: "Axes") -> None:
    kinds = {"Tolerance": result.influence.tolerance, "Temperature": result.influence.temperature}
    chosen = sorted(result.parts, key=lambda name: -max(kind[name].index for kind in kinds.values()))[
        :_RANKED
    ]
    names = [name for name in _ranked(result) if name in chosen]
    for (label, kind), shift, colour in zip(kinds.items(), (-0.2, 0.2), (BLUE, ORANGE), strict=True):
        ax.barh(
            np.arange(len(names)) + shift,
            [kind[name].index for name in names],
            0.4,
            color=colour,
            label=label,
        )
    for border in (0.1, 0.4):
        ax.axvline(border, color=GREY, linestyle="--", linewidth=0.8)
    ax.set_yticks(range(len(names)), [name[-30:] for name in names])
    ax.set(xlabel="Influence index", ylim=(len(names) - 0.4, -0.6))
    ax.grid(False, axis="y")
    ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, borderaxespad=0)


def _draw_band(result: FrontEndResult, ax: "Axes") -> None:
    band = result.band
    low, high = (band.mean_db + sign * 2 * band.standard_deviation_db for sign in (-1, 1))
    ax.fill_between(
        band.frequency, low, high, color=SKY, alpha=0.5, linewidth=0, label="Mean ± 2 standard deviations"
    )
    ax.plot(band.frequency, band.nominal_db, color=BLUE, label="Nominal")
    _finish(ax, "Attenuation (dB)")


def _draw_spread(result: FrontEndResult, ax: "Axes") -> None:
    band = result.band
    ax.plot(band.frequency, band.standard_deviation_db, color=BLUE, label="As stated")
    ax.plot(band.frequency, band.all_rectangular_db, color=ORANGE, linestyle="--", label="All rectangular")
    ax.plot(band.frequency, band.all_triangular_db, color=GREEN, linestyle=":", label="All triangular")
    ax.set_ylim(0, 1.08 * ax.get_ylim()[1])
    _finish(ax, "Standard deviation (dB)")


def _finish(ax: "Axes", label: str) -> None:
    ax.set(xscale="log", xlabel="Frequency", ylabel=label)
    ax.xaxis.set_major_formatter(lambda hertz, _: si(hertz, "Hz"))
    ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, borderaxespad=0)
