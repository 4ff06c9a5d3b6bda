"""One generator over time: each metric at each calibration, and each change against its uncertainty."""

import math
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from scopedyn.core import caps
from scopedyn.core.dates import days_in
from scopedyn.core.errors import InputError
from scopedyn.core.origin import Origin, merged
from scopedyn.core.remarks import Remark
from scopedyn.core.result import Result
from scopedyn.loaders.calibrations import StoredCalibration, StoredMetric, calibration_in, read_calibration
from scopedyn.loaders.generator_job import AS_FOUND, AS_LEFT
from scopedyn.loaders.text import PathLike
from scopedyn.uncertainty.distributions import coverage_factor, cumulative

CALIBRATIONS = 200
# What k = 2 covers of a normal distribution.
_COVERAGE = 2 * cumulative(2.0) - 1


@dataclass(frozen=True)
class Calibration:
    """A calibration or a quick check, named by its certificate's number or else by its file."""

    name: str
    file: str
    date: str | None
    standard: str | None
    verdict: str | None
    draft: bool


@dataclass(frozen=True)
class Point:
    """A mean, and its `change` since the point before. `ratio` is that over `change_expanded`.

    `adjustment` says that the point before is the same calibration's as found. `change_scatter` is the part
    of `change_expanded` that the shots' scatter makes.
    """

    calibration: str
    date: str | None
    stage: str | None
    mean: float
    expanded: float | None
    incomplete: bool
    lower: float | None
    upper: float | None
    verdict: str | None
    adjustment: bool = False
    change: float | None = None
    change_expanded: float | None = None
    change_scatter: float | None = None
    ratio: float | None = None
    significant: bool | None = None


@dataclass(frozen=True)
class Series:
    """One metric at one level, in the order of time. Figures are in `unit`."""

    voltage: float
    metric: str
    label: str
    unit: str
    shown_in: str
    points: tuple[Point, ...]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class History(Result):
    """`changed` says whether anything but an adjustment moved a metric by more than its uncertainty."""

    procedure = "history"

    item: Mapping[str, str]
    changed: bool
    calibrations: tuple[Calibration, ...]
    series: tuple[Series, ...]


_Entry = tuple[Calibration, StoredCalibration]


def is_wanted(sources: object) -> bool:
    """Return whether what `compare` was given holds results, or their folders, rather than scope files."""
    return isinstance(sources, list | tuple) and any(
        isinstance(own, Result) or str(own).casefold().endswith(".json") or os.path.isdir(str(own))  # noqa: PTH112
        for own in sources
    )


def history_of(sources: Sequence[PathLike | Result], options: Mapping[str, Any]) -> History:
    """Return the history in results of `calibrate`. It takes none of the `options` of oscilloscopes."""
    if options:
        raise InputError(f"{next(iter(options))} is for oscilloscopes, not for a history", "Leave it out.")
    caps.at_most(len(sources), CALIBRATIONS, "calibrations", "Compare fewer at a time.")
    entries: list[_Entry] = []
    origins = []
    for source in sources:
        stored, origin = (
            (calibration_in(source.to_dict()), Origin(source.inputs))
            if isinstance(source, Result)
            else read_calibration(source)
        )
        file = "" if isinstance(source, Result) else origin.name
        if any(stored == earlier for _, earlier in entries):
            raise InputError("this calibration is listed twice", "List each once.", file=file)
        entries.append((_named(stored, file, [own.name for own, _ in entries]), stored))
        origins.append(origin)
    dated = all(own.date for own, _ in entries)
    entries.sort(key=lambda entry: (dated and entry[0].date) or "")
    series = tuple(_series(entries))
    if not any(len(own.points) > 1 for own in series):
        remedy = "Name two or more results of calibrate that have a level in common."
        raise InputError("no metric was measured twice at one level", remedy)
    return History(
        item=next(
            (own.particulars.item for _, own in entries[::-1] if any(own.particulars.item.values())), {}
        ),
        changed=any(point.significant and not point.adjustment for own in series for point in own.points),
        calibrations=tuple(own for own, _ in entries),
        series=series,
        warnings=tuple(_warnings(entries, series, dated)),
        assumptions=(
            Remark(
                "calibrations_independent",
                "The calibrations are taken to be independent. Where the same equipment made two of them, its"
                " errors cancel in the change, whose uncertainty then lies nearer to that of the scatter"
                " alone.",
            ),
        ),
        inputs=merged(*origins).files,
    )


def _named(stored: StoredCalibration, file: str, taken: Sequence[str]) -> Calibration:
    details, path = stored.particulars.certificate, Path(file)
    name = details.get("id") or (path.parent.name if path.stem == "result" else path.stem)
    name = name if name and name not in taken else f"{name or 'Result'} ({len(taken) + 1})"
    days = days_in(details.get("calibrated", ""))
    standard = stored.standard.name if stored.standard else None
    return Calibration(name, file, str(days[-1]) if days else None, standard, stored.verdict, stored.draft)


def _series(entries: Sequence[_Entry]) -> Iterator[Series]:
    # Standards give one name to currents at different times, which only the label tells apart.
    found: dict[tuple[str, str, str], dict[float, list[tuple[Point, StoredMetric]]]] = {}
    for calibration, stored in entries:
        for level in sorted(stored.levels, key=lambda own: own.stage != AS_FOUND):
            for name, own in level.quantities.items():
                earlier = found.setdefault((name, own.label, own.unit), {}).setdefault(level.voltage, [])
                point = Point(
                    calibration.name, calibration.date, level.stage, own.mean, own.expanded, own.incomplete,
                    own.lower, own.upper, own.verdict,
                )  # fmt: skip
                earlier.append((_with_change(point, own, *earlier[-1]) if earlier else point, own))
    for (name, label, unit), levels in found.items():
        for voltage in sorted(levels, key=lambda own: (abs(own), -own)):
            points, metrics = zip(*levels[voltage], strict=True)
            yield Series(voltage, name, label, unit, metrics[-1].shown_in, points)


def _with_change(point: Point, now: StoredMetric, earlier: Point, before: StoredMetric) -> Point:
    """U of the change is k √(u₁² + u₂²), with k from Student's t, as a quick check has few shots."""
    adjustment = (earlier.calibration, earlier.stage, point.stage) == (point.calibration, AS_FOUND, AS_LEFT)
    point = replace(point, adjustment=adjustment, change=now.mean - before.mean)
    if not (now.standard and before.standard):
        return point
    standard = math.hypot(now.standard, before.standard)
    inverse_dof = sum(
        ((own.standard or 0.0) / standard) ** 4 / own.budget.effective_dof
        for own in (now, before)
        if own.budget and own.budget.effective_dof
    )
    k = coverage_factor(_COVERAGE, 1 / inverse_dof) if inverse_dof else 2.0
    ratio = (now.mean - before.mean) / (k * standard)
    scatter = (
        None if now.type_a is None or before.type_a is None else k * math.hypot(now.type_a, before.type_a)
    )
    return replace(
        point, change_expanded=k * standard, change_scatter=scatter, ratio=ratio, significant=abs(ratio) > 1
    )


def _warnings(entries: Sequence[_Entry], series: Sequence[Series], dated: bool) -> Iterator[Remark]:
    for key in ("serial", "model", "manufacturer"):
        texts = (own.particulars.item.get(key, "").strip() for _, own in entries)
        if len(given := {text.casefold(): text for text in texts if text}) > 1:
            text = f"These may not be one generator: its {key} is given as {', '.join(given.values())}."
            yield Remark("unlike_items", text)
    if len(standards := dict.fromkeys(own.standard for own, _ in entries if own.standard)) > 1:
        yield Remark(
            "unlike_standards", f"The standards differ, and so may the limits: {'; '.join(standards)}."
        )
    if not dated:
        undated = ", ".join(own.name for own, _ in entries if not own.date)
        yield Remark(
            "undated", f"No date of calibration can be read for {undated}, so all stand in the order given."
        )
    if lacking := dict.fromkeys(
        point.calibration for own in series for point in own.points if point.incomplete
    ):
        text = (
            f"The uncertainty is incomplete in {', '.join(lacking)}, so a change may only seem to exceed it."
        )
        yield Remark("incomplete", text)
