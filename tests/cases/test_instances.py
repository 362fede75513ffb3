"""Generated grids, the named suite, and its model files."""

import locale

import highspy
import numpy as np
import pandapower as pp
import pandas as pd
import pyscipopt
import pytest

import gridrcm
from gridrcm.cases.builtin import SUITE_NAMES, export_case
from gridrcm.cases.generator import SUITE, generate_case
from gridrcm.errors import InputError
from gridrcm.studies.maintenance.suite import best_known, prepare_instance


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_a_case_of_the_suite_is_made_again_by_the_command_that_it_names(run, tmp_path):
    run(*SUITE["suite-05"].command.replace("DIR", str(tmp_path / "again")).split()[1:])
    assert contents(tmp_path / "again") == contents(export_case("suite-05", tmp_path / "named"))


def test_congestion_and_budget_leave_the_components_alone_and_the_seed_does_not(tmp_path):
    first, tighter, other = (
        contents(generate_case(tmp_path / str(k), size=7, **options))["components.csv"]
        for k, options in enumerate([{}, {"congestion": 1, "budget_share": 0.5}, {"seed": 1}])
    )
    assert first == tighter != other
    assert len(first.splitlines()) == 1 + 7


@pytest.mark.parametrize(("size", "congestion"), [(9, 0.4), (40, 1.0)])
def test_congestion_is_the_loading_that_pandapower_finds(size, congestion, tmp_path):
    net = pp.from_json(str(generate_case(tmp_path, size=size, congestion=congestion, seed=size) / "network.json"))
    net.gen["p_mw"] = net.gen["max_p_mw"] * net.load["p_mw"].sum() / net.gen["max_p_mw"].sum()
    pp.rundcpp(net, numba=False)
    assert 99 * congestion < net.res_line["loading_percent"].max() <= 100 * congestion


def test_the_budget_is_a_share_of_todays_planned_cost():
    problem = prepare_instance("suite-03").problem
    assert problem.budget == pytest.approx(0.5 * problem.planned_cost(problem.baseline), rel=1e-5)


@pytest.mark.parametrize(
    "fault", [{"size": 3}, {"size": 6.5}, {"congestion": 0}, {"congestion": np.nan}, {"budget_share": 0}, {"seed": -1}]
)
def test_a_bad_recipe_is_refused_and_nothing_is_written(fault, tmp_path):
    with pytest.raises(InputError, match=next(iter(fault)).replace("_", ".")):
        generate_case(tmp_path / "case", **fault)
    assert not list(tmp_path.iterdir())


def test_an_unknown_name_is_told_the_suites_range():
    with pytest.raises(InputError, match="suite-01 to suite-36"):
        gridrcm.maintain("suite-37")


def test_every_case_has_a_best_cost_above_its_bound():
    known = best_known()
    assert list(known.index) == list(SUITE) == list(SUITE_NAMES)
    assert (known["cost_bound"] <= known["best_cost"]).all()


@pytest.mark.parametrize("name", ["suite-03", "suite-16"])
def test_the_best_known_costs_are_those_of_todays_grids(name):
    assert gridrcm.maintain(name).plan.total_cost == pytest.approx(best_known().at[name, "best_cost"], rel=1e-5)


def test_the_files_have_the_values_listed_when_solvers_read_them(run, tmp_path):
    # SCIP stops at its first bound above 1, so that there is one however slow the machine.
    with gridrcm.solver_settings({"limits/dual": 1}, solver="scip"):
        run("cases", "suite", tmp_path, "suite-01", "--time-limit", 60)
    models = pd.read_csv(tmp_path / "models.csv", index_col="file")
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(tmp_path / "suite-01-calendar.mps"))
    highs.run()
    best = pd.read_csv(tmp_path / "cases.csv").at[0, "best_cost"]
    assert best < highs.getObjectiveValue() < 1.001 * best
    assert len(models) == 3
    assert (models["model_bound"] <= highs.getObjectiveValue() * (1 + 1e-6)).all()
    # pypowsybl may have set a locale, which PySCIPOpt then fails to restore.
    locale.setlocale(locale.LC_NUMERIC, "C")
    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.readProblem(str(tmp_path / "suite-01-tight.nl"))
    assert scip.getNBinVars() == 6 * 12
    scip.setParam("limits/gap", 0.06)
    scip.optimize()
    assert 0.94 * best < scip.getDualbound() <= best <= scip.getObjVal() * (1 + 1e-5)
