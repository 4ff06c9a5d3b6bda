"""Statistics over the shots of a generator."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean

import numpy as np

from scopedyn.procedures.recordings.record import Record
from scopedyn.pulses.quality import sharp_top
from scopedyn.pulses.record import RECORD_METRICS
from scopedyn.uncertainty.rows import type_a

# Shots at one level differ by far less than this ratio, and neighbouring levels by more.
_ONE_LEVEL = 1.25


@dataclass(frozen=True)
class Statistic:
    """One metric over `count` shots. `type_a` is s / sqrt(count), and needs two shots, as s does."""

    count: int
    mean: float | None = None
    standard_deviation: float | None = None
    type_a: float | None = None
    min: float | None = None
    max: float | None = None


@dataclass(frozen=True)
class Group:
    """The shots of one folder, channel and polarity."""

    folder: str
    channel: str
    polarity: int
    unit: str
    statistics: Mapping[str, Statistic]


def statistics_of(records: Sequence[Record]) -> dict[str, Statistic]:
    """Return each metric's statistics, over the records that have it."""
    values = [record.values() for record in records]
    return {
        name: _statistic([own for shot in values if (own := shot[name]) is not None])
        for name in RECORD_METRICS
    }


def _statistic(values: Sequence[float]) -> Statistic:
    if not values:
        return Statistic(0)
    standard = type_a("Repeatability", values).standard if len(values) > 1 else None
    deviation = None if standard is None else standard * len(values) ** 0.5
    return Statistic(len(values), fmean(values), deviation, standard, min(values), max(values))


def groups_of(records: Sequence[Record]) -> list[Group]:
    """Return statistics for each folder, channel and polarity. One named channel takes in the nameless."""
    named = len({_channel(record) for record in records} - {""}) > 1
    members: dict[tuple[str, str, int, str], list[Record]] = {}
    for record in records:
        key = (str(Path(record.file).parent), _channel(record) if named else "", record.polarity, record.unit)
        members.setdefault(key, []).append(record)
    return [Group(*key, statistics_of(own)) for key, own in members.items()]


def is_one_level(statistics: Mapping[str, Statistic]) -> bool:
    peak = statistics["peak"]
    return not (peak.min and peak.max and peak.max > _ONE_LEVEL * peak.min)


def are_comparable(records: Sequence[Record]) -> bool:
    """Return whether records may be averaged: they have one unit, and no file gives two channels."""
    channels = {(record.file, _channel(record)) for record in records if record.file}
    return len({record.unit for record in records}) <= 1 and len(channels) == len(dict(channels))


def _channel(record: Record) -> str:
    """Return a record's channel. Columns headed "shot 1", "shot 2" and so on are shots of one channel."""
    is_shot = re.fullmatch(r"(shot|discharge|pulse|run|record)[ _#]*\d+", record.channel, re.IGNORECASE)
    return "" if is_shot else record.channel


def remarks(records: Sequence[Record], names: Sequence[str]) -> Iterator[str]:
    """Yield warnings about what the statistics mix."""
    if not are_comparable(records):
        yield "The records differ in channel or unit, so they have no common statistics. Use --channel."
    elif not is_one_level(statistics_of(records)):
        yield "The peaks differ by over 25 %. Statistics over shots at several levels mean nothing."
    elif len({record.polarity for record in records}) > 1:
        yield "The records have both polarities. The statistics over all of them are those of the magnitudes."
    yield from common_ceiling(records)
    first: dict[tuple[str, ...], str] = {}
    for record, name in zip(records, names, strict=True):
        # A copy in another format is rounded, so its samples are not the same to the last bit.
        key = tuple(f"{value or 0:.5e}" for value in record.values().values())
        if key in first:
            yield f"{name} is the same record as {first[key]}, which makes the scatter seem too small."
        first.setdefault(key, name)


def common_ceiling(records: Sequence[Record]) -> Iterator[str]:
    """Yield a warning if sharp peaks all end on one level, which the sampling phase alone would scatter."""
    traces = [record.as_recorded.trace for record in records]
    if len(records) < 3 or 2 * sum(bool(sharp_top(own.samples, own.noise)) for own in traces) < len(traces):
        return
    tops = [own.samples.max() + r.polarity * r.baseline for own, r in zip(traces, records, strict=True)]
    if np.ptp(tops) < 0.25 * max(own.noise.step for own in traces):
        yield (
            "Every shot has the very same largest sample, so they may all be clipped. Check the vertical"
            " range."
        )
