"""A laboratory's logo."""

import io
import warnings
from xml.etree import ElementTree

from scopedyn.core import caps
from scopedyn.core.errors import InputError
from scopedyn.core.origin import Origin
from scopedyn.core.particulars import Picture
from scopedyn.loaders.text import PathLike, read_bytes

_BYTES, _PIXELS = 5 * caps.MIB, 25_000_000


def read_picture(path: PathLike) -> tuple[Picture, Origin]:
    """Return a PNG, JPEG or SVG file, told by its content."""
    content, origin = read_bytes(path)
    caps.at_most(len(content), _BYTES, "bytes of a logo", "Save a smaller one.", file=origin.name)
    if not (media_type := _raster(content) or _drawing(content)):
        cause = "this is no whole PNG, JPEG or SVG picture of at most 25 million pixels"
        raise InputError(cause, "Save the logo again in one of these formats.", file=origin.name)
    return Picture(content, media_type), origin


def _raster(content: bytes) -> str:
    from PIL import Image

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            with Image.open(io.BytesIO(content), formats=("PNG", "JPEG")) as image:
                if image.width * image.height > _PIXELS:
                    return ""
                image.load()
                return "image/png" if image.format == "PNG" else "image/jpeg"
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError):
        return ""


def _drawing(content: bytes) -> str:
    try:
        root = ElementTree.fromstring(content)
    except (ElementTree.ParseError, LookupError, ValueError):
        return ""
    return "image/svg+xml" if root.tag == "{http://www.w3.org/2000/svg}svg" else ""
