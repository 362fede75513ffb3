"""Solvers by name, registration, model files, the examples and `bench`."""

import runpy
import sys
from pathlib import Path

import highspy
import numpy as np
import pyomo.environ as pyo
import pyscipopt
import pytest
from grids import MONEY, PAPER, RELIEF

import gridrcm
from gridrcm.solvers.generic.ipopt import _Callbacks

EXAMPLES = Path(__file__).parents[2] / "examples"


pytestmark = pytest.mark.usefixtures("registries_restored")


def hock_schittkowski_71(sense=pyo.minimize):
    m = pyo.ConcreteModel()
    x = m.x = pyo.Var(range(4), bounds=(1, 5), initialize=dict(enumerate([1, 5, 5, 1])))
    m.goal = pyo.Objective(expr=int(sense) * (x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2]), sense=sense)
    m.product = pyo.Constraint(expr=x[0] * x[1] * x[2] * x[3] >= 25)
    m.sphere = pyo.Constraint(expr=sum(v**2 for v in x.values()) == 40)
    return m


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_ipopt_solves_a_published_problem(sense):
    model = hock_schittkowski_71(sense)
    result = gridrcm.solve_model(model, "ipopt")
    assert (result.status, result.bound) == ("local_optimum", None)
    assert result.objective == pytest.approx(int(sense) * 17.0140173)
    assert [v.value for v in model.x.values()] == pytest.approx([1, 4.7429994, 3.8211503, 1.3794082], abs=1e-5)


def test_the_adapters_hessian_equals_finite_differences():
    model = hock_schittkowski_71()
    model.scale = pyo.Param(initialize=2, mutable=True)
    model.named = pyo.Expression(expr=pyo.exp(model.x[0] / model.x[1]) * pyo.log(model.x[2]) + pyo.sin(model.x[3]))
    model.odd = pyo.Constraint(expr=model.scale * model.named + pyo.sqrt(model.named + 5) <= 100)
    callbacks, point, multipliers = (
        _Callbacks(model, np.inf),
        np.array([1.2, 2.3, 3.1, 1.7]),
        np.array([0.3, -0.7, 1.1]),
    )

    def gradient(at):
        jacobian = np.zeros((3, 4))
        jacobian[callbacks.jacobianstructure()] = callbacks.jacobian(at)
        return 0.5 * callbacks.gradient(at) + multipliers @ jacobian

    hessian = np.zeros((4, 4))
    hessian[callbacks.hessianstructure()] = callbacks.hessian(point, multipliers, 0.5)
    differences = [(gradient(point + step) - gradient(point - step)) / 2e-6 for step in 1e-6 * np.eye(4)]
    np.testing.assert_allclose(hessian, np.tril(differences), atol=1e-6)


@pytest.mark.parametrize("solver", ["highs", "scip", "ipopt", "appsi_highs", "scip_direct"])
def test_every_solver_gives_the_same_small_result(solver):
    model = gridrcm.build_model("adequacy", RELIEF.net())
    assert gridrcm.solve_model(model, solver).objective == pytest.approx(60, abs=1e-5)
    impossible = gridrcm.build_model("adequacy", RELIEF.net(), "transport")
    impossible.too_much = pyo.Constraint(expr=impossible.generation[0] >= 95)
    result = gridrcm.solve_model(impossible, solver)
    assert (result.status, result.objective) == ("infeasible", None)


def test_without_ipopt_the_install_line_is_printed(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "cyipopt", None)
    assert 'pip install ".[ipopt]"' in run("maintain", "rbts", "--method", "nlp", code=2).stderr
    assert 'missing; run pip install ".[ipopt]"' in run("solvers").stdout


def test_written_models_solve_elsewhere(run, tmp_path):
    model = gridrcm.build_model(
        "maintain", RELIEF.net(), "calendar", components=RELIEF.components(), calendar_days=365, **MONEY
    )
    for suffix in ("lp", "mps"):
        highs = highspy.Highs()
        highs.readModel(str(gridrcm.write_model(model, tmp_path / f"model.{suffix}")))
        highs.run()
        assert highs.getObjectiveValue() == pytest.approx(gridrcm.solve_model(model, "highs").objective, rel=1e-4)
    scip = pyscipopt.Model()
    scip.readProblem(str(gridrcm.write_model(hock_schittkowski_71(), tmp_path / "model.nl")))
    scip.optimize()
    assert scip.getObjVal() == pytest.approx(17.014017, rel=1e-5)
    assert "write .nl" in run("write-model", "maintain", "rbts", tmp_path / "rbts.lp", code=2).stderr
    assert not (tmp_path / "rbts.lp").exists()


def test_a_registered_solver_and_shedding_formulation_are_used():
    calls = []

    def counted(model, time_limit, gap):
        calls.append(model.name)
        return gridrcm.solve_model(model, "highs", time_limit=time_limit, gap=gap)

    def derated(network):
        model = gridrcm.formulation("adequacy", "angles")(network)
        model.corridor = pyo.Constraint(expr=model.flow[1] <= 5)
        return model

    gridrcm.register_solver("counted", counted, solves=["milp"])
    gridrcm.register_formulation("adequacy", "derated", derated)
    table = RELIEF.components(failure_rate_per_year=0, a_hours=0, c_hours=0)
    result = gridrcm.maintain(RELIEF.net(), table, method="milp", solver="counted", shedding="derated", **PAPER)
    assert set(calls) == {"calendar"}
    assert result.plan.eens_mwh == pytest.approx(8760 * 75)
    with pytest.raises(gridrcm.InputError, match="built-in"):
        gridrcm.register_formulation("adequacy", "angles", derated)


@pytest.mark.manual
def test_the_custom_constraint_example():
    names = runpy.run_path(str(EXAMPLES / "custom_constraint.py"))
    assert 7.5 < (365 / names["units"]["c_interval_days"]).sum() <= 8 + 1e-6
    assert names["result"].status == "optimal"
    assert names["result"].lower_bound > 1.01 * names["result"].exact_bound


@pytest.mark.manual
def test_the_calendar_rule_example():
    names = runpy.run_path(str(EXAMPLES / "calendar_rule.py"))
    free, held = names["free"], names["result"]
    closest = [
        np.diff(np.sort(each.jobs["start"].to_numpy("datetime64[D]"))).min().astype(int) for each in (free, held)
    ]
    assert closest[0] < 14 + 7 <= closest[1]
    assert (free.status, held.status) == ("optimal", "optimal")
    assert free.eens_mwh < held.lower_bound


@pytest.mark.manual
def test_the_custom_heuristic_example():
    names = runpy.run_path(str(EXAMPLES / "custom_heuristic.py"))
    assert names["best"].plan.total_cost < names["ours"].plan.total_cost < names["ours"].baseline.total_cost
    assert (names["ours"].status, names["ours"].gap) == ("feasible", None)


def test_bench_keeps_failures_and_time_outs_as_rows(run_json):
    gridrcm.register_method("broken", lambda problem, time_limit: 1 / 0)
    gridrcm.register_method("cheating", lambda problem, time_limit: gridrcm.Plan(np.full(20, 0.001), np.ones(20)))
    chosen = [f"--method={name}" for name in ("exact", "evolution", "broken", "cheating")]
    answer = run_json("bench", "maintain", "--case", "rbts", "--time-limit", 0.5, *chosen, "--formulation=plain")
    runs = {(run["formulation"], run["solver"]): run for run in answer["runs"]}
    assert set(answer["runs"][0]) >= {
        "problem",
        "case",
        "status",
        "objective",
        "gap",
        "seconds",
        "build_seconds",
        "shared_seconds",
    }
    assert runs["direct", "exact"]["gap"] < 1e-9
    assert runs["plain", "scip"]["status"] == "time_limit"
    assert runs["direct", "evolution"]["gap"] > 0
    assert (runs["direct", "broken"]["status"], runs["direct", "broken"]["objective"]) == ("failed", None)
    assert "breaks the problem's limits" in runs["direct", "cheating"]["message"]
    assert answer["versions"]["pyomo"]
    assert answer["hardware"]["cores"]


def test_a_problem_joins_bench_by_registering():
    def runs(case):
        for solver in ("scip", "ipopt"):
            yield gridrcm.Run(
                "direct",
                solver,
                lambda limit, s=solver: gridrcm.solve_model(hock_schittkowski_71(), s, time_limit=limit),
            )

    gridrcm.register_problem(gridrcm.Problem("hs71", ("standard",), runs))
    table = gridrcm.bench("hs71").runs
    assert table["status"].tolist() == ["optimal", "local_optimum"]
    assert (table["gap"] < 1e-5).all()


@pytest.mark.usefixtures("in_this_process")
def test_a_problems_runs_get_the_seed(run_json, registries_restored):
    def runs(case, seed):
        yield gridrcm.Run("", "", lambda _: gridrcm.SolveResult(status=gridrcm.Status.FEASIBLE, objective=seed))

    gridrcm.register_problem(gridrcm.Problem("seeded", ("none",), runs))
    assert run_json("bench", "seeded", "--seed", 7)["runs"][0]["objective"] == 7
