"""What a model may do, each with its partial derivatives."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Operation:
    """`partials` takes the result and then the arguments, and returns a derivative for each argument."""

    apply: Callable[..., Any]
    partials: Callable[..., tuple[Any, ...]]
    arguments: int = 1


OPERATORS = {
    "+": Operation(np.add, lambda y, a, b: (1, 1), 2),
    "-": Operation(np.subtract, lambda y, a, b: (1, -1), 2),
    "*": Operation(np.multiply, lambda y, a, b: (b, a), 2),
    "/": Operation(np.divide, lambda y, a, b: (1 / b, -y / b), 2),
    "^": Operation(np.power, lambda y, a, b: (b * a ** (b - 1) if b else 0, y * np.log(a) if y else 0), 2),
    "negative": Operation(np.negative, lambda y, x: (-1,)),
}
FUNCTIONS = {
    "sqrt": Operation(np.sqrt, lambda y, x: (0.5 / y,)),
    "abs": Operation(np.abs, lambda y, x: (np.sign(x),)),
    "exp": Operation(np.exp, lambda y, x: (y,)),
    "ln": Operation(np.log, lambda y, x: (1 / x,)),
    "log10": Operation(np.log10, lambda y, x: (1 / (x * math.log(10)),)),
    "sin": Operation(np.sin, lambda y, x: (np.cos(x),)),
    "cos": Operation(np.cos, lambda y, x: (-np.sin(x),)),
    "tan": Operation(np.tan, lambda y, x: (1 + y * y,)),
    "asin": Operation(np.arcsin, lambda y, x: (1 / np.sqrt(1 - x * x),)),
    "acos": Operation(np.arccos, lambda y, x: (-1 / np.sqrt(1 - x * x),)),
    "atan": Operation(np.arctan, lambda y, x: (1 / (1 + x * x),)),
    "sinh": Operation(np.sinh, lambda y, x: (np.cosh(x),)),
    "cosh": Operation(np.cosh, lambda y, x: (np.sinh(x),)),
    "tanh": Operation(np.tanh, lambda y, x: (1 - y * y,)),
    "atan2": Operation(np.arctan2, lambda y, a, b: (b / (a * a + b * b), -a / (a * a + b * b)), 2),
    "hypot": Operation(np.hypot, lambda y, a, b: (a / y, b / y), 2),
}
OPERATIONS = OPERATORS | FUNCTIONS
