"""The report of one generator's history."""

from collections.abc import Iterator, Sequence
from datetime import date
from functools import partial
from typing import TYPE_CHECKING

from scopedyn.core.units import unit_scale
from scopedyn.procedures.generator.result import level_name
from scopedyn.procedures.history import History, Point, Series
from scopedyn.reports.document import Block, Cell, Document, Figure, Paragraph, Section, Table, Tone
from scopedyn.reports.layouts.parts import VERDICT_TONES, caveats, marks, number, provenance
from scopedyn.reports.render.plotting import GREEN, SERIES
from scopedyn.uncertainty.rounding import rounded

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_Row = list[str | Cell]
_NONE = Cell("–", tone="muted")
_COLOURS = tuple(colour for colour in SERIES if colour != GREEN)
_SCATTER = "Scatter is the part of the change's U that the shots alone make."
_METHOD = (
    "Each change is from the point before. Its U is k √(u₁² + u₂²), with k from Student's t for about 95 %."
)


def document(result: History) -> Document:
    metrics: dict[str, list[Series]] = {}
    for own in result.series:
        metrics.setdefault(f"{own.label} ({own.shown_in})", []).append(own)
    listed: list[_Row] = [
        [own.name + " (draft)" * own.draft, own.date or _NONE, own.standard or _NONE, _verdict(own.verdict)]
        for own in result.calibrations
    ]
    calibrations = Table(["Calibration", "Date", "Standard", "Verdict"], listed, align="llll")
    details, names = [], set()
    for heading, series in metrics.items():
        name = series[0].metric if series[0].metric not in names else series[0].label
        names.add(name)
        caption = (
            "Each level's mean with its U" + ", against the limits in green" * bool(_bounds(series)) + "."
        )
        blocks: list[Block] = [
            Figure(name, caption, partial(_draw, result, series), height=2.4),
            _table(series),
            Paragraph(_SCATTER, "muted"),
        ]
        details.append(Section(heading, blocks))
    item = " ".join(filter(None, map(result.item.get, ("manufacturer", "model"))))
    serial = f"serial number {result.item['serial']}" if result.item.get("serial") else ""
    sections = [
        Section("", [calibrations], brief=True),
        Section("Changes", list(_changes(result)), brief=True),
        *caveats(result),
        *details,
        provenance(result),
    ]
    return Document(
        "History of a generator", sections, ", ".join(filter(None, [item, serial])), marks=marks(result)
    )


def _verdict(verdict: str | None) -> Cell:
    return Cell(verdict, tone=VERDICT_TONES.get(verdict, "plain")) if verdict else _NONE


def _scale(series: Series) -> float:
    return 1 / (unit_scale(series.shown_in, "s") or 1.0) if series.unit == "s" else 1.0


def _when(point: Point) -> str:
    return " ".join(filter(None, [point.calibration, point.stage]))


def _pair(series: Series, value: float | None, expanded: float | None, sign: str = "") -> _Row:
    if value is None:
        return [_NONE, _NONE]
    value *= _scale(series)
    if not expanded:
        return [number(value, f"{sign}.4g"), _NONE]
    text, spread = rounded(value, _scale(series) * expanded)
    return [Cell(sign * (float(text) > 0) + text, value), spread]


def _change(series: Series, point: Point) -> _Row:
    tone: Tone = "plain" if not point.significant else "caution" if point.adjustment else "bad"
    ratio = _NONE if point.ratio is None else number(point.ratio, "+.2f", tone)
    return [*_pair(series, point.change, point.change_expanded, "+"), ratio]


def _changes(result: History) -> Iterator[Block]:
    """Yield every change beyond its U, and for a metric without any, the nearest to it."""
    changes = [
        (own, before, point)
        for own in result.series
        for before, point in zip(own.points, own.points[1:], strict=False)
    ]
    drifts = [point for *_, point in changes if not point.adjustment]
    judged = [point for point in drifts if point.ratio is not None]
    if result.changed:
        count = sum(bool(point.significant) for point in judged)
        verb = "exceeds its" if count == 1 else "exceed their"
        yield Paragraph(f"CHANGED. {count} of {len(judged)} changes {verb} uncertainty.", "bad")
    elif judged:
        yield Paragraph(f"No change exceeds its uncertainty, of {len(judged)} that were judged.", "good")
    if len(judged) < len(drifts):
        yield Paragraph(f"Not judged, for want of an uncertainty: {len(drifts) - len(judged)}.", "caution")
    rows: list[_Row] = []
    for label in dict.fromkeys(own.label for own, *_ in changes):
        each = [entry for entry in changes if entry[0].label == label]
        shown = [entry for entry in each if entry[2].significant] or [
            max(each, key=lambda own: abs(own[2].ratio or 0))
        ]
        for own, before, point in shown:
            until = "after adjustment" if point.adjustment else _when(point)
            rows.append(
                [
                    f"{label} ({own.shown_in})",
                    level_name(own.voltage),
                    _when(before),
                    until,
                    *_change(own, point),
                ]
            )
    headings = ["Metric", "Level", "From", "To", "Change", "U", "Change/U"]
    yield Table(headings, rows, "Every change beyond its U, or else a metric's largest", "llllrrr")
    yield Paragraph(_METHOD, "muted")


def _table(series: Sequence[Series]) -> Table:
    rows: list[_Row] = []
    for own in series:
        for point in own.points:
            scatter = _pair(own, point.change_scatter, point.change_expanded)[0]
            rows.append(
                [
                    level_name(own.voltage),
                    _when(point),
                    point.date or _NONE,
                    *_pair(own, point.mean, point.expanded),
                    _verdict(point.verdict),
                    *_change(own, point),
                    scatter,
                ]
            )
    headings = [
        "Level",
        "Calibration",
        "Date",
        "Mean",
        "U",
        "Verdict",
        "Change",
        "U",
        "Change/U",
        "Scatter",
    ]
    return Table(headings, rows, align="lllrrrrrrr")


def _is_per_kv(series: Sequence[Series]) -> bool:
    """Return whether a metric is drawn for each kilovolt, so that its levels share one axis."""
    return series[0].unit not in ("s", "%") and len({abs(own.voltage) for own in series}) > 1


def _factor(series: Series, among: Sequence[Series]) -> float:
    return 1000 / abs(series.voltage) if _is_per_kv(among) else _scale(series)


def _bounds(series: Sequence[Series]) -> set[float]:
    latest = [(own.points[-1], _factor(own, series)) for own in series]
    return {
        float(f"{factor * end:.6g}")
        for point, factor in latest
        for end in (point.lower, point.upper)
        if end is not None
    }


def _draw(result: History, series: Sequence[Series], ax: "Axes") -> None:
    dates = [date.fromisoformat(own.date).toordinal() for own in result.calibrations if own.date]
    in_time = len(set(dates)) == len(result.calibrations) > 1
    places = dict(
        zip(
            (own.name for own in result.calibrations),
            dates if in_time else range(len(result.calibrations)),
            strict=True,
        )
    )
    width = max(places.values()) - min(places.values()) or 1
    sizes = sorted({abs(own.voltage) for own in series})
    for count, own in enumerate(series):
        factor, shift = (
            _factor(own, series),
            0.008 * width * (count - (len(series) - 1) / 2) / max(len(series) / 8, 1),
        )
        ax.errorbar(
            [places[point.calibration] + shift for point in own.points],
            [factor * point.mean for point in own.points],
            [factor * (point.expanded or 0.0) for point in own.points],
            color=_COLOURS[sizes.index(abs(own.voltage)) % len(_COLOURS)],
            marker="o" if own.voltage > 0 else "s",
            linestyle="-" if own.voltage > 0 else "--",
            markersize=3.5,
            linewidth=0.9,
            label=level_name(own.voltage),
        )
    for bound in _bounds(series):
        ax.axhline(bound, color=GREEN, linewidth=1)
    # Labels that would overlap are left out.
    ticks: dict[float, str] = {}
    for calibration in result.calibrations:
        if not ticks or places[calibration.name] - max(ticks) >= width / 7:
            ticks[places[calibration.name]] = (in_time and calibration.date) or calibration.name[:14]
    ax.set_xticks(list(ticks), list(ticks.values()))
    ax.set_xlim(min(places.values()) - 0.08 * width, max(places.values()) + 0.08 * width)
    per_kv = "/kV" * _is_per_kv(series)
    ax.set_ylabel(f"{series[0].label} ({series[0].shown_in}{per_kv})")
    if len(sizes) <= len(_COLOURS):
        ax.legend(loc="center left", bbox_to_anchor=(1, 0.5))
