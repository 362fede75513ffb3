"""Solving a model: scale it, call the solver, check the answer, and mend it if it is wrong."""

import inspect
import math
import re
import time
from contextlib import nullcontext, suppress
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any

from gridrcm.errors import NoSolutionError, check_option
from gridrcm.messages import warn
from gridrcm.solvers.generic import duals
from gridrcm.solvers.generic.catalogue import Solver, find_solver
from gridrcm.solvers.generic.checking import OBJECTIVE_TOLERANCE, CheckedAnswer, checked
from gridrcm.solvers.generic.cuts import solve_with_cuts
from gridrcm.solvers.generic.gurobi import LicenceLimitError
from gridrcm.solvers.generic.kinds import ModelKind, kind_of
from gridrcm.solvers.generic.reading import Numbers, active_objective, read_numbers
from gridrcm.solvers.generic.relaxation import Core, cut_relaxation
from gridrcm.solvers.generic.scaling import objective_scale, row_scales, scaled
from gridrcm.solvers.parts import refuse_unsupported
from gridrcm.solvers.result import SolveResult, Status
from gridrcm.solvers.settings import Options, RefusedOptionError, settings_for, stdout_to_stderr

LONGEST_LIMIT = 2e6  # seconds; some solvers, and the wait for their process, count milliseconds in 32 bits
TIGHT = 1e-6  # the relative gap at which `tighten` stops adding cuts
SHORTEST_LIMIT = 0.01  # seconds that a solver is given, even past the time limit
RELAXATION_SHARE = 0.6  # of the time, at most, for cuts on the model without integers
POLISH_SECONDS = 1.0  # granted even past the time limit, since the answer is lost without them
# An option such as a cutoff or an absolute gap is in the objective's unit, which must then stay as it is.
_IN_OBJECTIVE_UNIT = re.compile(r"abs|cutoff|obj|allow|limits/(primal|dual)", re.IGNORECASE)


def solve_model(
    model: Any,
    solver: str,
    *,
    time_limit: float | None = None,
    gap: float = 1e-6,
    options: Options | None = None,
    log: bool | None = None,
) -> SolveResult:
    """Solve a Pyomo model, and leave the solution in its variables.

    The answer is checked against the model with its integers whole, and the objective is the model's own at that
    answer. The IMPORT suffixes `dual` and `rc` are filled if the model has them. A model with a function `add_cuts`
    is solved again for as long as that adds any.

    Args:
        model: A Pyomo model with one objective.
        solver: A name that `gridrcm solvers` lists, such as 'highs'.
        time_limit: In seconds. Default: no limit.
        gap: The relative gap at which to stop. Default: 1e-06.
        options: Options in the solver's own words, which come before those of `solver_settings`. Default: none.
        log: Send the solver's log to stderr. Default: as `solver_settings` says, or else not.

    Example:
        >>> print(gridrcm.solve_model(gridrcm.build_model("adequacy", "rbts"), "highs", time_limit=10).status)
        optimal
    """
    if time_limit != math.inf:
        check_option("time_limit", time_limit, least=0)
    began = time.monotonic()
    kind = kind_of(model)
    chosen = find_solver(solver, kind)
    if chosen.takes is not None:
        refuse_unsupported(model, f"the solver {chosen.name}", chosen.takes)
    options, log = settings_for(chosen.name, options, log)
    request = _Request(model, kind, chosen, gap, options, log)
    if time_limit is None or time_limit > LONGEST_LIMIT:
        time_limit = math.inf
    if hasattr(model, "add_cuts"):
        core = Core(int(active_objective(model).sense))
        if kind is ModelKind.MILP:
            core = cut_relaxation(model, request.solve_relaxation, RELAXATION_SHARE * time_limit, gap / 10)
        seconds_left = began + time_limit - time.monotonic()
        result = solve_with_cuts(model, request.solve, core, seconds_left, gap)
    else:
        result = request.solve(time_limit)
    is_restricted = result.is_restricted or getattr(model, "is_restricted", False)
    return replace(result, is_restricted=is_restricted, seconds=time.monotonic() - began)


def tighten(model: Any) -> None:
    """Add to a MILP that has `add_cuts` the cuts that its LP relaxation needs. HiGHS solves the LPs."""
    if hasattr(model, "add_cuts") and kind_of(model) is ModelKind.MILP:
        request = _Request(model, ModelKind.LP, find_solver("highs"), TIGHT, {}, log=False)
        cut_relaxation(model, request.solve_relaxation, math.inf, TIGHT)


@dataclass(frozen=True)
class _Request:
    """A model, and how it is to be solved."""

    model: Any
    kind: ModelKind
    solver: Solver
    gap: float
    options: Options
    log: bool

    def solve(self, seconds: float) -> SolveResult:
        """Reads the model afresh, so it may change between calls."""
        deadline = time.monotonic() + seconds
        answer = self._attempt(seconds)
        if answer.result.status is Status.INFEASIBLE_OR_UNBOUNDED:
            return SolveResult(status=self._why_no_optimum(deadline - time.monotonic()))
        if answer.fault:
            answer = self._mended(answer, deadline)
        if answer.result.objective is None:
            duals.clear(self.model)
        else:
            duals.explain_if_absent(answer.numbers, self.solver.name)
        return answer.result

    def solve_relaxation(self, seconds: float) -> SolveResult:
        """Its answer is only a step on the way, so it is not mended and gives no warning."""
        return self._attempt(seconds).result

    def _attempt(self, seconds: float) -> CheckedAnswer:
        """One call of the solver on the scaled model, with its answer scaled back and checked."""
        numbers = read_numbers(self.model)
        keeps_unit = any(map(_IN_OBJECTIVE_UNIT.search, self.options))
        cost_scale = 1.0 if keeps_unit else objective_scale(numbers)
        receiver = f"the solver {self.solver.name}" if self.solver.limits_coefficients else None
        scales = row_scales(numbers, cost_scale, receiver)
        duals.clear(self.model)
        with scaled(numbers, scales):
            claim = self._call(numbers.times(scales), seconds)
        duals.scale_back(numbers, scales)
        if claim.objective is not None:
            claim = replace(claim, objective=claim.objective / cost_scale)
        if claim.bound is not None:
            claim = replace(claim, bound=claim.bound / cost_scale)
        if not self.kind.is_linear and not self.solver.is_global:
            status = Status.LOCAL_OPTIMUM if claim.status is Status.OPTIMAL else claim.status
            claim = replace(claim, status=status, bound=None)
        return checked(numbers, scales, claim, self.gap)

    def _call(self, numbers: Numbers, seconds: float) -> SolveResult:
        keywords = self._keywords(numbers)
        may_print = self.log or self.options
        redirection = stdout_to_stderr() if may_print else nullcontext()
        try:
            with redirection:
                return self.solver.solve(self.model, max(seconds, SHORTEST_LIMIT), self.gap, **keywords)
        except (RefusedOptionError, LicenceLimitError):
            raise
        except Exception as error:  # a third party's solver may raise anything
            raise NoSolutionError(f"the solver {self.solver.name} failed: {type(error).__name__}: {error}") from error

    def _keywords(self, numbers: Numbers) -> dict[str, Any]:
        """The keywords that the solver's function takes. That of a registered solver may take none."""
        parameters = inspect.signature(self.solver.solve).parameters
        if "options" not in parameters:
            for name, value in self.options.items():
                raise RefusedOptionError(self.solver.name, name, value, "its function has no keyword 'options'")
        if self.log and "log" not in parameters:
            warn(f"The solver {self.solver.name} cannot be asked for a log: its function has no keyword 'log'.")
        offered = {"options": dict(self.options), "log": self.log, "numbers": numbers}
        return {name: value for name, value in offered.items() if name in parameters}

    def _why_no_optimum(self, seconds: float) -> Status:
        """Without its objective a model cannot be unbounded, so any solution of that settles the matter."""
        objective = active_objective(self.model)
        expression = objective.expr
        objective.expr = 0
        try:
            result = self._attempt(seconds).result
        finally:
            objective.expr = expression
            duals.clear(self.model)
        if result.objective is not None:
            return Status.UNBOUNDED
        if result.status is Status.INFEASIBLE:
            return Status.INFEASIBLE
        return Status.INFEASIBLE_OR_UNBOUNDED

    def _mended(self, wrong: CheckedAnswer, deadline: float) -> CheckedAnswer:
        """Polish an answer that failed its check. If that is not enough, solve again with tight tolerances."""
        best = self._polished(wrong, deadline)
        strict = replace(self, options={**self.solver.strict_options, **self.options})
        if best.fault and strict.options != self.options and time.monotonic() < deadline:
            with suppress(NoSolutionError):
                again = strict._attempt(deadline - time.monotonic())
                again = strict._polished(again, deadline)
                if self._is_no_worse(again, best):
                    best = again
                elif best.result.objective is not None:
                    duals.clear(self.model)
        best.numbers.load(best.values)
        if best.fault:
            ending = "The answer reported may not be optimal"
            if best.result.objective is None:
                ending = "It is not reported"
            warn(f"The answer of {self.solver.name} {wrong.fault}. {ending}.")
        return best

    def _polished(self, answer: CheckedAnswer, deadline: float) -> CheckedAnswer:
        """Fix the integers at their rounded values, and solve for the continuous variables alone.

        The outcome is checked against the status and bound that the solver first claimed.
        """
        if not answer.fault:
            return answer
        numbers = answer.numbers
        integers = list(compress(numbers.variables, numbers.is_integer))
        is_mixed = 0 < len(integers) < len(numbers.variables)
        if not is_mixed or any(variable.value is None for variable in integers):
            return answer
        try:
            for variable in integers:
                variable.fix()
            seconds_left = deadline - time.monotonic()
            polished = self._attempt(max(seconds_left / 2, POLISH_SECONDS))
        except NoSolutionError:
            return answer
        finally:
            for variable in integers:
                variable.unfix()
        if polished.result.objective is None:
            return answer
        return checked(numbers, answer.scales, answer.claim, self.gap)

    def _is_no_worse(self, new: CheckedAnswer, old: CheckedAnswer) -> bool:
        if old.result.objective is None:
            return new.result.objective is not None or new.result.status is Status.INFEASIBLE
        if new.result.objective is None:
            return False
        loss = old.numbers.sign * (new.result.objective - old.result.objective)
        return loss <= max(self.gap, OBJECTIVE_TOLERANCE) * abs(old.result.objective)
