"""The names of a workbook's sheets, without reading their cells."""

import io
import zipfile
from xml.etree import ElementTree

from scopedyn.core import caps
from scopedyn.loaders.text import WORKBOOK, PathLike, read_bytes


def sheet_names(path: PathLike) -> list[str]:
    """Return the visible sheets' names. Any other file has none, and its own reader says what is wrong."""
    data, _ = read_bytes(path)
    if not data.startswith(WORKBOOK):
        return []
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, archive.open("xl/workbook.xml") as member:
            root = ElementTree.fromstring(member.read(caps.JOB_BYTES))
    except Exception:  # A damaged archive fails anywhere in zipfile, zlib or the XML parser.
        return []
    sheets = root.iterfind("{*}sheets/{*}sheet")
    return [sheet.get("name", "") for sheet in sheets if sheet.get("state", "visible") == "visible"]
