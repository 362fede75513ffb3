"""Scales that bring a model's numbers within a solver's reach. Each is a power of two, so no digit is lost."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from gridrcm.arrays import Bools, Floats, Ints
from gridrcm.errors import InputError
from gridrcm.solvers.generic.reading import Numbers
from gridrcm.solvers.matrices import DROPPED, NEGLIGIBLE, REFUSED

LIFTED = 1e-7  # where a coefficient that would be dropped is brought to
ROUND_OFF = 1e-12  # of a row's largest coefficient
BIGGEST_M = 1e12  # beyond it, a solver may lose the rest of the row and prove a wrong optimum
SMALL = 1e-4  # a solver's absolute tolerances start to swallow a cost, or a whole row, below this
LARGE_COST = 1e6  # an objective with a cost above this is scaled down
EASY_COST = 1e4  # where scaling aims to bring the largest cost


def objective_scale(numbers: Numbers) -> float:
    """Tiny costs are raised, and huge ones lowered, but never so far as to harm those at the other end."""
    nonlinear_sizes = [term.size for term in numbers.terms if term.row == 0 and term.size]
    costs = np.abs([*numbers.matrix[:1].data, *nonlinear_sizes])
    if not len(costs):
        return 1.0
    smallest = costs.min()
    largest = costs.max()
    if largest > LARGE_COST:
        lowering = max(EASY_COST / largest, 1 / smallest)
        return float(_power_of_two(min(lowering, 1)))
    # The size of a non-linear term is a guess, and a large objective slows the search for a global optimum.
    deciding_cost = largest if numbers.terms else smallest
    if deciding_cost < SMALL:
        raising = min(EASY_COST / largest, 1 / deciding_cost)
        return float(_power_of_two(max(raising, 1)))
    return 1.0


def row_scales(numbers: Numbers, cost_scale: float, receiver: str | None) -> Floats:
    """A scale for each row. That of the objective, row 0, is `cost_scale`.

    If the `receiver` of the model is named, a coefficient that it would lose despite the scales is refused.
    """
    coefficients = _Coefficients(numbers)
    scales = coefficients.lifting_scales()
    scales[0] = cost_scale
    if receiver:
        coefficients.refuse_lost(scales, receiver)
    return scales


class _Coefficients:
    """The matrix's entries, weighed against their rows. Arrays are by entry, unless their names begin with `row`."""

    def __init__(self, numbers: Numbers) -> None:
        self.numbers = numbers
        self.entries = numbers.matrix.tocoo()
        self.in_row = self.entries.row
        self.sizes = np.abs(self.entries.data)
        self.count = len(numbers.rows)

        self.row_largest = _by_row(np.maximum, 0.0, self.in_row, self.sizes, self.count)
        limits = np.abs(np.array([numbers.row_lower, numbers.row_upper]) - numbers.constant)
        largest_limit = np.where(np.isfinite(limits), limits, 0).max(axis=0)
        self.row_size = np.maximum(self.row_largest, largest_limit)
        self.row_is_linear_constraint = np.ones(self.count, bool)
        self.row_is_linear_constraint[[0, *(term.row for term in numbers.terms)]] = False

        self.is_tiny = (self.sizes <= DROPPED) & self.row_is_linear_constraint[self.in_row]
        self.is_dwarfed = self.sizes < ROUND_OFF * self.row_largest[self.in_row]
        reach = np.maximum(np.abs(numbers.lower), np.abs(numbers.upper))[self.entries.col]
        reach[self.is_dwarfed & np.isinf(reach)] = 0  # with no bound to say otherwise, it is round-off
        self.effect = self.sizes * reach  # the most that the term can move its row

        # A coefficient that would be dropped matters if, with the others like it, it can move its row.
        joint_effect = self.effect * self._count_by_row(self.is_tiny).clip(1)[self.in_row]
        tolerance = NEGLIGIBLE * np.minimum(self.row_size, 1)[self.in_row]
        self.needs_lifting = self.is_tiny & (joint_effect > tolerance)

    def _count_by_row(self, is_counted: Bools) -> Ints:
        return np.bincount(self.in_row[is_counted], minlength=self.count)

    def lifting_scales(self) -> Floats:
        """They raise each row that holds a tiny coefficient which matters, or that is small as a whole."""
        lifted = self.needs_lifting
        smallest = _by_row(np.minimum, np.inf, self.in_row[lifted], self.sizes[lifted], self.count)
        scales = np.maximum(LIFTED / smallest, 1)
        is_small = self.row_is_linear_constraint & (self.row_size < SMALL) & (self.row_largest > 0)
        scales[is_small] = np.maximum(scales[is_small], 1 / self.row_size[is_small])
        return _power_of_two(scales)

    def refuse_lost(self, scales: Floats, receiver: str) -> None:
        # Even when lifted, a dwarfed coefficient is lost in the solver's test of optimality.
        moves_row = self.effect > NEGLIGIBLE * self.row_size[self.in_row]
        is_too_small = self.needs_lifting & self.is_dwarfed & moves_row
        scaled_sizes = self.sizes * scales[self.in_row]
        is_too_large = self._is_too_big_an_m() | (scaled_sizes >= REFUSED)
        for entry in np.flatnonzero(is_too_small | is_too_large):
            fault = "too small" if is_too_small[entry] else "too large"
            variable = self.numbers.variables[self.entries.col[entry]]
            where = self.numbers.name(self.in_row[entry])
            raise InputError(
                f"{receiver} cannot take the coefficient {self.entries.data[entry]:g} of '{variable.name}' in {where}: "
                f"it is {fault}; change a unit, or use a smaller big M"
            )

    def _is_too_big_an_m(self) -> Bools:
        """An integer variable's coefficient that is so large that another term of its constraint is lost."""
        row_has_dwarf = self._count_by_row(self.is_dwarfed & ~self.is_tiny) > 0
        row_is_at_risk = row_has_dwarf & self.row_is_linear_constraint
        is_of_integer = self.numbers.is_integer[self.entries.col]
        return is_of_integer & row_is_at_risk[self.in_row] & (self.sizes > BIGGEST_M)


@contextmanager
def scaled(numbers: Numbers, scales: Floats) -> Iterator[None]:
    """The model's rows are multiplied by their scales inside the block, and are themselves again after it."""
    originals = {row: numbers.rows[row].expr for row in np.flatnonzero(scales != 1)}
    try:
        for row in originals:
            part = numbers.rows[row]
            scale = float(scales[row])
            if row == 0:
                part.set_value(scale * part.expr)
            elif part.equality:
                part.set_value(scale * part.body == scale * part.ub)
            else:
                lower = None if part.lb is None else scale * part.lb
                upper = None if part.ub is None else scale * part.ub
                part.set_value((lower, scale * part.body, upper))
        yield
    finally:
        for row, expression in originals.items():
            numbers.rows[row].set_value(expression)


def _by_row(extreme: np.ufunc, if_empty: float, rows: Ints, sizes: Floats, count: int) -> Floats:
    found = np.full(count, if_empty)
    extreme.at(found, rows, sizes)
    return found


def _power_of_two(scale: Floats | float) -> Floats:
    return np.asarray(np.exp2(np.round(np.log2(scale))))
