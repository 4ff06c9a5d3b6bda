"""Tektronix's .wfm files, with FastFrame, and .isf files."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from scopedyn.core.errors import InputError, quoted
from scopedyn.core.origin import Origin
from scopedyn.core.remarks import Remark
from scopedyn.core.waveform import Waveform
from scopedyn.loaders.waveforms import binary

_WFM_TYPES = {0: "i2", 1: "i4", 2: "u4", 3: "u8", 4: "f4", 5: "f8", 6: "u1", 7: "i1"}
_VECTOR, _SAMPLE, _MIN_MAX = 2, 0, 1
_CURVE = re.compile(rb":?CURVE? +(?:#([1-9]))?", re.IGNORECASE)
_ISF_HEADER_BYTES = 8192
# A field's name may be cut short anywhere after these letters.
_ISF_FIELDS = (
    "BYT_N", "BYT_O", "BN_F", "ENC", "NR_P", "NR_F", "PT_F", "PT_O", "WFI", "XIN", "XZE", "XUN",
    "YMU", "YOF", "YZE", "YUN",
)  # fmt: skip


def read_wfm(data: bytes, origin: Origin) -> list[Waveform]:
    """Return a record for each frame, without the points that the instrument keeps for interpolation."""
    version, little = binary.text(data[7:10]), data[0] == 0x0F
    if version not in ("001", "002", "003"):
        raise InputError(
            f"version {quoted(version)} of the .wfm format is not known", "Export the record as CSV."
        )
    layout = f"tektronix_wfm_{'001' if version == '001' else '002'}_{'le' if little else 'be'}_wfm"
    parsed = binary.parser(layout).from_bytes(data)
    info, header = parsed.static_file_info, parsed.wfm_header
    vertical, horizontal, curve = header.exp_dim1, header.imp_dim1, header.curve
    if (
        header.data_type != _VECTOR
        or vertical.storage_type not in (_SAMPLE, _MIN_MAX)
        or b"IQ_" in data[-2000:].partition(b"tekmeta!")[2]
    ):
        raise InputError("this is a digital, IQ or histogram record", "Save an analogue channel.")
    binary.require_seconds(horizontal.units)
    dtype = np.dtype(("<" if little else ">") + _WFM_TYPES[int(vertical.format)])
    frames, stride = info.n_fast_frames_minus_1 + 1, curve.end_of_curve_buffer_offset
    count, ragged = divmod(curve.postcharge_start_offset - curve.data_start_offset, dtype.itemsize)
    if info.byte_offset_to_curve_buffer + frames * stride > len(data):
        raise EOFError
    if (
        dtype.itemsize != info.num_bytes_per_point
        or ragged
        or count < 2
        or curve.postcharge_start_offset > stride
    ):
        raise ValueError("its sizes and offsets disagree")
    binary.within_caps(frames * count, frames)
    if frames > 1 and getattr(header, "summary_frame_type", 0):
        frames, origin = (
            frames - 1,
            origin.warning(Remark("record_left_out", "its last frame sums up the others, and was left out.")),
        )
    first = info.byte_offset_to_curve_buffer + curve.data_start_offset
    scale = (vertical.dim_scale, vertical.dim_offset)
    stored = [np.frombuffer(data, dtype, count, first + frame * stride) for frame in range(frames)]
    return [
        Waveform(
            binary.scaled(codes, *scale),
            horizontal.dim_scale,
            horizontal.dim_offset,
            binary.vertical_unit(vertical.units),
            binary.text(info.waveform_label),
            origin,
            segment=frame + 1 if frames > 1 else None,
            limits=binary.limits(*binary.digitiser_range(codes), *scale),
            envelope=vertical.storage_type == _MIN_MAX,
        )
        for frame, codes in enumerate(stored)
    ]


def read_isf(data: bytes, origin: Origin) -> list[Waveform]:
    """Return the file's curves. The envelope that some instruments add to a curve is left out."""
    records = [_isf_record(fields, block, origin) for fields, block in _isf_blocks(data)]
    plain = [record for record in records if not record.envelope]
    if len(plain) in (0, len(records)):
        return records
    return [replace(record, origin=origin.noting("its min/max envelope was left out.")) for record in plain]


def _isf_blocks(data: bytes) -> Iterator[tuple[dict[str, str], bytes]]:
    position, count = 0, 0
    while position < len(data) and data[position : position + _ISF_HEADER_BYTES].strip(b"\r\n\0; "):
        curve = _CURVE.search(data, position, position + _ISF_HEADER_BYTES)
        if not curve:
            raise EOFError
        fields: dict[str, str] = {}
        for name, value in re.findall(
            r'(\w+) +("[^"]*"|[^;]*)', data[position : curve.start()].decode("latin-1")
        ):
            fields |= {short: value.strip('" ') for short in _ISF_FIELDS if name.upper().startswith(short)}
        if curve[1]:
            first = curve.end() + int(curve[1])
            position = first + abs(int(data[curve.end() : first]))
        else:
            first, position = curve.end(), len(data)
        if position > len(data):
            raise EOFError
        binary.within_caps(0, count := count + 1)
        yield fields, data[first:position]


def _isf_record(fields: Mapping[str, str], block: bytes, origin: Origin) -> Waveform:
    missing = [name for name in ("BYT_N", "NR_P", "XIN", "YMU", "YOF") if name not in fields]
    if missing:
        raise InputError(f"the header lacks the field {missing[0]}", binary.SAVE_AGAIN)
    binary.require_seconds(fields.get("XUN", ""))
    kind = {"RI": "i", "RP": "u", "FP": "f"}[fields.get("BN_F", "RI").upper()]
    dtype = np.dtype(
        f"{'<' if fields.get('BYT_O', '').upper() == 'LSB' else '>'}{kind}{int(fields['BYT_N'])}"
    )
    in_text = fields.get("ENC", "").upper().startswith("ASC")
    codes = np.array(block.split(b","), dtype=float) if in_text else np.frombuffer(block, dtype)
    envelope = fields.get("PT_F", "Y").upper().startswith("ENV")
    if len(codes) != int(fields["NR_P"]) and not (envelope and len(codes) == 2 * int(fields["NR_P"])):
        raise ValueError(f"{len(codes)} samples, where the header has {fields['NR_P']}")
    if int(fields.get("NR_F", 1)) > 1:
        raise InputError("the file holds several frames in one curve", "Save them as .wfm.")
    binary.within_caps(len(codes))
    gain, interval = float(fields["YMU"]), float(fields["XIN"])
    offset = float(fields.get("YZE", 0)) - gain * float(fields["YOF"])
    description = binary.text(fields.get("WFI", ""))
    return Waveform(
        binary.scaled(codes, gain, offset),
        interval,
        float(fields.get("XZE", 0)) - interval * float(fields.get("PT_O", 0)),
        binary.vertical_unit(fields.get("YUN", "")),
        description.split(",")[0],
        origin,
        limits=binary.limits(
            *binary.digitiser_range(codes if not in_text else codes.astype(dtype)), gain, offset
        ),
        envelope=envelope or "pk detect" in description.casefold(),
    )
