"""Who calibrated what for whom: the details that ISO/IEC 17025, 7.8, asks of a certificate."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

REQUIRED = {
    "certificate": ("id", "calibrated", "issued", "authorised_by", "traceability"),
    "lab": ("name", "address"),
    "customer": ("name", "address"),
    "item": ("manufacturer", "model", "serial"),
    "conditions": ("temperature", "humidity"),
}


@dataclass(frozen=True)
class Equipment:
    name: str
    serial: str = ""
    certificate: str = ""
    due: str = ""


@dataclass(frozen=True)
class Particulars:
    """The job file's tables of the same names. A detail that was not given is "" or absent."""

    certificate: Mapping[str, str] = field(default_factory=dict)
    lab: Mapping[str, str] = field(default_factory=dict)
    customer: Mapping[str, str] = field(default_factory=dict)
    item: Mapping[str, str] = field(default_factory=dict)
    conditions: Mapping[str, str] = field(default_factory=dict)
    equipment: tuple[Equipment, ...] = ()

    def detail(self, key: str) -> str:
        """Return a detail by its dotted key, such as "lab.name"."""
        table, name = key.split(".")
        return str(getattr(self, table).get(name, "")).strip()

    @property
    def missing(self) -> tuple[str, ...]:
        """The job file's keys that a final certificate still needs."""
        keys = [f"{table}.{name}" for table, names in REQUIRED.items() for name in names]
        lacking = [key for key in keys if not self.detail(key)]
        for number, entry in enumerate(self.equipment, 1):
            lacking += [
                f"equipment[{number}].{key}" for key in ("serial", "certificate") if not getattr(entry, key)
            ]
        return (*lacking, *([] if self.equipment else ["equipment"]))

    @property
    def warnings(self) -> tuple[str, ...]:
        lacking = ", ".join(self.missing)
        said = [f"The certificate is a draft until the job file gives: {lacking}."] if lacking else []
        calibrated = self.detail("certificate.calibrated")
        if _is_before(self.detail("certificate.issued"), calibrated):
            said.append("The date of issue lies before the date of calibration.")
        overdue = [entry for entry in self.equipment if _is_before(entry.due, calibrated)]
        return (
            *said,
            *(f"{entry.name} was due on {entry.due}, before this calibration." for entry in overdue),
        )


def _is_before(first: str, second: str) -> bool:
    """Compare dates written as 2026-03-01 or 1.3.2026. Other forms cannot be told, and pass."""
    days = []
    for text in (first, second):
        iso, dotted = re.match(r"(\d{4})-(\d\d)-(\d\d)", text), re.match(r"(\d\d?)\.(\d\d?)\.(\d{4})", text)
        days.append(
            [int(part) for part in (iso.groups() if iso else dotted.groups()[::-1] if dotted else ())]
        )
    return all(days) and days[0] < days[1]
