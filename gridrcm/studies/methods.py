"""Adding a user's own method to a study."""

from collections.abc import Callable
from typing import Any

from gridrcm.errors import InputError
from gridrcm.solvers.calendar.methods import catalogue as dates
from gridrcm.solvers.maintenance.methods import catalogue as intervals
from gridrcm.solvers.renewal import methods as renewals
from gridrcm.studies.problems import find_problem, is_built_in


def register_method(
    name: str, find_plan: Callable[..., Any], *, takes_limits: bool = False, problem: str = "maintain"
) -> None:
    """Add a method of a study or of your own problem. It can then be chosen by name, and joins `bench`.

    Args:
        name: A name that no built-in method has.
        find_plan: A function (problem, time_limit in seconds). It returns a Plan for 'maintain', each job's start
            period for 'schedule', each asset's year for 'renew', or None if it finds nothing; gridrcm checks and costs
            the answer. If it has the keyword `seed`, it gets one. If it has `progress`, it gets a function to call
            with each objective. For your own problem it gets that problem's `instance`, and returns an answer, or a
            SolveResult with one.
        takes_limits: For 'maintain': it honours problem.budget and problem.max_eens_mwh. Default: False.
        problem: 'maintain', 'schedule', 'renew', or the name of one that you registered. Default: 'maintain'.

    Example:
        >>> gridrcm.register_method("as-today", lambda problem, time_limit: problem.baseline)
        >>> round(gridrcm.maintain("rbts", method="as-today", copper_plate=True).saving)
        0
    """
    found = find_problem(problem)
    if not is_built_in(found):
        found.methods[name] = find_plan
        return
    catalogues: dict[str, Any] = {"maintain": intervals, "schedule": dates, "renew": renewals}
    catalogue = catalogues.get(found.name)
    if catalogue is None:
        raise InputError(f"{found.name} takes no method of yours; maintain, schedule, renew and your own problems do")
    if name.lower() in catalogue.BUILT_IN_METHODS:
        raise InputError(f"'{name}' is a built-in method; choose another name")
    if catalogue is intervals:
        catalogue.METHODS[name] = catalogue.own_method(name, find_plan, takes_limits)
    else:
        catalogue.METHODS[name] = catalogue.own_method(name, find_plan)
