"""A document as a PDF, set by typst. The template gets the text as JSON data, so none of it is markup."""

import json
import tempfile
from importlib.resources import files
from pathlib import Path
from typing import Any

from scopedyn.core.errors import InputError
from scopedyn.core.result import plain
from scopedyn.reports.document import Block, Document, Facts, Figure, Table, as_cell
from scopedyn.reports.render.plotting import as_svg


def as_pdf(document: Document) -> bytes:
    """Return the PDF, set in the DejaVu Sans that comes with matplotlib, so that it needs no system font."""
    try:
        import typst
    except ImportError:
        remedy = 'In the scopedyn checkout, run: python -m pip install ".[pdf]"'
        raise InputError("a PDF needs the package typst, which is not installed", remedy) from None
    import matplotlib

    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        content: dict[str, Any] = {
            name: plain(getattr(document, name))
            for name in ("title", "subtitle", "identifier", "marks", "closing")
        }
        content["sections"] = [
            {
                "title": section.title,
                "new_page": section.new_page,
                "blocks": [_block(block, folder / f"{i}-{j}.svg") for j, block in enumerate(section.blocks)],
            }
            for i, section in enumerate(document.sections)
        ]
        (folder / "document.json").write_text(json.dumps(content), encoding="utf-8")
        template = folder / "page.typ"
        template.write_bytes(files("scopedyn.reports.render").joinpath("templates/page.typ").read_bytes())
        fonts = Path(matplotlib.get_data_path(), "fonts", "ttf")
        return bytes(typst.compile(str(template), font_paths=[str(fonts)]))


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
