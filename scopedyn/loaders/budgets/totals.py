"""The rows in which a lab's table adds itself up, and which must not count as sources."""

import math
import re
from collections.abc import Iterator, Sequence

from scopedyn.core.errors import quoted
from scopedyn.core.remarks import Remark
from scopedyn.loaders.vocabulary import folded, vocabulary
from scopedyn.uncertainty.rows import Row

# A total that is rounded to two digits, or to three and more, is off by up to these shares.
ROUNDING, EXACTLY = 0.05, 0.004
_TELLING = {"result", "total", "total_of"}
_WORDS = _TELLING | {"beside_total", "uncertainty", "coverage_factor"}
_NO_DIGITS = str.maketrans("0123456789²", " " * 11)
_NO_WORDS = re.compile(r"\(.*\)|\[.*\]|[²\d]")


def speaks_of_total(name: str) -> bool:
    """Return whether a name is worth the closer look of `is_total` and `may_be_total`."""
    return vocabulary("budget_rows").finder(*_TELLING, "coverage_factor", "outcome")(
        name.translate(_NO_DIGITS)
    )


def is_total(name: str, cells: int) -> bool:
    """Return whether a name has none but the words of a total. `cells` counts those filled in its row."""
    words, name = vocabulary("budget_rows"), _NO_WORDS.sub(" ", name[:200])
    if cells > 3 and set(folded(name).split()) <= {"u", "k", "a", "b", "c", "v"}:
        return False  # A full row named U or k_a is an input's.
    found = set(words.mentioned(name)) - {"normal", "t", "u-shaped", "outcome"}
    return found <= _WORDS and bool(found & (_TELLING | {"coverage_factor"})) and bool(words.harmless(name))


def may_be_total(name: str) -> bool:
    """Return whether a name such as "Total for the rise time" could be a total's or a source's."""
    return is_result(name) or vocabulary("budget_rows").mentions(name, "total_of")


def is_result(name: str) -> bool:
    """Return whether a name speaks of a combined or expanded uncertainty."""
    words = vocabulary("budget_rows")
    return words.mentions(name, "result") or bool(words.named(name, ["outcome"]))


def is_sum(total: Row, rows: Sequence[Row], slack: float) -> bool:
    """Return whether a row equals others combined, within a share of itself."""
    own, *parts = (row.standard * (row.sensitivity.value if row.sensitivity else 1) for row in (total, *rows))
    return abs(math.hypot(*parts) - abs(own)) < slack * abs(own)


def hidden_totals(rows: Sequence[Row]) -> Iterator[Remark]:
    """Warn of each of the last two rows that counts as a source, but has the size or the name of a total."""
    for i in range(max(len(rows) - 2, 2), len(rows)):
        name = quoted(rows[i].source)
        if is_sum(rows[i], rows[:i], EXACTLY):
            said = f"{name} equals the rows above it combined. If it is their total, remove it."
            yield Remark("total_may_count", said)
        elif is_result(rows[i].source) and rows[i].standard > max(row.standard for row in rows[:i]):
            yield Remark(
                "total_may_count", f"{name} counts as a source. If it is the table's total, remove it."
            )
