"""An expression's value, exact gradient and dimension."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np

from scopedyn.core.errors import InputError, quoted
from scopedyn.uncertainty.expression import Expression
from scopedyn.uncertainty.operations import OPERATIONS
from scopedyn.uncertainty.units import Dimension

T = TypeVar("T")
_PLAIN: Dimension = frozenset()


def run(
    expression: Expression, given: Callable[[int], T], number: Callable[[float], T], apply: Callable[..., T]
) -> T:
    """Evaluate the expression with any kind of value: `given` makes an input's, and `number` a constant's."""
    stack: list[T] = []
    for step in expression.steps:
        if isinstance(step, str):
            count = OPERATIONS[step].arguments
            stack[-count:] = [apply(step, *stack[-count:])]
        else:
            stack.append(number(step) if isinstance(step, float) else given(step))
    return stack[0]


def value_of(expression: Expression, inputs: Sequence[Any]) -> Any:
    """Return the expression's value for inputs that are numbers or arrays."""
    with np.errstate(all="ignore"):
        return run(
            expression, inputs.__getitem__, np.float64, lambda step, *values: OPERATIONS[step].apply(*values)
        )


def gradient_of(expression: Expression, inputs: Sequence[float]) -> tuple[float, list[float]]:
    """Return the value and its derivative by each input, by one pass forward and one back."""
    values = [np.float64(value) for value in inputs]
    tape: list[tuple[int, tuple[int, ...], tuple[Any, ...]]] = []

    def number(value: float) -> int:
        values.append(np.float64(value))
        return len(values) - 1

    def apply(step: str, *nodes: int) -> int:
        arguments = [values[node] for node in nodes]
        result = OPERATIONS[step].apply(*arguments)
        if not np.isfinite(result):
            shown = " and ".join(f"{argument:g}" for argument in arguments)
            cause = f"the model has no finite value at the estimates, where {quoted(step)} gets {shown}"
            raise InputError(cause, "Check the model and the inputs' values.")
        tape.append((number(result), nodes, OPERATIONS[step].partials(result, *arguments)))
        return tape[-1][0]

    with np.errstate(all="ignore"):
        last = run(expression, int, number, apply)
        slopes = [np.float64(0)] * len(values)
        slopes[last] = np.float64(1)
        for node, arguments, partials in reversed(tape):
            for argument, partial in zip(arguments, partials, strict=True):
                slopes[argument] += slopes[node] * partial
    return float(values[last]), [float(slope) for slope in slopes[: len(inputs)]]


def dimension_of(expression: Expression, inputs: Sequence[Dimension]) -> Dimension:
    """Return the expression's dimension, and refuse one that mixes units."""
    terms: list[_Term] = [(dimension, None) for dimension in inputs]
    with np.errstate(all="ignore"):
        return run(expression, terms.__getitem__, lambda number: (_PLAIN, number), _combined)[0]


# A dimension, and the term's value if no input enters it.
_Term = tuple[Dimension, float | None]


def _combined(step: str, *terms: _Term) -> _Term:
    first, last = terms[0][0], terms[-1][0]
    numbers = [number for _, number in terms]
    if None not in numbers:
        return _PLAIN, float(OPERATIONS[step].apply(*numbers))
    exponent = 0.5 if step == "sqrt" else numbers[-1] if step == "^" else None
    if exponent is not None:
        return _product((first, exponent)), None
    if step in ("*", "/"):
        return _product((first, 1), (last, 1 if step == "*" else -1)), None
    if step in ("+", "-", "negative", "abs", "hypot", "atan2"):
        if first != last:
            raise InputError(
                f"the units do not match: {quoted(step)} in the model joins "
                f"{described(first)} and {described(last)}",
                "Give every input its unit, and make a number that has a unit an input of its own.",
            )
        return (_PLAIN if step == "atan2" else first), None
    if first or last:
        cause = f"{quoted(step)} in the model needs a plain number, and gets {described(first or last)}"
        raise InputError(cause, "Divide by a reference value first.")
    return _PLAIN, None


def _product(*factors: tuple[Dimension, float]) -> Dimension:
    powers: dict[str, float] = {}
    for dimension, exponent in factors:
        for name, power in dimension:
            powers[name] = round(powers.get(name, 0) + power * exponent, 9)
    return frozenset((name, power) for name, power in powers.items() if power)


def described(dimension: Dimension) -> str:
    """Return a dimension in words, such as "[length time^-1]"."""
    words = [
        name.replace("_", " ") + ("" if power == 1 else f"^{power:g}") for name, power in sorted(dimension)
    ]
    return f"[{' '.join(words)}]" if words else "a plain number"
