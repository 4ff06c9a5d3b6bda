"""Whatever a reader does not use is known to be harmless, or is named in a warning, or stops the file."""

from collections.abc import Iterable
from typing import NamedTuple

from scopedyn.core.errors import InputError, listed, quoted
from scopedyn.core.origin import Origin
from scopedyn.core.remarks import Remark
from scopedyn.loaders.vocabulary.terms import Vocabulary


class Unused(NamedTuple):
    """A column, setting or option that a reader did not use.

    `label` is how a message names it, by default its name in quotes. `numeric` says that it holds numbers.
    """

    name: str
    label: str = ""
    numeric: bool = True
    line: int | None = None


def accounted(origin: Origin, words: Vocabulary, unused: Iterable[Unused], advice: str = "") -> Origin:
    """Return the origin with all that was not used accounted for, or refuse what could change a number.

    `advice` ends the warning or the refusal: it says how to have such a thing used.
    """
    harmless: dict[str, list[str]] = {}
    unknown = []
    for item in unused:
        label = item.label or quoted(item.name)
        if reason := words.harmless(item.name):
            harmless.setdefault(reason, []).append(label)
        elif not item.numeric:
            harmless.setdefault("text", []).append(label)
        elif effect := words.changes(item.name):
            remedy = advice or "Apply it to the values, or make sure that they hold it, and then remove it."
            raise InputError(f"{label} is not read, but {effect}", remedy, file=origin.name, line=item.line)
        else:
            unknown.append(label)
    if harmless:
        reasons = "; ".join(f"{listed(labels)} ({reason})" for reason, labels in harmless.items())
        origin = origin.noting(f"passed over {reasons}.")
    if unknown:
        holds = "holds numbers, but was" if len(set(unknown)) == 1 else "hold numbers, but were"
        origin = origin.warning(Remark("not_used", f"{listed(unknown)} {holds} not used. {advice}".strip()))
    return origin
