"""Which reader a file needs."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace

from scopedyn.core.errors import InputError
from scopedyn.core.origin import Origin
from scopedyn.core.units import positive
from scopedyn.core.waveform import Waveform
from scopedyn.loaders.tables.columns import MAX_BYTES as MAX_TEXT_BYTES
from scopedyn.loaders.text import PathLike, encoding_of, opened, read_bytes
from scopedyn.loaders.waveforms import keysight, lecroy, rohde_schwarz, tektronix
from scopedyn.loaders.waveforms.binary import MAX_BYTES, refusing_damage
from scopedyn.loaders.waveforms.exports import read_export
from scopedyn.loaders.waveforms.selection import pick_channel

_BINARY: tuple[tuple[bytes, str, Callable[[bytes, Origin], Sequence[Waveform]]], ...] = (
    (rb".{0,50}?WAVEDESC", "LeCroy .trc", lecroy.read_trc),
    (rb"(\x0f\x0f|\xf0\xf0):WFM#", "Tektronix .wfm", tektronix.read_wfm),
    (rb"\s*(:WFM(P|O)\w*:|:?(BYT_N|NR_P)\w* )", "Tektronix .isf", tektronix.read_isf),
    (rb"AG\d\d.{0,7}\0", "Keysight .bin", keysight.read_bin),
    (rb"RG\d\d.{0,7}\0", "Rigol .bin", keysight.read_bin),
    (rb"\x89HDF\r\n\x1a\n", "Keysight .h5", keysight.read_h5),
)
_FORMATS = "LeCroy .trc, Tektronix .isf or .wfm, Keysight .bin or .h5, Rohde & Schwarz or Rigol .bin"


def read_waveforms(
    path: PathLike, channel: str | int | None = None, *, interval: float | str | None = None
) -> tuple[Waveform, ...]:
    """Return every channel and segment in an oscilloscope's file, or every segment of one `channel`.

    `interval` is the time between samples, for a text file that does not give it.
    """
    records = _read(path, None if interval is None else positive(interval, "s", "the interval"))
    if not records:
        raise InputError("the file holds no analogue record", "Save a channel's samples.", file=str(path))
    records = [_with_envelope_warning(record) for record in records]
    return tuple(records) if channel is None else pick_channel(records, channel)


def _read(path: PathLike, interval: float | None) -> Sequence[Waveform]:
    with opened(path, MAX_TEXT_BYTES) as stream:
        head = stream.read(4096)
    for signature, name, reader in _BINARY:
        if re.match(signature, head, re.DOTALL):
            data, origin = read_bytes(path, MAX_BYTES)
            with refusing_damage(name, origin.name):
                return reader(data, origin.noting(f"a {name} file."))
    pair = rohde_schwarz.pair_of(path, head)
    if pair:
        with refusing_damage("Rohde & Schwarz", str(path)):
            return rohde_schwarz.read_pair(path, *pair)
    if not head.startswith(b"PK\x03\x04"):
        try:
            encoding_of(head, str(path))
        except InputError as error:
            cause = error.cause.replace("a binary file, not text", "a binary file of no known oscilloscope")
            raise InputError(cause, f"Export the record as CSV, or as {_FORMATS}.", file=error.file) from None
    return read_export(path, interval)


def _with_envelope_warning(record: Waveform) -> Waveform:
    if not record.envelope:
        return record
    text = f"{record.part or 'this'} is a min/max envelope (peak detect), which is unfit for pulse metrics."
    return replace(record, origin=record.origin.warning(text))
