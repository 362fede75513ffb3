"""What CBC says only in its log, and Pyomo misses or misreads; and the options that a big M needs."""

import re
from dataclasses import replace

from gridrcm.solvers.generic.reading import Numbers
from gridrcm.solvers.result import SolveResult, Status
from gridrcm.solvers.settings import Options, RefusedOptionError

_COMPLAINT = re.compile(
    r"^(?:Unrecognized parameter|No match for|Illegal (?:keyword|parameter|value)"
    r"|\S+ was provided for|String of .* is illegal).*",
    re.MULTILINE,
)
PRINTED_PRECISION = 5e-6  # the log gives a bound to six digits
ENDLESS = 1e20  # it may call an unbounded model optimal, at a value beyond this
BIG_M = 1e6


def safe_options(numbers: Numbers) -> Options:
    """With a big M, CBC's preprocessing cuts the optimum off, and what is left passes every check."""
    of_integers = numbers.matrix[1:][:, numbers.is_integer].data
    return {"preprocess": "off"} if (abs(of_integers) > BIG_M).any() else {}


def check_options(log: str, options: Options) -> None:
    """CBC may complain of an option, and then solve without it."""
    if complaint := _COMPLAINT.search(log):
        words = complaint[0].lower().replace(",", " ").split()
        named = [name for name in options if name.lower() in words]
        for name in named or [name for name, value in options.items() if str(value).lower() in words] or options:
            raise RefusedOptionError("cbc", name, options[name], complaint[0])


def corrected(result: SolveResult, log: str, sign: int, proven_gap: float | None) -> SolveResult:
    """Pyomo may give the objective as the bound of an unfinished search. `sign` is 1 to minimise, -1 to maximise."""
    if result.objective is None:
        return replace(result, status=Status.TIME_LIMIT) if "Stopped on time" in log else result
    if abs(result.objective) >= ENDLESS:
        return SolveResult(status=Status.INFEASIBLE_OR_UNBOUNDED)
    if result.status is Status.OPTIMAL and "within gap tolerance" not in log:
        return replace(result, bound=result.objective)
    if result.status is Status.OPTIMAL and proven_gap is not None:
        return replace(result, bound=result.objective - sign * proven_gap * abs(result.objective))
    printed = re.search(rf"^{'Lower' if sign > 0 else 'Upper'} bound:\s+(-?\d\S*)", log, re.MULTILINE)
    if printed is None:
        return replace(result, status=Status.FEASIBLE if result.status is Status.OPTIMAL else result.status, bound=None)
    bound = float(printed[1]) - sign * PRINTED_PRECISION * abs(float(printed[1]))
    return replace(result, bound=bound if sign * bound <= sign * result.objective else None)
