"""A document as one self-contained HTML page."""

import base64
import re
from dataclasses import replace

from scopedyn.reports.document import Document, Figure, as_cell
from scopedyn.reports.render.plotting import as_svg


def as_html(document: Document) -> str:
    """Return a page that needs no other file and runs no script."""
    return _rendered("page.html", document)


def as_fragment(document: Document) -> str:
    """Return the brief sections without figures or styles, for a notebook."""
    brief = [
        replace(section, blocks=[block for block in section.blocks if not isinstance(block, Figure)])
        for section in document.sections
        if section.brief
    ]
    return _rendered("body.html", replace(document, sections=brief))


def _unbroken(value: object) -> object:
    """Keep a unit on its number's line."""
    return re.sub(r"(?<=\d) (?=%|(dB|[kMG]Hz|[pn]s)\b)", "\u00a0", value) if type(value) is str else value


def _rendered(template: str, document: Document) -> str:
    from jinja2 import Environment, PackageLoader, StrictUndefined

    environment = Environment(
        loader=PackageLoader("scopedyn.reports.render"),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=_unbroken,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "kind": lambda block: type(block).__name__,
        "cell": as_cell,
        "image": lambda figure: "data:image/svg+xml;base64," + base64.b64encode(as_svg(figure)).decode(),
        "css_text": lambda text: "".join(f"\\{ord(letter):06x}" for letter in text),
    }
    return environment.get_template(template).render(document=document)
