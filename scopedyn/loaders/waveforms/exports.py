"""Text exports of any make, read by their structure: settings, headings, units and numeric columns."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from scopedyn.core.errors import InputError, located, quoted
from scopedyn.core.origin import Origin
from scopedyn.core.units import unit_scale
from scopedyn.core.waveform import Waveform
from scopedyn.loaders.tables.columns import read_columns
from scopedyn.loaders.text import PathLike
from scopedyn.loaders.waveforms import binary, headings
from scopedyn.loaders.waveforms.axes import Axes, Span, refuse_gap
from scopedyn.loaders.waveforms.settings import LENGTH, PROBE, VERTICAL_UNIT, settings_of


def read_export(path: PathLike, interval: float | None = None) -> list[Waveform]:
    """Return a record for each column of samples and each segment."""
    columns = read_columns(path)
    axes = Axes(columns, columns.block.headings, settings_of(columns.block), interval)
    with located(columns.origin.name), np.errstate(over="ignore", invalid="ignore"):
        if headings.names_frequency(axes.titles[0]):
            raise InputError("the first column holds frequencies, not times", "Name a record of a pulse.")
        if len(columns.values[0]) < 2:
            raise InputError("the file has fewer than two samples", "Check that it is the right file.")
        channels = list(_channels(axes))
        if not channels:
            raise InputError("the file has times but no samples", "Export it with a channel switched on.")
    names = [records[0].channel for records in channels]
    if len(names) > 1 and (not all(names) or len(set(names)) < len(names)):
        names = [str(number) for number in range(1, len(names) + 1)]
    return [
        replace(record, channel=name, segment=number if len(records) > 1 else None)
        for name, records in zip(names, channels, strict=True)
        for number, record in enumerate(records, 1)
    ]


def _channels(axes: Axes) -> Iterator[list[Waveform]]:
    """Yield each column's segments. A column goes by the nearest times to its left."""
    found, origin = axes.found(), _checked_length(axes)
    timed = [column for column in found if not axes.is_count(column)] or found
    spans: dict[int | None, list[Span]] = {}
    for column in range(len(axes.titles)):
        if column not in found:
            axis = max((own for own in timed if own < column), default=timed[0] if timed else None)
            if axis not in spans:
                spans[axis] = axes.spans(axis, origin)
            binary.within_caps(0, len(spans[axis]) * (len(axes.titles) - len(found)))
            yield [_record(axes, column, span) for span in spans[axis]]


def _checked_length(axes: Axes) -> Origin:
    count, origin, number = len(axes.columns.values[0]), axes.columns.origin, axes.settings.number
    stated = (number(["segmentsize"], "") or 0) * (number(["segments"], "") or 1) or number(LENGTH, "") or 0
    if count < stated:
        return origin.warning(
            f"it holds {count:,} samples, but its header says {stated:,.0f}. Is it cut short?"
        )
    return origin


def _record(axes: Axes, column: int, span: Span) -> Waveform:
    title, place = axes.titles[column], axes.columns.block.places[column]
    samples, lead, origin = axes.columns.values[column][span.rows], 0, span.origin
    if np.isnan(samples[[0, -1]]).any():
        # Some instruments leave the cells empty before and after the acquisition.
        filled = np.flatnonzero(~np.isnan(samples))
        lead, stop = (int(filled[0]), int(filled[-1]) + 1) if len(filled) else (0, len(samples))
        origin = origin.noting(f"{len(samples) - stop + lead} empty cells at the ends were left out.")
        samples = samples[lead:stop]
    way = span.rows.step or 1
    first = span.rows.start + lead if way > 0 else span.rows.start - lead - len(samples) + 1
    refuse_gap(axes.columns, column, np.isnan(samples)[::way], first)
    unit, scale, origin = _unit(axes, column, origin)
    samples, limits = binary.over_range_marked(samples)
    source = axes.settings.text(["source", "channel"], place).split() or [""]
    return Waveform(
        samples if scale == 1 else samples * scale,
        span.interval,
        span.start + lead * span.interval,
        unit,
        headings.channel_name(title) or source[-1],
        binary.noting_probe(origin, axes.settings.number(PROBE, "", place)),
        limits=limits and (limits[0] * scale, limits[1] * scale),
        envelope=axes.settings.is_envelope(place) or {"peak", "detect"} <= set(title.words),
    )


def _unit(axes: Axes, column: int, origin: Origin) -> tuple[str, float, Origin]:
    """Return a column's unit and the factor to it: from its heading, or else from the settings."""
    title = axes.titles[column]
    if found := headings.electrical(title):
        return *found, origin
    if title.unit:
        return title.unit, 1.0, origin
    written = axes.settings.text(VERTICAL_UNIT, axes.columns.block.places[column]).split(":")[-1].strip()
    for unit in ("V", "A"):
        if unit_scale(written, unit) not in (None, 1):
            text = f"the unit {quoted(written)} in its settings was taken for the screen's, and the samples"
            return unit, 1.0, origin.warning(f'{text} as {unit}. If not so, head their column "({written})".')
    if not written and headings.names_current(title):
        origin = origin.warning(f'{quoted(title.text)} names no unit. If it holds amperes, add "(A)" to it.')
    return binary.vertical_unit(written), 1.0, origin
