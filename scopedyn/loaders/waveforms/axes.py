"""The time axes of a text export: which columns hold them, their unit, and the segments along them."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from scopedyn.core.arrays import FloatArray
from scopedyn.core.errors import InputError, quoted
from scopedyn.core.origin import Origin
from scopedyn.core.units import si, unit_scale
from scopedyn.loaders.tables.columns import Columns
from scopedyn.loaders.tables.table import Heading
from scopedyn.loaders.waveforms import binary, headings
from scopedyn.loaders.waveforms.settings import INTERVAL, RATE, START, TIME_UNIT, Settings
from scopedyn.loaders.waveforms.timebase import even_axis

# Times with no unit that are this far apart could as well be nanoseconds.
_SLOWEST_UNNAMED = 1e-3
_NAME_THE_UNIT = 'Name the unit in its heading, such as "time (ns)", or pass --interval.'


@dataclass(frozen=True)
class Span:
    """The rows of one segment, their time axis in seconds, and what was assumed for it."""

    rows: slice
    start: float
    interval: float
    origin: Origin


@dataclass(frozen=True)
class Axes:
    """`interval` is the time between samples where the user gives it."""

    columns: Columns
    titles: tuple[Heading, ...]
    settings: Settings
    interval: float | None

    def found(self) -> list[int]:
        """Return the columns that hold times or count the samples."""
        values, places = self.columns.values, self.columns.block.places
        named = {column for column, title in enumerate(self.titles) if headings.names_time(title)}
        if len(values) > 1 and not headings.electrical(self.titles[0]) and _runs_one_way(values[0]):
            named.add(0)
        # Each channel may have its own times, after a gap or as a plain copy.
        for column in range(1, len(values) - 1) if named else ():
            apart = places[column] > places[column - 1] + 1 and _runs_one_way(values[column])
            if apart or np.array_equal(values[column][:100], values[min(named)][:100]):
                named.add(column)
        return sorted(named)

    def is_count(self, column: int) -> bool:
        title, values = self.titles[column], self.columns.values[column][:100]
        counts = values[0] == np.round(values[0]) and bool((np.diff(values) == 1).all())
        timed = headings.time_scale(title) or (headings.names_time(title) and not headings.names_count(title))
        return counts and not timed

    def spans(self, column: int | None, origin: Origin) -> list[Span]:
        """Return the segments along a column of times or counts, or with None along the rows alone."""
        size = int(self.settings.number(["segmentsize"], "") or 0)
        if column is None:
            return [
                Span(rows, *self._stated(), origin) for rows in _pieces(len(self.columns.values[0]), size)
            ]
        times = self.columns.values[column]
        if np.isnan(times[-1]):
            times = times[: len(times) - int(np.argmax(~np.isnan(times[::-1])))]
        refuse_gap(self.columns, column, ~np.isfinite(times))
        if times[0] > times[-1] and (np.diff(times) <= 0).all():
            backwards = slice(len(times) - 1, None, -1)
            return [self._span(column, backwards, origin.noting("the rows run backwards in time."))]
        return [self._span(column, rows, origin) for rows in _pieces(len(times), size or _period(times))]

    def _span(self, column: int, rows: slice, origin: Origin) -> Span:
        first, step = even_axis(self.columns.values[column][rows], partial(self._line, rows))
        if self.is_count(column):
            start, interval = self._stated()
            return Span(rows, start + first * interval, interval, origin)
        scale, origin = self._seconds(self.titles[column], step, origin)
        if self.interval and abs(step * scale / self.interval - 1) > 1e-3:
            cause = f"its samples are {si(step * scale, 's')} apart, not {si(self.interval, 's')}"
            raise InputError(cause, "Leave --interval out.")
        return Span(rows, first * scale, step * scale, origin)

    def _line(self, rows: slice, row: int) -> int:
        return self.columns.line(rows.start + row * (rows.step or 1))

    def _stated(self) -> tuple[float, float]:
        """Return the start and the interval of a file that has no times."""
        rate = self.settings.number(RATE, "S/s")
        interval = self.interval or self.settings.number(INTERVAL, "s") or (rate and 1 / rate)
        if not interval:
            raise InputError(
                "the file has no column of times, and does not give the time between samples",
                "Export it with its times, keep its header file beside it, or pass --interval.",
                line=self.columns.line(0),
            )
        return self.settings.number(START, "s") or 0.0, interval

    def _seconds(self, title: Heading, step: float, origin: Origin) -> tuple[float, Origin]:
        """Return the factor from a column of times to seconds."""
        if scale := headings.time_scale(title):
            return scale, origin
        line = self.columns.line(0)
        if title.unit:
            raise InputError(f"{quoted(title.text)} is in no unit of time", _NAME_THE_UNIT, line=line)
        stated = self.interval or self.settings.number(INTERVAL, "s") or 0.0
        if 1e-20 < stated / step < 1e3:
            scale = 1000.0 ** round(math.log(stated / step, 1000))
            if abs(stated / step / scale - 1) < 0.01 and (
                self.interval or scale != 1 or step < _SLOWEST_UNNAMED
            ):
                return scale, origin
        scale = unit_scale(self.settings.text(TIME_UNIT), "s")
        if scale == 1 or (scale and step >= _SLOWEST_UNNAMED):
            return scale, origin
        if step >= _SLOWEST_UNNAMED:
            cause = f"the times have no unit, and steps of {step:g} could be seconds or nanoseconds"
            raise InputError(cause, _NAME_THE_UNIT, line=line)
        # A unit among the settings may be the screen's, while the column is in seconds.
        return 1.0, origin.noting("the column of times names no unit, and was taken as seconds.")


def refuse_gap(columns: Columns, column: int, missing: "np.typing.NDArray[np.bool_]", first: int = 0) -> None:
    """Name the first cell that lacks its number. `missing` begins at the row `first`."""
    if missing.any():
        raise InputError(
            "the cell holds no number",
            "Export the record again. A missing value is never filled in.",
            line=columns.line(first + int(np.argmax(missing))),
            key=f"column {columns.block.places[column] + 1}",
        )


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
