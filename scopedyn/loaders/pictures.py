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
    content, origin = read_bytes(path, _BYTES)
    if not (picture := _raster(content) or _drawing(content)):
        cause = "this is no whole PNG, JPEG or SVG picture of at most 25 million pixels"
        raise InputError(cause, "Save the logo again in one of these formats.", file=origin.name)
    return picture, origin


def _raster(content: bytes) -> Picture | None:
    from PIL import Image

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            with Image.open(io.BytesIO(content), formats=("PNG", "JPEG")) as image:
                if image.width * image.height > _PIXELS:
                    return None
                image.load()
                if image.mode != "CMYK":
                    return Picture(content, "image/png" if image.format == "PNG" else "image/jpeg")
                # A printer's colours would need a profile in PDF/A.
                image.convert("RGB").save(stream := io.BytesIO(), "PNG")
                return Picture(stream.getvalue(), "image/png")
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError):
        return None


def _drawing(content: bytes) -> Picture | None:
    try:
        root = ElementTree.fromstring(content)
    except (ElementTree.ParseError, LookupError, ValueError):
        return None
    return Picture(content, "image/svg+xml") if root.tag == "{http://www.w3.org/2000/svg}svg" else None
