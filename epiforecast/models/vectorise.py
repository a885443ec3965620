"""Compiles a formula of `equations` for one model, over a batch of independent runs (lanes).

Each transition table is a separate Numba type, so its rows are known at compile time. The formula
is run once on symbols, which write a line of Python for each operation. Numba compiles those lines
as one loop over the lanes, and the compiler turns that loop into vector instructions. Operations
are never fused or reordered, so a lane's result does not depend on its place in the batch.

The generated source holds only numbers and the names in this file. A table has only indices, so no
text from a user's model can enter the source.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from hashlib import sha256
from inspect import signature
from typing import Any

import numpy as np
from numba import types
from numba.extending import NativeValue, models, overload, register_model, typeof_impl, unbox

from epiforecast.models.equations import TransitionTable

_PRECISIONS = {types.float64: np.float64, types.float32: np.float32}


def vectorise(formula: Callable[..., Any], updates: Sequence[str]) -> Any:
    """Makes `f(table, arguments)` for use in kernels. It computes `formula(table, *arguments)`.

    The formula returns the new rows of each argument that is named in `updates`. The arguments are
    floats and arrays. The arrays must be C-contiguous, and all float64 or all float32. They are all
    shaped (rows, lanes), or all (rows,) for a single run.

    Do not pass an updated array twice. The result is correct, but the loop is not vectorised.
    """
    names = list(signature(formula).parameters)[1:]
    updated = [names.index(name) for name in updates]

    def in_kernel(table: TransitionTable, arguments: tuple[Any, ...]) -> None:
        raise TypeError("A vectorised formula can only be called from a compiled kernel.")

    @overload(in_kernel, strict=False, jit_options={"forceinline": True})
    def implementation(table, arguments):  # type: ignore[no-untyped-def]  # must match the source
        first = arguments[updated[0]]
        if not all(_is_supported(kind, first) for kind in arguments):
            return None
        is_array = [isinstance(kind, types.Array) for kind in arguments]
        body = _body(formula, table.table, is_array, updated, has_lanes=first.ndim == 2)
        return _function(body, _PRECISIONS[first.dtype])

    return in_kernel


def _is_supported(kind: Any, first: Any) -> bool:
    if isinstance(kind, types.Array):
        return (kind.dtype, kind.ndim, kind.layout) == (first.dtype, first.ndim, "C")
    return kind == types.float64 and first.dtype in _PRECISIONS


def _body(
    formula: Callable[..., Any],
    table: TransitionTable,
    is_array: Sequence[bool],
    updated: Sequence[int],
    has_lanes: bool,
) -> list[str]:
    """The lines of the function. Every value of a lane is read before any is written."""
    names = [f"a{number}" for number in range(len(is_array))]
    lines = _Lines(", lane" if has_lanes else "")
    symbols = [
        _Array(lines, name) if array else lines.assign(f"precision({name})")
        for name, array in zip(names, is_array, strict=True)
    ]
    results = formula(table, *symbols)
    statements = [f"{symbol.name} = {expression}" for expression, symbol in lines.symbols.items()]
    for number, rows in zip(updated, results, strict=True):
        for row, value in enumerate(rows):
            statements.append(f"{lines.element(names[number], row)} = {_text(value)}")
    if has_lanes:
        loop = f"for lane in range({names[updated[0]]}.shape[1]):"
        statements = [loop, *(f"    {statement}" for statement in statements)]
    return [f"{', '.join(names)}, = arguments", *statements]


def _function(body: Sequence[str], precision: type) -> Callable[..., None]:
    # Cached machine code is linked by name, so different formulas must have different names.
    name = f"formula_{sha256(repr(body).encode()).hexdigest()[:16]}"
    namespace: dict[str, Any] = {"__name__": __name__, "precision": precision}
    exec("\n    ".join([f"def {name}(table, arguments):", *body]), namespace)
    return namespace[name]


class _Lines:
    """The assignments so far. An expression that appears again is computed only once."""

    def __init__(self, lane_index: str) -> None:
        self.symbols: dict[str, _Symbol] = {}
        self._lane_index = lane_index

    def assign(self, expression: str) -> "_Symbol":
        return self.symbols.setdefault(expression, _Symbol(self, f"v{len(self.symbols)}"))

    def element(self, array: str, row: int) -> str:
        return f"{array}[{row:d}{self._lane_index}]"


@dataclass(frozen=True)
class _Array:
    lines: _Lines
    name: str

    def __getitem__(self, row: int) -> "_Symbol":
        return self.lines.assign(self.lines.element(self.name, row))


@dataclass(frozen=True)
class _Symbol:
    """One value of a lane. The compiler may not drop `0.0 + x`, so it is dropped here."""

    lines: _Lines
    name: str

    def __add__(self, other: "_Symbol | float") -> "_Symbol":
        return self if other == 0 else self.lines.assign(f"{self.name} + {_text(other)}")

    def __mul__(self, other: "_Symbol | float") -> "_Symbol":
        return self if other == 1 else self.lines.assign(f"{self.name} * {_text(other)}")

    def __sub__(self, other: "_Symbol | float") -> "_Symbol":
        return self.lines.assign(f"{self.name} - {_text(other)}")

    def __rsub__(self, other: float) -> "_Symbol":
        return self.lines.assign(f"{'' if other == 0 else _text(other)} - {self.name}")

    __radd__, __rmul__ = __add__, __mul__


def _text(value: _Symbol | float) -> str:
    return value.name if isinstance(value, _Symbol) else f"precision({float(value)!r})"


class TableType(types.Type):
    """The table is part of the type. A kernel never looks at the value that it is passed."""

    def __init__(self, table: TransitionTable) -> None:
        self.table = table
        super().__init__(name=repr(table))


register_model(TableType)(models.OpaqueModel)
_type_of = cache(TableType)  # Numba asks for the type at every call of a kernel.
typeof_impl.register(TransitionTable)(lambda table, context: _type_of(table))
unbox(TableType)(lambda kind, table, context: NativeValue(table))


@overload(len)
def _transition_count(table):  # type: ignore[no-untyped-def]  # must match the lambda
    if not isinstance(table, TableType):
        return None
    count = len(table.table)
    return lambda table: count
