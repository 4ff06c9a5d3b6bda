"""What a lab's row is about, by its name, in any of the vocabulary's languages."""

import re
from functools import cache, lru_cache

from scopedyn.loaders.vocabulary import folded, vocabulary

TOPICS = (
    "time_base",
    "sampling",
    "quantisation",
    "mismatch",
    "bandwidth",
    "vertical",
    "transfer_impedance",
    "repeatability",
    "reproducibility",
    "oscilloscope",
)
_STEM = 6  # A shorter phrase, such as "bit", counts only as a word of its own.


@lru_cache(maxsize=1024)
def topics_of(name: str) -> tuple[str, ...]:
    """Return the `TOPICS` that a row's name mentions, the most telling first.

    "vertical" is an oscilloscope's vertical accuracy, and "oscilloscope" the instrument itself. The
    resolution or linearity of a time base has only the topic "time_base".

    >>> topics_of("Oszilloskop, Vertikalgenauigkeit"), topics_of("Horizontal resolution")
    (('vertical', 'oscilloscope'), ('time_base',))
    """
    words = folded(name)
    found = [topic for topic, pattern in _patterns().items() if pattern.search(words)]
    return tuple(
        topic for topic in found if "time_base" not in found or topic not in ("quantisation", "vertical")
    )


@cache
def _patterns() -> dict[str, re.Pattern[str]]:
    terms = vocabulary("budget_rows").terms
    found = {}
    for topic in TOPICS:
        phrases = [(re.escape(phrase), len(phrase)) for phrase in terms[topic].phrases]
        own = [text if size >= _STEM else rf"{text}(?<!\S{text})(?!\S)" for text, size in phrases]
        found[topic] = re.compile(
            "|".join([*own, *(f"^(?:{whole.pattern})$" for whole in terms[topic].patterns)])
        )
    return found
