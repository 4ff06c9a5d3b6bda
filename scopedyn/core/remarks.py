"""Warnings and assumptions: sentences for people that carry a code for programs."""

from collections.abc import Iterable

# The code of a note on how a file was read. Reports list these after the assumptions of the model.
READING = "reading"


class Remark(str):
    """A sentence with a stable `code`, such as "gain_stops_early". Its wording may change; its code does not.

    >>> Remark("clipped", "its top is cut flat.").headed("shot1.csv").code
    'clipped'
    """

    __slots__ = ("code",)
    code: str

    def __new__(cls, code: str, text: str) -> "Remark":
        remark = super().__new__(cls, text)
        remark.code = code
        return remark

    def __getnewargs__(self) -> tuple[str, str]:  # type: ignore[override]
        return self.code, str(self)

    def headed(self, head: str) -> "Remark":
        """Return the remark under the name of what it concerns or, with no name, as a sentence of its own."""
        return Remark(self.code, f"{head}: {self}" if head else self[0].upper() + self[1:])


def on_reading(text: str) -> Remark:
    """Return a note on how a file was read, unless it has a code of its own."""
    return text if isinstance(text, Remark) else Remark(READING, text)


def weightiest_first(assumptions: Iterable[Remark]) -> tuple[Remark, ...]:
    """Return assumptions once each: those that can change a result, and then the notes on reading."""
    once = dict.fromkeys(assumptions)
    return tuple(sorted(once, key=lambda remark: remark.code == READING))
