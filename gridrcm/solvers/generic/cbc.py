"""What CBC says only in its log, and Pyomo misses or misreads; and the options that a big M needs."""

import re
from dataclasses import replace

from gridrcm.solvers.generic.reading import ENDLESS, Numbers
from gridrcm.solvers.result import SolveResult, Status
from gridrcm.solvers.settings import Options, RefusedOptionError

_COMPLAINT = re.compile(
    r"^(?:Unrecognized parameter|No match for|Illegal (?:keyword|parameter|value)"
    r"|\S+ was provided for|String of .* is illegal).*",
    re.MULTILINE,
)
PRINTED_PRECISION = 5e-6  # the log gives a bound to six digits
BIG_M = 1e6  # an integer variable's coefficient above this counts as a big M


def safe_options(numbers: Numbers) -> Options:
    """With a big M, CBC's preprocessing cuts the optimum off, and what is left passes every check."""
    constraints = numbers.matrix[1:]
    integer_coefficients = constraints[:, numbers.is_integer].data
    if (abs(integer_coefficients) > BIG_M).any():
        return {"preprocess": "off"}
    return {}


def check_options(log: str, options: Options) -> None:
    """CBC may complain of an option, and then solve without it."""
    found = _COMPLAINT.search(log)
    if not found or not options:
        return
    complaint = found.group()
    words = complaint.lower().replace(",", " ").split()
    by_name = [name for name in options if name.lower() in words]
    by_value = [name for name, value in options.items() if str(value).lower() in words]
    suspects = by_name or by_value or list(options)
    name = suspects[0]
    raise RefusedOptionError("cbc", name, options[name], complaint)


def corrected(result: SolveResult, log: str, sign: int, proven_gap: float | None) -> SolveResult:
    """Pyomo may give the objective as the bound of an unfinished search. `sign` is 1 to minimise, -1 to maximise."""
    if result.objective is None:
        if "Stopped on time" in log:
            return replace(result, status=Status.TIME_LIMIT)
        return result
    if abs(result.objective) >= ENDLESS:  # CBC may call an unbounded model optimal, at such a value
        return SolveResult(status=Status.INFEASIBLE_OR_UNBOUNDED)
    is_optimal = result.status is Status.OPTIMAL
    if is_optimal and "within gap tolerance" not in log:
        return replace(result, bound=result.objective)
    if is_optimal and proven_gap is not None:
        margin = sign * proven_gap * abs(result.objective)
        return replace(result, bound=result.objective - margin)
    bound = _printed_bound(log, sign)
    if bound is None and is_optimal:
        return replace(result, status=Status.FEASIBLE, bound=None)
    if bound is not None and sign * bound <= sign * result.objective:
        return replace(result, bound=bound)
    return replace(result, bound=None)


def _printed_bound(log: str, sign: int) -> float | None:
    """The bound in the log, loosened by as much as its rounding could have tightened it."""
    side = "Lower" if sign > 0 else "Upper"
    found = re.search(rf"^{side} bound:\s+(-?\d\S*)", log, re.MULTILINE)
    if found is None:
        return None
    printed = float(found[1])
    return printed - sign * PRINTED_PRECISION * abs(printed)
