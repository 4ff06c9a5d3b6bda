"""Arithmetic with named functions, parsed into steps for a stack. No text is ever run as Python."""

import math
import re
from collections.abc import Collection
from dataclasses import dataclass

from scopedyn.core import caps
from scopedyn.core.errors import InputError, quoted, suggestion
from scopedyn.uncertainty.operations import FUNCTIONS

MODEL_CHARACTERS = 100_000
MODEL_DEPTH = 50

_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)|(?P<name>[^\W\d]\w*)|\*\*|\S"
)
_TYPOGRAPHIC = {"−": "-", "–": "-", "×": "*", "·": "*", "÷": "/", "**": "^"}
_ALLOWED = "A model holds numbers, input names, + - * / ^, brackets, and functions such as sqrt(x)."
# A float is a number, an int is the index of an input, and a str is an operation.
Step = float | int | str


@dataclass(frozen=True)
class Expression:
    """`steps` are in postfix order. `names` are the inputs in use, in the order of their indices."""

    text: str
    steps: tuple[Step, ...]
    names: tuple[str, ...]


def parse(text: str, known: Collection[str]) -> Expression:
    """Parse an expression in the `known` names.

    >>> parse("-x^2", ["x"]).steps
    (0, 2.0, '^', 'negative')
    """
    caps.at_most(len(text), MODEL_CHARACTERS, "characters of model", "Split it into several budgets.")
    parser = _Parser(text, known)
    parser.sum(0)
    parser.expect("")
    return Expression(" ".join(text.split()), tuple(parser.steps), tuple(parser.names))


class _Parser:
    """Recursive descent, with one method for each level of precedence."""

    def __init__(self, text: str, known: Collection[str]) -> None:
        self.known = known
        self.tokens = _TOKEN.finditer(text)
        self.steps: list[Step] = []
        self.names: dict[str, int] = {}
        self.word, self.kind, self.position = "", "", 0
        self.advance()

    def advance(self) -> str:
        word, token = self.word, next(self.tokens, None)
        self.word = _TYPOGRAPHIC.get(token[0], token[0]) if token else ""
        self.kind, self.position = (token.lastgroup or "", token.start()) if token else ("", 0)
        return word

    def expect(self, word: str) -> None:
        if self.word != word:
            raise self.unexpected()
        self.advance()

    def unexpected(self) -> InputError:
        if not self.word:
            return InputError("the model ends too early", "Check its brackets and its last operator.")
        return InputError(
            f"{quoted(self.word)} cannot stand at character {self.position + 1} of the model", _ALLOWED
        )

    def sum(self, depth: int) -> None:
        self.product(depth)
        while self.word in ("+", "-"):
            operator = self.advance()
            self.product(depth)
            self.steps.append(operator)

    def product(self, depth: int) -> None:
        self.signed(depth)
        while self.word in ("*", "/"):
            operator = self.advance()
            self.signed(depth)
            self.steps.append(operator)

    def signed(self, depth: int) -> None:
        caps.at_most(depth, MODEL_DEPTH, "levels of nesting in the model", "Split it into several budgets.")
        if self.word in ("+", "-"):
            sign = self.advance()
            self.signed(depth + 1)
            self.steps += ["negative"] if sign == "-" else []
            return
        self.atom(depth)
        if self.word == "^":
            self.advance()
            self.signed(depth + 1)
            self.steps.append("^")

    def atom(self, depth: int) -> None:
        if self.kind == "number":
            self.steps.append(float(self.advance()))
        elif self.kind == "name":
            name = self.advance()
            if self.word == "(":
                self.call(name, depth)
            else:
                self.steps.append(self.input(name))
        else:
            self.expect("(")
            self.sum(depth + 1)
            self.expect(")")

    def input(self, name: str) -> Step:
        if name in self.known:
            return self.names.setdefault(name, len(self.names))
        if name in ("pi", "π"):
            return math.pi
        raise InputError(f"{quoted(name)} in the model is not an input", suggestion(name, self.known))

    def call(self, name: str, depth: int) -> None:
        function = name.casefold()
        if function == "log":
            # Spreadsheets take it to base 10, and most programming languages to base e.
            raise InputError('"log" could be to base 10 or to base e', "Write log10 or ln.")
        if function not in FUNCTIONS:
            raise InputError(f"{quoted(name)} is not a known function", suggestion(name, FUNCTIONS))
        for opening in "(,"[: FUNCTIONS[function].arguments]:
            self.expect(opening)
            self.sum(depth + 1)
        self.expect(")")
        self.steps.append(function)
