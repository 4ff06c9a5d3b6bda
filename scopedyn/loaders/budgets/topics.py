"""What a lab's row is about, by its name, in any of the vocabulary's languages."""

from functools import lru_cache

from scopedyn.loaders.vocabulary import vocabulary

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


@lru_cache(maxsize=1024)
def topics_of(name: str) -> tuple[str, ...]:
    """Return the `TOPICS` that a row's name mentions, the most telling first.

    "vertical" is an oscilloscope's vertical accuracy, and "oscilloscope" the instrument itself. The
    resolution or linearity of a time base has only the topic "time_base".

    >>> topics_of("Oszilloskop, Vertikalgenauigkeit"), topics_of("Horizontal resolution")
    (('vertical', 'oscilloscope'), ('time_base',))
    """
    found = [topic for topic in TOPICS if vocabulary("budget_rows").finder(topic)(name)]
    return tuple(
        topic for topic in found if "time_base" not in found or topic not in ("quantisation", "vertical")
    )
