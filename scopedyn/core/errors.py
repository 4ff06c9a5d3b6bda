"""The one error that bad input raises."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """Input that cannot be used. The message names the place, the cause and the remedy."""

    def __init__(
        self, cause: str, remedy: str = "", *, file: str = "", line: int | None = None, key: str = ""
    ) -> None:
        super().__init__(cause, remedy)
        self.cause, self.remedy = cause, remedy
        self.file, self.line, self.key = file, line, key

    def __str__(self) -> str:
        place = ", ".join(filter(None, [self.file, f"line {self.line}" if self.line else "", self.key]))
        cause = self.cause.removesuffix(".") + "."
        message = f"{place}: {cause}" if place else cause
        return f"{message}\n{self.remedy}" if self.remedy else message


@contextmanager
def located(file: str = "", line: int | None = None, key: str = "") -> Iterator[None]:
    """Give a place to an `InputError` from code that does not know where its input came from."""
    try:
        yield
    except InputError as error:
        if not error.file:
            error.file, error.line, error.key = file, error.line or line, error.key or key
        raise


def suggestion(word: str, known: Iterable[str]) -> str:
    """Return a remedy for a misspelt word: the nearest known one, or else all of them."""
    from difflib import get_close_matches

    by_folded = {name.casefold(): name for name in known}
    nearest = get_close_matches(word.casefold()[:100], by_folded, n=1)
    if nearest:
        return f'Did you mean "{by_folded[nearest[0]]}"?'
    return f"Use one of: {', '.join(list(by_folded.values())[:30])}."


def quoted(text: object) -> str:
    """Return a user's text in quotes, short and printable enough for a message."""
    shown = str(text)
    shown = shown if len(shown) <= 60 else shown[:57] + "..."
    return '"' + "".join(letter if letter.isprintable() else "?" for letter in shown) + '"'


def listed(items: Iterable[str], most: int = 10) -> str:
    """Return the first of the items for a message, each once.

    >>> listed("abacd", 2)
    'a, b and 2 more'
    """
    once = list(dict.fromkeys(items))
    return ", ".join(once[:most]) + (f" and {len(once) - most} more" if len(once) > most else "")


def choice(word: str, known: Iterable[str], what: str) -> str:
    """Return the known word that `word` spells in any letter case, or refuse it."""
    by_folded = {name.casefold(): name for name in known}
    folded = str(word).strip().casefold()
    if folded not in by_folded:
        raise InputError(f"{quoted(word)} is not a known {what}", suggestion(folded, by_folded.values()))
    return by_folded[folded]
