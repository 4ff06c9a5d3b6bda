"""A certificate's fixed text, by the keys under which a laboratory may give its own."""

import re
import tomllib
from collections.abc import Sequence
from pathlib import Path

WORDING: dict[str, str] = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
BLANK = re.compile(r"\{(\w+)\}")


def filled(text: str, **values: str) -> str:
    """Return a text with its names in braces filled in. Nothing in it is evaluated.

    >>> filled("Page {page} of {pages}", page="1")
    'Page 1 of {pages}'
    """
    return BLANK.sub(lambda found: values.get(found[1], found[0]), text)


def series(items: Sequence[str]) -> str:
    """Return items as a sentence lists them.

    >>> series(["a", "b", "c"])
    'a, b and c'
    """
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))
