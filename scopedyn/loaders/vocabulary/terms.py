"""What headings and settings mean, in any of the vocabulary's languages.

A data file has a table for each term. Its keys are languages, each with a list of phrases, and:

- `symbols`: phrases that belong to no language.
- `patterns`: regular expressions for a whole name, as `folded` gives it.
- `harmless`: why such a column or setting cannot change a number, so that a reader may pass over it.
- `changes`: how it could change one, so that a reader which does not use it refuses the file.

A German word counts inside a compound too, and with its umlauts spelt out.
"""

import re
import tomllib
import unicodedata
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache, lru_cache
from importlib.resources import files
from typing import Any, NamedTuple

LANGUAGES = ("en", "de", "fr", "es", "it", "pl", "zh", "ja", "other", "symbols")
BRACKETED = re.compile(r"[(\[【]([^()\[\]]*)[)\]】]")
# Chinese and Japanese have no spaces, so each of their letters counts as a word.
_EAST_ASIAN = "\u3040-\u30ff\u3400-\u9fff"
_WORD = re.compile(rf"[{_EAST_ASIAN}%°±]|[^\W_{_EAST_ASIAN}]+")
_LONGEST = 2000
_STEM = 5  # A shorter phrase stands inside other words by chance.
_NO_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue", "Ä": "Ae", "Ö": "Oe", "Ü": "Ue"})


@lru_cache(maxsize=256)
def folded(text: str) -> str:
    """Return the words of a text, without case, accents and punctuation.

    >>> folded("Fréquence_MAX +/-")
    'frequence max ±'
    """
    text = text[:_LONGEST].replace("+/-", "±").replace("+-", "±")
    if not text.isascii():
        letters = unicodedata.normalize("NFKD", text.casefold().replace("ł", "l").replace("º", "°"))
        text = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return " ".join(_WORD.findall(text.casefold()))


@dataclass(frozen=True)
class Term:
    """One meaning, with the phrases that have it. `stems` are those that count inside a compound word too."""

    name: str
    phrases: tuple[str, ...]
    stems: tuple[str, ...]
    patterns: tuple[re.Pattern[str], ...]
    harmless: str = ""
    changes: str = ""


class _Reading(NamedTuple):
    """The terms in a text, and its words that are neither theirs nor numbers."""

    terms: tuple[str, ...]
    strange: tuple[str, ...]


class Vocabulary:
    """Terms by name. Where two have the same phrase, a text has both meanings, the earlier one first."""

    def __init__(self, terms: Iterable[Term]) -> None:
        self.terms = {term.name: term for term in terms}
        self._by_phrase: dict[str, list[str]] = {}
        self._by_letters: dict[str, list[str]] = {}
        self._longest_from: dict[str, int] = {}
        for term in self.terms.values():
            for phrase in term.phrases:
                self._by_phrase.setdefault(phrase, []).append(term.name)
                self._by_letters.setdefault(phrase.replace(" ", ""), []).append(term.name)
                first, *rest = phrase.split()
                self._longest_from[first] = max(self._longest_from.get(first, 0), 1 + len(rest))
        self._patterns = [(own, term.name) for term in self.terms.values() for own in term.patterns]
        self._stems = sorted((own for term in self.terms.values() for own in term.stems), key=len)[::-1]
        self._harmless = [term.name for term in self.terms.values() if term.harmless]
        self.finder = cache(self._finder)
        self._read = lru_cache(maxsize=4096)(self._reading)
        self._names = lru_cache(maxsize=4096)(self._whole_names)
        self._inside = lru_cache(maxsize=4096)(self._terms_inside)

    def named(self, text: str, among: Iterable[str] | None = None) -> str | None:
        """Return the term that is a text's whole name, less brackets and spaces: the first, `among` those.

        >>> vocabulary().named("Częstotliwość [MHz]")
        'frequency'
        """
        found = self._names(text[:_LONGEST])
        return next((term for term in among or self.terms if term in found), None) if found else None

    def mentioned(self, text: str) -> tuple[str, ...]:
        """Return the terms anywhere in a text, from left to right. A longer phrase hides those inside it.

        >>> vocabulary().mentioned("周波数の不確かさ"), vocabulary().mentioned("Trägerfrequenz")
        (('frequency', 'uncertainty'), ('frequency',))
        """
        return self._read(text[:_LONGEST]).terms

    def mentions(self, text: str, *terms: str) -> bool:
        """Return whether a text holds any of the terms."""
        found = self.mentioned(text)
        return any(self.terms[term].name in found for term in terms)

    def _finder(self, *terms: str) -> Callable[[str], bool]:
        """Return a quick test of whether a text holds any of the terms, a long one also inside a word."""
        phrases = [own for term in terms for own in self.terms[term].phrases]
        long = "|".join(re.escape(own) for own in phrases if len(own) > _STEM) or "(?!)"
        short = "|".join(re.escape(own) for own in phrases if len(own) <= _STEM) or "(?!)"
        whole = "|".join(own.pattern for term in terms for own in self.terms[term].patterns) or "(?!)"
        anywhere, alone, entire = map(re.compile, (long, f" (?:{short}) ", whole))
        return lambda text: bool(
            anywhere.search(name := folded(text)) or alone.search(f" {name} ") or entire.fullmatch(name)
        )

    def strange(self, text: str) -> tuple[str, ...]:
        """Return the words outside brackets that no phrase accounts for."""
        return self._read(BRACKETED.sub(" ", text[:_LONGEST])).strange

    def harmless(self, text: str) -> str:
        """Return why what bears this name changes no number, or "". Every word of the name must say so."""
        whole = self.named(text, self._harmless)
        found, strange = ((whole,), ()) if whole else self._read(BRACKETED.sub(" ", text[:_LONGEST]))
        reasons = [self.terms[term].harmless for term in found]
        return reasons[-1] if reasons and all(reasons) and not strange else ""

    def changes(self, text: str) -> str:
        """Return how what bears this name could change a number, or "" if that is not known."""
        return next(filter(None, (self.terms[term].changes for term in self.mentioned(text))), "")

    def _whole_names(self, text: str) -> list[str]:
        name = folded(BRACKETED.sub(" ", unicodedata.normalize("NFKC", text)))
        matched = [term for pattern, term in self._patterns if pattern.fullmatch(name)]
        return self._by_letters.get(name.replace(" ", ""), []) + matched

    def _reading(self, text: str) -> _Reading:
        words, at = folded(text).split(), 0
        found: list[str] = []
        strange = []
        while at < len(words):
            for count in range(min(self._longest_from.get(words[at], 0), len(words) - at), 0, -1):
                if terms := self._by_phrase.get(" ".join(words[at : at + count])):
                    found += terms
                    at += count
                    break
            else:
                if not words[at].isdigit():
                    strange.append(words[at])
                    found += self._inside(words[at])
                at += 1
        if whole := self.named(text):
            found.append(whole)
        return _Reading(tuple(dict.fromkeys(found)), tuple(strange))

    def _terms_inside(self, word: str) -> list[str]:
        """Return the terms in a word that is run together, as "Kabeldämpfung" and "InsertionLoss" are."""
        if len(word) >= _STEM and word in self._by_letters:
            return self._by_letters[word]
        found = []
        for stem in self._stems:
            if stem in word:
                found.append((word.index(stem), stem))
                word = word.replace(stem, " " * len(stem))
        return [term for _, stem in sorted(found) for term in self._by_phrase[stem]]


def data(name: str) -> dict[str, Any]:
    """Return the content of one of the vocabulary's data files."""
    return tomllib.loads((files(__package__) / f"{name}.toml").read_text(encoding="utf-8"))


@cache
def vocabulary(*families: str) -> Vocabulary:
    """Return the words of some families of files, such as "budgets", and then the common ones.

    A family's table with the name of a common term adds phrases to it, and overrules its reasons.
    """
    tables: dict[str, list[dict[str, Any]]] = {}
    for family in (*families, "common"):
        for name, table in data(family).items():
            if strange := set(table) - {*LANGUAGES, "patterns", "harmless", "changes"}:
                raise KeyError(f"{family}.toml: [{name}] has the unknown keys {sorted(strange)}")
            tables.setdefault(name, []).append(table)
    return Vocabulary(_term(name, parts) for name, parts in tables.items())


def _term(name: str, parts: list[dict[str, Any]]) -> Term:
    phrases = (folded(phrase) for part in parts for key in LANGUAGES for phrase in part.get(key, ()))
    german = [
        folded(spelt)
        for part in parts
        for own in part.get("de", ())
        for spelt in {own, own.translate(_NO_UMLAUTS)}
    ]
    patterns = (re.compile(pattern) for part in parts for pattern in part.get("patterns", ()))
    reasons = next((part for part in parts if "harmless" in part or "changes" in part), {})
    return Term(
        name,
        tuple(dict.fromkeys(filter(None, (*phrases, *german)))),
        tuple(word for word in german if len(word) >= _STEM),
        tuple(patterns),
        reasons.get("harmless", ""),
        reasons.get("changes", ""),
    )
