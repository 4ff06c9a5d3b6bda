"""The frame of a calibration certificate, around a procedure's own results, and of its technical record."""

from collections.abc import Iterator, Sequence

from scopedyn.core.particulars import Gap, Particulars
from scopedyn.core.result import Result
from scopedyn.reports.document import (
    Block,
    Bullets,
    Cell,
    Document,
    Facts,
    Paragraph,
    Section,
    Signatures,
    Table,
)
from scopedyn.reports.layouts.parts import caveats, marks, provenance

_MISSING = Cell("MISSING", tone="bad")
# Each fact is a detail, under the label that its last word names, or several under the name of their table.
_IDENTITY = (
    "certificate.id",
    "certificate.replaces",
    "lab.name lab.address",
    "lab.accreditation",
    "customer.name customer.address",
    "item.description",
    "item.manufacturer",
    "item.model",
    "item.serial",
    "item.condition",
    "certificate.received",
    "certificate.calibrated",
    "certificate.issued",
)
_CONDITIONS = (
    "certificate.method",
    "certificate.deviations",
    "certificate.place",
    "conditions.temperature",
    "conditions.humidity",
    "conditions.pressure",
    "certificate.traceability",
    "certificate.remarks",
)
_PEOPLE = ("certificate.operator", "certificate.authorised_by")
_PLACES = {"laboratory": "at_the_lab", "customer": "at_the_customer"}


def certificate(
    result: Result,
    particulars: Particulars,
    *,
    subtitle: str,
    statement: Section,
    method: Sequence[str],
    results: Sequence[Section],
    annexes: Sequence[Section] = (),
    gaps: Sequence[Gap] | None = None,
) -> Document:
    """Return a certificate for the customer. The `annexes`, warnings and inputs are in its technical record.

    It is a draft while details are missing, or any of the `gaps` is open: by default, the particulars' own.
    """
    words, gaps = particulars.words, particulars.gaps if gaps is None else gaps
    limits = [Bullets(said, "caution")] if (said := list(limitations(particulars, gaps))) else []
    signing: list[Block] = [
        _facts(particulars, _PEOPLE),
        Paragraph(words("notice"), "muted"),
        Signatures([words("signature"), words("date")]),
    ]
    how: list[Block] = [*map(Paragraph, method), _facts(particulars, _CONDITIONS), _equipment(particulars)]
    number = particulars.detail("certificate.id") or "(number missing)"
    draft = particulars.missing or not all(gap.accepted for gap in gaps)
    stamps = [*(["DRAFT"] if draft else []), *marks(result)]
    return Document(
        words("title"),
        [
            Section("", [_facts(particulars, _IDENTITY)]),
            Section(statement.title, [*statement.blocks, *limits], brief=statement.brief),
            Section(words("authorisation"), signing),
            Section(words("method_and_traceability"), how, new_page=True),
            *results,
        ],
        subtitle=subtitle,
        identifier=words("identifier", id=number),
        marks=stamps,
        closing=words("closing"),
        page=words("page"),
        language=particulars.detail("certificate.language") or "en",
        logo=particulars.logo,
        record=Document(
            "Technical record",
            [*caveats(result), *annexes, provenance(result)],
            subtitle=f"The laboratory's record behind certificate {number}",
            identifier=f"Technical record of certificate {number}",
            marks=stamps,
            closing="End of record",
        ),
    )


def limitations(particulars: Particulars, gaps: Sequence[Gap]) -> Iterator[str]:
    """Yield what the customer is told of each gap."""
    for gap in gaps:
        accepted = particulars.words("limitation", gap=gap.text, reason=gap.accepted)
        yield accepted if gap.accepted else f"Not final: {gap.text}"


def place_of(particulars: Particulars) -> str:
    """Return the place of calibration in words, or "" if it is not known."""
    place, kind = particulars.detail("certificate.place"), particulars.place_kind
    return particulars.words(_PLACES[kind]) if kind in _PLACES and place.casefold() in ("", kind) else place


def _facts(particulars: Particulars, entries: Sequence[str]) -> Facts:
    pairs: list[tuple[str, str | Cell]] = []
    for keys in map(str.split, entries):
        table, name = keys[0].split(".")
        texts = [place_of(particulars)] if name == "place" else [particulars.detail(key) for key in keys]
        label = particulars.words(table if keys[1:] else name)
        if set(keys) & set(particulars.missing):
            pairs.append(
                (label, Cell("\n".join(text or _MISSING.text for text in texts), tone=_MISSING.tone))
            )
        elif any(texts):
            pairs.append((label, "\n".join(texts)))
    return Facts(pairs)


def _equipment(particulars: Particulars) -> Table:
    rows: list[list[str | Cell]] = [
        [entry.name, entry.serial or _MISSING, entry.certificate or _MISSING, entry.due]
        for entry in particulars.equipment
    ]
    headings = [particulars.words(key) for key in ("equipment", "serial", "certificate", "due")]
    shown = 4 if any(entry.due for entry in particulars.equipment) else 3
    rows = [row[:shown] for row in rows] or [[_MISSING, "", ""]]
    return Table(headings[:shown], rows, align="l" * shown)
