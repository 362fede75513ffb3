"""Which solvers Pyomo can reach on this machine."""

import logging
import shutil
from functools import cache

import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept
from pyomo.contrib.solver.common.factory import SolverFactory

# Interfaces that claim to be available whether or not they can run, or that repeat another.
_UNLISTED = (
    *("mpec", "contrib", "gdpopt", "mindtpy", "multistart", "trustregion", "scipy", "py", "asl", "cp_"),
    *("appsi", "ipopt", "cyipopt", "scip", "highs"),
)


def pyomo_names() -> list[str]:
    return sorted(name for name in {*SolverFactory, *pyo.SolverFactory} if not name.startswith("_"))


@cache
def other_installed() -> tuple[str, ...]:
    """One name for each installed solver that is not built in: the first of its interfaces that works."""
    found: dict[str, str] = {}
    for name in pyomo_names():
        family = name.partition("_")[0]
        if family not in found and not name.startswith(_UNLISTED) and is_installed(name):
            found[family] = name
    return tuple(found.values())


def is_installed(name: str) -> bool:
    """Any executable that reads .nl files counts, as it does for Pyomo."""
    if name not in pyomo_names() and not shutil.which(name):
        return False
    try:
        with LoggingIntercept(module="pyomo", level=logging.CRITICAL):
            if name in SolverFactory:
                return bool(SolverFactory(name).available())
            return bool(pyo.SolverFactory(name).available(False))
    except Exception:  # interfaces report a missing library or licence in many ways
        return False
