"""A MILP without its integers: cheap rounds of cuts, and reduced costs that rule most binaries out."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

import pyomo.environ as pyo

from gridrcm.solvers.generic.pyomo_solvers import active_objective
from gridrcm.solvers.result import SolveResult, Status, relative_gap

Solve = Callable[[float], SolveResult]

MOST_ROUNDS = 100
# The first core holds the binaries that could raise the relaxation's objective by less than this share.
FIRST_REACH = 3e-4
WIDENING = 5


@dataclass
class Core:
    """The binaries worth searching. Raising one from 0 costs at least its reduced cost, on top of `floor`.

    Objectives here are times `sign`, so that less is better.
    """

    sign: int
    floor: float = -math.inf
    reduced_costs: list[tuple[Any, float]] = field(default_factory=list)
    reach: float = 0.0

    def solve(self, solve: Solve, seconds: float) -> SolveResult:
        """With the other binaries at 0. The bound holds for the whole model."""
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
        inside = math.inf if found.status is Status.INFEASIBLE else self.floor
        if found.bound is not None:
            inside = max(self.sign * found.bound, self.floor)
        return replace(found, bound=self.sign * min(inside, self.floor + min(cost for _, cost in outside)))

    def widen(self, best: float | None) -> bool:
        """Take in the binaries that could beat the best objective, or some of them. False if none was left out."""
        outside = [cost for _, cost in self.reduced_costs if cost > self.reach]
        needed = math.inf if best is None else self.sign * best - self.floor
        self.reach = max(min(WIDENING * self.reach, needed), min(outside, default=0))
        return bool(outside)


def cut_relaxation(model: Any, solve: Solve, time_limit: float, gap: float) -> Core:
    """Add cuts until the model without integers is within `gap` of tight. Its variables keep their values."""
    deadline = time.monotonic() + time_limit
    objective = active_objective(model)
    core = Core(int(objective.sense))
    with _relaxed(model) as binaries, _reduced_costs(model) as reduced_costs:
        for _ in range(MOST_ROUNDS):
            solved = solve(deadline - time.monotonic())
            if solved.status is not Status.OPTIMAL or solved.objective is None:
                break
            costs = [(each, core.sign * reduced_costs.get(each, 0)) for each in binaries if each.value == 0]
            core = Core(core.sign, core.sign * solved.objective, costs, FIRST_REACH * abs(solved.objective))
            is_tight = not model.add_cuts() or relative_gap(pyo.value(objective), solved.objective) <= gap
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
    """Gives the binaries, which are now real like every other integer."""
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
    if (own := model.component("rc")) is not None:
        yield own if isinstance(own, pyo.Suffix) and own.import_enabled() else {}
        return
    model.rc = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    try:
        yield model.rc
    finally:
        model.del_component("rc")
