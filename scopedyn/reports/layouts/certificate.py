"""The frame of a calibration certificate, around a procedure's own results."""

from collections.abc import Sequence

from scopedyn.core.particulars import Particulars
from scopedyn.core.result import Result
from scopedyn.reports.document import Block, Cell, Document, Facts, Paragraph, Section, Signatures, Table
from scopedyn.reports.layouts.parts import caveats, marks, provenance

_MISSING = Cell("MISSING", tone="bad")
_IDENTITY = {
    "Certificate number": "certificate.id",
    "Laboratory": "lab.name",
    "Laboratory's address": "lab.address",
    "Accreditation": "lab.accreditation",
    "Customer": "customer.name",
    "Customer's address": "customer.address",
    "Item": "item.description",
    "Manufacturer": "item.manufacturer",
    "Model": "item.model",
    "Serial number": "item.serial",
    "Condition on receipt": "item.condition",
    "Date of calibration": "certificate.calibrated",
    "Date of issue": "certificate.issued",
}
_CONDITIONS = {
    "Laboratory's procedure": "certificate.method",
    "Place of calibration": "certificate.place",
    "Temperature": "conditions.temperature",
    "Relative humidity": "conditions.humidity",
    "Air pressure": "conditions.pressure",
    "Traceability": "certificate.traceability",
    "Remarks": "certificate.remarks",
}
_PEOPLE = {"Calibrated by": "certificate.operator", "Authorised by": "certificate.authorised_by"}


def certificate(
    result: Result,
    particulars: Particulars,
    *,
    subtitle: str,
    statement: Section,
    method: Sequence[str],
    results: Sequence[Section],
    annexes: Sequence[Section] = (),
    incomplete: bool = False,
) -> Document:
    """Return a certificate. It is a draft while details are missing, or its budgets are `incomplete`."""
    scope = "The results relate only to the item calibrated. This certificate may be reproduced only in full."
    signing: list[Block] = [
        _facts(particulars, _PEOPLE),
        Paragraph(scope, "muted"),
        Signatures(["Signature", "Date"]),
    ]
    how: list[Block] = [*map(Paragraph, method), _facts(particulars, _CONDITIONS), _equipment(particulars)]
    return Document(
        "Calibration certificate",
        [
            Section("", [_facts(particulars, _IDENTITY)]),
            statement,
            Section("Authorisation", signing),
            Section("Method and traceability", how, new_page=True),
            *caveats(result),
            *results,
            *annexes,
            provenance(result),
        ],
        subtitle=subtitle,
        identifier=f"Certificate {particulars.detail('certificate.id') or '(number missing)'}",
        marks=[*(["DRAFT"] if particulars.missing or incomplete else []), *marks(result)],
        closing="End of certificate",
    )


def _facts(particulars: Particulars, keys: dict[str, str]) -> Facts:
    return Facts(
        [
            (label, particulars.detail(key) or _MISSING)
            for label, key in keys.items()
            if particulars.detail(key) or key in particulars.missing
        ]
    )


def _equipment(particulars: Particulars) -> Table:
    rows: list[list[str | Cell]] = [
        [entry.name, entry.serial or _MISSING, entry.certificate or _MISSING, entry.due]
        for entry in particulars.equipment
    ]
    headings = ["Equipment", "Serial number", "Calibration certificate", "Due"]
    return Table(headings, rows or [[_MISSING, "", "", ""]], align="llll")
