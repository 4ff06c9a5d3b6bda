"""Rohde & Schwarz's pairs of files: a header in NAME.bin or .csv, and samples in NAME.Wfm.bin or .csv."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from scopedyn.core.arrays import FloatArray
from scopedyn.core.errors import InputError
from scopedyn.core.origin import Origin, merged
from scopedyn.core.waveform import Waveform
from scopedyn.loaders.tables.columns import read_columns
from scopedyn.loaders.text import PathLike, opened, read_bytes, read_text
from scopedyn.loaders.waveforms import binary
from scopedyn.loaders.waveforms.selection import sibling
from scopedyn.loaders.waveforms.timebase import even_axis

_SAMPLES_NAME = re.compile(r"(.*)\.wfm\.(bin|csv)", re.IGNORECASE)
_HEADER = re.compile(
    rb"<Database[^>]*SaveItemType|^(Signal)?(Resolution|RecordLength):[^:\n]*:", re.MULTILINE
)
_FORMATS = {"INT8BIT": (0, "i1"), "INT16BIT": (1, "<i2"), "FLOAT": (4, "<f4"), "XYDOUBLEFLOAT": (6, "<f4")}
_HEADER_BYTES = 4 * 2**20


@dataclass(frozen=True)
class _Header:
    """Each setting's value, and then its value for each of the channels that are exported together."""

    settings: Mapping[str, list[str]]

    def get(self, name: str, slot: int | None = None, default: str | None = None) -> str:
        values = self.settings.get(name if slot is None else f"MultiChannel{name}", [])
        if len(values) > (slot or 0):
            return values[slot or 0]
        if default is None:
            raise InputError(f"the header lacks the setting {name}", binary.SAVE_AGAIN)
        return default

    def number(self, name: str, slot: int | None = None) -> float:
        return float(self.get(name, slot).replace(",", "."))

    @property
    def length(self) -> int:
        return int(self.number("RecordLength" if "RecordLength" in self.settings else "SignalRecordLength"))

    @property
    def slots(self) -> list[int | None]:
        if not self.get("MultiChannelExport", default="").upper().endswith("ON"):
            return [None]
        states = self.settings.get("MultiChannelExportState", [])
        return [slot for slot, state in enumerate(states) if state.upper().endswith("ON")]


def pair_of(path: PathLike, head: bytes) -> tuple[Path, Path] | None:
    """Return the header and the samples that a file belongs to, or None if it is not one of such a pair."""
    path = Path(path)
    if _HEADER.search(head):
        suffixes = dict.fromkeys([path.suffix.lower(), ".bin", ".csv"])
        samples = next(filter(None, (sibling(path, f"{path.stem}.Wfm{suffix}") for suffix in suffixes)), None)
        if samples is None:
            cause = f"the samples of this Rohde & Schwarz header, {path.stem}.Wfm{path.suffix}, are missing"
            raise InputError(cause, "Copy both files into one folder.", file=str(path))
        return path, samples
    named = _SAMPLES_NAME.fullmatch(path.name)
    if not named:
        return None
    for suffix in (named[2], "bin", "csv"):
        if header := sibling(path, f"{named[1]}.{suffix}"):
            with opened(header, binary.MAX_BYTES) as stream:
                if _HEADER.search(stream.read(4096)):
                    return header, path
    if named[2].lower() == "bin":
        cause = f"these are Rohde & Schwarz samples, and their header {named[1]}.bin is missing"
        raise InputError(cause, "Copy both files into one folder.", file=str(path))
    return None


def read_pair(given: PathLike, header_path: Path, samples_path: Path) -> list[Waveform]:
    """Return each channel, without the samples that the instrument's filters settle on."""
    given_header = Path(given) == header_path
    text = read_text(given if given_header else header_path, _HEADER_BYTES)
    header = _Header(_settings(text.content))
    if header.get("NumberOfAcquisitions", default="1") != "1":
        raise InputError("the file holds a history of acquisitions", "Export one acquisition a file.")
    _refuse_other_traces(header)
    reader = _text_samples if samples_path.suffix.lower() == ".csv" else _binary_samples
    times, channels, origin = reader(samples_path if given_header else given, header)
    origin = merged(text.origin, origin) if given_header else merged(origin, text.origin)
    origin = binary.noting_format(origin, "Rohde & Schwarz")
    rows = _settled(header, len(channels[0]))
    start, interval = _axis(header) if times is None else even_axis(times[rows])
    return [
        _record(header, slot, channel[rows], (interval, start), origin)
        for slot, channel in zip(header.slots, channels, strict=True)
    ]


def _axis(header: _Header) -> tuple[float, float]:
    start = header.number("XStart")
    if "XStop" not in header.settings:
        return start, header.number("Resolution")
    return start, (header.number("XStop") - start) / header.length


def _settled(header: _Header, stored: int) -> slice:
    """Return the rows of the record proper, among all that are stored."""
    if stored == header.length:
        return slice(None)
    if stored < header.length or stored != header.number("SignalHardwareRecordLength"):
        raise EOFError
    if "LeadingSettlingSamples" in header.settings:
        lead = int(header.number("LeadingSettlingSamples"))
    else:
        lead = round((header.number("XStart") - header.number("HardwareXStart")) / _axis(header)[1])
    if not 0 <= lead <= stored - header.length:
        raise ValueError("its settling samples do not fit into the record")
    return slice(lead, lead + header.length)


def _record(
    header: _Header, slot: int | None, samples: FloatArray, axis: tuple[float, float], origin: Origin
) -> Waveform:
    unit = header.get("ViewUnit", slot, "") if slot is not None else header.get("BaseUnit", default="")
    source = re.search(r"(?:CH|C)_?(\d)", header.get("Source", slot, "").upper().replace("SOURCE", ""))
    ends = [float(header.get(name, slot, "0").replace(",", ".")) for name in ("BaseYStart", "BaseYStop")]
    return Waveform(
        samples,
        *axis,
        binary.vertical_unit(unit.split("_")[-1]),
        f"C{source[1]}" if source else "" if slot is None else str(slot + 1),
        origin,
        limits=binary.limits(ends[0], ends[1], 1.0, 0.0),
    )


def _settings(content: str) -> dict[str, list[str]]:
    """Return the settings of a header in XML, or in lines such as "XStart:-5e-08:"."""
    if not content.lstrip().startswith("<"):
        lines = (line.strip().rstrip(":").split(":") for line in content.splitlines())
        # A list of values begins with their number.
        return {name: values[1:] if len(values) > 2 else values for name, *values in lines}
    if "<!DOCTYPE" in content or "<!ENTITY" in content:
        raise ValueError("it declares entities")
    from xml.etree import ElementTree

    settings: dict[str, list[str]] = {}
    for element in ElementTree.fromstring(content).iter("Prop"):
        names = ["Value"] if "Value" in element.attrib else [f"I_{slot}" for slot in range(8)]
        settings.setdefault(
            element.get("Name", ""), [element.attrib[key] for key in names if key in element.attrib]
        )
    return settings


def _refuse_other_traces(header: _Header) -> None:
    if "SPECTRUM" in header.get("TraceType", default="").upper():
        raise InputError("this is a spectrum, not a record in time", "Save the channel itself.")
    if any(header.get("InterleavedTraceCount", slot, "1") != "1" for slot in header.slots):
        cause = "this is a min/max envelope (peak detect), which is unfit for pulse metrics"
        raise InputError(cause, "Record the pulse again in sample mode.")


def _binary_samples(path: PathLike, header: _Header) -> tuple[FloatArray | None, list[FloatArray], Origin]:
    data, origin = read_bytes(path, binary.MAX_BYTES)
    parsed = binary.parser("rohde_schwarz_rtp_wfm_bin").from_bytes(data)
    code, dtype = _FORMATS[header.get("SignalFormat").split("_")[-1]]
    fields: list[Any] = [("time", "<f8")] * (code == 6) + [("channels", dtype, (len(header.slots),))]
    if parsed.record_length * np.dtype(fields).itemsize > len(parsed.payload):
        raise EOFError
    rows = np.frombuffer(parsed.payload, fields)
    if parsed.format_code != code or len(rows) != parsed.record_length:
        raise ValueError("its samples do not belong to its header")
    binary.within_caps(rows["channels"].size)
    channels = [
        binary.scaled(rows["channels"][:, index], *((1.0, 0.0) if code > 1 else _scale(header, slot)))
        for index, slot in enumerate(header.slots)
    ]
    return (rows["time"] if code == 6 else None), channels, origin


def _scale(header: _Header, slot: int | None) -> tuple[float, float]:
    """Return the volts of one code, and of code 0."""
    division = header.number("VerticalScale", slot)
    gain = division * header.number("VerticalDivisionCount") / header.number("NofQuantisationLevels")
    return gain, header.number("VerticalOffset", slot) - division * header.number("VerticalPosition", slot)


def _text_samples(path: PathLike, header: _Header) -> tuple[FloatArray | None, list[FloatArray], Origin]:
    columns = read_columns(path)
    values, timed = list(columns.values), len(columns.values) == len(header.slots) + 1
    if len(values) != len(header.slots) + timed:
        raise ValueError(f"{len(values)} columns of samples for {len(header.slots)} channels")
    times = values.pop(0) if timed else None
    raw = header.get("SignalFormat", default="").endswith("BIT")
    if raw and all((column == np.round(column)).all() for column in values):
        values = [
            binary.scaled(column, *_scale(header, slot))
            for column, slot in zip(values, header.slots, strict=True)
        ]
    return times, values, columns.origin
