"""Pyomo's interface to SCIP, made to take a start, give duals and stop at Ctrl-C."""

from typing import Any

import numpy as np
from pyomo.common import tee
from pyomo.common.enums import CaptureOutputMode
from pyomo.contrib.solver.solvers.scip.scip_direct import ScipDirect

from gridrcm.arrays import Floats
from gridrcm.solvers.generic import duals
from gridrcm.solvers.generic.interruption import run_interruptibly
from gridrcm.solvers.generic.kinds import has_sos
from gridrcm.solvers.generic.reading import Numbers
from gridrcm.solvers.settings import Options, RefusedOptionError


class _InterruptibleModel:
    """SCIP's own handler waits for the LP in hand, and its `optimize` keeps every other thread from running."""

    def __init__(self, model: Any) -> None:
        self._model = model

    def __getattr__(self, name: str) -> Any:
        return getattr(self._model, name)

    def optimize(self) -> None:
        self._model.setParam("misc/catchctrlc", False)
        run_interruptibly(self._model.optimizeNogil, self._model.interruptSolve)


class Scip(ScipDirect):  # type: ignore[misc]
    def solve(self, model: Any, **settings: Any) -> Any:
        """SCIP prints its log for itself: Pyomo would copy it to the stderr that it is capturing, without end."""
        saved = tee.OVERRIDE_CAPTURE_OUTPUT
        if settings.pop("tee"):
            tee.OVERRIDE_CAPTURE_OUTPUT = CaptureOutputMode.DISABLE
        try:
            return super().solve(model, **settings)
        finally:
            tee.OVERRIDE_CAPTURE_OUTPUT = saved

    def _create_solver_model(self, model: Any, config: Any) -> tuple[Any, ...]:
        created, *rest = super()._create_solver_model(model, config)
        return _InterruptibleModel(created), *rest

    def _populate_results(self, scip_model: Any, *rest: Any) -> Any:
        """Pyomo's count of nodes leaves out those before a restart."""
        results = super()._populate_results(scip_model, *rest)
        results.extra_info.NodeCount = scip_model.getNTotalNodes()
        return results

    def _mipstart(self) -> None:
        """Pyomo's fails on an integer without a value, and SCIP drops a start that leaves most variables open."""
        start = [variable.value for variable in self._pyomo_var_to_solver_var_map if variable.is_integer()]
        if start and None not in start:
            self._solver_model.setParam("heuristics/completesol/maxunknownrate", 1.0)
            super()._mipstart()


def fill_duals(numbers: Numbers) -> None:
    """SCIP loses an LP's duals in presolving, and turns short rows into bounds. So its LP solver is asked directly."""
    import pyscipopt

    if not duals.asked_for(numbers.model):
        return
    if numbers.terms or numbers.is_integer.any() or has_sos(numbers.model):
        return
    lp = pyscipopt.LP()

    def finite(limits: Floats) -> list[float]:
        return list(np.clip(limits, -lp.infinity(), lp.infinity()))

    cost, matrix, row_lower, row_upper = numbers.as_lp()
    for column_cost, lower, upper in zip(cost, finite(numbers.lower), finite(numbers.upper), strict=True):
        lp.addCol([], column_cost, lower, upper)
    by_row = matrix.tolil()
    for row, (lower, upper) in enumerate(zip(finite(row_lower), finite(row_upper), strict=True)):
        entries = list(zip(by_row.rows[row], by_row.data[row], strict=True))
        lp.addRow(entries, lower, upper)
    lp.solve()
    if lp.isPrimalFeasible() and lp.isDualFeasible():
        duals.fill(numbers.model, "dual", numbers.rows[1:], numbers.sign * np.array(lp.getDual()))
        duals.fill(numbers.model, "rc", numbers.variables, numbers.sign * np.array(lp.getRedcost()))


def check_options(options: Options) -> None:
    import pyscipopt

    for name, value in options.items():
        try:
            pyscipopt.Model().setParam(name, value)
        except (LookupError, ValueError, TypeError, OverflowError) as error:
            raise RefusedOptionError("scip", name, value, error.args[0]) from error
