"""Rigol's .wfm and Siglent's .bin files, which RigolWFM both parses and scales.

Each has many layouts, and most are known only from files that users have sent in. So a record warns unless
its layout's scale has been checked against known voltages.
"""

import io
from contextlib import redirect_stderr
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from scopedyn.core.errors import InputError
from scopedyn.core.origin import Origin
from scopedyn.core.remarks import Remark
from scopedyn.core.waveform import Waveform
from scopedyn.loaders.waveforms import binary

_UNITS = {"v": "V", "a": "A", "w": "W"}
_AS_CSV = "Save the record as CSV."
_UNVERIFIED = Remark(
    "unverified_scale",
    "the scale, the offset and the probe factor of this layout have not been checked against an instrument. "
    "Compare one record with its CSV export before you rely on its levels.",
)
_SIGLENT_CHECKED = "v4"
_SIGLENT_WIDTH = 0x260


def _package() -> Any:
    """Import RigolWFM, which takes a second."""
    with binary.importing():
        import RigolWFM

    return RigolWFM


def siglent_revision(head: bytes, size: int) -> str:
    """Return the layout that a binary file's first bytes fit, or "". Siglent's files have no signature."""
    try:
        return str(_package().siglent.detect_revision_from_bytes(head, size))
    except ValueError:
        return ""


def read_siglent(data: bytes, origin: Origin) -> list[Waveform]:
    """Return the channels 1 to 4, and the results of arithmetic on them."""
    revision = siglent_revision(data[:8192], len(data))
    if revision == "old":
        raise InputError(
            "this looks like a Siglent SDS1000X or SDS2000X file, whose scale is not known", _AS_CSV
        )
    if revision == "v2" and data[_SIGLENT_WIDTH]:
        raise InputError("this Siglent file holds 16-bit codes, and does not give their scale", _AS_CSV)
    binary.within_caps(len(data) // 2)
    if revision != _SIGLENT_CHECKED:
        return _records(_read(data, "Siglent"), origin.warning(_UNVERIFIED))
    header = binary.parser("siglent_v4_bin").from_bytes(data)
    if any(header.ch_on_5_8.entries):
        raise InputError("the file holds a channel above 4, which is not read", _AS_CSV)
    return _records(_read(data, "Siglent"), origin, probed=True)


def read_rigol(data: bytes, origin: Origin) -> list[Waveform]:
    """Return the analogue channels of a DS1000, DS2000, DS4000 or DS6000."""
    binary.within_caps(len(data))
    return _records(_read(data, "auto"), origin.warning(_UNVERIFIED))


def _read(data: bytes, family: str) -> list[Any]:
    """RigolWFM reads only from a path, goes by its suffix, and prints. So it gets a copy."""
    with TemporaryDirectory() as folder, redirect_stderr(io.StringIO()):
        copy = Path(folder, "record.wfm")
        copy.write_bytes(data)
        channels = _package().Wfm.from_file(str(copy), family).channels
    return [channel for channel in channels if channel.volts is not None]


def _records(channels: list[Any], origin: Origin, probed: bool = False) -> list[Waveform]:
    """`probed` says that the samples are known to hold the probe's factor."""
    records = []
    for channel in channels:
        header, samples = channel.waveform.header, np.asarray(channel.volts, dtype=float)
        own = header.ch[channel.channel_number - 1]
        # Times that were spread evenly over the screen are a little further apart than the samples were.
        steps = getattr(header, "x_increments", None)
        interval = steps[channel.channel_number - 1] if steps else channel.seconds_per_point
        mode = getattr(header, "acq_mode", None) or getattr(header, "acquisition_mode", None)
        # `raw` holds each code's top byte. Some families count downwards.
        at_end = np.isin(channel.raw[[samples.argmin(), samples.argmax()]], (0, 255))
        records.append(
            Waveform(
                samples,
                float(interval),
                float(channel.times[0]),
                _UNITS.get(channel.unit.name, "unknown unit"),
                binary.text(getattr(own, "name", "")) or f"CH{channel.channel_number}",
                binary.noting_probe(origin, channel.probe_value if probed else None),
                limits=binary.reached(samples, *at_end.tolist()),
                envelope="peak" in getattr(mode, "name", ""),
            )
        )
    return records
