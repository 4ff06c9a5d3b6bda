"""Recorded pulses: their metrics, their quality and their statistics."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import ClassVar

from scopedyn.core.errors import InputError, located
from scopedyn.core.origin import Origin, gathered, merged
from scopedyn.core.remarks import Remark
from scopedyn.core.result import NOT_IN_JSON, Result
from scopedyn.core.waveform import Waveform
from scopedyn.loaders.text import PathLike
from scopedyn.loaders.waveforms import expand, read_waveforms
from scopedyn.loaders.waveforms.selection import once_each
from scopedyn.procedures.oscilloscope.correction import correction_assumptions, correction_warnings
from scopedyn.procedures.oscilloscope.scope import Scope, load_scope
from scopedyn.procedures.recordings import shots
from scopedyn.procedures.recordings.options import positive_option, ratio_for, readouts_of, standard_of
from scopedyn.procedures.recordings.record import Record, labels, measure_record
from scopedyn.propagation.correction import Corrector
from scopedyn.pulses.discharge import READOUTS
from scopedyn.pulses.edge import NoPulseError
from scopedyn.pulses.standard import Standard

Source = PathLike | Waveform
_TOLD = 5
METHOD = (
    Remark("baseline", "The baseline is the mean of the quiet samples before the edge."),
    Remark(
        "smoothing",
        "Metrics are read between the samples, on a curve smoothed as far as the record's noise warrants.",
    ),
    Remark(
        "own_uncertainty",
        "A record's own uncertainty takes the noise on the pulse to be that on the baseline, and the error of"
        " sampling to be that for the ideal discharge with as many samples on its edge. It holds nothing of"
        " the calibration of the oscilloscope, or of the target, divider or probe.",
    ),
)


@dataclass(frozen=True)
class Failure:
    """A file, or a record in one, that could not be measured."""

    file: str
    message: str


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Recordings(Result):
    """Measured records. `statistics` are over all but the clipped ones.

    `groups` has the same for each folder, channel and polarity.
    """

    procedure: ClassVar[str] = "recordings"

    records: tuple[Record, ...]
    statistics: Mapping[str, shots.Statistic]
    groups: tuple[shots.Group, ...]
    failures: tuple[Failure, ...]
    _standard: Standard = field(metadata=NOT_IN_JSON)


def measure_records(
    records: Source | Iterable[Source],
    *,
    transfer_impedance: float | str | None = None,
    channel: str | int | None = None,
    scope: PathLike | None = None,
    correct: bool = False,
    readouts: Sequence[float | str] = READOUTS,
    interval: float | str | None = None,
    standard: PathLike | None = None,
    ratio: float | str | None = None,
    progress: Callable[[int, int | None], None] | None = None,
) -> Recordings:
    """Measure the pulses in oscilloscopes' files, folders, patterns such as "shots/*.csv", or waveforms.

    `transfer_impedance` is the chain's volts an ampere. `scope` is a scope file: the result shows what
    removing its response would do, and with `correct` the metrics are the corrected ones. `readouts` are
    the times of `i30` and `i60` after the 10 % point. `interval` is for text files that have no times.
    `standard` names the pulse and its metrics, or is a file of them; by default a contact discharge.
    A voltage pulse takes a divider's or probe's `ratio`, such as 1000 or "60 dB", and no transfer impedance.

    What cannot be measured is listed in `failures` and in `warnings`. If nothing can, `InputError` is raised.
    """
    if correct and scope is None:
        raise InputError("a correction needs the oscilloscope's calibration", "Add --scope SCOPE.toml.")
    loaded = None if scope is None else load_scope(scope)
    ohms = positive_option(transfer_impedance, "ohm", "transfer-impedance")
    chosen, own = standard_of(standard, readouts_of(readouts))
    factor = ratio_for(ratio, ohms, chosen)
    ohms = loaded.agreed_impedance(ohms) if loaded and chosen.unit == "A" else ohms
    if correct:
        with located(key="--correct"):
            chosen.check_correctable()
    interval = positive_option(interval, "s", "interval")
    corrector = Corrector(loaded.bench, loaded.errors, chosen) if loaded else None
    batch = _Batch(
        lambda own: measure_record(own, ohms, chosen.metrics, corrector, apply=correct, ratio=factor)
    )
    batch.origins.append(own)
    sources = batch.listed([records] if isinstance(records, str | os.PathLike | Waveform) else records)
    for done, source in enumerate(sources, 1):
        batch.add(source, channel, interval)
        if progress:
            progress(done, len(sources))
    if not batch.records:
        raise batch.refusal()
    settings = {
        "transfer_impedance": ohms,
        "ratio": factor,
        "channel": channel,
        "standard": None if standard is None else chosen.name,
        "readouts": chosen.readouts,
        "interval": interval,
        "scope": loaded.name if loaded else None,
        "correct": correct,
    }
    return _result(batch, loaded, chosen, settings)


class _Batch:
    """The records measured so far, and what went wrong with the others."""

    def __init__(self, measure: Callable[[Waveform], Record]) -> None:
        self.measure = measure
        self.records: list[Record] = []
        self.errors: list[InputError] = []
        self.warnings: list[Remark] = []
        self.origins: list[Origin] = []

    def listed(self, given: Iterable[Source]) -> list[Path | Waveform]:
        """Return the waveforms and the files that are meant, each file once."""
        found: list[Path | Waveform] = []
        for source in given:
            if not isinstance(source, str | os.PathLike | Waveform):
                cause = f"a {type(source).__name__} is neither a file nor a Waveform"
                raise InputError(cause, "Wrap samples as Waveform(samples, interval, unit='V').")
            try:
                found += [source] if isinstance(source, Waveform) else expand(source)
            except InputError as error:
                self.errors.append(error)
        wanted = set(once_each(item for item in found if isinstance(item, Path)))
        kept: dict[object, Path | Waveform] = {}
        for item in found:
            key = os.path.normcase(os.path.abspath(item)) if isinstance(item, Path) else item  # noqa: PTH100
            if key in kept:
                text = f"{item if isinstance(item, Path) else 'A waveform'} is listed twice, and counts once."
                self.warnings.append(Remark("listed_twice", text))
            elif isinstance(item, Waveform) or item in wanted:
                kept[key] = item
        return list(kept.values())

    def add(self, source: Path | Waveform, channel: str | int | None, interval: float | None) -> None:
        try:
            waveforms = (
                (source,)
                if isinstance(source, Waveform)
                else read_waveforms(source, channel, interval=interval)
            )
        except InputError as error:
            self.errors.append(error)
            return
        self.origins.append(Origin(waveforms[0].origin.files))
        failed, measured = [], set()
        for waveform in waveforms:
            try:
                self.records.append(self.measure(waveform))
                measured.add(waveform.channel)
            except InputError as error:
                failed.append((waveform.channel, error))
        for name, failure in failed:
            # An idle channel beside the one with the pulse is no fault of the file's.
            if measured and name not in measured and isinstance(failure, NoPulseError):
                self.warnings.append(Remark("idle_channel", str(failure).splitlines()[0]))
            else:
                self.errors.append(failure)

    def refusal(self) -> InputError:
        """Return the error for a batch of which nothing could be measured."""
        if len(self.errors) == 1:
            return self.errors[0]
        if not self.errors:
            return InputError("there is nothing to measure", "Name one or more files.")
        more = [f"... and {len(self.errors) - 20} more."] * (len(self.errors) > 20)
        return InputError("no record could be measured", "\n".join([*map(str, self.errors[:20]), *more]))


def _result(
    batch: _Batch, scope: Scope | None, standard: Standard, settings: Mapping[str, object]
) -> Recordings:
    records, names = batch.records, labels(batch.records)
    sound = [(record, name) for record, name in zip(records, names, strict=True) if not record.clipped]
    counted = [record for record, _ in sound]
    groups = shots.groups_of(counted)
    origin = merged(
        *batch.origins, *(record.origin for record in records), *([scope.origin] if scope else [])
    )
    warnings = [
        *(
            Remark("not_measured", f"Not measured: {' '.join(str(error).splitlines())}")
            for error in batch.errors
        ),
        *_findings(records, names),
        *(
            [Remark("clipped", "Clipped records are left out of the statistics.")]
            if len(counted) < len(records)
            else []
        ),
        *_unit_warnings(records, standard, bool(settings["ratio"])),
        *shots.remarks(counted, [name for _, name in sound]),
        *batch.warnings,
        *origin.warnings,
        *(correction_warnings(scope, standard) if scope else ()),
    ]
    return Recordings(
        records=tuple(records),
        statistics=shots.statistics_of(
            counted if shots.are_comparable(counted) else [], standard.metrics.names
        ),
        _standard=standard,
        groups=tuple(groups),
        failures=tuple(Failure(error.file, str(error)) for error in batch.errors),
        warnings=tuple(dict.fromkeys(warnings)),
        assumptions=(
            standard.method,
            *METHOD,
            *standard.probe,
            *(correction_assumptions(scope) if scope else ()),
            *gathered(origin.notes),
        ),
        settings=settings,
        inputs=origin.files,
    )


def _findings(records: Sequence[Record], names: Sequence[str]) -> Iterator[Remark]:
    """Yield each record's findings. Of one that many records share, the first is told and the rest named."""
    by_kind: dict[str, list[tuple[str, str]]] = {}
    for record, name in zip(records, names, strict=True):
        for finding in record.findings:
            by_kind.setdefault(finding.kind, []).append((name, finding.text))
    for kind, found in by_kind.items():
        if len(found) <= _TOLD:
            yield from (Remark(kind, text).headed(name) for name, text in found)
        else:
            others = ", ".join(name for name, _ in found[1:_TOLD])
            yield Remark(
                kind, f"{found[0][0]}: {found[0][1]} Likewise {others} and {len(found) - _TOLD} more."
            )


def _unit_warnings(records: Sequence[Record], standard: Standard, divided: bool) -> Iterator[Remark]:
    units, flag = (
        {record.unit for record in records},
        "--ratio" if standard.unit == "V" else "--transfer-impedance",
    )
    if standard.unit == "V" and "A" in units:
        text = (
            f"The samples are in amperes, but the pulse of {standard.name} is a voltage. Check the channel."
        )
        yield Remark("values_in_amperes", text)
    if (
        standard.unit == "V"
        and not divided
        and any(r.pulse.measured.height < standard.least_voltage / 2 for r in records)
    ):
        text = (
            "With no ratio, the values are the volts at the oscilloscope, not at the generator. Add --ratio."
        )
        yield Remark("values_undivided", text)
    if standard.unit == "A" and "V" in units:
        text = "With no transfer impedance, the values are volts, not amperes. Add --transfer-impedance."
        yield Remark("values_in_volts", text)
    if "" in units:
        text = f"The samples have no unit, nor have the values. If they are volts, add {flag}."
        yield Remark("values_without_unit", text)
