"""Exports of any make, read by their structure: settings, headings, units and numeric columns."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from scopedyn.core.errors import InputError, located, quoted
from scopedyn.core.origin import Origin
from scopedyn.core.remarks import Remark
from scopedyn.core.waveform import Waveform
from scopedyn.loaders.tables.columns import read_columns
from scopedyn.loaders.text import PathLike
from scopedyn.loaders.vocabulary import Unused, accounted, factor_in
from scopedyn.loaders.waveforms import binary, headings
from scopedyn.loaders.waveforms.axes import Axes, Export, Span
from scopedyn.loaders.waveforms.layouts import Layout, layout_of
from scopedyn.loaders.waveforms.settings import settings_of
from scopedyn.loaders.waveforms.vertical import scale_of


def read_export(path: PathLike, interval: float | None = None) -> list[Waveform]:
    """Return the records of a text file or a workbook."""
    columns = read_columns(path)
    titles, lines = headings.headings_of(columns.block)
    settings = settings_of(columns.block, lines)
    export = Export(columns.values, titles, columns.block.places, settings, columns.origin, columns.line)
    return records_of(export, interval)


def records_of(export: Export, interval: float | None) -> list[Waveform]:
    """Return a record for each column of samples and each segment."""
    with located(export.origin.name), np.errstate(over="ignore", invalid="ignore"):
        if headings.names_frequency(export.titles[0]):
            raise InputError("the first column holds frequencies, not times", "Name a record of a pulse.")
        for column, title in enumerate(export.titles):
            # "x10" to "x1000" name a probe, whose factor the samples hold.
            if (factor := factor_in(title.text)) and not re.fullmatch(r"[×xX] ?100?0?", factor):
                cause = f"the factor {quoted(factor)} in the heading of {export.label(column)} is not read"
                raise InputError(cause, 'Name a unit with its prefix, as in "(mV)" or "(ns)", or remove it.')
        if len(export.values[0]) < 2:
            raise InputError("the file has fewer than two samples", "Check that it is the right file.")
        channels = _channels(Axes(export, interval))
    names, note = _names(export, list(channels))
    return [
        replace(
            record,
            channel=name,
            segment=number if len(records) > 1 else None,
            origin=record.origin.noting(*note),
        )
        for name, records in zip(names, channels.values(), strict=True)
        for number, record in enumerate(records, 1)
    ]


def _names(export: Export, columns: Sequence[int]) -> tuple[list[str], list[str]]:
    """Return a name of its own for each channel, and a note if they had to be numbered."""
    places = [export.places[column] for column in columns]
    headed = [headings.channel_name(export.titles[column]) for column in columns]
    # A source may be "Glitch Capture CH1".
    sources = [re.sub(r"^\D.* (?=\D)", "", export.settings.text("source", place)) for place in places]
    names = [own or source for own, source in zip(headed, sources, strict=True)]
    if len(set(names)) < len(set(sources)):
        names = sources
    if len(names) > 1 and not any(sources):
        # "Voltage" and "Current" tell two columns apart, though either alone names no channel.
        plain = [headings.without_unit(export.titles[column]) for column in columns]
        names = plain if len(set(plain)) == len(plain) else names
    if len(names) == 1:
        return list(names), []
    if len(set(names)) == 1:
        note = "no names tell its channels apart, so they are numbered from the left."
        return [str(number) for number in range(1, len(names) + 1)], [note]
    counts = Counter(names)
    pairs = zip(names, places, strict=True)
    return [
        name if name and counts[name] == 1 else f"{name} column {at + 1}".strip() for name, at in pairs
    ], []


def _channels(axes: Axes) -> dict[int, list[Waveform]]:
    """Return each column's segments. A column goes by the nearest times to its left."""
    export, found = axes.export, axes.found()
    timed = [column for column in found if not axes.is_count(column)] or found
    sampled, doubts = _sampled(axes, [column for column in range(len(export.titles)) if column not in found])
    if not sampled:
        raise InputError("the file has times but no samples", "Export it with a channel switched on.")
    axis_of = {at: max((own for own in timed if own < at), default=next(iter(timed), None)) for at in sampled}
    used = {*sampled, *axis_of.values(), *filter(axes.is_count, found)}
    unused = (
        Unused(title.text, export.label(at)) for at, title in enumerate(export.titles) if at not in used
    )
    origin = accounted(_checked_length(export), headings.words(), [*unused, *export.settings.unused()])
    origin, layout = origin.warning(*doubts), layout_of(export.settings)
    spans = {axis: axes.spans(axis, sampled, origin) for axis in dict.fromkeys(axis_of.values())}
    binary.within_caps(0, sum(len(spans[axis]) for axis in axis_of.values()))
    return {at: [_record(export, at, span, layout) for span in spans[axis]] for at, axis in axis_of.items()}


def _sampled(axes: Axes, columns: Sequence[int]) -> tuple[list[int], list[Remark]]:
    """Return the columns that hold samples, and a warning of those that only may."""
    if len(columns) == 1:
        return list(columns), []
    export = axes.export
    sampled = [column for column in columns if not _is_no_channel(axes, column)]
    named = any(export.titles[column].text for column in sampled)
    strange = [export.label(at) for at in sampled if named and not headings.names_samples(export.titles[at])]
    text = (
        f"no channel or unit is named by {', '.join(strange[:10])}. Each was taken as a channel of its own."
    )
    return sampled, [Remark("unknown_column", text)] * bool(strange)


def _is_no_channel(axes: Axes, column: int) -> bool:
    """A channel may bear a setting's name, such as "Trigger", but not that of a temperature or a factor."""
    words, title = headings.words(), axes.export.titles[column]
    if headings.electrical(title) or words.named(title.text, ["samples"]):
        return False
    if words.harmless(title.text):
        return axes.is_count(column) or words.mentions(title.text, "ambient", "identity")
    return bool(words.changes(title.text))


def _checked_length(export: Export) -> Origin:
    count, number = len(export.values[0]), export.settings.number
    stated = (number("segment_size", "") or 0) * (number("segments", "") or 1) or number("length", "") or 0
    if count < stated:
        text = f"it holds {count:,} samples, but its header says {stated:,.0f}. Is it cut short?"
        return export.origin.warning(Remark("cut_short", text))
    return export.origin


def _record(export: Export, column: int, span: Span, layout: Layout) -> Waveform:
    title, place, settings = export.titles[column], export.places[column], export.settings
    numbers, lead, origin = export.values[column][span.rows], 0, span.origin
    if np.isnan(numbers[[0, -1]]).any():
        # Some instruments leave the cells empty before and after the acquisition.
        filled = np.flatnonzero(~np.isnan(numbers))
        lead, stop = (int(filled[0]), int(filled[-1]) + 1) if len(filled) else (0, len(numbers))
        origin = origin.noting(f"{len(numbers) - stop + lead} empty cells at the ends were left out.")
        numbers = numbers[lead:stop]
    way = span.rows.step or 1
    first = span.rows.start + lead if way > 0 else span.rows.start - lead - len(numbers) + 1
    export.refuse_gap(column, np.isnan(numbers)[::way], first)
    numbers, marked = binary.over_range_marked(numbers)
    scale, origin = scale_of(numbers, title, settings, place, layout, origin)
    return Waveform(
        numbers if scale[1:] == (1, 0) else binary.scaled(numbers, scale.gain, scale.offset),
        span.interval,
        span.start + lead * span.interval,
        scale.unit,
        origin=binary.noting_probe(origin, settings.probe(place)),
        limits=marked and binary.limits(*marked, scale.gain, scale.offset),
        envelope=span.paired
        or settings.is_envelope(place)
        or headings.words().mentions(title.text, "envelope", "extreme"),
    )
