"""The fonts that a text needs: the one that comes with matplotlib, and the system's for what that lacks."""

import unicodedata
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path
from typing import TYPE_CHECKING

from scopedyn.core.remarks import Remark

if TYPE_CHECKING:
    from matplotlib.ft2font import FT2Font

FAMILY = "DejaVu Sans"
REMEDY = "Install a font for that script, such as one of the Noto Sans fonts, or write the text in another."
_NAMED = 12
_gathered: ContextVar[list[Remark] | None] = ContextVar("gathered", default=None)


class MissingGlyphs(UserWarning):
    """A PDF or a plot shows boxes for characters that no font has."""


@dataclass(frozen=True)
class Fonts:
    """The `families` to fall back on, by their files, and the characters that are `missing` from all."""

    families: Mapping[str, str]
    missing: str

    @property
    def lack(self) -> str:
        named = [f"{own if own.isprintable() else '?'} (U+{ord(own):04X})" for own in self.missing[:_NAMED]]
        return f"no font on this computer has {', '.join(named)}{' and more' * (len(self.missing) > _NAMED)}"

    def warn(self, where: str) -> None:
        if not self.missing:
            return
        remark = Remark("missing_glyphs", f"There are boxes in {where}, as {self.lack}. {REMEDY}")
        if (gathered := _gathered.get()) is None:
            warnings.warn(remark, MissingGlyphs, stacklevel=2)
        elif remark not in gathered:
            gathered.append(remark)


@contextmanager
def gathering() -> Iterator[list[Remark]]:
    """Yield a list that takes the warnings of missing glyphs, in place of their being raised."""
    token = _gathered.set(remarks := list[Remark]())
    try:
        yield remarks
    finally:
        _gathered.reset(token)


def own_font() -> str:
    import matplotlib

    return str(Path(matplotlib.get_data_path(), "fonts", "ttf", "DejaVuSans.ttf"))


def fonts_for(text: str) -> Fonts:
    # Spaces, joiners and the selectors of a variant are not drawn.
    drawn = {own for own in set(text) if not own.isascii() and unicodedata.category(own) not in ("Cf", "Zs")}
    drawn -= set(map(chr, range(0xFE00, 0xFE10)))
    return _fallbacks("".join(sorted(own for own in drawn if not _has(own_font(), own))))


@lru_cache(maxsize=64)
def _fallbacks(lacking: str) -> Fonts:
    families = {}
    for path in _system_fonts() if lacking else ():
        font = _opened(path)
        if font and (rest := "".join(own for own in lacking if not font.get_char_index(ord(own)))) != lacking:
            families[path], lacking = font.family_name, rest
        if not lacking:
            break
    return Fonts(families, lacking)


@cache
def _has(path: str, letter: str) -> bool:
    font = _opened(path)
    return bool(font and font.get_char_index(ord(letter)))


@cache
def _system_fonts() -> list[str]:
    """Return the system's font files, plain sans-serif ones first. A font of last resort has only boxes."""
    from matplotlib.font_manager import findSystemFonts

    def rank(path: str) -> tuple[int, bool, str]:
        name = Path(path).stem.casefold()
        unusual = ("bold", "italic", "oblique", "light", "thin", "black", "medium", "mono", "serif", "emoji")
        return sum(word in name for word in unusual), "sans" not in name, path

    return sorted((path for path in findSystemFonts() if "lastresort" not in path.casefold()), key=rank)


def _opened(path: str) -> "FT2Font | None":
    from matplotlib.ft2font import FT2Font

    try:
        font = FT2Font(path)
    except (OSError, RuntimeError):
        return None
    return font if font.scalable else None
