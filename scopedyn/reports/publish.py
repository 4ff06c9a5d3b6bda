"""From a result to its files, text and plots.

`layouts/<procedure>.py`, or `layouts/<procedure>/report.py`, lays a result out. It has `document(result)`,
and may have `attachments(result)`, with more files by name, `workbook(result)`, in place of the document's
tables, `archive(result)` for GTC, and `dcc(result)`.
"""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING

from scopedyn.core.errors import InputError, choice
from scopedyn.core.result import Result
from scopedyn.reports.document import Document, Figure
from scopedyn.reports.files import write_files
from scopedyn.reports.render import fonts, html, plotting

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _layout(result: Result) -> ModuleType:
    layout = import_module(f"scopedyn.reports.layouts.{result.procedure}")
    return import_module(f"{layout.__name__}.report") if hasattr(layout, "__path__") else layout


def document_of(result: Result) -> Document:
    document: Document = _layout(result).document(result)
    return document


def save(result: Result, directory: Path, *, pdf: bool, xlsx: bool, gtc: bool, dcc: bool) -> list[Path]:
    """Write a result's files. All are rendered first, so a failure leaves earlier outputs whole."""
    layout, document = _layout(result), document_of(result)
    pages = {"report": document} | ({"record": document.record} if document.record else {})
    exports = {}
    if dcc:
        exports["certificate.xml"] = _export(result, "dcc", "digital certificate")
    if gtc:
        exports["budget.gtc.json"] = _export(result, "archive", "GTC archive")
    with fonts.gathering() as unprintable:
        files = {f"{name}.html": html.as_html(own).encode() for name, own in pages.items()}
        if pdf:
            from scopedyn.reports.render.pdf import as_pdf

            attached = {"report": exports.get("certificate.xml")}
            files |= {f"{name}.pdf": as_pdf(own, attached.get(name)) for name, own in pages.items()}
    if xlsx:
        from scopedyn.reports.render.xlsx import as_xlsx

        has_own = hasattr(layout, "workbook")
        files["report.xlsx"] = layout.workbook(result) if has_own else as_xlsx(document.whole())
    stored = replace(result, warnings=(*result.warnings, *unprintable)) if unprintable else result
    files["result.json"] = f"{stored.to_json()}\n".encode()
    if hasattr(layout, "attachments"):
        files |= layout.attachments(result)
    written = write_files(directory, files | exports, result.inputs)
    for remark in unprintable:
        warnings.warn(remark, fonts.MissingGlyphs, stacklevel=3)
    return written


def left_from_before(written: Sequence[Path]) -> list[Path]:
    """Return the optional outputs that lie beside those just written, but are not among them."""
    names = ("report.pdf", "record.pdf", "report.xlsx", "certificate.xml", "budget.gtc.json")
    return [path for name in names if (path := written[0].with_name(name)).exists() and path not in written]


def _export(result: Result, function: str, what: str) -> bytes:
    if not hasattr(_layout(result), function):
        raise InputError(f"this kind of result has no {what}", "Save it without one.")
    return bytes(getattr(_layout(result), function)(result))


def plot(result: Result, name: str | None, ax: "Axes | None") -> "Axes":
    document = document_of(result).whole()
    blocks = (*document.plots, *(block for section in document.sections for block in section.blocks))
    figures: dict[str, Figure] = {}
    for block in blocks:
        if isinstance(block, Figure):
            figures.setdefault(block.name, block)
    if not figures:
        raise InputError("this result has no plot")
    return plotting.draw(figures[choice(name or next(iter(figures)), figures, "plot")], ax)


def as_text(result: Result) -> str:
    from scopedyn.reports.render import terminal

    return terminal.as_text(document_of(result))


def as_notebook_html(result: Result) -> str:
    return html.as_fragment(document_of(result))
