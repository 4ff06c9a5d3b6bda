"""An oscilloscope's rows in a budget, and the lab's own rows that may count the same thing again."""

import re
from collections.abc import Iterable
from typing import TYPE_CHECKING

from scopedyn.core.errors import choice, quoted
from scopedyn.core.origin import Origin, merged
from scopedyn.core.remarks import Remark
from scopedyn.loaders.budgets.topics import topics_of
from scopedyn.loaders.text import PathLike
from scopedyn.uncertainty.distributions import DIVISORS
from scopedyn.uncertainty.rows import Row

if TYPE_CHECKING:
    from scopedyn.procedures.oscilloscope.contribution import Contribution
    from scopedyn.procedures.oscilloscope.result import Characterisation

# How the scope's rows begin, also where a lab has pasted them into its own table.
_SCOPE = "oscilloscope:"
# By the topic of a lab's row: the kind of row that it needs to overlap with, and the reason.
_HOLDS_ACCURACY = "rests on gain data, which hold its vertical accuracy unless they are normalised"
_OVERLAPS = {
    "sampling": ("sampling", "has a sampling term"),
    "quantisation": ("quantisation", "has a quantisation term"),
    "mismatch": ("", "holds the effect of its input impedance"),
    "bandwidth": ("", "holds its frequency response"),
    "vertical": ("", _HOLDS_ACCURACY),
    "oscilloscope": ("", _HOLDS_ACCURACY),
}


def rows_of(contribution: "Contribution", metric: str) -> tuple[Row, ...]:
    """Return a contribution's rows for one metric."""
    terms = contribution.terms[choice(re.sub("[- ]", "_", metric), contribution.terms, "metric")]
    divisors = [DIVISORS.get(term.distribution, 1.0) for term in terms]
    return tuple(
        Row(term.source, term.standard_percent * divisor, "%", divisor, term.distribution, kind=term.kind)
        for term, divisor in zip(terms, divisors, strict=True)
    )


def scope_rows(
    source: "PathLike | Characterisation", metric: str, method: str
) -> tuple[tuple[Row, ...], Origin]:
    """Return the rows of a scope file, of a result.json of `characterise`, or of such a result."""
    from scopedyn.procedures.oscilloscope.contribution import scope_contribution

    contribution = scope_contribution(source, method=method)
    gap = (
        Remark("incomplete", "The oscilloscope's contribution is incomplete, and so is this budget."),
    ) * contribution.incomplete
    return rows_of(contribution, metric), merged(contribution.origin, Origin(warnings=gap))


def double_counting(rows: Iterable[Row]) -> tuple[Remark, ...]:
    """Return a warning for each row that may repeat a part of an oscilloscope's rows among them."""
    rows = list(rows)
    scopes = [row for row in rows if row.source.casefold().startswith(_SCOPE)]
    # A row that a lab has pasted from the oscilloscope's has lost its kind, and shows it by its topic.
    kinds = {row.kind for row in rows if row.kind} | {
        topic for row in scopes for topic in topics_of(row.source)
    }
    warnings = []
    if len({row.source.casefold() for row in scopes}) < len(scopes):
        text = "The oscilloscope's rows enter more than once. Check that they should."
        warnings.append(Remark("counted_twice", text))
    for source in dict.fromkeys(row.source for row in rows if not row.kind and row not in scopes):
        topics = topics_of(source)
        topic = next((own for own in _OVERLAPS if own in topics and "time_base" not in topics), None)
        needed, reason = _OVERLAPS[topic] if topic else (None, "")
        if needed in kinds or (needed == "" and scopes):
            holder = "the oscilloscope's contribution" if scopes else "the budget"
            warnings.append(Remark("counted_twice", f"{quoted(source)} may count twice: {holder} {reason}."))
    return tuple(warnings)
