"""Which reader a file needs."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from scopedyn.core.errors import InputError
from scopedyn.core.origin import Origin
from scopedyn.core.remarks import Remark
from scopedyn.core.units import positive, si
from scopedyn.core.waveform import Waveform
from scopedyn.loaders.tables.columns import MAX_BYTES as MAX_TEXT_BYTES
from scopedyn.loaders.text import WORKBOOK, PathLike, encoding_of, opened, read_bytes
from scopedyn.loaders.waveforms import adapted, binary, keysight, lecroy, rohde_schwarz, tektronix
from scopedyn.loaders.waveforms.exports import read_export
from scopedyn.loaders.waveforms.matlab import read_mat
from scopedyn.loaders.waveforms.selection import pick_channel

_Reader = Callable[[bytes, Origin], Sequence[Waveform]]

_BINARY: tuple[tuple[bytes, str, _Reader], ...] = (
    (rb".{0,50}?WAVEDESC", "LeCroy .trc", lecroy.read_trc),
    (rb"(\x0f\x0f|\xf0\xf0):WFM#", "Tektronix .wfm", tektronix.read_wfm),
    (rb"\s*(:WFM(P|O)\w*:|:?(BYT_N|NR_P)\w* )", "Tektronix .isf", tektronix.read_isf),
    (rb"AG\d\d.{0,7}\0", "Keysight .bin", keysight.read_bin),
    (rb"RG\d\d.{0,7}\0", "Rigol .bin", keysight.read_bin),
    (rb"\x89HDF\r\n\x1a\n", "Keysight .h5", keysight.read_h5),
    (rb"\xa5\xa5(\xa4\x01|\x38\0|\0\0)|\xa1\xa5\0\0|\x01\xff\xff\xff", "Rigol .wfm", adapted.read_rigol),
)
# Version 4 begins with its first variable: a type, a shape, and the length of the name that follows.
_MATLAB = rb"MATLAB \d\.\d MAT-file|[\0-\x34]\0{3}.{8}[\0\1]\0{3}[\2-\x40]\0{3}[A-Za-z]\w*\0"
_AS_CSV = "Save the record on the oscilloscope as CSV."
# What is known and not read: a signature, or else a binary file's suffixes; what it is; and what to do.
_NOT_READ: tuple[tuple[bytes | tuple[str, ...], str, str], ...] = (
    (
        rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|BM.{4}\0{4}|II\*\0|MM\0\*",
        "a picture",
        "Save the waveform, not the screen.",
    ),
    (rb"SPB[A-Z]\w\w.{0,300}\0", "an Owon .bin file", "Open it in Owon's program, and save it as CSV."),
    (rb"%WDF", "a Yokogawa .wdf file", "Save it as ASCII (CSV), on the instrument or in Xviewer."),
    (rb"//YOKOGAWA ASCII", "the header of a Yokogawa .wvf file", "Save it as ASCII (CSV) in Xviewer."),
    (rb".{0,4}LLWFM", "a .wfm file of a Tektronix TDS500 to TDS700", "Save it in the spreadsheet format."),
    (rb"TDS[mh]", "a LabVIEW .tdms file", "Export its channel as CSV, with the times."),
    (rb"\x93NUMPY", "a NumPy array", "Save times and samples with numpy.savetxt, or pass a Waveform."),
    (rb"RIFF.{4}WAVE", "a WAV file, which has no vertical scale", _AS_CSV),
    ((".wvf",), "a Yokogawa .wvf file", "Save it as ASCII (CSV) in Xviewer."),
    ((".psdata",), "a PicoScope .psdata file", "Open it in PicoScope, and save it as CSV or as .mat."),
    ((".lsf",), "a GW Instek .lsf file", _AS_CSV),
    ((".lwf",), "a Hantek .lwf file", _AS_CSV),
    ((".tss",), "a Tektronix session", "Recall it, and save the channel as .wfm."),
    ((".osc",), "a Keysight Infiniium composite file", "Open it in Infiniium, and save the channel as .h5."),
    ((".trf", ".ref"), "an oscilloscope's reference waveform", _AS_CSV),
    ((".sr",), "a sigrok session", "Export it from PulseView as CSV, with the times."),
    (
        (".wfm",),
        "a .wfm file that is not read, such as a Keysight Infiniium's or a Rigol DHO's",
        "Load it on the oscilloscope, and save it as .bin or CSV.",
    ),
)
_FORMATS = (
    "LeCroy .trc, Tektronix .isf or .wfm, Keysight .h5, MATLAB .mat, "
    "or the .bin of Keysight, Rigol, Rohde & Schwarz or Siglent"
)


def read_waveforms(
    path: PathLike, channel: str | int | None = None, *, interval: float | str | None = None
) -> tuple[Waveform, ...]:
    """Return every channel and segment in an oscilloscope's file, or every segment of one `channel`.

    `interval` is the time between samples, for a text file that does not give it.
    """
    step = None if interval is None else positive(interval, "s", "the interval")
    records = _read(path, step)
    if not records:
        raise InputError("the file holds no analogue record", "Save a channel's samples.", file=str(path))
    records = [_with_doubts(record, step) for record in records]
    return tuple(records) if channel is None else pick_channel(records, channel)


def _read(path: PathLike, interval: float | None) -> Sequence[Waveform]:
    with opened(path, MAX_TEXT_BYTES) as stream:
        head, size = stream.read(8192), stream.seek(0, 2)
    for signature, name, reader in _BINARY:
        if re.match(signature, head, re.DOTALL):
            return _read_binary(path, name, reader)
    if re.match(_MATLAB, head, re.DOTALL):
        data, origin = read_bytes(path, binary.MAX_BYTES)
        with binary.refusing_damage("MATLAB", origin.name):
            return read_mat(data, origin.noting("a MATLAB file."), interval)
    if pair := rohde_schwarz.pair_of(path, head):
        with binary.refusing_damage("Rohde & Schwarz", str(path)):
            return rohde_schwarz.read_pair(path, *pair)
    refusal = _not_text(head, str(path))
    for mark, what, remedy in _NOT_READ:
        if (
            re.match(mark, head, re.DOTALL)
            if isinstance(mark, bytes)
            else refusal and Path(path).suffix.lower() in mark
        ):
            raise InputError(f"this is {what}", remedy, file=str(path))
    if refusal is None or head.startswith(WORKBOOK):
        return read_export(path, interval)
    if b"\0" in head[:4] and adapted.siglent_revision(head, size):
        return _read_binary(path, "Siglent .bin", adapted.read_siglent)
    cause = refusal.replace(
        "a binary file, not text", "a binary file of no known oscilloscope, or a truncated one"
    )
    raise InputError(cause, f"Export the record as CSV, or as {_FORMATS}.", file=str(path))


def _read_binary(path: PathLike, name: str, reader: _Reader) -> Sequence[Waveform]:
    data, origin = read_bytes(path, binary.MAX_BYTES)
    with binary.refusing_damage(name, origin.name):
        return reader(data, binary.noting_format(origin, name))


def _not_text(head: bytes, name: str) -> str | None:
    """Return what a file is if it is not text."""
    try:
        encoding_of(head, name)
    except InputError as error:
        return error.cause
    return None


def _with_doubts(record: Waveform, interval: float | None) -> Waveform:
    origin = record.origin
    if record.envelope:
        text = (
            f"{record.part or 'this'} is a min/max envelope (peak detect), which is unfit for pulse metrics."
        )
        origin = origin.warning(Remark("envelope", text))
    elif interval and abs(record.interval / interval - 1) > 1e-3:
        text = (
            f"its samples are {si(record.interval, 's')} apart, so the interval that was given is not used."
        )
        origin = origin.warning(Remark("not_used", text))
    return record if origin is record.origin else replace(record, origin=origin)
