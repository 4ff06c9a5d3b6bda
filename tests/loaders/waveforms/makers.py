"""Small binary files, packed byte by byte from the makers' documented layouts."""

import io
import struct

import numpy as np

CODES = np.array([0, 1, -1, 2, 40, 100, 90, 60, 30, 20, 13, 10])


def _packed(size, order, fields):
    block = bytearray(size)
    for offset, (kind, *values) in fields.items():
        struct.pack_into(order + kind, block, offset, *values)
    return bytes(block)


def trc(codes=CODES, *, order="<", width=2, starts=(), prefix=b"#9000000000", changed=None):
    """Volts are 0.01 * code - 0.25, from -1 ns in steps of 62.5 ps."""
    samples = np.asarray(codes).astype(f"{order}i{width}").tobytes()
    times = b"".join(struct.pack(f"{order}dd", 0, start) for start in starts)
    fields = {
        0: ("16s", b"WAVEDESC"), 16: ("16s", b"LECROY_2_3"), 32: ("hh", width - 1, order == "<"),
        36: ("i", 346), 48: ("i", len(times)), 60: ("i", len(samples)), 116: ("i", len(codes)),
        124: ("ii", 0, len(codes) - 1), 136: ("i", 1), 144: ("i", len(starts) or 1),
        156: ("ffff", 0.01, 0.25, 120, -120), 176: ("f", 62.5e-12), 180: ("d", -1e-9), 196: ("48s", b"V"),
        244: ("48s", b"S"), 328: ("f", 10), 344: ("h", 2),
    }  # fmt: skip
    return prefix + _packed(346, order, fields | (changed or {})) + times + samples


def wfm(frames=(CODES,), *, order="<", width=2, changed=None):
    """Volts are 0.01 * code - 0.25. Each frame has four samples of charge on either side."""
    size, count = len(frames[0]) * width, len(frames)
    curve = b"".join(
        np.pad(own, 4, constant_values=77).astype(f"{order}i{width}").tobytes() for own in frames
    )
    fields = {
        0: ("10s", (b"\x0f\x0f" if order == "<" else b"\xf0\xf0") + b":WFM#003"), 15: ("B", width),
        16: ("i", 838 + 54 * (count - 1)), 72: ("I", count - 1), 78: ("i", count > 1), 122: ("i", 2),
        168: ("dd", 0.01, -0.25), 188: ("20s", b"V"), 240: ("i", 0 if width == 2 else 7),
        488: ("dd", 62.5e-12, -1e-9), 508: ("20s", b"s"),
        822: ("IIII", 4 * width, 4 * width + size, 8 * width + size, 8 * width + size),
    }  # fmt: skip
    return _packed(838 + 54 * (count - 1), order, fields | (changed or {})) + curve


def isf(codes=CODES, dtype=">i2", name="Ch2", point_format="Y"):
    """Volts are 0.01 * (code - 5) - 0.2."""
    kind = np.dtype(dtype)
    block = np.asarray(codes).astype(kind).tobytes()
    header = (
        f":WFMPRE:BYT_NR {kind.itemsize};ENCDG BIN;BN_FMT {'RP' if kind.kind == 'u' else 'RI'};"
        f'BYT_OR {"LSB" if dtype[0] == "<" else "MSB"};NR_PT {len(codes)};WFID "{name}, DC coupling";'
        f'PT_FMT {point_format};XINCR 62.5E-12;PT_OFF 8;XZERO -0.5E-9;XUNIT "s";YMULT 1.0E-2;YZERO -0.2;'
        f'YOFF 5.0E0;YUNIT "V";:CURVE #6{len(block):06d}'
    )
    return header.encode() + block


def keysight_bin(records=(("1", 0.01 * CODES - 0.25),), *, cookie=b"AG10", kind=1, x_unit=2):
    wide, body = cookie.endswith(b"03"), b""
    for label, volts in records:
        fields = {0: ("IIII", 140, kind, 1, len(volts)), 32: ("ddII", 62.5e-12, -1e-9, x_unit, 1)}
        body += _packed(140, "<", fields | {112: ("16s", label.encode())})
        body += struct.pack("<IHHQ" if wide else "<IHHI", 16 if wide else 12, 1, 4, 4 * len(volts))
        body += np.asarray(volts, "<f4").tobytes()
    return cookie + struct.pack("<QI" if wide else "<II", len(body), len(records)) + body


def h5(datasets=None, attributes=()):
    """Volts are 0.01 * code - 0.25. Each dataset is given by the arguments that create it."""
    import h5py

    stream = io.BytesIO()
    with h5py.File(stream, "w") as file:
        group = file.create_group("Waveforms/Channel 3")
        group.attrs.update(XInc=62.5e-12, XOrg=-1e-9, YInc=0.01, YOrg=-0.25)
        group.attrs.update(XUnits=np.bytes_("Second"), YUnits=np.bytes_("Volt"))
        group.attrs.update(attributes)
        for name, arguments in (datasets or {"Channel 3Data": {"data": CODES.astype("i2")}}).items():
            group.create_dataset(name, **arguments)
    return stream.getvalue()


def rohde_schwarz(**changed):
    """Return a header and its 8-bit samples, with 3 to settle on before and 2 after: 0.01 * code - 0.25."""
    settings = {
        "RecordLength": 12, "SignalHardwareRecordLength": 17, "LeadingSettlingSamples": 3, "XStart": -1e-9,
        "XStop": -0.25e-9, "SignalFormat": "eRS_SIGNAL_FORMAT_INT8BIT", "VerticalScale": 0.253,
        "VerticalDivisionCount": 10, "NofQuantisationLevels": 253, "VerticalPosition": 1,
        "VerticalOffset": 0.003, "BaseUnit": "eRS_UNIT_LEVEL_V", "Source": "eRS_SIGNAL_SOURCE_CH4_TR1",
    } | changed  # fmt: skip
    lines = "".join(f'<Prop Name="{name}" Value="{value}"/>' for name, value in settings.items())
    header = f'<?xml version="1.0"?>\n<Database SaveItemType="Data"><Group>{lines}</Group></Database>'
    samples = struct.pack("<II", 0, 17) + np.pad(CODES, (3, 2), constant_values=77).astype("i1").tobytes()
    return header.encode(), samples


def siglent(codes=CODES, *, version=4, changed=None):
    """CH2 at 0.025 V a division of 25 codes, behind a probe of 10: 0.01 * code - 0.25 in version 4."""
    at, volts = 4 * (version == 4), "d8I"
    unit = (8, 0, 1, 1, 0, 1, 0, 1)
    fields = {0: ("II", version, 4096 * (version == 4)), at + 8: ("I", 1)}
    fields |= {at + 20 + 40 * i: (volts, 0.025, *unit) for i in range(8)}
    fields |= {
        at + 408: ("dI", 0.2, 5), at + 448: ("dI", 0, 8), at + 488: ("I", len(codes)),
        at + 492: ("dI", 16, 11), at + 576: ("4d", *[10] * 4), at + 616: ("5i", 10, *[25] * 4),
    }  # fmt: skip
    header = _packed(4096 if version == 4 else 2048, "<", fields | (changed or {}))
    return header + (np.asarray(codes) + 128).astype("u1").tobytes()


def rigol_wfm(codes=CODES, changed=None):
    """A DS2000's CH2 at 0.25 V a division of 25 codes, from 127: 0.01 * code - 0.25."""
    fields = {
        0: ("4s20s20s2s", b"\xa5\xa5\x38\0", b"DS2A0001", b"00.03.05", b"\1\0"), 64: ("B", 2),
        68: ("4I", 0, 1024, 0, 0), 92: ("If", len(codes), 16e9), 104: ("Qq", 1000, -625),
        148: ("8Bff2B", 1, 0, 0, 0, 6, 0, 0, 0, 0.25, 0.25, 0, 2),
        232: ("6I", 0, 500, 1024, len(codes), 0, len(codes)),
    }  # fmt: skip
    return _packed(1024, "<", fields | (changed or {})) + (np.asarray(codes) + 127).astype("u1").tobytes()


def mat(variables=None, **options):
    from scipy.io import savemat

    stream = io.BytesIO()
    plain = {"time": -1e-9 + 62.5e-12 * np.arange(len(CODES)), "volts": 0.01 * CODES - 0.25}
    savemat(stream, variables or plain, **options)
    return stream.getvalue()
