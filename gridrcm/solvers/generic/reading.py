"""A Pyomo model's numbers, read once to refuse the bad ones, choose its scales and check its answer."""

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC
from pyomo.core.expr import DivisionExpression, NegationExpression, PowExpression, ProductExpression, SumExpression
from pyomo.core.expr.visitor import StreamBasedExpressionVisitor
from pyomo.repn.linear import LinearRepnVisitor
from pyomo.repn.util import InvalidNumber, VarRecorder
from scipy import sparse

from gridrcm.arrays import Bools, Floats
from gridrcm.errors import InputError

ENDLESS = 1e20  # solvers take a limit this large for infinite


@dataclass(frozen=True)
class NonlinearTerm:
    """A non-linear term, `factor` times `expression`. Its `size` stands in for a coefficient."""

    row: int
    factor: float
    expression: Any
    size: float


@dataclass(frozen=True)
class Numbers:
    """Row 0 is the objective, and the others are the constraints. The columns are the free variables that they use.

    A row's value is its `constant`, plus its line of `matrix` times the variables, plus its `terms`.
    """

    model: Any
    rows: list[Any]
    variables: list[Any]
    matrix: sparse.csr_array
    constant: Floats
    terms: list[NonlinearTerm]
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    is_integer: Bools
    read_seconds: float

    @property
    def sign(self) -> int:
        """1 to minimise, -1 to maximise."""
        return int(self.rows[0].sense)

    def name(self, row: int | np.integer) -> str:
        return f"the {'constraint' if row else 'objective'} '{self.rows[row].name}'"

    def values(self) -> Floats:
        """Those that the model holds now, with NaN for none."""
        return np.array([variable.value for variable in self.variables], float)

    def load(self, values: Floats) -> None:
        for column in np.flatnonzero(np.isfinite(values) & (values != self.values())):
            self.variables[column].set_value(float(values[column]), skip_validation=True)

    def as_lp(self) -> tuple[Floats, sparse.csr_array, Floats, Floats]:
        """The costs to minimise, the constraints' matrix, and their lower and upper limits."""
        cost = self.sign * self.matrix[:1].toarray()[0]
        return cost, self.matrix[1:], (self.row_lower - self.constant)[1:], (self.row_upper - self.constant)[1:]

    def times(self, scales: Floats) -> "Numbers":
        """With each row multiplied by its scale."""
        matrix = self.matrix.copy()
        matrix.data *= np.repeat(scales, np.diff(matrix.indptr))
        return replace(
            self,
            matrix=matrix,
            constant=scales * self.constant,
            terms=[replace(term, factor=scales[term.row] * term.factor) for term in self.terms],
            row_lower=scales * self.row_lower,
            row_upper=scales * self.row_upper,
        )


def read_numbers(model: Any) -> Numbers:
    """Raises InputError where one is NaN, or infinite and not just an absent limit."""
    with PauseGC():
        numbers = _read(model)
    _refuse_non_finite(numbers)
    return numbers


def _read(model: Any) -> Numbers:
    began = time.monotonic()
    objective = next(model.component_data_objects(pyo.Objective, active=True), None)
    constraints = list(model.component_data_objects(pyo.Constraint, active=True))
    stated = [(None, 0 if objective is None else objective.expr, None)]
    stated += [_ask(constraint, "constraint", constraint.to_bounded_expression, True) for constraint in constraints]

    seen: dict[int, Any] = {}
    visitor = LinearRepnVisitor({}, var_recorder=VarRecorder(seen, pyo.SortComponents.ORDERED_INDICES))
    sizer = _Sizer()
    coefficients: list[Any] = []
    keys: list[int] = []
    starts = [0]
    constants = []
    terms = []
    for row, (_, body, _) in enumerate(stated):
        parts = visitor.walk_expression(body)
        coefficients += parts.linear.values()
        keys += parts.linear
        starts.append(len(keys))
        constants.append(parts.constant)
        for factor, expression in _summands(parts.nonlinear):
            terms.append(NonlinearTerm(row, factor, expression, abs(factor) * sizer.walk_expression(expression)))

    column_of = {key: column for column, key in enumerate(seen)}
    columns = np.array([column_of[key] for key in keys], int)
    matrix = sparse.csr_array((_floats(coefficients), columns, starts), (len(stated), len(seen)))
    matrix.eliminate_zeros()
    used = np.union1d(matrix.indices, [column_of[key] for key in sizer.variables]).astype(int)
    candidates = list(seen.values())
    variables = [candidates[column] for column in used]
    bounds = [_ask(variable, "variable", getattr, variable, "bounds") for variable in variables]
    return Numbers(
        model=model,
        rows=[objective, *constraints],
        variables=variables,
        matrix=matrix[:, used],
        constant=_floats(constants),
        terms=terms,
        row_lower=_limits(stated, 0, -math.inf),
        row_upper=_limits(stated, -1, math.inf),
        lower=_limits(bounds, 0, -math.inf),
        upper=_limits(bounds, -1, math.inf),
        is_integer=np.array([variable.is_integer() for variable in variables], bool),
        read_seconds=time.monotonic() - began,
    )


def _ask(part: Any, kind: str, function: Any, *arguments: Any) -> Any:
    """Pyomo refuses some limits itself, when they are first read."""
    try:
        return function(*arguments)
    except ValueError as error:
        raise InputError(f"the {kind} '{part.name}' has a limit that is not a finite number") from error


def _limits(ranges: list[Any], side: int, absent: float) -> Floats:
    return np.array([absent if limits[side] is None else limits[side] for limits in ranges], float)


def _floats(numbers: list[Any]) -> Floats:
    """Pyomo wraps what it could not work out, such as a fixed variable without a value."""
    return np.array([math.nan if type(number) is InvalidNumber else number for number in numbers], float)


def _summands(expression: Any) -> Iterator[tuple[float, Any]]:
    stack = [] if expression is None else [(1.0, expression)]
    while stack:
        factor, node = stack.pop()
        if isinstance(node, SumExpression):
            stack += [(factor, summand) for summand in node.args]
        elif isinstance(node, ProductExpression) and isinstance(node.args[0], Real):
            stack.append((factor * float(node.args[0]), node.args[1]))
        else:
            yield factor, node


class _Sizer(StreamBasedExpressionVisitor):  # type: ignore[misc]
    """What multiplies an expression's variables, roughly; NaN if it holds a number that is not finite."""

    def __init__(self) -> None:
        super().__init__()
        self.variables: set[int] = set()

    def exitNode(self, node: Any, sizes: list[float]) -> float:
        if not sizes:
            return self._leaf(node)
        if any(map(math.isnan, sizes)):
            return math.nan
        if isinstance(node, ProductExpression | NegationExpression):
            return math.prod(sizes)
        if isinstance(node, DivisionExpression):
            return sizes[0] / (sizes[1] or 1.0)
        if isinstance(node, SumExpression):
            varying = [size for size, summand in zip(sizes, node.args, strict=True) if not isinstance(summand, Real)]
            return max(varying, default=1.0)
        if isinstance(node, PowExpression) and node.args[1].__class__ in (int, float) and node.args[1] == 2:
            return sizes[0] * sizes[0]
        return 1.0

    def _leaf(self, node: Any) -> float:
        if type(node) is InvalidNumber:
            return math.nan
        if isinstance(node, Real):
            return abs(float(node)) if math.isfinite(node) else math.nan
        if hasattr(node, "is_variable_type") and node.is_variable_type() and not node.fixed:
            self.variables.add(id(node))
        return 1.0


def _refuse_non_finite(numbers: Numbers) -> None:
    entries = numbers.matrix.tocoo()
    for entry in np.flatnonzero(~np.isfinite(entries.data)):
        variable = numbers.variables[entries.col[entry]]
        raise InputError(
            f"in {numbers.name(entries.row[entry])}, the coefficient of '{variable.name}' is {entries.data[entry]}"
        )
    curved = [term.row for term in numbers.terms if not math.isfinite(term.size)]
    for row in [*np.flatnonzero(~np.isfinite(numbers.constant)), *curved]:
        raise InputError(f"{numbers.name(row)} holds NaN, infinity, or a fixed variable without a value")
    for row in np.flatnonzero(~((numbers.row_lower < ENDLESS) & (numbers.row_upper > -ENDLESS))):
        raise InputError(f"{numbers.name(row)} has a limit that is NaN, or that solvers take for infinite")
    for column in np.flatnonzero(~((numbers.lower < ENDLESS) & (numbers.upper > -ENDLESS))):
        name = numbers.variables[column].name
        raise InputError(f"the variable '{name}' has a limit that is NaN, or that solvers take for infinite")
