"""Statistics over the shots of a generator."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean

import numpy as np

from scopedyn.core.remarks import Remark
from scopedyn.procedures.recordings.record import Record
from scopedyn.pulses.clipping import sharp_top
from scopedyn.uncertainty.rows import type_a

# Shots at one level differ by far less than this ratio, and neighbouring levels by more.
_ONE_LEVEL = 1.25
# A text export rounds by at most this share of the peak, and this many samples tell two shots apart.
_ROUNDING, _COMPARED = 1e-3, 1000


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


def statistics_of(records: Sequence[Record], names: Iterable[str]) -> dict[str, Statistic]:
    """Return each metric's statistics, over the records that have it."""
    return {
        name: _statistic([own for record in records if (own := record.metrics[name]) is not None])
        for name in names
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
    return [Group(*key, statistics_of(own, own[0].metrics)) for key, own in members.items()]


def is_one_level(records: Sequence[Record]) -> bool:
    heights = [record.pulse.measured.height for record in records]
    return max(heights, default=0) <= _ONE_LEVEL * min(heights, default=0)


def are_comparable(records: Sequence[Record]) -> bool:
    """Return whether records may be averaged: they have one unit, and no file gives two channels."""
    channels = {(record.file, _channel(record)) for record in records if record.file}
    return len({record.unit for record in records}) <= 1 and len(channels) == len(dict(channels))


def _channel(record: Record) -> str:
    """Return a record's channel. Columns headed "shot 1", "shot 2" and so on are shots of one channel."""
    is_shot = re.fullmatch(r"(shot|discharge|pulse|run|record)[ _#]*\d+", record.channel, re.IGNORECASE)
    return "" if is_shot else record.channel


def remarks(records: Sequence[Record], names: Sequence[str]) -> Iterator[Remark]:
    """Yield warnings about what the statistics mix."""
    if not are_comparable(records):
        text = "The records differ in channel or unit, so they have no common statistics. Use --channel."
        yield Remark("mixed_channels", text)
    elif not is_one_level(records):
        text = "The peaks differ by over 25 %. Statistics over shots at several levels mean nothing."
        yield Remark("mixed_levels", text)
    elif len({record.polarity for record in records}) > 1:
        text = (
            "The records have both polarities. The statistics over all of them are those of the magnitudes."
        )
        yield Remark("mixed_polarities", text)
    yield from common_ceiling(records)
    for index, (record, name) in enumerate(zip(records, names, strict=True)):
        if (first := repeated(record, records[:index])) is not None:
            text = f"{name} is the same record as {names[first]}, which makes the scatter seem too small."
            yield Remark("repeated_record", text)


def repeated(record: Record, earlier: Sequence[Record]) -> int | None:
    """Return which of the earlier records this one is a copy of, also one exported in another format.

    Such a copy is rounded and may be cut shorter, so its samples near the edge are compared, not its bytes.
    """
    own = record.as_recorded
    for index, other in enumerate(earlier):
        twin = other.as_recorded
        # Only the baseline of a copy that is cut shorter can move its height.
        if other.polarity != record.polarity or abs(
            twin.measured.height - own.measured.height
        ) > own.noise + (_ROUNDING * own.measured.height):
            continue
        first, second = (
            pulse.trace.samples[pulse.trace.index(pulse.measured.origin) :] for pulse in (own, twin)
        )
        count = min(len(first), len(second), _COMPARED)
        # Two shots differ by their noise. Where they have none, only the last digits tell them apart.
        allowed = max(min(own.noise, _ROUNDING * own.measured.height), 1e-6 * own.measured.height)
        if np.ptp(first[:count] - second[:count]) <= allowed:
            return index
    return None


def common_ceiling(records: Sequence[Record]) -> Iterator[Remark]:
    """Yield a warning if sharp peaks all end on one level, which the sampling phase alone would scatter."""
    traces = [record.as_recorded.trace for record in records]
    if len(records) < 3 or 2 * sum(bool(sharp_top(own.samples, own.noise)) for own in traces) < len(traces):
        return
    tops = [own.samples.max() + r.polarity * r.baseline for own, r in zip(traces, records, strict=True)]
    if np.ptp(tops) < 0.25 * max(own.noise.step for own in traces):
        yield Remark(
            "common_ceiling",
            "Every shot has the very same largest sample, so they may all be clipped. Check the vertical"
            " range.",
        )
