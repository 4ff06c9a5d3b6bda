"""Finding the step in each record, and refusing records that cannot show a response."""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from scopedyn.core import caps
from scopedyn.core.arrays import FloatArray
from scopedyn.core.errors import InputError, quoted
from scopedyn.core.units import si
from scopedyn.core.waveform import Waveform
from scopedyn.propagation.step import AFTER, BEFORE, Steps, aligned, crossing

MOST_SAMPLES = 20_000_000
# A record needs this many rise times, and samples, before the edge and after it.
_LEAD, _TOP = (4, 16), (10, 64)
_CLEAR_OF_NOISE = 15
_BY_CHANCE, _BY_CHANCE_IF_WIDE = 1e-5, 1e-3


@dataclass(frozen=True, eq=False)
class _Found:
    """A record whose step rises when multiplied by `sign`. The rest is in samples: its top lasts to `end`."""

    waveform: Waveform
    sign: float
    middle: float
    rise: float
    end: int


def read_steps(sources: Sequence[Any], channel: str | None) -> list[Waveform]:
    """Return every segment of each file, folder, pattern or `Waveform`."""
    from scopedyn.loaders.waveforms import expand, pick_channel, read_waveforms

    records, seen = [], set()
    for source in sources:
        if isinstance(source, Waveform):
            records.append(source)
            continue
        if not isinstance(source, str | os.PathLike):
            raise InputError(f"{quoted(source)} is no record", "Give paths or Waveforms.", key="--steps")
        for path in expand(source):
            if path.resolve() not in seen:
                seen.add(path.resolve())
                records += pick_channel(read_waveforms(path), channel)
    return records


def steps_of(records: Sequence[Waveform], amplitude: float, pulser_rise_time: float) -> Steps:
    """Return the stretch that all records share, aligned and in units of the pulser's amplitude."""
    first = records[0]
    for record in records:
        if abs(record.interval / first.interval - 1) > 1e-4:
            rates = " and ".join(si(1 / own.interval, "S/s") for own in (first, record))
            raise record.error(f"the steps were sampled at different rates, {rates}", "Record them alike.")
    found = [_find(record) for record in records]
    rise = float(np.median([own.rise for own in found]))
    before = min(BEFORE, *(int(own.middle) for own in found))
    after = min(AFTER, *(own.end - int(own.middle) for own in found))
    caps.at_most(len(found) * (before + after), MOST_SAMPLES, "samples in the steps", "Give fewer records.")
    rows = np.array(
        [own.sign * own.waveform.samples[int(own.middle) - before :][: before + after] for own in found]
    )
    # A digital filter stirs ahead of the edge, so only the earlier half is taken for the baseline.
    quiet = before // 2
    quantum = float(np.diff(np.unique(rows[0])).min())
    _refuse_clipped(found, rows, quiet, quantum)
    middles = np.array([before + own.middle % 1 for own in found])
    rows = aligned(rows, before, middles, rise)[:, :-2]
    rows -= rows[:, :quiet].mean(axis=1, keepdims=True)
    heights = np.median(rows[:, before:], axis=1)
    for odd in np.flatnonzero(abs(heights / np.median(heights) - 1) > 0.05)[:1]:
        cause = f"this step is {si(heights[odd], 'V', 3)} high, and others {si(np.median(heights), 'V', 3)}"
        raise records[odd].error(cause, "Give steps of one pulser at one setting.")
    return Steps(rows / amplitude, first.interval, before, quiet, quantum / amplitude, pulser_rise_time)


def _find(record: Waveform) -> _Found:
    if record.envelope:
        raise record.error("this is a min/max envelope (peak detect)", "Record the step in sample mode.")
    if record.unit not in ("V", ""):
        raise record.error(f"the step is in {record.unit}, not in volts", "Switch off the probe's scaling.")
    samples = record.samples
    change = samples - np.median(samples[: _LEAD[1] // 2])
    largest = abs(change).max()
    at = int(np.argmax(abs(change) > largest / 2))
    noise = np.median(abs(np.diff(samples[: 2 * BEFORE]))) / 0.6745 / math.sqrt(2)
    if not 1e-30 < largest < 1e30 or largest <= _CLEAR_OF_NOISE * noise or not at:
        remedy = "Check the channel and the trigger, and let the step fill most of the screen."
        raise record.error("the record holds no step that stands clear of its noise", remedy)
    sign = np.sign(change[at])
    rising = sign * (samples - np.median(samples[: at // 2 + 1][-BEFORE:]))
    settled = at + int(np.argmax(rising[at:] > 0.6 * rising[at : at + AFTER].max()))
    falls = np.flatnonzero(rising[settled : settled + AFTER] < 0.4 * rising[settled])
    end = settled + int(falls[0]) if len(falls) else len(samples)
    top = float(np.median(rising[settled : min(end, settled + AFTER)]))
    near = rising[: at + AFTER]
    if not near[:at].min() < 0.1 * top:
        raise record.error("the record starts on the edge", "Set the trigger to record well before the step.")
    low, middle, high = (crossing(near, share * top, at) for share in (0.1, 0.5, 0.9))
    rise = max(high - low, 1.0)
    # A top that ends in a falling edge stirs ahead of that too.
    end -= bool(len(falls)) * max(round(10 * rise), (end - at) // 10)
    for have, (rises, least), where in (
        (middle, _LEAD, "before"),
        (end - middle, _TOP, "of level top after"),
    ):
        if have < (needed := max(rises * rise, least)):
            spans = [si(max(count, 0) * record.interval, "s", 3) for count in (have, needed)]
            cause = f"the record is too short: it has {spans[0]} {where} the edge, and needs {spans[1]}"
            raise record.error(cause, "Record a longer stretch of a step with a flat top.")
    return _Found(record, sign, middle, rise, end)


def _refuse_clipped(found: Sequence[_Found], rows: FloatArray, quiet: int, quantum: float) -> None:
    remedy = "Record the steps again with more volts a division, so that their overshoot is on the screen."
    for own, row in zip(found, rows, strict=True):
        ends = own.sign * np.array(own.waveform.limits or ())
        if len(ends) and (count := int(np.sum(abs(row[:, None] - ends) <= 1e-6 * np.ptp(ends)))):
            cause = f"the step is clipped: {count} samples lie at the end of the vertical range"
            raise own.waveform.error(cause, remedy)
    for name, values, other in (
        ("top", rows[:, 2 * quiet :], rows[:, :quiet]),
        ("baseline", -rows[:, : 2 * quiet], rows[:, -quiet:]),
    ):
        if count := _piled_up(values, other, quantum):
            cause = f"the step is clipped: its {name} is cut flat, with {count} samples at one level"
            raise found[int(values.max(axis=1).argmax())].waveform.error(cause, remedy)


def _piled_up(values: FloatArray, level: FloatArray, quantum: float) -> int:
    """Return how many values are the highest, if noise like that on another `level` cannot explain them."""
    from scipy.special import bdtrc

    noise = float(np.diff(level).std() / math.sqrt(2))
    if (
        noise < max(0.3 * quantum, 1e-5 * abs(np.median(values) - np.median(level)))
        or len(np.unique(level[0])) < 3
    ):
        return 0
    highest = values == values.max()
    count, below = int(highest.sum()), int(np.sum(values == values[~highest].max()))
    # A level can lie on one value if the noise is small, and an overshoot can fill one sample of each record.
    on_level, wide = values.max() - np.median(values) < 2 * quantum, count > 1.5 * len(values)
    # The most that the highest value's share of the two could be, in the tail of the noise.
    share = 0.95 if on_level and noise < 0.55 * quantum else min(0.6, 2 * quantum / noise)
    chance = bdtrc(count - 2, count - 1 + below, share) if count > 2 else 1.0
    return count if chance < (_BY_CHANCE_IF_WIDE if wide and not on_level else _BY_CHANCE) else 0
