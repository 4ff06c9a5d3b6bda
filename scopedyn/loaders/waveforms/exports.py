"""Text exports of any make, read by their structure: settings, headings, units and numeric columns."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from scopedyn.core.arrays import FloatArray
from scopedyn.core.errors import InputError, located, quoted
from scopedyn.core.origin import Origin
from scopedyn.core.units import si, unit_scale
from scopedyn.core.waveform import Waveform
from scopedyn.loaders.columns import Columns, read_columns
from scopedyn.loaders.table import Heading
from scopedyn.loaders.text import PathLike
from scopedyn.loaders.waveforms import binary
from scopedyn.loaders.waveforms.selection import over_range_marked
from scopedyn.loaders.waveforms.settings import INTERVAL, LENGTH, RATE, START, Settings, settings_of
from scopedyn.loaders.waveforms.timebase import even_axis

_TIME_WORDS = {"time", "t", "zeit", "temps", "tiempo", "tempo", "czas", "tijd", "tid", "χρόνος", "время"}
_INDEX_WORDS = {"index", "sequence", "sample", "samples", "point", "points", "n", "no", "nr", "i"}
_NAMELESS = {"", "ampl", "amplitude", "value", "volt", "volts", "voltage", "v", "y", "second", "a"}
# Times with no unit that are this far apart could as well be nanoseconds, or mere counts.
_SLOWEST_UNNAMED = 1e-3
_NAME_THE_UNIT = 'Name the unit in its heading, such as "time (ns)", or pass --interval.'


@dataclass(frozen=True)
class _Span:
    """The rows of one segment, and their time axis in seconds."""

    rows: slice
    start: float
    interval: float


def read_export(path: PathLike, interval: float | None = None) -> list[Waveform]:
    """Return a record for each column of samples and each segment."""
    columns = read_columns(path)
    with located(columns.origin.name), np.errstate(over="ignore", invalid="ignore"):
        if columns.headings[0].scale("Hz") or {"frequency", "freq"} & set(columns.headings[0].words):
            raise InputError("the first column holds frequencies, not times", "Name a record of a pulse.")
        export = _Export(columns, settings_of(columns), interval)
        records = list(export.records())
        if not records:
            raise InputError(
                "the file has times but no samples", "Export it again with a channel switched on."
            )
        return _with_distinct_names(records)


@dataclass(frozen=True)
class _Export:
    columns: Columns
    settings: Settings
    interval: float | None

    def records(self) -> Iterator[Waveform]:
        axes = self._axes()
        samples = [column for column in range(len(self.columns.values)) if column not in axes]
        timed = [column for column in axes if not self._is_index(column)] or axes
        known: dict[int | None, tuple[list[_Span], Origin]] = {}
        for column in samples:
            axis = max((own for own in timed if own < column), default=timed[0] if timed else None)
            if axis not in known:
                known[axis] = self._spans(axis)
            spans, origin = known[axis]
            binary.within_caps(0, len(spans) * len(samples))
            for number, span in enumerate(spans, 1):
                yield replace(self._record(column, span, origin), segment=number if len(spans) > 1 else None)

    def _axes(self) -> list[int]:
        """Return the columns that hold times or count the samples."""
        values, headings = self.columns.values, self.columns.headings
        named = [column for column, heading in enumerate(headings) if _names_time(heading)]
        if len(values) > 1 and 0 not in named and not _unit(headings[0])[0] and _runs_one_way(values[0]):
            named.insert(0, 0)
        # Each channel may have its own copy of the times.
        copies = [
            column
            for column in range(1, len(values) - 1)
            if named
            and (
                (self._after_gap(column)
                and _runs_one_way(values[column]))
                or _same(values[column], values[named[0]])
            )
        ]
        return sorted({*named, *copies})

    def _after_gap(self, column: int) -> bool:
        return self.columns.places[column] > self.columns.places[column - 1] + 1

    def _is_index(self, column: int) -> bool:
        heading, values = self.columns.headings[column], self.columns.values[column][:1000]
        counts = values[0] == np.round(values[0]) and bool((np.diff(values) == 1).all())
        return (
            counts
            and not _time_scale(heading)
            and (not _names_time(heading) or bool(_INDEX_WORDS & set(heading.words)))
        )

    def _spans(self, axis: int | None) -> tuple[list[_Span], Origin]:
        count, origin = len(self.columns.values[0]), self.columns.origin
        size = int(self.settings.number(["segmentsize"], "") or 0)
        stated = size * (self.settings.number(["segments"], "") or 1) or self.settings.number(LENGTH, "") or 0
        if count < stated:
            origin = origin.warning(
                f"it holds {count:,} samples where its header says {stated:,.0f}. Is it cut short?"
            )
        if axis is None:
            start, interval = self._stated_axis()
            return [_Span(rows, start, interval) for rows in _pieces(count, size)], origin
        times = self.columns.values[axis]
        last = count - int(np.argmax(~np.isnan(times[::-1]))) if np.isnan(times[-1]) else count
        self._refuse_gap(times[:last], axis, 0)
        if times[0] > times[last - 1] and (np.diff(times[:last]) <= 0).all():
            pieces, origin = [slice(last - 1, None, -1)], origin.noting("the rows run backwards in time.")
        else:
            pieces = _pieces(last, size or _period(times[:last]))
        spans = []
        for rows in pieces:
            first, step = even_axis(
                times[rows], lambda row, rows=rows: self.columns.line(range(count)[rows][row])
            )  # type: ignore[misc]
            start, interval, origin = self._in_seconds(axis, first, step, origin)
            spans.append(_Span(rows, start, interval))
        return spans, origin

    def _stated_axis(self) -> tuple[float, float]:
        rate = self.settings.number(RATE, "S/s")
        interval = self.interval or self.settings.number(INTERVAL, "s") or (rate and 1 / rate)
        if not interval:
            raise InputError(
                "the file has no column of times, and does not give the time between samples",
                "Export it with its times, keep its header file beside it, or pass --interval.",
                line=self.columns.line(0),
            )
        return self.settings.number(START, "s") or 0.0, interval

    def _in_seconds(
        self, axis: int, first: float, step: float, origin: Origin
    ) -> tuple[float, float, Origin]:
        heading, line = self.columns.headings[axis], self.columns.line(0)
        if self._is_index(axis):
            start, interval = self._stated_axis()
            return start + first * interval, interval, origin
        scale = _time_scale(heading)
        stated = self.settings.number(INTERVAL, "s")
        if scale is None and heading.unit:
            raise InputError(f"{quoted(heading.text)} is in no unit of time", _NAME_THE_UNIT, line=line)
        if scale is None and self.interval:
            scale = self.interval / step
        if scale is None and not (stated and abs(stated / step - 1) < 0.01):
            scale = unit_scale(self.settings.text(["horizontalunits", "xunits", "hunit", "timeunit"]), "s")
            # The header's unit may be the screen's, while the column is in seconds.
            scale = None if scale and scale * step < 1e-14 else scale
            if scale is None and step >= _SLOWEST_UNNAMED:
                cause = f"the times have no unit, and steps of {step:g} could be seconds or nanoseconds"
                raise InputError(cause, _NAME_THE_UNIT, line=line)
            if scale is None:
                origin = origin.noting("the times have no unit, and were taken as seconds.")
        scale = scale or 1.0
        if self.interval and abs(step * scale / self.interval - 1) > 1e-3:
            cause = f"its samples are {si(step * scale, 's')} apart, not {si(self.interval, 's')}"
            raise InputError(cause, "Leave --interval out.")
        return first * scale, step * scale, origin

    def _record(self, column: int, span: _Span, origin: Origin) -> Waveform:
        heading, place = self.columns.headings[column], self.columns.places[column]
        samples, lead = self.columns.values[column][span.rows], 0
        if np.isnan(samples[[0, -1]]).any():
            # Some instruments leave the cells empty before and after the acquisition.
            filled = np.flatnonzero(~np.isnan(samples))
            lead, stop = (int(filled[0]), int(filled[-1]) + 1) if len(filled) else (0, len(samples))
            origin = origin.noting(f"{len(samples) - stop + lead} empty cells at the ends were left out.")
            samples = samples[lead:stop]
        self._refuse_gap(samples, column, span.rows.start + lead, infinite=True)
        unit, scale = _unit(heading)
        if not unit:
            unit, origin = self._stated_unit(place, origin)
        samples, limits = over_range_marked(samples)
        return Waveform(
            samples if scale == 1 else samples * scale,
            span.interval,
            span.start + lead * span.interval,
            unit,
            self._name(heading, place),
            origin,
            limits=limits and (limits[0] * scale, limits[1] * scale),
            envelope=self.settings.is_envelope(place) or bool({"peak", "detect"} <= set(heading.words)),
        )

    def _stated_unit(self, place: int, origin: Origin) -> tuple[str, Origin]:
        written = self.settings.text(
            ["verticalunits", "verticalunit", "yunits", "yunit", "vunit"], place
        ).split(":")[-1]
        for unit in ("V", "A"):
            scale = unit_scale(written, unit)
            if scale and scale != 1:
                text = f"the header's unit {quoted(written)} was taken for the screen's, and the samples as {unit}."
                return unit, origin.warning(
                    f'{text} If they are not, head their column "({written.strip()})".'
                )
        return binary.vertical_unit(written), origin

    def _name(self, heading: Heading, place: int) -> str:
        name = re.sub(r" *[(\[].*| (in|/) .*|(?<=\d)m?[VA]$", "", heading.text).strip()
        if name.casefold() in _NAMELESS or unit_scale(name, "V") or unit_scale(name, "A"):
            source = self.settings.text(["source", "channel"], place).split()
            return source[-1] if source else ""
        return name

    def _refuse_gap(self, values: FloatArray, column: int, first: int, infinite: bool = False) -> None:
        bad = np.isnan(values) if infinite else ~np.isfinite(values)
        if bad.any():
            raise InputError(
                "the cell holds no number",
                "Export the record again. A missing sample is never filled in.",
                line=self.columns.line(first + int(np.argmax(bad))),
                key=f"column {self.columns.places[column] + 1}",
            )


def _time_scale(heading: Heading) -> float | None:
    return heading.scale("s") or next(
        filter(None, (unit_scale(word, "s") for word in heading.words[1:])), None
    )


def _names_time(heading: Heading) -> bool:
    return bool(_time_scale(heading) or (_TIME_WORDS & set(heading.words[:1]) and not _unit(heading)[0]))


def _unit(heading: Heading) -> tuple[str, float]:
    """Return the unit that a heading names, and the factor to it. "Channel A" names none, and "CH1V" does."""
    words = re.findall(r"[^\W\d_]+", heading.text)
    lettered = re.fullmatch(
        r"(channel|kanal|canal|ch|voie|kanał|input|trace|probe)\W*a", heading.text, re.IGNORECASE
    )
    for written in filter(
        None, [*re.findall(r"[(\[] *([^()\[\]]*?) *[)\]]", heading.text)[::-1], heading.unit]
    ):
        for unit in ("V", "A"):
            if scale := unit_scale(written, unit):
                return unit, scale
    for unit in ("V", "A") if words and not heading.unit and not lettered and heading.text != "A" else ():
        if scale := unit_scale(words[-1], unit):
            return unit, scale
    return ("" if heading.unit.casefold() == "sequence" or _time_scale(heading) else heading.unit), 1.0


def _runs_one_way(values: FloatArray) -> bool:
    """Return whether a column's first values move on steadily, as times do and samples do not."""
    first = values[:2000]
    steps = np.diff(first[np.isfinite(first)])
    if not len(steps):
        return False
    forward, backward = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    late_start = not steps[: len(steps) // 50 + 20].any()
    return (
        min(forward, backward) <= 0.05 * max(forward, backward)
        and max(forward, backward) > 0.1 * len(steps)
        and not late_start
    )


def _same(values: FloatArray, times: FloatArray) -> bool:
    return np.array_equal(values[:100], times[:100])


def _period(times: FloatArray) -> int:
    """Return the length of the segments, if the times start again at even distances, or else 0."""
    again = np.flatnonzero(times[1:] < times[:-1]) + 1
    even = len(again) and np.array_equal(again, np.arange(again[0], len(times), again[0]))
    return int(again[0]) if even and again[0] > 2 and not len(times) % again[0] else 0


def _pieces(count: int, size: int) -> list[slice]:
    if not 1 < size < count:
        return [slice(0, count)]
    if count % size:
        raise InputError(
            f"its {count:,} samples are no whole number of segments of {size:,}", "Export it again."
        )
    binary.within_caps(0, count // size)
    return [slice(first, first + size) for first in range(0, count, size)]


def _with_distinct_names(records: list[Waveform]) -> list[Waveform]:
    """Number the columns where their names do not tell them apart."""
    segments = records[-1].segment or 1
    names = [record.channel for record in records[::segments]]
    if len(names) == 1 or (all(names) and len(set(names)) == len(names)):
        return records
    return [replace(record, channel=str(index // segments + 1)) for index, record in enumerate(records)]
