"""Analysers' CSV exports as plain tables. Each maker's layout is an entry in vocabulary/analysers.toml."""

import re
from functools import cache
from typing import Any

from scopedyn.loaders.text import Text
from scopedyn.loaders.vocabulary.terms import data

_HEAD_LETTERS = 20_000


@cache
def _layouts() -> list[dict[str, Any]]:
    return list(data("analysers")["layout"])


def as_plain_table(text: Text) -> tuple[Text, bool]:
    """Return a file's text without its maker's framing, and whether that layout leaves its units unnamed."""
    for layout in _layouts():
        if re.search(layout["mark"], text.content[:_HEAD_LETTERS], re.MULTILINE):
            content = text.content
            for pattern, replacement in layout["rewrite"]:
                content = re.sub(pattern, replacement, content, flags=re.MULTILINE)
            origin = text.origin.noting(f"laid out as a {layout['name']} export.")
            return Text(content, origin), layout.get("unnamed", False)
    return text, False
