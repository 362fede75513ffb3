"""The suite as model files for solvers outside Python, with the values that go with each."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from gridrcm.cases.generator import SUITE
from gridrcm.errors import InputError, check_option, choose
from gridrcm.files import staged
from gridrcm.messages import progress
from gridrcm.models.maintenance.formulations import FORMULATIONS, ModelData
from gridrcm.models.maintenance.problem import MaintenanceProblem
from gridrcm.solvers.generic import ModelKind, find_solver, solve_model
from gridrcm.solvers.generic.writing import write_model
from gridrcm.solvers.maintenance.constrained import solve_constrained
from gridrcm.solvers.maintenance.methods.exact import solve_exact
from gridrcm.solvers.maintenance.methods.linearised import linearised_data
from gridrcm.solvers.maintenance.methods.minlp import minlp_data
from gridrcm.solvers.maintenance.solution import MethodOptions
from gridrcm.studies.maintenance.suite import PREPARING_SECONDS, best_known, prepare_instance

# For each formulation: its file's suffix, and the solver that gives its values.
FILES = {"tight": ("nl", "scip"), "plain": ("nl", "scip"), "calendar": ("mps", "highs")}

LEGEND = """\
Maintenance planning on generated grids, written by `gridrcm cases suite`. Every model minimises a yearly cost.

cases.csv is about the TRUE COST of a plan, which no model file holds exactly.
  best_cost   the cost of the cheapest known plan within the case's budget
  cost_bound  no plan within the budget costs less, as proven by gridrcm's exact method
  covers      all_states: both hold over all outage states. sample: both hold for the sample of seed 0 only

models.csv is about EACH FILE'S OWN OBJECTIVE. Compare your solver with these.
  model_objective, model_bound  what `solver` found and proved in `time_limit` seconds; blank if nothing
  model_error  the most by which the model's polynomial misprices lost load; blank if no such limit is known

NAME-tight.nl and NAME-plain.nl are MINLPs, in which lost load is a shortened polynomial. Where model_error
is large, the file is still a hard MINLP, but its values say nothing about the true cost.
NAME-calendar.mps is a MILP, with intervals of whole months and lost load made linear at one good plan.
Its objective and bound may lie on either side of the true cost.
"""


def write_suite(folder: str | Path, names: Sequence[str] = (), *, time_limit: float = 3.0) -> Path:
    """Write the suite of generated grids as model files with their best known values, and return the folder.

    Args:
        folder: Where to write.
        names: Cases of the suite, such as 'suite-01'. Default: (), for all.
        time_limit: Seconds for which each model is solved. With 0, none is. Default: 3.0.

    Example:
        >>> folder = gridrcm.write_suite("models", ["suite-01"], time_limit=0)
        >>> {".nl", ".mps"} <= {file.suffix for file in folder.rglob("*")}
        True
    """
    check_option("time_limit", time_limit, least=0)
    chosen = list(dict.fromkeys(choose("case of the suite", name, SUITE) for name in names)) or list(SUITE)
    if time_limit:
        find_solver("scip", ModelKind.MINLP)
    if (Path(folder) / "models.csv").exists():
        raise InputError(f"{folder}: already holds models.csv; choose another folder")
    with staged(Path(folder), overwrite=False) as scratch:
        models: list[dict[str, Any]] = []
        for done, name in enumerate(chosen):
            progress("writing models", done / len(chosen))
            models += _write_models(name, scratch, time_limit)
        pd.DataFrame(models).to_csv(scratch / "models.csv", index=False)
        recipes = pd.DataFrame([{"case": name, **vars(SUITE[name])} for name in chosen])
        recipes.join(best_known(), on="case").to_csv(scratch / "cases.csv", index=False)
        (scratch / "README.txt").write_text(LEGEND, "utf-8")
    return Path(folder)


def _write_models(name: str, folder: Path, time_limit: float) -> Iterator[dict[str, Any]]:
    problem = prepare_instance(name).problem
    for formulation, (suffix, solver) in FILES.items():
        data = _model_data(problem, formulation)
        model = FORMULATIONS[formulation](data)
        path = write_model(model, folder / f"{name}-{formulation}.{suffix}")
        solved = solve_model(model, solver, time_limit=time_limit) if time_limit else None
        yield {
            "file": path.name,
            "case": name,
            "formulation": formulation,
            "model_objective": solved and solved.objective,
            "model_bound": solved and solved.bound,
            "model_error": None if formulation == "calendar" else problem.lost_load_cost_per_mwh * data.eens.error_mwh,
            "solver": solved and solver,
            "time_limit": time_limit,
        }


def _model_data(problem: MaintenanceProblem, formulation: str) -> ModelData:
    """Each step ends by its own rule and not by the clock, so the files do not depend on the machine's speed."""
    options = MethodOptions(PREPARING_SECONDS, formulation=formulation)
    if formulation != "calendar":
        return minlp_data(problem, options)
    if problem.is_constrained:
        return linearised_data(problem, solve_constrained(problem, options.deadline, quickly=True).plan, options)
    plan = solve_exact(problem, options).plan
    assert plan is not None
    return linearised_data(problem, plan, options)
