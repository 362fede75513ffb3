"""Scales that bring a model's numbers within a solver's reach. Each is a power of two, so no digit is lost."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from gridrcm.arrays import Floats, Ints
from gridrcm.errors import InputError
from gridrcm.solvers.generic.reading import Numbers
from gridrcm.solvers.matrices import DROPPED, NEGLIGIBLE, REFUSED

LIFTED = 1e-7  # where a coefficient that would be dropped is brought to
ROUND_OFF = 1e-12  # of a row's largest coefficient
BIGGEST_M = 1e12  # beyond it, a solver may lose the rest of the row and prove a wrong optimum
SMALL = 1e-4  # a solver's absolute tolerances start to swallow a cost, or a whole row, below this
LARGE_COST = 1e6
EASY_COST = 1e4


def objective_scale(numbers: Numbers) -> float:
    """Tiny costs are raised, and huge ones lowered, but never so far as to harm those at the other end."""
    curved = [term.size for term in numbers.terms if term.row == 0 and term.size]
    costs = np.abs([*numbers.matrix[:1].data, *curved])
    if not len(costs):
        return 1.0
    smallest = costs.min()
    largest = costs.max()
    if largest > LARGE_COST:
        return float(_power_of_two(min(max(EASY_COST / largest, 1 / smallest), 1)))
    # The size of a non-linear term is a guess, and a large objective slows the search for a global optimum.
    telling = largest if numbers.terms else smallest
    if telling < SMALL:
        return float(_power_of_two(max(min(EASY_COST / largest, 1 / telling), 1)))
    return 1.0


def row_scales(numbers: Numbers, cost_scale: float, receiver: str | None) -> Floats:
    """One for each row, from `cost_scale` on. A row that no scale can save is refused, if the `receiver` is named."""
    entries = numbers.matrix.tocoo()
    rows = entries.row
    sizes = np.abs(entries.data)
    count = len(numbers.rows)
    largest = _by_row(np.maximum, 0.0, rows, sizes, count)
    limits = np.abs(np.array([numbers.row_lower, numbers.row_upper]) - numbers.constant)
    row_size = np.maximum(largest, np.where(np.isfinite(limits), limits, 0).max(axis=0))
    is_linear_constraint = np.ones(count, bool)
    is_linear_constraint[[0, *(term.row for term in numbers.terms)]] = False

    # A coefficient that would be dropped matters if, with the others like it, it can move its row.
    is_tiny = (sizes <= DROPPED) & is_linear_constraint[rows]
    is_dwarfed = sizes < ROUND_OFF * largest[rows]
    reach = np.maximum(np.abs(numbers.lower), np.abs(numbers.upper))[entries.col]
    reach[is_dwarfed & np.isinf(reach)] = 0  # with no bound to say otherwise, it is round-off
    effect = sizes * reach
    tiny_count = np.bincount(rows[is_tiny], minlength=count).clip(1)
    matters = is_tiny & (effect * tiny_count[rows] > NEGLIGIBLE * np.minimum(row_size, 1)[rows])

    scales = np.maximum(LIFTED / _by_row(np.minimum, np.inf, rows[matters], sizes[matters], count), 1)
    is_small = is_linear_constraint & (row_size < SMALL) & (largest > 0)
    scales[is_small] = np.maximum(scales[is_small], 1 / row_size[is_small])
    scales = _power_of_two(scales)
    scales[0] = cost_scale

    # Even when lifted, a dwarfed coefficient is lost in the solver's test of optimality.
    is_too_small = matters & is_dwarfed & (effect > NEGLIGIBLE * row_size[rows])
    has_dwarf = np.bincount(rows[is_dwarfed & ~is_tiny], minlength=count) > 0
    is_big_m = numbers.is_integer[entries.col] & (has_dwarf & is_linear_constraint)[rows] & (sizes > BIGGEST_M)
    is_too_large = is_big_m | (sizes * scales[rows] >= REFUSED)
    for entry in np.flatnonzero(is_too_small | is_too_large) if receiver else ():
        fault = "too small" if is_too_small[entry] else "too large"
        raise InputError(
            f"{receiver} cannot take the coefficient {entries.data[entry]:g} of "
            f"'{numbers.variables[entries.col[entry]].name}' in {numbers.name(rows[entry])}: it is {fault}; "
            "change a unit, or use a smaller big M"
        )
    return scales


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
                lower, upper = (None if limit is None else scale * limit for limit in (part.lb, part.ub))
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
