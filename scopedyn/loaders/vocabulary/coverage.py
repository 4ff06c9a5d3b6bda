"""A coverage factor as it stands in a heading, a cell or an option: "k = 2", "(k=2)", "U_k2"."""

import re

from scopedyn.loaders.tables.notation import narrow

_K = re.compile(
    r"(?<![a-zA-Z\d])k[ _]*[=:≈]?[ _]*(\d++(?:[.,]\d++)?+)(?!\s*[a-zA-Z]?Hz)",
    re.IGNORECASE,
)
_LEAST, _MOST = 0.5, 20


def stated_k(text: str) -> float | None:
    """Return the coverage factor that a text states, or None. Only 0.5 to 20 can be one.

    >>> stated_k("U (dB), k = 2,1")
    2.1
    """
    found = _K.search(narrow(text[:2000]))
    k = float(found[1].replace(",", ".")) if found else None
    return k if k and _LEAST <= k <= _MOST else None


def without_k(text: str) -> tuple[str, float | None]:
    """Return a text less its coverage factor, and the factor. A k that cannot be one stays, to be refused.

    >>> without_k("0.2 dB (k = 2)"), without_k("U (ps, k=2)")
    (('0.2 dB', 2.0), ('U (ps)', 2.0))
    """
    k = stated_k(text)
    if k is None:
        return text, None
    before, _, after = _K.split(narrow(text[:2000]), maxsplit=1)
    before, after = before.rstrip(" ,;@_"), after.lstrip(" ,;_")
    if before[-1:] + after[:1] in ("()", "[]"):
        before, after = before[:-1].rstrip(" ,;@"), after[1:].lstrip(" ,;")
    touching = before.endswith(("(", "[")) or after.startswith((")", "]"))
    return f"{before}{'' if touching else ' '}{after}".strip(), k
