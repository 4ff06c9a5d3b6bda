"""The time axes of an export: which columns hold them, their unit, and the segments along them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from scopedyn.core.arrays import FloatArray
from scopedyn.core.errors import InputError, quoted
from scopedyn.core.origin import Origin
from scopedyn.core.remarks import Remark
from scopedyn.core.units import si, unit_scale
from scopedyn.loaders.tables.table import Heading
from scopedyn.loaders.waveforms import binary, headings
from scopedyn.loaders.waveforms.settings import Settings
from scopedyn.loaders.waveforms.timebase import even_axis

# Times with no unit that are this far apart could as well be nanoseconds.
_SLOWEST_UNNAMED = 1e-3
_NAME_THE_UNIT = 'Name the unit in its heading, such as "time (ns)", or pass --interval.'


@dataclass(frozen=True, eq=False)
class Export:
    """Columns of numbers. `places` are their places among the file's cells, and `line` gives a row's line."""

    values: Sequence[FloatArray]
    titles: Sequence[Heading]
    places: Sequence[int]
    settings: Settings
    origin: Origin
    line: Callable[[int], int | None] = lambda row: None

    def label(self, column: int) -> str:
        text = self.titles[column].text
        return f"column {quoted(text) if text else self.places[column] + 1}"

    def refuse_gap(self, column: int, missing: NDArray[np.bool_], first: int = 0) -> None:
        """Name the first cell that lacks its number. `missing` begins at the row `first`."""
        if missing.any():
            raise InputError(
                "the cell holds no number",
                "Export the record again. A missing value is never filled in.",
                line=self.line(first + int(np.argmax(missing))),
                key=f"column {self.places[column] + 1}",
            )


@dataclass(frozen=True)
class Span:
    """The rows of one segment, their time axis in seconds, and what was assumed for it.

    `paired` says that each instant has two rows, a minimum and a maximum.
    """

    rows: slice
    start: float
    interval: float
    origin: Origin
    paired: bool = False


@dataclass(frozen=True)
class Axes:
    """`interval` is the time between samples where the user gives it."""

    export: Export
    interval: float | None

    def found(self) -> list[int]:
        """Return the columns that hold times or count the samples."""
        values, places, titles = self.export.values, self.export.places, self.export.titles
        named = {
            column
            for column, title in enumerate(titles)
            if headings.names_time(title) or (headings.mentions_time(title) and _runs_one_way(values[column]))
        }
        if len(values) > 1 and not headings.electrical(titles[0]) and _runs_one_way(values[0]):
            named.add(0)
        # Each channel may have its own times, after a gap or as a plain copy.
        for column in range(1, len(values) - 1) if named else ():
            apart = places[column] > places[column - 1] + 1 and _runs_one_way(values[column])
            if apart or np.array_equal(values[column][:100], values[min(named)][:100]):
                named.add(column)
        return sorted(named)

    def is_count(self, column: int) -> bool:
        title, values = self.export.titles[column], self.export.values[column][:100]
        counts = values[0] == np.round(values[0]) and bool((np.diff(values) == 1).all())
        timed = headings.time_scale(title) or (headings.names_time(title) and not headings.names_count(title))
        return counts and not timed

    def spans(self, column: int | None, sampled: Sequence[int], origin: Origin) -> list[Span]:
        """Return the segments along a column of times or counts, or with None along the rows alone."""
        size = int(self.export.settings.number("segment_size", "") or 0)
        if column is None:
            return [Span(rows, *self._stated(), origin) for rows in _pieces(len(self.export.values[0]), size)]
        times = self.export.values[column]
        if np.isnan(times[-1]):
            times = times[: len(times) - int(np.argmax(~np.isnan(times[::-1])))]
        self.export.refuse_gap(column, ~np.isfinite(times))
        if times[0] > times[-1] and (np.diff(times) <= 0).all():
            backwards = slice(len(times) - 1, None, -1)
            return [self._span(column, backwards, sampled, origin.noting("the rows run backwards in time."))]
        pieces = _pieces(len(times), size or _period(times))
        return [self._span(column, rows, sampled, origin) for rows in pieces]

    def _span(self, column: int, rows: slice, sampled: Sequence[int], origin: Origin) -> Span:
        times, twice = self.export.values[column][rows], _come_twice(self.export.values[column][rows])
        paired = twice and any(_are_sorted_pairs(self.export.values[own][rows]) for own in sampled)
        if twice and not paired:
            text = "each time comes twice. That was put down to rounding, so export them with more digits."
            origin = origin.warning(Remark("times_in_doubt", text))
        each = 2 if paired else 1
        first, step = even_axis(times[::each], partial(self._line, rows, each))
        if self.is_count(column):
            start, interval = self._stated()
            return Span(rows, start + first * interval, interval, origin)
        scale, origin = self._seconds(self.export.titles[column], step, origin)
        if self.interval and abs(step * scale / self.interval - 1) > 1e-3:
            cause = f"its samples are {si(step * scale, 's')} apart, not {si(self.interval, 's')}"
            raise InputError(cause, "Leave --interval out.")
        stated = self.export.settings.number("interval", "s")
        # A setting without a unit may be in that of the column.
        if stated and not paired and min(abs(step * own / stated - 1) for own in (scale, 1)) > 0.01:
            text = f"its times are {si(step * scale, 's')} apart, but its header says {si(stated, 's')}."
            origin = origin.warning(Remark("times_in_doubt", f"{text} The times were used."))
        return Span(rows, first * scale, step * scale / each, origin, paired)

    def _line(self, rows: slice, each: int, row: int) -> int | None:
        return self.export.line(rows.start + row * each * (rows.step or 1))

    def _stated(self) -> tuple[float, float]:
        """Return the start and the interval of a file that has no times."""
        number = self.export.settings.number
        rate = number("rate", "S/s")
        interval = self.interval or number("interval", "s") or (rate and 1 / rate)
        if not interval:
            raise InputError(
                "the file has no column of times, and does not give the time between samples",
                "Export it with its times, keep its header file beside it, or pass --interval.",
                line=self.export.line(0),
            )
        start = number("start", "s")
        return (number("plain_start", "s") or 0.0 if start is None else start), interval

    def _seconds(self, title: Heading, step: float, origin: Origin) -> tuple[float, Origin]:
        """Return the factor from a column of times to seconds."""
        if scale := headings.time_scale(title):
            return scale, origin
        line = self.export.line(0)
        if title.unit:
            raise InputError(f"{quoted(title.text)} is in no unit of time", _NAME_THE_UNIT, line=line)
        stated = self.interval or self.export.settings.number("interval", "s") or 0.0
        if 1e-20 < stated / step < 1e3:
            scale = 1000.0 ** round(math.log(stated / step, 1000))
            if abs(stated / step / scale - 1) < 0.01 and (
                self.interval or scale != 1 or step < _SLOWEST_UNNAMED
            ):
                return scale, origin
        scale = unit_scale(self.export.settings.text("time_unit"), "s")
        if scale == 1 or (scale and step >= _SLOWEST_UNNAMED):
            return scale, origin
        if step >= _SLOWEST_UNNAMED:
            cause = f"the times have no unit, and steps of {step:g} could be seconds or nanoseconds"
            raise InputError(cause, _NAME_THE_UNIT, line=line)
        # A unit among the settings may be the screen's, while the column is in seconds.
        return 1.0, origin.noting("the column of times names no unit, and was taken as seconds.")


def _come_twice(times: FloatArray) -> bool:
    return (
        len(times) >= 8
        and times[0] == times[1]
        and np.array_equal(times[:-1:2], times[1::2])
        and bool(np.diff(times[::2]).all())
    )


def _are_sorted_pairs(samples: FloatArray) -> bool:
    """Return whether the first of two samples is always the minimum, or always the maximum."""
    rises = samples[1::2] - samples[:-1:2]
    return not ((rises > 0).any() and (rises < 0).any())


def _runs_one_way(values: FloatArray) -> bool:
    """Return whether a column's first values move on steadily, as times do and samples do not."""
    first = values[:2000]
    steps = np.diff(first[np.isfinite(first)])
    fewer, more = sorted([int((steps > 0).sum()), int((steps < 0).sum())])
    return fewer <= 0.1 * more and more > 0.1 * len(steps) and bool(steps[: len(steps) // 50 + 20].any())


def _period(times: FloatArray) -> int:
    """Return the length of the segments, if the times start again at even distances, or else 0."""
    again = np.flatnonzero(times[1:] < times[:-1]) + 1
    even = len(again) and np.array_equal(again, np.arange(again[0], len(times), again[0]))
    restarts = even and (times[again] < times[again - again[0] // 2 - 1]).all()
    return int(again[0]) if restarts and again[0] > 2 and not len(times) % again[0] else 0


def _pieces(count: int, size: int) -> list[slice]:
    if not 1 < size < count:
        return [slice(0, count)]
    if count % size:
        cause = f"its {count:,} samples are no whole number of segments of {size:,}"
        raise InputError(cause, "Export the record again.")
    binary.within_caps(0, count // size)
    return [slice(first, first + size) for first in range(0, count, size)]
