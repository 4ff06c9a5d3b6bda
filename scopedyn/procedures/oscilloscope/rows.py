"""An oscilloscope's rows in a budget, and the lab's own rows that may count the same thing again."""

import re
from collections import Counter
from collections.abc import Iterable
from typing import TYPE_CHECKING

from scopedyn.core.errors import choice, quoted
from scopedyn.core.origin import Origin, merged
from scopedyn.core.remarks import Remark
from scopedyn.loaders.text import PathLike
from scopedyn.uncertainty.distributions import DIVISORS
from scopedyn.uncertainty.rows import Row

if TYPE_CHECKING:
    from scopedyn.procedures.oscilloscope.contribution import Contribution
    from scopedyn.procedures.oscilloscope.result import Characterisation

# How the scope's rows begin, also where a lab has pasted them into its own table.
_SCOPE = "oscilloscope:"
_TIME_BASE = re.compile(r"horizontal|time ?base|jitter")
# What a lab's row may be called, the scope's row that it needs to overlap with, and the reason.
_OVERLAPS = (
    (
        r"sampl(e|ing)|(10|90) ?%|\bt_?(10|90)\b|time reading|reading at \d+ ?ns",
        "sampling",
        "has a sampling term",
    ),
    (r"quanti[sz]|resolution|\bbits?\b|\badc\b", "quantisation", "has a quantisation term"),
    (r"mismatch|vswr|input impedance", "", "holds the effect of its input impedance"),
    (r"bandwidth|flatness|frequency response", "", "holds its frequency response"),
    (
        r"vertical|linearity|gain (error|accuracy)|scope\b",
        "",
        "rests on gain data, which hold its vertical accuracy unless they are normalised",
    ),
)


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
    sources = [row.source for row in rows]
    own = Counter(source.casefold() for source in sources if source.casefold().startswith(_SCOPE))
    warnings = [
        Remark("counted_twice", "The oscilloscope's rows enter more than once. Check that they should.")
    ] * any(count > 1 for count in own.values())
    for source in dict.fromkeys(sources if own else ()):
        name = source.casefold()
        if name in own or _TIME_BASE.search(name):
            continue
        for pattern, needed, reason in _OVERLAPS:
            if re.search(pattern, name):
                if any(needed in row for row in own):
                    warnings.append(
                        Remark(
                            "counted_twice",
                            f"{quoted(source)} may count twice: the oscilloscope's contribution {reason}.",
                        )
                    )
                break
    return tuple(warnings)
