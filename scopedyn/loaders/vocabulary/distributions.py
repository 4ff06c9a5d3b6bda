"""The names of distributions, for budgets and tables of parts alike."""

import re

from scopedyn.loaders.vocabulary.terms import vocabulary
from scopedyn.uncertainty.distributions import DIVISORS, NORMAL, STUDENT


def translated(name: str) -> str:
    """Return a distribution's English name, or the name as it is where the vocabulary does not have it."""
    # What stands in brackets must name the same: "rectangular (full width)" is another matter.
    parts = filter(None, re.split(r" ?[()\[\]] ?", name[:200]))
    found = {vocabulary("budget_rows").named(part, (NORMAL, STUDENT, *DIVISORS)) for part in parts}
    return (found.pop() if len(found) == 1 else None) or name
