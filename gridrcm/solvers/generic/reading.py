"""A Pyomo model's numbers, read once to refuse the bad ones, choose its scales and check its answer."""

import math
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC
from pyomo.core.expr import DivisionExpression, NegationExpression, PowExpression, ProductExpression, SumExpression
from pyomo.core.expr.visitor import StreamBasedExpressionVisitor
from pyomo.repn.linear import LinearRepnVisitor
from pyomo.repn.util import InvalidNumber, VarRecorder
from scipy import sparse

from gridrcm.arrays import Bools, Floats, Ints
from gridrcm.errors import InputError
from gridrcm.solvers.matrices import filled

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
        kind = "constraint" if row else "objective"
        return f"the {kind} '{self.rows[row].name}'"

    def values(self) -> Floats:
        """Those that the model holds now, with NaN for none."""
        return np.array([variable.value for variable in self.variables], float)

    def load(self, values: Floats) -> None:
        """Put these values in the model's variables. NaN leaves a variable as it is."""
        is_new = np.isfinite(values) & (values != self.values())
        for column in np.flatnonzero(is_new):
            self.variables[column].set_value(float(values[column]), skip_validation=True)

    def as_lp(self) -> tuple[Floats, sparse.csr_array, Floats, Floats]:
        """The costs to minimise, the constraints' matrix, and their lower and upper limits."""
        cost = self.sign * self.matrix[:1].toarray()[0]
        row_lower = self.row_lower - self.constant
        row_upper = self.row_upper - self.constant
        return cost, self.matrix[1:], row_lower[1:], row_upper[1:]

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


def active_objective(model: Any) -> Any:
    for objective in model.component_data_objects(pyo.Objective, active=True):
        return objective
    raise InputError("the model has no active objective")


def read_numbers(model: Any) -> Numbers:
    """Raises InputError where a number is NaN, or is infinite and not just an absent limit."""
    with PauseGC():
        numbers = _read(model)
    _refuse_non_finite(numbers)
    return numbers


def _read(model: Any) -> Numbers:
    began = time.monotonic()
    objective = next(model.component_data_objects(pyo.Objective, active=True), None)
    constraints = list(model.component_data_objects(pyo.Constraint, active=True))
    objective_body = 0 if objective is None else objective.expr
    stated = [(None, objective_body, None)]
    stated += [_bounded_expression(constraint) for constraint in constraints]
    row_lower, bodies, row_upper = zip(*stated, strict=True)
    parts = _split(bodies)
    bounds = [_bounds(variable) for variable in parts.variables]
    return Numbers(
        model=model,
        rows=[objective, *constraints],
        variables=parts.variables,
        matrix=parts.matrix,
        constant=parts.constant,
        terms=parts.terms,
        row_lower=filled(row_lower, -math.inf),
        row_upper=filled(row_upper, math.inf),
        lower=filled([lower for lower, _ in bounds], -math.inf),
        upper=filled([upper for _, upper in bounds], math.inf),
        is_integer=np.array([variable.is_integer() for variable in parts.variables], bool),
        read_seconds=time.monotonic() - began,
    )


class _RowParts(NamedTuple):
    variables: list[Any]
    matrix: sparse.csr_array
    constant: Floats
    terms: list[NonlinearTerm]


def _split(bodies: Sequence[Any]) -> _RowParts:
    """Each row's expression as a constant, linear coefficients and non-linear terms."""
    seen: dict[int, Any] = {}  # the variables, by id
    visitor = LinearRepnVisitor({}, var_recorder=VarRecorder(seen, pyo.SortComponents.ORDERED_INDICES))
    sizer = _Sizer()
    coefficients: list[Any] = []
    variable_ids: list[int] = []
    row_starts = [0]
    constants = []
    terms = []
    for row, body in enumerate(bodies):
        parts = visitor.walk_expression(body)
        coefficients += parts.linear.values()
        variable_ids += parts.linear
        row_starts.append(len(variable_ids))
        constants.append(parts.constant)
        for factor, expression in _summands(parts.nonlinear):
            size = abs(factor) * sizer.walk_expression(expression)
            terms.append(NonlinearTerm(row, factor, expression, size))

    column_of = {key: column for column, key in enumerate(seen)}
    columns = np.array([column_of[key] for key in variable_ids], int)
    matrix = sparse.csr_array((_floats(coefficients), columns, row_starts), (len(bodies), len(seen)))
    matrix.eliminate_zeros()
    nonlinear_columns = [column_of[key] for key in sizer.variables]
    used = np.union1d(matrix.indices, nonlinear_columns).astype(int)
    candidates = list(seen.values())
    variables = [candidates[column] for column in used]
    return _RowParts(variables, matrix[:, used], _floats(constants), terms)


def _bounded_expression(constraint: Any) -> Any:
    """Its lower limit, body and upper limit. Pyomo refuses some limits itself, when they are first read."""
    try:
        return constraint.to_bounded_expression(True)
    except ValueError as error:
        raise InputError(f"the constraint '{constraint.name}' has a limit that is not a finite number") from error


def _bounds(variable: Any) -> Any:
    try:
        return variable.bounds
    except ValueError as error:
        raise InputError(f"the variable '{variable.name}' has a limit that is not a finite number") from error


def _floats(numbers: list[Any]) -> Floats:
    """NaN stands for what Pyomo could not work out, such as a fixed variable without a value."""
    plain = [math.nan if type(number) is InvalidNumber else number for number in numbers]
    return np.array(plain, float)


def _summands(expression: Any) -> Iterator[tuple[float, Any]]:
    """The terms of nested sums, each with the constant factor in front of it."""
    if expression is None:
        return
    stack = [(1.0, expression)]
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
            numerator, denominator = sizes
            return numerator / (denominator or 1.0)
        if isinstance(node, SumExpression):
            varying = [size for size, summand in zip(sizes, node.args, strict=True) if not isinstance(summand, Real)]
            return max(varying, default=1.0)
        if isinstance(node, PowExpression):
            _, exponent = node.args
            if type(exponent) in (int, float) and exponent == 2:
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
        where = numbers.name(entries.row[entry])
        variable = numbers.variables[entries.col[entry]]
        raise InputError(f"in {where}, the coefficient of '{variable.name}' is {entries.data[entry]}")
    with_bad_constant = np.flatnonzero(~np.isfinite(numbers.constant))
    with_bad_term = [term.row for term in numbers.terms if not math.isfinite(term.size)]
    for row in [*with_bad_constant, *with_bad_term]:
        raise InputError(f"{numbers.name(row)} holds NaN, infinity, or a fixed variable without a value")
    for row in _with_bad_limits(numbers.row_lower, numbers.row_upper):
        raise InputError(f"{numbers.name(row)} has a limit that is NaN, or that solvers take for infinite")
    for column in _with_bad_limits(numbers.lower, numbers.upper):
        name = numbers.variables[column].name
        raise InputError(f"the variable '{name}' has a limit that is NaN, or that solvers take for infinite")


def _with_bad_limits(lower: Floats, upper: Floats) -> Ints:
    is_sound = (lower < ENDLESS) & (upper > -ENDLESS)  # False for NaN too
    return np.flatnonzero(~is_sound)
