"""Formulas in the coordinates, as a config gives them.

Python's parser makes the tree, and we walk it ourselves. Only the names and signs in the tables below mean anything,
and nothing is handed to `eval`. All values are doubles. Truth is 1, falsehood is 0, and NaN is neither.
"""

import ast
import re
from collections.abc import Callable, Sequence
from functools import reduce
from itertools import pairwise
from typing import Any, NoReturn

import numpy as np

from ..arrays import Floats
from ..errors import SampletError

MAX_LENGTH = 2000  # characters; with these two limits, the finest grid takes under a minute and no stack overflows
MAX_DEPTH = 100
_QUOTED = 40  # characters of a faulty part that a message repeats
Term = Callable[[Sequence[Floats]], Any]  # from the coordinates, axis by axis, to values

_UNARY = ["abs", "sign", "floor", "ceil", "sqrt", "exp", "log", "log2", "log10", "sin", "cos", "tan", "sinh", "cosh"]
_UNARY += ["tanh", "arcsin", "arccos", "arctan"]
_FUNCTIONS = {name: getattr(np, name) for name in (*_UNARY, "arctan2")}
_FUNCTIONS |= {name.replace("arc", "a"): function for name, function in _FUNCTIONS.items()}
_OF_SEVERAL = {"min": np.minimum, "max": np.maximum, "hypot": np.hypot}  # these take two arguments or more


def _truth(value: Any) -> Any:
    return np.abs(np.sign(value))


def _not(value: Any) -> Any:
    return 1 - _truth(value)


def _and(left: Any, right: Any) -> Any:
    """Join two conditions. One that is false decides, so it can guard the other against NaN."""
    return np.where((left == 0) | (right == 0), 0, _truth(left) * _truth(right))


def _or(left: Any, right: Any) -> Any:
    return _not(_and(_not(left), _not(right)))


def _comparison(compare: np.ufunc) -> Callable[[Any, Any], Any]:
    return lambda left, right: np.where(np.isnan(left) | np.isnan(right), np.nan, compare(left, right))


_SIGNS: dict[type, Callable[..., Any]] = {
    ast.UAdd: np.positive,
    ast.USub: np.negative,
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.FloorDiv: np.floor_divide,
    ast.Mod: np.mod,
    ast.Pow: np.power,
    ast.Not: _not,
    ast.And: _and,
    ast.Or: _or,
    ast.Lt: _comparison(np.less),
    ast.LtE: _comparison(np.less_equal),
    ast.Gt: _comparison(np.greater),
    ast.GtE: _comparison(np.greater_equal),
    ast.Eq: _comparison(np.equal),
    ast.NotEq: _comparison(np.not_equal),
}
_REMEDIES = {"^": "write ** for a power", "&": "write `and`", "|": "write `or`"}


def parse(text: str, dimension: int) -> Term:
    """Check a formula, and return the function that it stands for."""
    if len(text) > MAX_LENGTH:
        raise SampletError(f"the formula has {len(text):,} characters; shorten it to {MAX_LENGTH:,}")
    if stray := re.search(r"[^\w .,()<>=!+\-*/%]", text, re.ASCII):
        raise SampletError(f"a formula has no {stray[0]!r}; {_REMEDIES.get(stray[0], 'remove it')}")
    try:
        tree = ast.parse(text.lower(), mode="eval").body
    except (SyntaxError, RecursionError, MemoryError):
        raise SampletError(
            f"cannot read the formula {text[:_QUOTED]!r}; close each bracket, nest fewer, and write * for a product"
        ) from None
    axes = dict(zip("xyz", range(dimension), strict=False)) | {f"x{axis + 1}": axis for axis in range(dimension)}
    return _term(tree, axes, depth=0)


def _term(node: ast.expr, axes: dict[str, int], depth: int) -> Term:
    if depth > MAX_DEPTH:
        raise SampletError(f"the formula nests more than {MAX_DEPTH} operations; write a plainer one")

    def applied(function: Callable[..., Any], *operands: ast.expr) -> Term:
        terms = [_term(operand, axes, depth + 1) for operand in operands]
        return lambda x: function(*(term(x) for term in terms))

    def folded(function: Callable[..., Any], *operands: ast.expr) -> Term:
        return applied(lambda *values: reduce(function, values), *operands)

    match node:
        case ast.Constant(value=int() | float() as number) if not isinstance(number, bool):
            value = np.float64(repr(number))  # as text, a huge whole number becomes infinite and raises nothing
            return lambda x: value
        case ast.Name(id="pi"):
            return lambda x: np.pi
        case ast.Name(id=name) if name in axes:
            return lambda x: x[axes[name]]
        case ast.UnaryOp(op=sign, operand=operand) if type(sign) in _SIGNS:
            return applied(_SIGNS[type(sign)], operand)
        case ast.BinOp(left=left, op=sign, right=right) if type(sign) in _SIGNS:
            return applied(_SIGNS[type(sign)], left, right)
        case ast.BoolOp(op=sign, values=operands):
            return folded(_SIGNS[type(sign)], *operands)
        case ast.Compare(left=left, ops=signs, comparators=others) if all(type(sign) in _SIGNS for sign in signs):
            return applied(_chain(signs), left, *others)
        case ast.Call(func=ast.Name(id=name), args=operands, keywords=[]):
            if name in _OF_SEVERAL and len(operands) >= 2:
                return folded(_OF_SEVERAL[name], *operands)
            if name in _FUNCTIONS and len(operands) == _FUNCTIONS[name].nin:
                return applied(_FUNCTIONS[name], *operands)
    _refuse(node, axes)


def _chain(signs: list[ast.cmpop]) -> Callable[..., Any]:
    """Make the function for a chain of comparisons, such as 0.2 < x < 0.8."""
    comparisons = [_SIGNS[type(sign)] for sign in signs]

    def holds(*values: Any) -> Any:
        links = (compare(*pair) for compare, pair in zip(comparisons, pairwise(values), strict=True))
        return reduce(_and, links)

    return holds


def _refuse(node: ast.expr, axes: dict[str, int]) -> NoReturn:
    """Say what a part of a formula should have been."""
    match node:
        case ast.Call(func=ast.Name(id=name)) if name in (*_FUNCTIONS, *_OF_SEVERAL):
            count = _FUNCTIONS[name].nin if name in _FUNCTIONS else "2 or more"
            raise SampletError(f"{name} has the wrong arguments in the formula; give it {count}")
        case ast.Call(func=ast.Name(id=name)):
            known = ", ".join([*_UNARY, "arctan2", *_OF_SEVERAL])
            raise SampletError(f"a formula has no function {name[:_QUOTED]!r}; use one of {known}")
        case ast.Name(id=name):
            raise SampletError(f"the formula has no variable {name[:_QUOTED]!r} here; use {', '.join(axes)} or pi")
    raise SampletError("the formula is more than arithmetic, comparisons and calls such as exp(x); write a plainer one")
