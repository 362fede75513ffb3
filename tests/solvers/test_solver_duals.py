"""Duals and reduced costs are the objective's rates of change, from every solver."""

import pyomo.environ as pyo
import pytest

import gridrcm
from gridrcm import solve_model
from gridrcm.solvers.generic import installed_solvers

LIMITS = {"need": 10, "cap": 4, "mix": 1, "band": 2, "loose": 50, "tiny": 1, "dear": 0.5, "cheap": 1.5}
STEP = 1e-3


def need(solver):
    if solver not in installed_solvers():
        pytest.skip(f"{solver} is not installed")


def with_suffixes(model):
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    model.rc = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return model


def supply(limits, sense=pyo.minimize, unit=1.0, curve=0.0):
    """It has each form of row, and a variable at each of its bounds."""
    m = pyo.ConcreteModel()
    x = m.x = pyo.Var(range(5), bounds=(0, 20))
    m.dear = pyo.Var(bounds=(limits["dear"], 9))
    m.cheap = pyo.Var(bounds=(0, limits["cheap"]))
    m.need = pyo.Constraint(expr=sum(x.values()) + m.dear + m.cheap >= limits["need"] + 5)
    m.cap = pyo.Constraint(expr=x[0] <= limits["cap"])
    m.mix = pyo.Constraint(expr=x[1] - 0.5 * x[2] == limits["mix"])
    m.band = pyo.Constraint(expr=(-5, x[3] - 0.1 * x[0], limits["band"]))
    m.loose = pyo.Constraint(expr=x[0] + x[1] <= limits["loose"])
    m.tiny = pyo.Constraint(expr=1e-8 * x[4] >= 1e-8 * limits["tiny"])
    cost = x[0] + 5 * x[1] + 7 * x[2] + 2 * x[3] + 11 * x[4] + 30 * m.dear + 0.5 * m.cheap
    if curve:
        cost += curve * x[2] ** 2
    m.cost = pyo.Objective(expr=int(sense) * unit * cost, sense=sense)
    return with_suffixes(m)


def rates(model):
    found = {name: (model.rc if name in ("dear", "cheap") else model.dual)[model.component(name)] for name in LIMITS}
    return found | {"tiny": 1e-8 * found["tiny"]}


def differences(solver, **form):
    def optimum(name, step):
        return solve_model(supply(LIMITS | {name: LIMITS[name] + step}, **form), solver).objective

    return {name: (optimum(name, STEP) - optimum(name, -STEP)) / (2 * STEP) for name in LIMITS}


@pytest.fixture(scope="module")
def expected():
    return differences("highs")


@pytest.mark.parametrize("unit", [1, 1e9, 1e-9])
@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
@pytest.mark.parametrize("solver", ["highs", "scip", "ipopt", "glpk", "cbc", "gurobi", "appsi_highs"])
def test_an_lps_duals_equal_finite_differences(solver, sense, unit, expected, caplog):
    need(solver.removeprefix("appsi_"))
    model = supply(LIMITS, sense, unit)
    solve_model(model, solver)
    found = {name: rate * int(sense) / unit for name, rate in rates(model).items()}
    assert found == pytest.approx(expected, abs=1e-5)
    assert not caplog.text


def test_ipopts_duals_of_a_non_linear_model_equal_finite_differences():
    need("ipopt")
    model = supply(LIMITS, pyo.maximize, curve=0.3)
    solve_model(model, "ipopt")
    assert rates(model) == pytest.approx(differences("ipopt", sense=pyo.maximize, curve=0.3), abs=1e-4)


@pytest.mark.parametrize("solver", ["highs", "scip", "ipopt"])
def test_a_megawatt_more_sheds_a_megawatt_less(solver):
    need(solver)
    model = with_suffixes(gridrcm.build_model("adequacy", "rbts"))
    model.less = pyo.Constraint(expr=model.generation[0] <= 30)
    assert solve_model(model, solver).objective == pytest.approx(25)
    assert model.dual[model.less] == pytest.approx(-1)


@pytest.mark.parametrize("solver", ["highs", "scip", "cbc"])
def test_a_milp_has_duals_only_once_its_integers_are_fixed(solver, caplog):
    need(solver)
    model = supply(LIMITS)
    solve_model(model, solver)
    model.cheap.domain = pyo.Integers
    solve_model(model, solver)
    assert len(model.dual) == len(model.rc) == 0
    assert "'dual' is left empty: a model with integer variables has no duals" in caplog.text
    model.cheap.fix()
    solve_model(model, solver)
    assert model.dual[model.need] == pytest.approx((0.5 * 5 + 7) / 1.5)


def test_a_solver_without_duals_says_so(caplog):
    solve_model(supply(LIMITS, curve=0.3), "scip")
    assert "'rc' is left empty: scip gave no duals. Use ipopt" in caplog.text


def test_an_infeasible_model_keeps_no_old_duals():
    model = supply(LIMITS)
    solve_model(model, "highs")
    model.never = pyo.Constraint(expr=model.cheap >= 5)
    assert solve_model(model, "highs").status == "infeasible"
    assert not len(model.dual)
