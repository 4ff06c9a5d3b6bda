"""Teledyne LeCroy's .trc files, with sequences."""

from typing import Any

import numpy as np

from scopedyn.core.errors import InputError
from scopedyn.core.origin import Origin
from scopedyn.core.waveform import Waveform
from scopedyn.loaders.waveforms import binary

_COMM_ORDER = 34
_IN_TIME, _ENVELOPES = (0, 1, 3, 7, 8), (6, 9)


def read_trc(data: bytes, origin: Origin) -> list[Waveform]:
    """Return a record for each segment. The file's vertical gain already holds the probe's factor."""
    block = data[data.index(b"WAVEDESC") :]
    if len(block) <= _COMM_ORDER:
        raise EOFError
    first_template, little = block[16:26] == b"LECROY_1_0", block[_COMM_ORDER] == 1
    template = f"lecroy_{'1_0' if first_template else '2_3'}_{'le' if little else 'be'}_trc"
    trace = binary.parser(template).from_bytes(block)
    header = trace.wavedesc
    if header.record_type not in _IN_TIME + _ENVELOPES:
        raise InputError(
            "this is a histogram or a spectrum, not a record in time", "Save the channel itself."
        )
    binary.require_seconds(header.hor_unit)
    segments = _segments(trace, ("<" if little else ">") + ("i2" if header.is_16bit else "i1"))
    starts = [entry.trigger_offset for entry in trace.trigtime_array or ()] if len(segments) > 1 else []
    if len(starts) != len(segments):
        starts = [header.horiz_offset] * len(segments)
    valid = _valid(header, segments.shape)
    if getattr(header, "sparsing_factor", 1) > 1:
        cause = "only some of the record's points were transferred, which leaves their times in doubt"
        raise InputError(cause, "Save it again with all its points, and no sparsing.")
    gain, offset = (
        header.vertical_gain,
        -(header.acq_vert_offset if first_template else header.vertical_offset),
    )
    source = int(header.wave_source) + (not first_template)
    ends = binary.digitiser_range(segments[:, valid], (header.min_value, header.max_value))
    return [
        Waveform(
            binary.scaled(codes[valid], gain, offset),
            header.horiz_interval,
            start + valid.start * header.horiz_interval,
            binary.vertical_unit(header.vert_unit),
            f"C{source}" if 1 <= source <= 8 else binary.text(header.trace_label),
            binary.noting_probe(origin, header.probe_att),
            segment=number if len(segments) > 1 else None,
            limits=binary.limits(*ends, gain, offset),
            envelope=header.record_type in _ENVELOPES,
        )
        for number, (codes, start) in enumerate(zip(segments, starts, strict=True), 1)
    ]


def _segments(trace: Any, dtype: str) -> Any:
    header = trace.wavedesc
    count, segments = header.wave_array_count, max(header.subarray_count, 1)
    binary.within_caps(0, max(segments, header.trigtime_array_len // 16))
    if count <= 0 or header.wave_array_1_len <= 0:
        raise InputError("the file holds a header but no samples", binary.SAVE_AGAIN)
    try:
        codes = np.frombuffer(trace.wave_array_1, dtype)
    except EOFError:
        cause = f"the file is truncated: its header promises {count:,} samples that it does not hold"
        raise InputError(cause, binary.SAVE_AGAIN) from None
    if len(codes) != count or count % segments or header.comm_type not in (0, 1):
        raise ValueError(f"{len(codes)} samples, where the header has {count} in {segments} segments")
    binary.within_caps(count)
    return codes.reshape(segments, -1)


def _valid(header: Any, shape: tuple[int, int]) -> slice:
    """Return the points that hold data. A single sweep may be padded at either end."""
    first, last = header.first_valid_pnt, header.last_valid_pnt
    return slice(first, last + 1) if shape[0] == 1 and 0 <= first < last < shape[1] else slice(0, None)
