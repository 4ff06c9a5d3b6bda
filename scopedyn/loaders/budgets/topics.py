"""What a lab's row is about, by its name, in any of the vocabulary's languages."""

from functools import lru_cache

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
    spaced, terms = f" {words} ", vocabulary("budget_rows").terms
    found = [
        topic
        for topic in TOPICS
        if any((own if len(own) >= _STEM else f" {own} ") in spaced for own in terms[topic].phrases)
        or any(pattern.fullmatch(words) for pattern in terms[topic].patterns)
    ]
    return tuple(
        topic for topic in found if "time_base" not in found or topic not in ("quantisation", "vertical")
    )
