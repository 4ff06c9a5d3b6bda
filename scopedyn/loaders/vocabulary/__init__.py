"""The one vocabulary of quantities and units, and the rule that nothing in a file goes unaccounted for.

The words are data: `common.toml` serves every reader, and each family of files adds a file of its own.
"""

from scopedyn.loaders.vocabulary.account import Unused, accounted
from scopedyn.loaders.vocabulary.coverage import stated_k, without_k
from scopedyn.loaders.vocabulary.terms import BRACKETED, Term, Vocabulary, folded, vocabulary
from scopedyn.loaders.vocabulary.units import Unit, factor_in, unit_of

__all__ = [
    "BRACKETED",
    "Term",
    "Unit",
    "Unused",
    "Vocabulary",
    "accounted",
    "factor_in",
    "folded",
    "stated_k",
    "unit_of",
    "vocabulary",
    "without_k",
]
