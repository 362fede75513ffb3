"""Optimisation models for reliability-centred maintenance of power grids."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from gridrcm.version import __version__ as __version__

# Loaded on first use: pandapower and Pyomo take seconds to import, and most commands need at most one of them.
if TYPE_CHECKING:
    from gridrcm.cases.builtin import export_case
    from gridrcm.cases.generator import generate_case
    from gridrcm.cases.maintenance import Recovery
    from gridrcm.cases.roadef.generator import generate_roadef
    from gridrcm.cases.template import write_template
    from gridrcm.errors import InputError, NoSolutionError
    from gridrcm.models.maintenance.plans import Plan
    from gridrcm.models.protection.fuzzy import FuzzyNumber
    from gridrcm.reports.folder import write_report
    from gridrcm.reports.subjects import plot
    from gridrcm.solvers.generic import register_solver, solve_model, solver_settings, write_model
    from gridrcm.solvers.result import SolveResult, Status
    from gridrcm.studies.adequacy.indices import AdequacyResult, adequacy
    from gridrcm.studies.adequacy.state_table import outage_states
    from gridrcm.studies.bench import BenchResult, bench
    from gridrcm.studies.calendar.result import ScheduleResult
    from gridrcm.studies.calendar.schedule import schedule
    from gridrcm.studies.check.result import CheckResult
    from gridrcm.studies.check.study import check
    from gridrcm.studies.feeders import FeedersResult, feeders
    from gridrcm.studies.fitting.ageing import FitResult, fit
    from gridrcm.studies.maintenance.frontier import FrontierResult, frontier
    from gridrcm.studies.maintenance.order_limit import OrderLimitResult, order_limit
    from gridrcm.studies.maintenance.plan import MaintenanceResult, maintain
    from gridrcm.studies.maintenance.recovery_sweep import RecoverySweepResult, recovery_sweep
    from gridrcm.studies.methods import register_method
    from gridrcm.studies.problems import Problem, Run, build_model, formulation, register_formulation, register_problem
    from gridrcm.studies.protection import ProtectionResult, protection
    from gridrcm.studies.ranking.order import RankResult, rank
    from gridrcm.studies.renewal.programme import renew
    from gridrcm.studies.renewal.result import RenewalResult
    from gridrcm.studies.roadef import RoadefResult
    from gridrcm.studies.suite_files import write_suite
    from gridrcm.studies.typhoon.plans import TyphoonResult, typhoon
    from gridrcm.studies.weights.group import WeightsResult, weights

_HOMES = {
    "cases.builtin": ["export_case"],
    "cases.generator": ["generate_case"],
    "studies.suite_files": ["write_suite"],
    "cases.template": ["write_template"],
    "cases.maintenance": ["Recovery"],
    "cases.roadef.generator": ["generate_roadef"],
    "errors": ["InputError", "NoSolutionError"],
    "models.maintenance.plans": ["Plan"],
    "models.protection.fuzzy": ["FuzzyNumber"],
    "reports.folder": ["write_report"],
    "reports.subjects": ["plot"],
    "solvers.generic": ["register_solver", "solve_model", "solver_settings", "write_model"],
    "studies.methods": ["register_method"],
    "solvers.result": ["SolveResult", "Status"],
    "studies.adequacy.indices": ["AdequacyResult", "adequacy"],
    "studies.adequacy.state_table": ["outage_states"],
    "studies.bench": ["BenchResult", "bench"],
    "studies.calendar.result": ["ScheduleResult"],
    "studies.calendar.schedule": ["schedule"],
    "studies.check.result": ["CheckResult"],
    "studies.check.study": ["check"],
    "studies.feeders": ["FeedersResult", "feeders"],
    "studies.fitting.ageing": ["FitResult", "fit"],
    "studies.maintenance.plan": ["MaintenanceResult", "maintain"],
    "studies.maintenance.frontier": ["FrontierResult", "frontier"],
    "studies.maintenance.order_limit": ["OrderLimitResult", "order_limit"],
    "studies.maintenance.recovery_sweep": ["RecoverySweepResult", "recovery_sweep"],
    "studies.problems": ["Problem", "Run", "build_model", "formulation", "register_formulation", "register_problem"],
    "studies.protection": ["ProtectionResult", "protection"],
    "studies.ranking.order": ["RankResult", "rank"],
    "studies.renewal.programme": ["renew"],
    "studies.renewal.result": ["RenewalResult"],
    "studies.roadef": ["RoadefResult"],
    "studies.typhoon.plans": ["TyphoonResult", "typhoon"],
    "studies.weights.group": ["WeightsResult", "weights"],
}

__all__ = [
    "AdequacyResult",
    "BenchResult",
    "CheckResult",
    "FeedersResult",
    "FitResult",
    "FrontierResult",
    "FuzzyNumber",
    "InputError",
    "MaintenanceResult",
    "NoSolutionError",
    "OrderLimitResult",
    "Plan",
    "Problem",
    "ProtectionResult",
    "RankResult",
    "Recovery",
    "RecoverySweepResult",
    "RenewalResult",
    "RoadefResult",
    "Run",
    "ScheduleResult",
    "SolveResult",
    "Status",
    "TyphoonResult",
    "WeightsResult",
    "adequacy",
    "bench",
    "build_model",
    "check",
    "export_case",
    "feeders",
    "fit",
    "formulation",
    "frontier",
    "generate_case",
    "generate_roadef",
    "maintain",
    "order_limit",
    "outage_states",
    "plot",
    "protection",
    "rank",
    "recovery_sweep",
    "register_formulation",
    "register_method",
    "register_problem",
    "register_solver",
    "renew",
    "schedule",
    "solve_model",
    "solver_settings",
    "typhoon",
    "weights",
    "write_model",
    "write_report",
    "write_suite",
    "write_template",
]


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"gridrcm.{module}"), name)
    raise AttributeError(f"module 'gridrcm' has no attribute '{name}'")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
