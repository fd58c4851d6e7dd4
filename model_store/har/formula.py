"""Models that users declare, such as `mine = log(rv) ~ log(rv[1, 5, 22]) + jump_day`.

A term has Python's syntax, but is never run as Python: only what `_read` knows is accepted.
"""

import ast
import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import product
from typing import Any

import numpy as np

from model_store.daily.columns import CORRELATION, PAIR, column_name, is_variance
from model_store.har.days import Days, Series
from model_store.har.model import MONTH, Form, Model, Term
from stream.errors import InputError
from stream.support.arrays import Floats

UNNAMED = "custom"

_EXAMPLE = "mine = log(rv) ~ log(rv[1, 5, 22]) + jump_day"
_LONGEST_TEXT, _LONGEST_TERM = 2000, 200  # characters
_MOST_TERMS, _LONGEST_MEAN = 40, 252
_FUNCTIONS: dict[str, np.ufunc] = {
    "log": np.log, "sqrt": np.sqrt, "abs": np.abs, "min": np.minimum, "max": np.maximum,
}  # fmt: skip
_OPERATORS: dict[type, np.ufunc] = {
    ast.Add: np.add, ast.Sub: np.subtract, ast.Mult: np.multiply, ast.Div: np.divide, ast.Pow: np.power,
    ast.Lt: np.less, ast.LtE: np.less_equal, ast.Gt: np.greater,
    ast.GtE: np.greater_equal, ast.Eq: np.equal, ast.NotEq: np.not_equal,
}  # fmt: skip
_FORMS: dict[str | None, Form] = {None: "level", "log": "log", "sqrt": "sqrt"}


@dataclass(frozen=True)
class _Value:
    """A part of a term, with one span in each pair of brackets."""

    node: ast.expr
    series: Series
    columns: tuple[str, ...] = ()
    depth: int = 1  # days that it reads


@lru_cache(maxsize=256)
def read_formula(text: str) -> Model:
    """The model that `NAME = TARGET ~ TERM + TERM` declares. It always has a constant.

    >>> read_formula("Mine: sqrt(RV) ~ sqrt(rv[1, 2:5]) + rv*(ret<0)").term_names
    ['const', 'sqrt(rv)', 'sqrt(rv[2:5])', 'rv * (ret < 0)']
    """
    try:
        return _model(" ".join(text.split()))
    except InputError as error:
        shown = text if len(text) <= 120 else text[:120] + "..."
        raise InputError(f"Cannot read the model {shown!r}: {error}") from None


def as_formula(model: Model) -> str:
    """One spelling for every way to write the same model, so that a store can compare them."""
    target = model.target if model.form == "level" else f"{model.form}({model.target})"
    return f"{model.name} = {target} ~ {' + '.join(model.term_names[1:])}"


def _model(text: str) -> Model:
    if len(text) > _LONGEST_TEXT:
        raise InputError(f"it is longer than {_LONGEST_TEXT} characters.")
    if re.search(rf"(?<![\w-]){PAIR}\S", text.lower()):
        raise InputError(f"for a pair, write {CORRELATION}, and give --measure {PAIR}TICKER.")
    if "#" in text:
        raise InputError("a formula cannot hold a comment.")
    if not (parts := re.fullmatch(r"(?:([^=:~]*)[=:])?([^~]+)~([^~]+)", text)):
        raise InputError(f"write it like {_EXAMPLE!r}.")
    name = UNNAMED if parts[1] is None else parts[1].strip().lower()
    if not re.fullmatch(r"[a-z][a-z0-9_-]{0,39}", name):
        raise InputError("its name must be a letter, and up to 39 more letters, digits, - or _.")
    form, target = _target(parts[2].strip())
    values = [value for term in _summands(parts[3]) for value in _read_term(term.strip())]
    terms = tuple(map(_as_term, values))
    if len(terms) > _MOST_TERMS:
        raise InputError(f"it has more than {_MOST_TERMS} terms.")
    names = ["const", *(term.name for term in terms)]
    if twice := next((term for term in names if names.count(term) > 1), None):
        raise InputError(f"it has the term {twice} twice.")
    if len(" + ".join(names)) > _LONGEST_TEXT // 2:
        raise InputError(f"its terms, written out one by one, take over {_LONGEST_TEXT // 2} characters.")
    return Model(name, form, terms, target, depth=max(MONTH, *(value.depth for value in values)))


def _target(text: str) -> tuple[Form, str]:
    if not (found := re.fullmatch(r"(?:(log|sqrt) ?\( ?)?([a-z_]\w*)(?(1) ?\))", text.lower(), re.ASCII)):
        raise InputError(f"the left of ~ must be a column, log(column) or sqrt(column), not {text!r}.")
    form, target = _FORMS[found[1]], _column(found[2])
    if target == CORRELATION and form != "level":
        raise InputError(f"a correlation can be negative, so it has no {form}.")
    if target != CORRELATION and not is_variance(target):
        raise InputError(f"{target} cannot be forecast. Choose a variance, such as rv, or {CORRELATION}.")
    return form, target


def _column(text: str) -> str:
    if (name := column_name(text)) in ("date", "sound", "symbol"):
        raise InputError(f"{name} is not a measure.")
    return name


def _summands(text: str) -> Iterator[str]:
    """Cut at each + outside brackets, but not at the one in 1e+4."""
    depth = start = 0
    for mark in re.finditer(r"\b\d[\d.]*[eE]\+|[()\[\]+]", text):
        depth += (mark[0] in "([") - (mark[0] in ")]")
        if mark[0] == "+" and depth == 0:
            yield text[start : mark.start()]
            start = mark.end()
    yield text[start:]


def _read_term(text: str) -> list[_Value]:
    if not text:
        raise InputError("a + has no term beside it.")
    if len(text) > _LONGEST_TERM:
        raise InputError(f"a term is longer than {_LONGEST_TERM} characters.")
    try:
        node = ast.parse(text, mode="eval").body
    except (SyntaxError, ValueError):
        raise InputError(f"{text!r} is not a term. Check its brackets, and put + between terms.") from None
    values = _read(node)
    if not values[0].columns:
        raise InputError(f"the term {text} reads no column. The constant is always there.")
    if max(value.depth for value in values) > _LONGEST_MEAN:
        raise InputError(f"{text} reaches back more than {_LONGEST_MEAN} days.")
    return values


def _as_term(value: _Value) -> Term:
    name = ast.unparse(value.node)
    if len(name) > _LONGEST_TERM - 2:  # or a store could not read it back
        raise InputError(f"a term is longer than {_LONGEST_TERM} characters, once spaces are put in.")
    name = f"({name})" if len(list(_summands(name))) > 1 else name
    return Term(name, lambda days: days.mean(value.series), value.columns)


def _read(node: ast.expr) -> list[_Value]:
    """A value for each span in the node's brackets."""
    match node:
        case ast.Name(text):
            name = _column(text)
            return [_Value(ast.Name(name), lambda days: days.whole(name), (name,))]
        case ast.Constant(int() | float() as number) if math.isfinite(number):
            return [_Value(node, lambda days: np.full((1, 1), float(number)))]
        case ast.Subscript(inner, spans):
            each = spans.elts if isinstance(spans, ast.Tuple) and spans.elts else [spans]
            return _few([_mean(value, span) for value in _read(inner) for span in each])
        case ast.Call(ast.Name(text), arguments, []) if text.lower() in _FUNCTIONS:
            name, function = text.lower(), _FUNCTIONS[text.lower()]
            if len(arguments) != function.nin:
                raise InputError(f"{name} takes {('one value', 'two values')[function.nin - 1]}.")
            return _apply(function, arguments, lambda *parts: ast.Call(ast.Name(name), [*parts], []))
        case ast.BinOp(left, op, right) if type(op) in _OPERATORS:
            return _apply(_OPERATORS[type(op)], [left, right], lambda a, b: ast.BinOp(a, op, b))
        case ast.UnaryOp(ast.USub(), inner):
            return _apply(np.negative, [inner], lambda a: ast.UnaryOp(ast.USub(), a))
        case ast.Compare(left, [test], [right]) if type(test) in _OPERATORS:
            return _apply(_OPERATORS[type(test)], [left, right], lambda a, b: ast.Compare(a, [test], [b]))
    raise InputError(
        f"{ast.unparse(node)!r} is not allowed. A term is made of columns, numbers, means such as rv[5], "
        f"the signs + - * / ** < <= > >= == !=, and the functions {', '.join(_FUNCTIONS)}."
    )


def _apply(function: np.ufunc, arguments: list[ast.expr], build: Callable[..., ast.expr]) -> list[_Value]:
    def applied(parts: tuple[_Value, ...]) -> _Value:
        def series(days: Days) -> Floats:
            inputs = [days.whole(part.series) for part in parts]
            result = function(*inputs)
            # Neither a comparison with an unknown value, nor the logarithm of 0, may pass for a number.
            return np.where(np.isfinite(result + sum(inputs)), result, np.nan)

        columns = tuple(dict.fromkeys(name for part in parts for name in part.columns))
        return _Value(build(*(part.node for part in parts)), series, columns, max(p.depth for p in parts))

    return _few([applied(parts) for parts in product(*map(_read, arguments))])


def _mean(value: _Value, span: ast.expr) -> _Value:
    """Over the last n days, or from the a-th to the b-th last: 1 is the day of the forecast."""
    ends: list[Any] = [ast.Constant(1), span]
    if isinstance(span, ast.Slice) and span.step is None:
        ends = [span.lower, span.upper]
    first, last = (end.value if isinstance(end, ast.Constant) else None for end in ends)
    if not (type(first) is type(last) is int and 1 <= first <= last and value.columns):
        raise InputError(
            f"[{ast.unparse(span)}] must follow a column, and hold days: [5] is the mean of the last five, "
            "and [2:5] leaves out the latest."
        )
    if last == 1:
        return value

    def series(days: Days) -> Floats:
        means = days.trailing(value.series, last - first + 1)
        return np.pad(means, ((0, 0), (first - 1, 0)), constant_values=np.nan)[:, : means.shape[1]]

    node = ast.Subscript(value.node, ast.Constant(last) if first == 1 else span)
    return _Value(node, series, value.columns, value.depth + last - 1)


def _few(values: list[_Value]) -> list[_Value]:
    if len(values) > _MOST_TERMS:
        raise InputError(f"it has more than {_MOST_TERMS} terms.")
    return values
