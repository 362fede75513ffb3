"""Optimisation models for reliability-centred maintenance of power grids."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

# Loaded on first use: pandapower and Pyomo take seconds to import, and most commands need at most one of them.
if TYPE_CHECKING:
    from gridrcm.cases.builtin import export_case
    from gridrcm.cases.maintenance import Recovery
    from gridrcm.errors import InputError, NoSolutionError
    from gridrcm.solvers.result import Status
    from gridrcm.studies.adequacy import AdequacyResult, adequacy
    from gridrcm.studies.maintenance import MaintenanceResult, maintain

_HOMES = {
    "cases.builtin": ["export_case"],
    "cases.maintenance": ["Recovery"],
    "errors": ["InputError", "NoSolutionError"],
    "solvers.result": ["Status"],
    "studies.adequacy": ["AdequacyResult", "adequacy"],
    "studies.maintenance": ["MaintenanceResult", "maintain"],
}

__all__ = [
    "AdequacyResult",
    "InputError",
    "MaintenanceResult",
    "NoSolutionError",
    "Recovery",
    "Status",
    "adequacy",
    "export_case",
    "maintain",
]


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"gridrcm.{module}"), name)
    raise AttributeError(f"module 'gridrcm' has no attribute '{name}'")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
