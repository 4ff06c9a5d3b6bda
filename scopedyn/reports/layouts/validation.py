"""The report of `validate`."""

from collections.abc import Sequence

from scopedyn.reports.document import Block, Cell, Document, Facts, Paragraph, Section, Signatures, Table
from scopedyn.reports.layouts.parts import caveats, number
from scopedyn.validation.check import Check
from scopedyn.validation.run import GROUPS, Validation


def document(result: Validation) -> Document:
    every = [check for group in result.checks.values() for check in group]
    failed = [check for check in every if not check.passed]
    counts = [
        [GROUPS[name], str(len(own)), str(sum(c.passed for c in own))] for name, own in result.checks.items()
    ]
    summary: list[Block] = [
        Paragraph(f"FAIL. {len(failed)} of {len(every)} checks failed. Do not use this installation.", "bad")
        if failed
        else Paragraph(f"PASS. All {len(every)} checks passed.", "good"),
        Table(["Group", "Checks", "Passed"], counts),
        *([_table(failed)] if failed else []),
    ]
    sections = [
        Section("Result", summary, brief=True),
        Section("Versions", [Facts([("Run at", result.time), *result.versions.items()])]),
        *caveats(result),
        *(Section(GROUPS[name], [_table(own)]) for name, own in result.checks.items()),
        Section("Review", [Signatures(["Reviewed by", "Date"])]),
    ]
    return Document(
        "Software validation",
        sections,
        f"scopedyn {result.versions['scopedyn']}",
        f"Validation {result.time}",
    )


def _table(checks: Sequence[Check]) -> Table:
    rows: list[list[str | Cell]] = [
        [
            check.name + (f" ({check.unit})" if check.unit else ""),
            Cell(check.reference, tone="muted"),
            number(check.expected, ".8g"),
            number(check.obtained, ".8g"),
            number(check.tolerance, ".2g"),
            Cell("pass", tone="good") if check.passed else Cell("FAIL", tone="bad"),
        ]
        for check in checks
    ]
    return Table(["Check", "Reference", "Expected", "Obtained", "Tolerance", "Result"], rows, align="llrrrr")
