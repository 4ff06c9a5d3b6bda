"""Who calibrated what for whom: the details that ISO/IEC 17025, 7.8, asks of a certificate."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import groupby

from scopedyn.core.dates import days_in
from scopedyn.core.errors import quoted
from scopedyn.core.remarks import Remark
from scopedyn.core.result import NOT_IN_JSON
from scopedyn.core.wording import WORDING, filled

REQUIRED = {
    "certificate": ("id", "calibrated", "issued", "authorised_by", "traceability"),
    "lab": ("name", "address"),
    "customer": ("name", "address"),
    "item": ("manufacturer", "model", "serial"),
    "conditions": ("temperature", "humidity"),
}
# The kinds of place that a digital certificate knows.
PLACES = ("laboratory", "customer", "laboratoryBranch", "customerBranch", "other")


@dataclass(frozen=True)
class Equipment:
    name: str
    serial: str = ""
    certificate: str = ""
    due: str = ""


@dataclass(frozen=True)
class Picture:
    content: bytes = field(repr=False)
    media_type: str


@dataclass(frozen=True)
class Gap:
    """What keeps a certificate a draft, unless the job has `accepted` it under `key`, with that reason.

    `text` is for the customer, and `remedy` for the laboratory.
    """

    key: str
    text: str
    remedy: str
    accepted: str = ""


@dataclass(frozen=True)
class Particulars:
    """The job file's tables of the same names. A detail that was not given is "" or absent."""

    certificate: Mapping[str, str] = field(default_factory=dict)
    lab: Mapping[str, str] = field(default_factory=dict)
    customer: Mapping[str, str] = field(default_factory=dict)
    item: Mapping[str, str] = field(default_factory=dict)
    conditions: Mapping[str, str] = field(default_factory=dict)
    equipment: tuple[Equipment, ...] = ()
    accept: Mapping[str, str] = field(default_factory=dict)
    wording: Mapping[str, str] = field(default_factory=dict)
    logo: Picture | None = field(default=None, metadata=NOT_IN_JSON)

    def detail(self, key: str) -> str:
        """Return a detail by its dotted key, such as "lab.name"."""
        table, name = key.split(".")
        return str(getattr(self, table).get(name, "")).strip()

    def words(self, key: str, **values: str) -> str:
        """Return a piece of the certificate's fixed text, in the laboratory's wording if it has one."""
        return filled(self.wording.get(key, WORDING[key]), **values)

    def gap(self, key: str, text: str, remedy: str) -> Gap:
        return Gap(key, text, remedy, self.accept.get(key, ""))

    @property
    def place_kind(self) -> str:
        """One of `PLACES`. A place that is named in free text could be any, and is "other"."""
        place = self.detail("certificate.place")
        named = next((kind for kind in PLACES if kind.casefold() == place.casefold()), "other")
        return self.detail("certificate.place_kind") or (named if place else "laboratory")

    @property
    def missing(self) -> tuple[str, ...]:
        """The job file's keys that a final certificate still needs."""
        keys = [f"{table}.{name}" for table, names in REQUIRED.items() for name in names]
        keys += ["certificate.place"] * (self.place_kind not in PLACES[:2])
        lacking = [key for key in keys if not self.detail(key)]
        for number, entry in enumerate(self.equipment, 1):
            lacking += [
                f"equipment[{number}].{key}" for key in ("serial", "certificate") if not getattr(entry, key)
            ]
        return (*lacking, *([] if self.equipment else ["equipment"]))

    @property
    def gaps(self) -> tuple[Gap, ...]:
        calibrated = self.detail("certificate.calibrated")
        return tuple(
            self.gap(
                "overdue_equipment",
                f"{entry.name} was due on {entry.due}, before this calibration.",
                "Have it calibrated",
            )
            for entry in self.equipment
            if _is_before(entry.due, calibrated)
        )

    @property
    def warnings(self) -> tuple[Remark, ...]:
        """The warnings of a certificate that has no gaps but those of its particulars."""
        return tuple(self.warnings_with(self.gaps))

    def warnings_with(self, gaps: Sequence[Gap]) -> Iterator[Remark]:
        """Yield what the laboratory must do before the certificate is final, and what it should check."""
        if self.missing:
            text = f"The certificate is a draft until the job file gives: {_by_table(self.missing)}."
            yield Remark("details_missing", text)
        for gap in gaps:
            if not gap.accepted:
                way = f'accept it under [accept], with {gap.key} = "your reason"'
                yield Remark("open_gap", f"{gap.text} {gap.remedy}, or {way}. Until then this is a draft.")
        for key in sorted(self.accept.keys() - {gap.key for gap in gaps}):
            yield Remark("nothing_to_accept", f"[accept] has {key}, but there is no such gap. Remove it.")
        received, calibrated, issued = (
            self.detail(f"certificate.{key}") for key in ("received", "calibrated", "issued")
        )
        if _is_before(issued, calibrated):
            yield Remark("dates_out_of_order", "The date of issue lies before the date of calibration.")
        if _is_before(calibrated, received):
            yield Remark("dates_out_of_order", "The date of calibration lies before the date of receipt.")
        dues = [entry.due for entry in self.equipment if entry.due]
        for text in dict.fromkeys([calibrated, *dues] if dues and calibrated else ()):
            if not days_in(text):
                yield Remark(
                    "date_not_read",
                    f"{quoted(text)} cannot be read as a date, so overdue equipment would pass unseen. Write"
                    " it as 2026-03-01.",
                )


def _by_table(keys: Sequence[str]) -> str:
    """Return dotted keys as a job file has them.

    >>> _by_table(["lab.name", "lab.address", "equipment[2].serial", "equipment"])
    'name, address under [lab]; serial under [[equipment]] 2; [[equipment]]'
    """
    said = []
    for table, own in groupby(keys, lambda key: key.partition(".")[0]):
        names = ", ".join(key.partition(".")[2] for key in own)
        number = table.partition("[")[2].rstrip("]")
        heading = f"[[equipment]] {number}".strip() if table.startswith("equipment") else f"[{table}]"
        said.append(f"{names} under {heading}" if names else heading)
    return "; ".join(said)


def _is_before(first: str, second: str) -> bool:
    """Return whether the last day that one text names lies before the last that another names."""
    early, late = days_in(first), days_in(second)
    return bool(early and late) and early[-1] < late[-1]
