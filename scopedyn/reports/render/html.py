"""A document as one self-contained HTML page."""

import base64
import re
from dataclasses import replace
from functools import cache
from typing import TYPE_CHECKING

from scopedyn.core.particulars import Picture
from scopedyn.reports.document import Document, Figure, as_cell
from scopedyn.reports.render.plotting import as_svg

if TYPE_CHECKING:
    from jinja2 import Environment

_BEFORE_UNIT = re.compile(r"(?<=\d) (?=%|(dB|[kMG]Hz|[pn]s)\b)")


def as_html(document: Document) -> str:
    """Return a page that needs no other file and runs no script."""
    return _rendered("page.html", document)


def as_fragment(document: Document) -> str:
    """Return the brief sections without figures or styles, for a notebook."""
    brief = [
        replace(section, blocks=[block for block in section.blocks if not isinstance(block, Figure)])
        for section in document.whole().sections
        if section.brief
    ]
    return _rendered("body.html", replace(document, sections=brief, logo=None))


def _unbroken(value: object) -> object:
    """Keep a unit on its number's line."""
    return _BEFORE_UNIT.sub("\u00a0", value) if type(value) is str and " " in value else value


def _address(picture: Picture) -> str:
    return f"data:{picture.media_type};base64,{base64.b64encode(picture.content).decode()}"


def _css_text(text: str) -> str:
    return "".join(f"\\{ord(letter):06x}" for letter in text)


def _css_page(text: str) -> str:
    """Return "Page {page} of {pages}" as the content of a page's margin."""
    parts = re.split(r"\{(pages?)\}", text)
    return " ".join(f"counter({part})" if i % 2 else f'"{_css_text(part)}"' for i, part in enumerate(parts))


def _rendered(template: str, document: Document) -> str:
    return _environment().get_template(template).render(document=document)


@cache
def _environment() -> "Environment":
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
        "image": lambda figure: _address(Picture(as_svg(figure), "image/svg+xml")),
        "address": _address,
        "css_text": _css_text,
        "css_page": _css_page,
    }
    return environment
