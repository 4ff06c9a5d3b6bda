"""A document as a PDF, set by typst. The template gets the text as JSON data, so none of it is markup."""

import json
import re
import tempfile
from importlib.resources import files
from pathlib import Path
from typing import Any

from scopedyn.core.errors import InputError
from scopedyn.core.result import plain
from scopedyn.reports.document import Block, Document, Facts, Figure, Table, as_cell
from scopedyn.reports.render.fonts import FAMILY, REMEDY, fonts_for, own_font
from scopedyn.reports.render.plotting import as_svg

_CONTROL = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufeff\ufffe\uffff]")


def as_pdf(document: Document, certificate: bytes | None = None) -> bytes:
    """Return the PDF. With a digital `certificate` it is PDF/A-3, and holds that as certificate.xml.

    It is set in the DejaVu Sans that comes with matplotlib. The system's fonts serve for what that lacks.
    """
    import typst

    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        content = _printable(_content(document, folder))
        fonts = fonts_for(json.dumps(content, ensure_ascii=False))
        if fonts.missing and certificate:
            raise InputError(f"{fonts.lack}, and a PDF/A must show every character", REMEDY)
        fonts.warn("the PDF")
        content |= {"fonts": [FAMILY, *fonts.families.values()], "attached": bool(certificate)}
        (folder / "certificate.xml").write_bytes(certificate or b"")
        (folder / "document.json").write_text(json.dumps(content), encoding="utf-8")
        template = folder / "page.typ"
        template.write_bytes(files("scopedyn.reports.render").joinpath("templates/page.typ").read_bytes())
        folders = dict.fromkeys(str(Path(path).parent) for path in (own_font(), *fonts.families))
        try:
            made = typst.compile(
                str(template),
                font_paths=list(folders),
                ignore_system_fonts=True,
                pdf_standards=["a-3b"] if certificate else [],
            )
        except RuntimeError as error:
            # All else that it is given is made here, or is plain text.
            if not (document.logo or fonts.families):
                raise
            remedy = "Save the logo as a plain PNG, and check the fonts of any script other than Latin."
            raise InputError(f"the PDF cannot be set ({str(error)[:200]})", remedy) from None
        return bytes(made)


def _content(document: Document, folder: Path) -> dict[str, Any]:
    names = ("title", "subtitle", "identifier", "marks", "closing", "page", "language")
    content: dict[str, Any] = {name: plain(getattr(document, name)) for name in names} | {"logo": ""}
    if document.logo:
        content["logo"] = "logo." + document.logo.media_type.removeprefix("image/").removesuffix("+xml")
        (folder / content["logo"]).write_bytes(document.logo.content)
    content["sections"] = [
        {
            "title": section.title,
            "new_page": section.new_page,
            "blocks": [_block(block, folder / f"{i}-{j}.svg") for j, block in enumerate(section.blocks)],
        }
        for i, section in enumerate(document.sections)
    ]
    return content


def _printable(value: Any) -> Any:
    """Return the content with a space for each control character, which no font has."""
    if isinstance(value, dict):
        return {key: _printable(own) for key, own in value.items()}
    if isinstance(value, list):
        return list(map(_printable, value))
    return _CONTROL.sub(" ", value) if isinstance(value, str) else value


def _block(block: Block, image: Path) -> dict[str, Any]:
    kind = {"kind": type(block).__name__}
    if isinstance(block, Figure):
        image.write_bytes(as_svg(block))
        return kind | {"image": image.name, "caption": block.caption, "wide": block.wide}
    if isinstance(block, Facts):
        return kind | {"pairs": [[label, plain(as_cell(value))] for label, value in block.pairs]}
    if isinstance(block, Table):
        rows = [[plain(as_cell(cell)) for cell in row] for row in block.rows]
        return kind | dict(plain(block)) | {"rows": rows, "align": list(block.alignment)}
    return kind | dict(plain(block))
