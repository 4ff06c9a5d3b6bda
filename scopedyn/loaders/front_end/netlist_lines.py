"""The statements of a SPICE netlist, and its elements one at a time. Nothing in it is ever run."""

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

from scopedyn.circuits.circuit import GROUND, PASSIVE, Element
from scopedyn.core.errors import InputError, quoted
from scopedyn.core.remarks import Remark
from scopedyn.loaders.vocabulary import vocabulary

_POWERS = {
    "t": 12, "g": 9, "meg": 6, "k": 3, "": 0, "r": 0, "m": -3, "u": -6, "μ": -6, "n": -9, "p": -12, "f": -15,
}  # fmt: skip
# SPICE takes the first letter of "farad" for femto, unless another suffix comes before it.
_UNIT = "(?:ohms?|ω|(?<=f)arads?|(?<=[a-zμ])farads?|f|henry|h|hz|s|v/v|v|a/a)?"
_NUMBER = re.compile(
    rf"([+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+))(?:e([+-]?[0-9]{{1,3}}))?(meg|[tgkrmuμnpf]|){_UNIT}"
)
_LETTER_AS_POINT = re.compile(rf"([0-9]+)(meg|[gkrmuμnp])([0-9]+){_UNIT}")
_FORMS = {
    "R": "R1 node node ohms", "L": "L1 node node henries", "C": "C1 node node farads",
    "E": "E1 out+ out- in+ in- gain", "G": "G1 out+ out- in+ in- siemens",
    "F": "F1 out+ out- Vsense gain", "H": "H1 out+ out- Vsense ohms", "V": "Vsense node node 0",
}  # fmt: skip


class Statement(NamedTuple):
    """A parameter is one word, as in tol=1 or mfg="A maker"."""

    line: int
    words: list[str]

    @property
    def fields(self) -> list[str]:
        """The words after the first, less the parameters."""
        return [word for word in self.words[1:] if "=" not in word]

    @property
    def parameters(self) -> list[tuple[str, str]]:
        """Each parameter's name and value."""
        pairs = (word.partition("=") for word in self.words[1:])
        return [(name, value) for name, equals, value in pairs if equals]


def statements(text: str) -> Iterator[Statement]:
    """Yield the statements without comments, each with its continuation lines."""
    held: Statement | None = None
    for number, line in enumerate(text.split("\n"), 1):
        code = re.split(r";|//|(?:^|(?<=\s))\$(?=\s|$)", line, maxsplit=1)[0].strip()
        if not code or code[0] in "*#":
            continue
        if held and code[0] == "+":
            held.words.extend(_words(code[1:]))
            continue
        if held:
            yield held
        held = Statement(number, _words(code))
    if held:
        yield held


def _words(code: str) -> list[str]:
    joined = "=".join(part.strip() for part in code.split("="))
    return re.findall(r'[^\s"]++"[^"]*+"|\S+', joined)


def spice_number(word: str) -> float:
    """Return a number with SPICE's suffix, where M is milli in either case.

    >>> spice_number("4.7Meg"), spice_number("100nF"), spice_number("4k7")
    (4700000.0, 1e-07, 4700.0)
    """
    text = word[:50].casefold()
    if coded := _LETTER_AS_POINT.fullmatch(text):
        text = f"{coded[1]}.{coded[3]}{coded[2]}"
    found = _NUMBER.fullmatch(text) if len(word) <= 50 else None
    value = float(f"{found[1]}e{int(found[2] or 0) + _POWERS[found[3]]}") if found else math.nan
    if not (value == 0 or 1e-30 <= abs(value) <= 1e30):
        remedy = "Write a number with a decimal point, and a suffix if you like, such as 4.7k, 22p or 1Meg."
        raise InputError(f"{quoted(word)} is not a usable value", remedy)
    return value


def node_named(word: str) -> str:
    return GROUND if word.casefold() == "gnd" else word.casefold()


def element_of(statement: Statement) -> Element:
    """Return the element that a statement describes."""
    name, words = statement.words[0], statement.fields
    kind = name[0].upper()
    if kind not in _FORMS:
        remedy = "Use R, L, C, the controlled sources E, F, G and H, and subcircuits (X)."
        raise InputError(f"{quoted(name)} is not a supported element", remedy)
    series = _in_series(statement, kind)
    if kind == "V":
        return _sensor(name, words, statement.line)
    if len(words) != len(_FORMS[kind].split()) - 1:
        remedy = f"Write it as: {_FORMS[kind]}. Tolerances, ESR and ESL go in the parts table."
        raise InputError(f"{quoted(name)} has {len(words)} fields after its name", remedy)
    nodes, value = tuple(map(node_named, words[: 4 if kind in "EG" else 2])), spice_number(words[-1])
    if kind in PASSIVE and value <= 0:
        raise InputError(
            f"the value of {quoted(name)} is not above zero", "Correct it. For a link, use one node."
        )
    return Element(name, kind, nodes, value, statement.line, words[2] if kind in "FH" else "", "", *series)


def _in_series(statement: Statement, kind: str) -> tuple[float, float]:
    """Return an element's ESR and ESL, and refuse any other parameter that is not known to be harmless."""
    words, found = vocabulary("netlists"), {"esr": 0.0, "esl": 0.0}
    for name, value in statement.parameters:
        term = words.named(name, ("esr", "esl", "parallel", "rating", "initial"))
        if term in found and kind in PASSIVE and spice_number(value) >= 0:
            found[term] = spice_number(value)
        # LTspice writes 0 for a parasitic part that is absent.
        elif term not in ("rating", "initial") and (not term or spice_number(value)):
            cause = f"the parameter {quoted(name)} of {statement.words[0]} is not read, and may change it"
            raise InputError(
                cause, "Remove it, and put its effect into a value, an element or the parts table."
            )
    return found["esr"], found["esl"]


def _sensor(name: str, words: list[str], line: int) -> Element:
    # AC with no size after it is a source of 1 V.
    if len(words) < 2 or not all(
        re.fullmatch(r"(?:ac )?0\.?0*v?|dc", word)
        for word in re.findall(r"ac \S+|\S+", " ".join(words[2:]).casefold())
    ):
        raise InputError(
            f"{quoted(name)} is a source of its own",
            "Remove it and the 50 ohm terminations: the ports supply them. Only 0 V sensors may stay.",
        )
    return Element(name, "V", tuple(map(node_named, words[:2])), 0.0, line)


def doubts_about(statement: Statement) -> Iterator[Remark]:
    """Yield a warning for each value that SPICE reads otherwise than people often mean."""
    kind = statement.words[0][0].upper()
    for word in statement.fields[2:]:
        if kind in "R." and re.fullmatch(r"[\d.]+M(?![eE])\w*", word):
            unit = "ohms" if kind == "R" else "hertz"
            text = f"in SPICE, {word} is in milli{unit}. For millions, write Meg."
        elif kind == "C" and re.fullmatch(r"[\d.eE+-]+(F|(?i:farads?))", word):
            text = f"in SPICE, {word} is in femtofarads."
        else:
            continue
        yield Remark("spice_suffix", f"line {statement.line}: {text}")
