"""Keysight's (and Agilent's) .bin and .h5 files, and Rigol's .bin files, which have the same layout."""

from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from scopedyn.core.errors import InputError
from scopedyn.core.origin import Origin
from scopedyn.core.waveform import Waveform
from scopedyn.loaders.waveforms import binary, hdf5

_UNITS = {0: "", 1: "V", 2: "s", 3: "", 4: "A", 5: "dB", 6: "Hz"}
_IN_TIME, _PEAK_DETECT = (0, 1, 2, 3), 2
_NORMAL, _MAXIMUM, _MINIMUM = 1, 2, 3
# A code this near the end of its type is at the end of the range, or marks a sample beyond it.
_LAST_CODE = {1: 126, 2: 126 * 256}


def read_bin(data: bytes, origin: Origin) -> list[Waveform]:
    """Return every analogue channel and segment."""
    rigol = data.startswith(b"RG")
    if data[2:4] not in (b"01", b"03", b"10"):
        raise InputError(f"version {data[2:4].decode()} of the .bin format is not known", "Export it as CSV.")
    count = data[12:16] if data[2:4] == b"03" else data[8:12]
    if 140 * int.from_bytes(count, "little") > len(data):
        raise EOFError
    binary.within_caps(0, int.from_bytes(count, "little"))
    parsed = binary.parser("agilent_agxx_bin").from_bytes(b"AG" + data[2:])
    if rigol and len(data) - parsed._io.pos() > 16:
        # Some MSO5000 firmware writes raw codes under a header of defaults.
        raise InputError(
            "the header does not describe the samples that follow it", "Export the record as CSV."
        )
    if rigol:
        origin = origin.noting("Rigol may store the first time with its sign reversed.")
    records = []
    for number, entry in enumerate(parsed.waveforms, 1):
        header = entry.wfm_header
        buffers = [
            item for item in entry.buffers if item.data_header.buffer_type in (_NORMAL, _MAXIMUM, _MINIMUM)
        ]
        if header.waveform_type not in _IN_TIME or not buffers:
            continue
        binary.require_seconds(_UNITS.get(header.x_units, ""))
        if any(
            len(item.data_raw) != 4 * header.n_pts or item.data_header.bytes_per_point != 4
            for item in buffers
        ):
            raise ValueError(f"a buffer does not hold the {header.n_pts} samples of its header")
        samples = np.column_stack([np.frombuffer(item.data_raw, "<f4") for item in buffers]).ravel()
        samples, limits = binary.over_range_marked(samples.astype(float))
        records.append(
            Waveform(
                samples,
                header.x_increment / len(buffers),
                header.x_origin,
                _UNITS.get(header.y_units, ""),
                binary.text(header.waveform_label) or str(number),
                origin,
                limits=limits,
                envelope=header.waveform_type == _PEAK_DETECT
                or buffers[0].data_header.buffer_type != _NORMAL,
            )
        )
    if len(records) < len(parsed.waveforms):
        origin = origin.noting("its digital records and histograms were left out.")
    return _numbered([replace(record, origin=origin) for record in records])


def read_h5(data: bytes, origin: Origin) -> list[Waveform]:
    """Return every channel and segment. Whole numbers are codes, and others are already scaled."""
    with hdf5.opened(data) as file:
        waveforms = hdf5.groups(file).get("Waveforms")
        if waveforms is None:
            raise InputError("this HDF5 file is not a Keysight waveform", "Export the record as CSV.")
        found = [
            (name, group.attrs, dataset)
            for name, group in hdf5.groups(waveforms).items()
            for dataset in hdf5.datasets(group).values()
        ]
        hdf5.require_stored([dataset for _, _, dataset in found], len(data))
        return _numbered([_h5_record(*own, origin) for own in found])


def _h5_record(name: str, attributes: Any, dataset: Any, origin: Origin) -> Waveform:
    if dataset.ndim != 1 or dataset.dtype.kind not in "if":
        raise ValueError(f"{name} is no plain row of samples")
    points = int(attributes.get("NumPoints", dataset.size))
    if points > dataset.size:
        raise EOFError
    binary.require_seconds(attributes.get("XUnits", ""))
    stored = dataset[: points if points > 0 else None]
    if stored.dtype.kind == "f":
        samples, limits = binary.over_range_marked(stored.astype(float))
    else:
        scale = float(attributes["YInc"]), float(attributes["YOrg"])
        last = _LAST_CODE.get(stored.itemsize, 0)
        samples, limits = binary.scaled(stored, *scale), binary.limits(-last, last, *scale)
    return Waveform(
        samples,
        float(attributes["XInc"]),
        float(dataset.attrs.get("SegmentedXOrg", 0.0)) or float(attributes["XOrg"]),
        binary.vertical_unit(attributes.get("YUnits", "")),
        binary.text(name),
        origin,
        limits=limits,
        envelope=bool(attributes.get("WaveformType") == _PEAK_DETECT),
    )


def _numbered(records: list[Waveform]) -> list[Waveform]:
    """Number the records of each channel that has several."""
    totals, seen = Counter(record.channel for record in records), Counter[str]()
    numbered = []
    for record in records:
        seen[record.channel] += 1
        numbered.append(
            replace(record, segment=seen[record.channel]) if totals[record.channel] > 1 else record
        )
    return numbered
