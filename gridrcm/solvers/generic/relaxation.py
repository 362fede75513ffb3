"""The LP relaxation of a MILP. Rounds of cuts are cheap on it, and its reduced costs rule most binaries out."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

import pyomo.environ as pyo

from gridrcm.solvers.generic.reading import active_objective
from gridrcm.solvers.result import SolveResult, Status, relative_gap

SolveWithin = Callable[[float], SolveResult]  # solves the model as it stands, within so many seconds

MOST_ROUNDS = 100
# The first core holds the binaries that could raise the relaxation's objective by less than this share.
FIRST_REACH = 3e-4
WIDENING = 5  # the most that the reach is multiplied by in one round


@dataclass
class Core:
    """The binaries worth searching: those whose reduced cost is at most `reach`.

    Raising a binary from 0 costs at least its reduced cost, on top of `floor`, the relaxation's objective. Objectives
    here are multiplied by `sign`, so that less is better.
    """

    sign: int
    floor: float = -math.inf
    reduced_costs: list[tuple[Any, float]] = field(default_factory=list)
    reach: float = 0.0

    def solve(self, solve: SolveWithin, seconds: float) -> SolveResult:
        """Solve with the other binaries fixed at 0. The bound holds for the whole model."""
        outside = [(binary, cost) for binary, cost in self.reduced_costs if cost > self.reach]
        for binary, _ in outside:
            binary.fix(0)
        try:
            found = solve(seconds)
        finally:
            for binary, _ in outside:
                binary.unfix()
        if not outside:
            return found
        if found.bound is not None:
            bound_inside = max(self.sign * found.bound, self.floor)
        elif found.status is Status.INFEASIBLE:
            bound_inside = math.inf
        else:
            bound_inside = self.floor
        bound_outside = self.floor + min(cost for _, cost in outside)
        return replace(found, bound=self.sign * min(bound_inside, bound_outside))

    def widen(self, best: float | None) -> bool:
        """Take in the binaries that could beat the best objective, or some of them. False if none was left out."""
        costs_outside = [cost for _, cost in self.reduced_costs if cost > self.reach]
        needed = math.inf if best is None else self.sign * best - self.floor
        wider = min(WIDENING * self.reach, needed)
        self.reach = max(wider, min(costs_outside, default=0))
        return bool(costs_outside)


def cut_relaxation(model: Any, solve: SolveWithin, time_limit: float, gap: float) -> Core:
    """Add cuts to the LP relaxation until they would change its objective by at most `gap`.

    The model's variables keep the values that they had.
    """
    deadline = time.monotonic() + time_limit
    objective = active_objective(model)
    sign = int(objective.sense)
    core = Core(sign)
    with _relaxed(model) as binaries, _reduced_costs(model) as reduced_costs:
        for _ in range(MOST_ROUNDS):
            solved = solve(deadline - time.monotonic())
            if solved.status is not Status.OPTIMAL or solved.objective is None:
                break
            at_zero = [binary for binary in binaries if binary.value == 0]
            core = Core(
                sign,
                floor=sign * solved.objective,
                reduced_costs=[(binary, sign * reduced_costs.get(binary, 0)) for binary in at_zero],
                reach=FIRST_REACH * abs(solved.objective),
            )
            if not model.add_cuts():
                break
            is_tight = relative_gap(pyo.value(objective), solved.objective) <= gap
            if is_tight or time.monotonic() > deadline:
                break
    return core


@contextmanager
def values_restored(values: list[tuple[Any, float | None]]) -> Iterator[None]:
    try:
        yield
    finally:
        for variable, value in values:
            variable.set_value(value, skip_validation=True)


def values_of(model: Any) -> list[tuple[Any, float | None]]:
    return [(variable, variable.value) for variable in model.component_data_objects(pyo.Var)]


@contextmanager
def _relaxed(model: Any) -> Iterator[list[Any]]:
    """Inside the block, every integer variable is continuous. It yields those that were binary."""
    values = values_of(model)
    integers = [(each, each.domain, each.bounds) for each, _ in values if not each.fixed and each.is_integer()]
    for variable, _, bounds in integers:
        variable.domain = pyo.Reals
        variable.bounds = bounds
    try:
        with values_restored(values):
            yield [variable for variable, _, bounds in integers if bounds == (0, 1)]
    finally:
        for variable, domain, _ in integers:
            variable.domain = domain


@contextmanager
def _reduced_costs(model: Any) -> Iterator[Any]:
    """The model's own suffix `rc`, or one that is added for the length of the block."""
    own = model.component("rc")
    if isinstance(own, pyo.Suffix) and own.import_enabled():
        yield own
        return
    if own is not None:  # the name is taken, so there are no reduced costs
        yield {}
        return
    model.rc = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    try:
        yield model.rc
    finally:
        model.del_component("rc")
