"""Options and logs reach each solver. Gurobi and CBC are tried where they are installed."""

import itertools
import re
import shutil

import numpy as np
import pyomo.environ as pyo
import pytest
from typer.testing import CliRunner

from gridrcm import InputError, NoSolutionError, SolveResult, Status, maintain, register_solver, solve_model
from gridrcm.cli.app import app
from gridrcm.solvers.generic import SOLVERS, find_solver, installed_solvers, solver_settings
from gridrcm.solvers.settings import parse_options
from gridrcm.studies.solvers import list_solvers

LOOSE = {
    "highs": {"mip_rel_gap": 0.5, "presolve": "off"},
    "scip": {"limits/gap": 0.5, "presolving/maxrounds": 0},
    "gurobi": {"MIPGap": 0.5, "Presolve": 0},
    "cbc": {"ratioGap": 0.5},
}
COUNTS = {"highs": "mip_max_nodes", "scip": "limits/nodes", "ipopt": "max_iter", "gurobi": "Threads", "cbc": "maxNodes"}


def need(solver):
    try:
        find_solver(solver)
    except InputError:
        pytest.skip(f"{solver} is not installed")


def small(*, integer=False, curved=False):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(0, 4))
    model.n = pyo.Var(domain=pyo.Integers if integer else pyo.Reals, bounds=(0, 5))
    model.room = pyo.Constraint(expr=model.x + 2 * model.n <= 7.5)
    model.gain = pyo.Objective(expr=(pyo.log(1 + model.x) if curved else model.x) + 3 * model.n, sense=pyo.maximize)
    return model


def knapsack(sense):
    """With its optimum, by brute force."""
    weights = np.random.default_rng(1).integers(100, 1000, (4, 14))
    values, room = weights.sum(axis=0) + 50, weights.sum(axis=1) // 2
    model, sign = pyo.ConcreteModel(), -int(sense)
    model.x = pyo.Var(range(14), domain=pyo.Binary)
    model.room = pyo.Constraint(range(4), rule=lambda m, r: sum(weights[r, i] * m.x[i] for i in m.x) <= room[r])
    model.gain = pyo.Objective(expr=sign * sum(values[i] * model.x[i] for i in model.x), sense=sense)
    picks = np.array(list(itertools.product((0, 1), repeat=14)))
    return model, (picks @ values)[(picks @ weights.T <= room).all(axis=1)].max()


def test_each_listed_solver_solves_each_kind_that_it_lists():
    optima = {"lp": 11.25, "milp": 10.5, "nlp": 11.25, "minlp": 9 + np.log(2.5)}
    for solver in list_solvers():
        for kind in solver["solves"] if solver["installed"] and solver["name"] in COUNTS else ():
            model = small(integer=kind.startswith("mi"), curved="n" in kind)
            assert solve_model(model, solver["name"]).objective == pytest.approx(optima[kind], rel=1e-5)


@pytest.mark.parametrize("solver", COUNTS)
def test_a_bad_option_is_refused_by_name(solver):
    need(solver)
    for name, value in (("no_such_thing", 1), (COUNTS[solver], "many"), (COUNTS[solver], -7)):
        with pytest.raises(InputError, match=f"{solver} refuses the option {name}={value}"):
            solve_model(small(), solver, options={name: value})


@pytest.mark.parametrize("solver", COUNTS)
def test_the_log_goes_to_stderr_on_request(solver, capfd):
    need(solver)
    solve_model(small(), solver)
    assert not capfd.readouterr().err
    with solver_settings(log=True):
        solve_model(small(), solver)
    printed = capfd.readouterr()
    assert "optimal" in printed.err.lower()
    assert not printed.out


@pytest.mark.parametrize("sense", [pyo.maximize, pyo.minimize])
@pytest.mark.parametrize("solver", LOOSE)
def test_a_loosened_gap_proves_no_optimum(solver, sense):
    need(solver)
    (model, best), sign = knapsack(sense), -int(sense)
    result = solve_model(model, solver, options=LOOSE[solver])
    assert result.status is Status.FEASIBLE
    assert sign * result.objective <= best + 1e-6
    assert sign * result.bound >= best


def test_highs_keeps_its_solution_at_a_limit_set_by_an_option():
    result = solve_model(knapsack(pyo.maximize)[0], "highs", options={"mip_max_improving_sols": 1})
    assert result.status is Status.FEASIBLE
    assert result.objective < result.bound


def test_options_for_another_solver_are_kept_from_this_one_with_a_warning(caplog):
    with solver_settings({"limits/gap": 0.1}, solver="scip"):
        assert solve_model(small(), "highs").status is Status.OPTIMAL
    assert "had no effect: limits/gap" in caplog.text


def test_a_registered_solver_gets_options_only_if_it_takes_them(monkeypatch):
    seen = []

    def mine(model, time_limit, gap, options):
        seen.append(options)
        return SolveResult(status=Status.FAILED)

    for name, solve in (("mine", mine), ("bare", lambda model, time_limit, gap: None)):
        monkeypatch.setitem(SOLVERS, name, None)
        register_solver(name, solve, solves=["lp"])
    with solver_settings({"a": 1, "b": 1}), solver_settings({"b": 2, "c": 2}):
        solve_model(small(), "mine", options={"c": 3})
        with pytest.raises(InputError, match="no keyword 'options'"):
            solve_model(small(), "bare")
    solve_model(small(), "mine")
    assert seen == [{"a": 1, "b": 2, "c": 3}, {}]


def test_each_installed_solver_has_one_name(registries_restored):
    register_solver("mine", lambda *_: None, solves=["lp"])
    names = list(installed_solvers())
    assert names == [solver["name"] for solver in list_solvers() if solver["installed"]]
    assert {"highs", "scip", "mine"} <= set(names)
    assert len({name.partition("_")[0] for name in names}) == len(names)
    for name, program in (("cbc", "cbc"), ("glpk", "glpsol")):
        assert (name in names) == bool(shutil.which(program))


@pytest.mark.parametrize(
    ("solver", "line"),
    [("highs", r"Nodes +(\d+)\n"), ("scip", r"Solving Nodes.*?(\d+)(?: nodes in.*)?\n"), ("cbc", r"ted nodes: +(\d+)")],
)
def test_the_nodes_are_those_of_the_solvers_log(solver, line, capfd):
    need(solver)
    result = solve_model(knapsack(pyo.maximize)[0], solver, log=True)
    assert result.nodes == int(re.findall(line, capfd.readouterr().err)[-1]) > 0


def test_option_texts():
    assert parse_options(["a=1", "b = 1e-3", "c=TRUE", "d=x=y"]) == {"a": 1, "b": 0.001, "c": True, "d": "x=y"}
    for pairs in (["a"], ["=1"], ["a="], ["a=1", "a=2"]):
        with pytest.raises(InputError, match="--solver-option"):
            parse_options(pairs)


@pytest.mark.parametrize("command", ["maintain", "schedule", "typhoon", "weights"])
def test_each_command_with_a_solver_takes_its_options(command):
    result = CliRunner().invoke(app, [command, "any", "--solver-log", "--solver-option", "oops"])
    assert result.exit_code == 2
    assert "takes KEY=VALUE" in result.stderr


def test_the_command_line_hands_options_to_the_solver():
    result = CliRunner().invoke(app, ["maintain", "rbts", "--method", "milp", "--solver-option", "mip_rel_gab=0.1"])
    assert result.exit_code == 2
    assert "did you mean 'mip_rel_gap'" in result.stderr


@pytest.mark.parametrize("solver", ["gurobi", "cbc"])
def test_another_solver_finds_the_calendar_plan_that_highs_finds(solver):
    need(solver)
    plans = [maintain("rbts", method="milp", solver=name) for name in (solver, "highs")]
    assert abs(plans[0].gap - plans[1].gap) <= 1e-6


def test_scip_can_print_more_than_a_pipe_holds(capfd):
    need("scip")
    model = pyo.ConcreteModel()  # a market split, which needs many nodes
    model.x = pyo.Var(range(24), domain=pyo.Binary)
    weights = np.random.default_rng(0).integers(0, 100, (3, 24))
    model.split = pyo.Constraint(
        range(3), rule=lambda m, r: sum(weights[r, i] * m.x[i] for i in m.x) == weights[r].sum() // 2
    )
    model.count = pyo.Objective(expr=sum(model.x.values()))
    solve_model(
        model,
        "scip",
        log=True,
        options={"display/freq": 1, "limits/nodes": 600, "separating/maxroundsroot": 0, "separating/maxrounds": 0},
    )
    assert len(capfd.readouterr().err) > 2**16


def test_gurobi_says_when_its_licence_is_too_small():
    need("gurobi")
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(2500), bounds=(1, 2))
    model.cost = pyo.Objective(expr=sum(model.x.values()))
    try:
        solve_model(model, "gurobi")
    except NoSolutionError as error:
        message = str(error)
    else:
        pytest.skip("this licence has no size limit")
    assert "2,500 variables" in message
    assert "size-limited licence" in message
