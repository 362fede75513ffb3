"""Plain MATLAB arithmetic on scalars and columns. The text is parsed here, and never given to an interpreter."""

import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from gridrcm.arrays import Floats, Ints

MOST_COLUMNS = 100  # a solved case has 25; the limit keeps a short file from filling the memory
NAME = r"[A-Za-z]\w*(?:\.[A-Za-z]\w*)*"
_TOKEN = re.compile(rf"(\s*)((?:\d+(?:\.(?![*/^])\d*)?|\.\d+)(?:[eEdD][-+]?\d+)?|{NAME}|\.[*/^]|\+\+|--|\S)", re.A)
_CONSTANTS = {"pi": np.pi, "Inf": np.inf, "inf": np.inf, "NaN": np.nan, "nan": np.nan}
_FUNCTIONS: dict[str, Callable[[Floats], Floats]] = {
    name: getattr(np, name) for name in ("sqrt", "sin", "cos", "tan", "abs", "exp", "log", "log10")
} | {"asin": np.arcsin, "acos": np.arccos, "atan": np.arctan}
_OPERATORS = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power}


class NotPlainError(Exception):
    """Says why a piece of text is not plain arithmetic. The reader adds the file and row."""


def _combine(operator: str, left: Floats, right: Floats) -> Floats:
    left_is_scalar, right_is_scalar = left.size == 1, right.size == 1
    is_by_element = {
        "*": left_is_scalar or right_is_scalar,
        "/": right_is_scalar,
        "^": left_is_scalar and right_is_scalar,
    }
    if not is_by_element.get(operator, True):
        raise NotPlainError(f"'{operator}' is matrix algebra here; '.{operator}' works element by element")
    if np.broadcast_shapes(left.shape, right.shape) not in (left.shape, right.shape):
        raise NotPlainError(f"the two sides of '{operator}' differ in size")
    return np.asarray(_OPERATORS[operator[-1]](left, right))


def _positions(numbers: Floats, count: int, what: str) -> Ints:
    if numbers.size > MOST_COLUMNS:
        raise NotPlainError(f"it picks more than {MOST_COLUMNS} {what}s")
    for number in numbers[~np.isin(numbers, np.arange(1, count + 1))]:
        raise NotPlainError(f"there is no {what} {number:g}")
    return numbers.ravel(order="F").astype(int) - 1


class Arithmetic:
    """One piece of text, read with MATLAB's precedence. Every value is a matrix; a scalar is 1 × 1."""

    def __init__(self, text: str, values: Mapping[str, Floats]) -> None:
        self._tokens: list[tuple[str, str]] = [*_TOKEN.findall(text.rstrip()), ("", ""), ("", "")]
        self._values, self._at, self._in_list = values, 0, False

    def value(self) -> Floats:
        return np.asarray(self._whole(self._sum))

    def row(self) -> Floats:
        """The cells of a table's row."""
        return np.asarray(self._whole(lambda: self._list("")))

    def columns(self, table: Floats) -> Ints:
        """The columns that a subscript such as `(:, [PD QD])` assigns to."""
        rows, columns = self._whole(lambda: self._subscript(table))
        if not isinstance(rows, slice):
            raise NotPlainError("only whole columns may be changed")
        return np.asarray(columns)

    def _whole(self, read: Callable[[], Any]) -> Any:
        try:
            with np.errstate(all="raise", under="ignore"):
                found = read()
        except FloatingPointError:
            raise NotPlainError("it has no finite real value") from None
        except RecursionError:
            raise NotPlainError("it is nested too deeply") from None
        except ValueError:
            raise NotPlainError("the sizes of its parts do not agree") from None
        self._expect("")
        return found

    @property
    def _next(self) -> str:
        return self._tokens[self._at][1]

    def _take(self, *wanted: str) -> str:
        token = self._next
        if token not in wanted:
            return ""
        self._at += bool(token)
        return token

    def _unexpected(self) -> NotPlainError:
        return NotPlainError(f"'{self._next}' is not understood here" if self._next else "it ends too early")

    def _expect(self, token: str) -> None:
        if self._next != token:
            raise self._unexpected()
        self._take(token)

    def _starts_cell(self) -> bool:
        """In square brackets `1 -2` and `a (2)` are two cells, while `1 - 2`, `1-2` and `a(2)` are one."""
        (space, token), (space_after, _) = self._tokens[self._at : self._at + 2]
        return self._in_list and bool(space) and (token == "(" or not space_after)

    def _sum(self) -> Floats:
        value = self._product()
        while not self._starts_cell() and (operator := self._take("+", "-")):
            value = _combine(operator, value, self._product())
        return value

    def _product(self) -> Floats:
        value = self._signed(self._power)
        while operator := self._take("*", "/", ".*", "./"):
            value = _combine(operator, value, self._signed(self._power))
        return value

    def _signed(self, read: Callable[[], Floats]) -> Floats:
        if sign := self._take("+", "-"):
            return self._signed(read) * (-1 if sign == "-" else 1)
        return read()

    def _power(self) -> Floats:
        value = self._operand()
        while operator := self._take("^", ".^"):
            is_signed = self._next in ("+", "-")
            value = _combine(operator, value, self._signed(self._operand))
            if is_signed and self._next in ("^", ".^"):  # MATLAB and Octave group this differently
                raise NotPlainError("a chain of powers with a sign needs brackets")
        return value

    def _operand(self) -> Floats:
        token = self._next
        if token == "(":
            return self._bracketed()
        if self._take("["):
            return self._list("]")
        if re.match(r"\.?[0-9]", token):
            return np.array([[float(self._take(token).lower().replace("d", "e"))]])
        if not re.match(NAME, token):
            raise self._unexpected()
        self._take(token)
        has_brackets = self._next == "(" and not self._starts_cell()
        if token in self._values:
            value = self._values[token]
            if has_brackets:
                rows, columns = self._subscript(value)
                return np.asarray(value[rows][:, columns])
            return value
        if token in _FUNCTIONS and has_brackets:
            return _FUNCTIONS[token](self._bracketed())
        if token in _CONSTANTS:
            return np.array([[_CONSTANTS[token]]])
        raise NotPlainError(f"'{token}' is neither a number set above nor a known function")

    def _bracketed(self) -> Floats:
        self._expect("(")
        outside, self._in_list = self._in_list, False
        value = self._sum()
        self._in_list = outside
        self._expect(")")
        return value

    def _list(self, closing: str) -> Floats:
        outside, self._in_list = self._in_list, True
        cells: list[float] = []
        while self._next != closing:
            if cells and not self._take(",") and not self._tokens[self._at][0]:
                raise self._unexpected()
            if self._next != closing:
                part = self._range()
                if len(part) != 1 or len(cells) + part.size > MOST_COLUMNS:
                    raise NotPlainError(f"a row must be at most {MOST_COLUMNS} single numbers")
                cells += part[0].tolist()
        self._in_list = outside
        self._take(closing)
        return np.array([cells])

    def _range(self) -> Floats:
        first = self._sum()
        if not self._take(":"):
            return first
        start, stop = first.item(), self._sum().item()
        if start % 1 or stop % 1 or not 0 <= stop - start < MOST_COLUMNS:
            raise NotPlainError(f"a range must rise through at most {MOST_COLUMNS} whole numbers")
        return np.array([np.arange(start, stop + 1)], float)

    def _subscript(self, table: Floats) -> tuple[slice | Ints, Ints]:
        self._expect("(")
        outside, self._in_list = self._in_list, False
        rows = slice(None) if self._take(":") else _positions(self._range(), len(table), "row")
        self._expect(",")
        width = table.shape[1]
        columns = np.arange(width) if self._take(":") else _positions(self._range(), width, "column")
        self._in_list = outside
        self._expect(")")
        return rows, columns
