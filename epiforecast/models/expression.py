"""Arithmetic that users write, such as "1/14" or "1.6 + 1.4 * exp(-t/50)".

It is never run as code.
"""

import ast
import re
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from epiforecast.errors import InputError, did_you_mean

_FUNCTIONS: dict[str, np.ufunc] = {
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "sin": np.sin,
    "cos": np.cos,
    "min": np.minimum,
    "max": np.maximum,
}
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
}
_CONSTANTS = {"pi": np.pi}
_MAX_LENGTH = 300
_LAMBDA, _LAMBDA_ALIAS = re.compile(r"\blambda\b"), "_lambda"
BUILT_IN_NAMES = frozenset({*_FUNCTIONS, *_CONSTANTS})


def names_in(text: str) -> tuple[str, ...]:
    """The variables of an expression, in order of appearance. Only arithmetic is accepted."""
    return tuple(dict.fromkeys(_variables(_parse(text), text)))


def evaluate(text: str, variables: Mapping[str, Any]) -> Any:
    """The value of an expression that `names_in` accepts. Division by zero gives inf or NaN."""
    with np.errstate(all="ignore"):
        return _value(_parse(text), {**_CONSTANTS, **variables})


def number(text: str) -> float:
    """The value of an expression without variables."""
    if not names_in(text) and np.isfinite(value := evaluate(text, {})):
        return float(value)
    raise InputError(f"{text!r} is not a number. Write one such as 0.4, 1/14 or 5e7.")


@lru_cache(maxsize=256)
def _parse(text: str) -> ast.expr:
    if len(text) > _MAX_LENGTH or "#" in text:
        raise _not_arithmetic(text)
    try:
        # "lambda" is a common name for a rate, but it is a keyword in Python.
        return ast.parse(
            _LAMBDA.sub(_LAMBDA_ALIAS, text.strip().replace("^", "**")), mode="eval"
        ).body
    except (SyntaxError, ValueError):
        raise _not_arithmetic(text) from None


def _variables(node: ast.expr, text: str) -> list[str]:
    match node:
        case ast.Constant(value) if type(value) in (int, float):
            return []
        case ast.Name(name) if name not in _FUNCTIONS:
            return [] if name in _CONSTANTS else [_unaliased(name)]
        case ast.UnaryOp(operator, operand) if type(operator) in _OPERATORS:
            parts = [operand]
        case ast.BinOp(left, operator, right) if type(operator) in _OPERATORS:
            parts = [left, right]
        case ast.Call(ast.Name(name), parts, []):
            if name not in _FUNCTIONS or len(parts) != _FUNCTIONS[name].nin:
                raise _not_arithmetic(
                    text, "" if name in _FUNCTIONS else did_you_mean(name, _FUNCTIONS)
                )
        case _:
            raise _not_arithmetic(text)
    return [name for part in parts for name in _variables(part, text)]


def _value(node: Any, variables: Mapping[str, Any]) -> Any:
    match node:
        case ast.Constant():
            return float(str(node.value))
        case ast.Name(name):
            return variables[_unaliased(name)]
        case ast.UnaryOp(operator, operand):
            return _OPERATORS[type(operator)](_value(operand, variables))
        case ast.BinOp(left, operator, right):
            return _OPERATORS[type(operator)](_value(left, variables), _value(right, variables))
    return _FUNCTIONS[node.func.id](*(_value(part, variables) for part in node.args))


def _unaliased(name: str) -> str:
    return "lambda" if name == _LAMBDA_ALIAS else name


def _not_arithmetic(text: str, hint: str = "") -> InputError:
    return InputError(
        f"{text[:80]!r} is not arithmetic.{hint} Use numbers (with a decimal point and no commas), "
        "names, + - * / ^, brackets, exp, log, sqrt, sin, cos, min(a, b) and max(a, b)."
    )
