"""No answer is called optimal unless it holds in the model. CBC, GLPK and Gurobi are tried where installed."""

import itertools
import math
import shutil
import subprocess

import highspy
import numpy as np
import pyomo.environ as pyo
import pytest

import gridrcm
from gridrcm import InputError, SolveResult, Status, register_solver, solve_model, write_model
from gridrcm.solvers.generic import installed_solvers
from gridrcm.solvers.matrices import Matrices

pytestmark = pytest.mark.usefixtures("registries_restored")
MILP_SOLVERS = ["highs", "scip", "cbc", "glpk", "gurobi"]
ALL_SOLVERS = [*MILP_SOLVERS, "ipopt"]


@pytest.fixture(autouse=True)
def skip_missing_solver(request):
    solver = getattr(request.node, "callspec", None) and request.node.callspec.params.get("solver")
    if solver and solver not in installed_solvers():
        pytest.skip(f"{solver} is not installed")


def crew(big_m):
    """Hiring the crew and working an hour costs 11. Buying the hour in costs 100."""
    m = pyo.ConcreteModel()
    m.hire = pyo.Var(domain=pyo.Binary)
    m.own = pyo.Var(bounds=(0, None))
    m.bought = pyo.Var(bounds=(0, None))
    m.link = pyo.Constraint(expr=m.own <= big_m * m.hire)
    m.need = pyo.Constraint(expr=m.own + m.bought >= 1)
    m.cost = pyo.Objective(expr=10 * m.hire + m.own + 100 * m.bought)
    return m


def claiming(objective, bound=None, **values):
    def solve(model, time_limit, gap):
        for name, value in values.items():
            model.component(name).set_value(value, skip_validation=True)
        return SolveResult(status=Status.OPTIMAL, objective=objective, bound=bound)

    register_solver("claims", solve, solves=["lp", "milp", "nlp"], is_global=True)
    return "claims"


@pytest.mark.parametrize("big_m", [1e6, 1e9, 1e12])
@pytest.mark.parametrize("solver", MILP_SOLVERS)
def test_a_big_m_gives_the_optimum_or_a_warning(solver, big_m, caplog):
    model = crew(big_m)
    result = solve_model(model, solver)
    assert model.hire.value in (0, 1)
    assert not model.hire.fixed
    assert model.own.value <= big_m * model.hire.value + 1e-6
    assert result.objective == pytest.approx(pyo.value(model.cost), rel=1e-12)
    if result.status == "optimal" or (solver != "glpk" and big_m <= 1e9):
        assert (result.status, result.objective, caplog.text) == ("optimal", pytest.approx(11), "")
    else:
        assert result.status == "feasible"
        assert result.bound <= 11
        assert "breaks the constraint 'link'" in caplog.text


@pytest.mark.parametrize("solver", ["highs", "scip"])
@pytest.mark.parametrize("big_m", [1e6, 1e7, 1e8, 1e9])
def test_many_big_ms_agree_with_brute_force(solver, big_m):
    for seed in range(3):
        random = np.random.default_rng(seed)
        opening = random.uniform(5, 15, 5)
        serving = random.uniform(1, 20, (5, 6))
        m = pyo.ConcreteModel()
        m.open = pyo.Var(range(5), domain=pyo.Binary)
        m.sent = pyo.Var(range(5), range(6), bounds=(0, None))
        m.link = pyo.Constraint(range(5), rule=lambda m, i: sum(m.sent[i, :]) <= big_m * m.open[i])
        m.need = pyo.Constraint(range(6), rule=lambda m, j: sum(m.sent[:, j]) >= 1)
        m.cost = pyo.Objective(expr=opening @ list(m.open.values()) + serving.ravel() @ list(m.sent.values()))
        subsets = [list(sites) for count in range(1, 6) for sites in itertools.combinations(range(5), count)]
        least = min(opening[sites].sum() + serving[sites].min(axis=0).sum() for sites in subsets)
        result = solve_model(m, solver)
        assert (result.status, result.objective) == ("optimal", pytest.approx(least))


@pytest.mark.parametrize(
    ("values", "fault"),
    [
        ({"hire": 1, "own": 0.5, "bought": 0}, "breaks the constraint 'need' by 0.5"),
        ({"hire": 1, "own": 2, "bought": -1}, "breaks a bound of the variable 'bought' by 1"),
        ({"hire": 1, "own": 1}, "leaves the variable 'bought' without a value"),
    ],
)
def test_a_registered_solvers_broken_answer_is_not_reported(values, fault, caplog):
    result = solve_model(crew(10), claiming(11, 11, **values))
    assert (result.status, result.objective) == ("failed", None)
    assert fault in caplog.text


@pytest.mark.parametrize("bound", [None, 11])
def test_the_objective_is_the_models_own(bound, caplog):
    result = solve_model(crew(10), claiming(11, bound, hire=0, own=0, bought=1))
    assert (result.status, result.objective) == ("feasible", 100)
    assert "the objective 'cost' the value 100, not 11" in caplog.text


def test_a_gap_left_open_is_not_optimal():
    assert solve_model(crew(10), claiming(100, 11, hire=0, own=0, bought=1)).status == "feasible"


def test_a_broken_sos_constraint_is_found(caplog):
    model = crew(10)
    model.either = pyo.SOSConstraint(rule=lambda m: [m.own, m.bought], sos=1)
    assert solve_model(model, claiming(60.5, hire=1, own=0.5, bought=0.5)).status == "failed"
    assert "'either'" in caplog.text


@pytest.mark.parametrize(("x", "status"), [(2 + 1e-6, "optimal"), (2.001, "failed")])
def test_noise_passes_on_a_non_linear_row_and_an_error_does_not(x, status):
    m = pyo.ConcreteModel()
    m.x = pyo.Var()
    m.y = pyo.Var(bounds=(0, 1))
    m.ball = pyo.Constraint(expr=m.x**2 + pyo.sqrt(m.y) <= 4)
    m.gain = pyo.Objective(expr=m.x, sense=pyo.maximize)
    assert solve_model(m, claiming(x, x=x, y=-1e-9)).status == status


def fixed_without_value(m):
    m.unknown = pyo.Var()
    m.unknown.fix()
    return m.unknown * m.own >= 1


def changed_parameter(m):
    m.limit = pyo.Param(initialize=math.nan, mutable=True)
    return m.own >= m.limit


BAD_ROWS = {
    "coefficient": lambda m: math.nan * m.own + m.bought >= 1,
    "infinite coefficient": lambda m: math.inf * m.own + m.bought >= 1,
    "constant": lambda m: m.own + math.nan >= m.bought,
    "limit": lambda m: m.own >= math.nan,
    "infinite limit": lambda m: m.own >= math.inf,
    "endless limit": lambda m: m.own <= -1e25,
    "non-linear": lambda m: pyo.exp(math.nan * m.own) >= 1,
    "parameter": changed_parameter,
    "fixed": fixed_without_value,
}


@pytest.mark.parametrize("row", BAD_ROWS)
def test_a_row_that_is_not_finite_is_refused_by_name(row, tmp_path):
    model = crew(10)
    model.bad = pyo.Constraint(expr=BAD_ROWS[row](model))
    with pytest.raises(InputError, match="the constraint 'bad'"):
        solve_model(model, "scip")
    with pytest.raises(InputError, match="the constraint 'bad'"):
        write_model(model, tmp_path / "model.nl")
    assert not list(tmp_path.iterdir())


def test_nan_in_a_bound_or_the_objective_is_refused_by_name():
    model = crew(10)
    model.own.setub(math.nan)
    with pytest.raises(InputError, match="the variable 'own'"):
        solve_model(model, "highs")
    model.own.setub(math.inf)
    assert solve_model(model, "highs").objective == 11
    model.cost.expr += math.nan * model.own
    with pytest.raises(InputError, match="the objective 'cost'"):
        solve_model(model, claiming(11))


def one_row(coefficient, most):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, most))
    m.limit = pyo.Constraint(expr=coefficient * m.x <= 1)
    m.gain = pyo.Objective(expr=m.x, sense=pyo.maximize)
    return m


@pytest.mark.parametrize("solver", MILP_SOLVERS)
def test_a_tiny_coefficient_that_matters_reaches_the_solver(solver):
    for most in (1e12, None):
        model = one_row(1e-10, most)
        stated = model.limit.expr
        assert solve_model(model, solver).objective == pytest.approx(1e10)
        assert model.limit.expr is stated


@pytest.mark.parametrize("solver", MILP_SOLVERS)
def test_a_row_of_tiny_numbers_binds(solver):
    model = crew(10)
    model.need.set_value(1e-8 * model.own + 1e-8 * model.bought == 1e-8)
    assert solve_model(model, solver).objective == pytest.approx(11)


def test_a_coefficient_that_no_scale_saves_is_refused_by_name(tmp_path):
    dwarfed = one_row(1e-14, 1e16)
    dwarfed.y = pyo.Var(bounds=(0, 1))
    dwarfed.limit.set_value(1e-14 * dwarfed.x + dwarfed.y <= 1)
    refused = [(crew(1e13), "'link'"), (crew(1e16), "'link'"), (one_row(2e15, 1), "'limit'"), (dwarfed, "'limit'")]
    for model, named in refused:
        with pytest.raises(InputError, match=f"highs cannot take the coefficient .*{named}"):
            solve_model(model, "highs")
        with pytest.raises(InputError, match=named):
            write_model(model, tmp_path / "model.lp")


def test_an_immaterial_coefficient_is_no_obstacle():
    model = crew(10)
    model.need.set_value(model.own + model.bought + 1e-12 * model.hire >= 1)
    model.round_off = pyo.Constraint(expr=model.own + 1e-17 * model.bought <= 5)
    assert solve_model(model, "highs").objective == pytest.approx(11)


@pytest.mark.parametrize("coefficient", [1e-10, 2e15, math.nan])
def test_the_fast_path_refuses_what_highs_would_lose(coefficient):
    with pytest.raises(InputError, match="the constraint 'limit'"):
        Matrices(one_row(coefficient, 1e12))


@pytest.mark.parametrize("unit", [1e-12, 1e22])
@pytest.mark.parametrize("solver", MILP_SOLVERS)
def test_the_unit_of_money_changes_no_answer(solver, unit):
    model = crew(10)
    model.cost.expr = stated = unit * model.cost.expr + 5 * unit
    result = solve_model(model, solver)
    assert (result.status, model.hire.value) == ("optimal", 1)
    assert [result.objective / unit, result.bound / unit] == pytest.approx([16, 16])
    assert model.cost.expr is stated


@pytest.mark.parametrize("unit", [1e-12, 1e22])
@pytest.mark.parametrize("solver", ["scip", "ipopt"])
def test_the_unit_of_money_changes_no_non_linear_answer(solver, unit):
    m = pyo.ConcreteModel()
    m.years = pyo.Var(bounds=(0.1, 10))
    m.cost = pyo.Objective(expr=9 * unit / m.years + unit * m.years)
    assert solve_model(m, solver).objective / unit == pytest.approx(6, rel=1e-5)


def test_a_huge_penalty_does_not_scale_the_other_costs_away():
    model = crew(10)
    model.short = pyo.Var(bounds=(0, None))
    model.need.set_value(model.own + model.bought + model.short >= 1)
    model.cost.expr += 1e14 * model.short
    assert solve_model(model, "highs").objective == pytest.approx(11)


def test_an_option_in_the_objectives_unit_keeps_its_meaning():
    model = crew(10)
    model.cost.expr *= 1e9
    result = solve_model(model, "scip", options={"limits/absgap": 1e6, "presolving/maxrounds": 0})
    assert (result.status, result.objective) == ("optimal", pytest.approx(11e9))


def test_a_solver_that_raises_leaves_the_model_as_it_was():
    register_solver("raises", lambda *_: 1 / 0, solves=["lp"])
    model = one_row(1e-10, 1e12)
    model.gain.expr *= 1e-9
    stated = [str(model.gain.expr), str(model.limit.expr)]
    with pytest.raises(gridrcm.NoSolutionError):
        solve_model(model, "raises")
    assert [str(model.gain.expr), str(model.limit.expr)] == stated


@pytest.mark.parametrize("solver", ALL_SOLVERS)
def test_a_huge_time_limit_is_no_limit(solver):
    for seconds in (2e6, 1e12, 1e30):
        assert solve_model(one_row(2, 1), solver, time_limit=seconds).objective == pytest.approx(0.5)


@pytest.mark.parametrize(("own", "status"), [(1, "optimal"), (0, "infeasible")])
def test_highs_judges_a_model_with_nothing_left_to_choose(own, status):
    model = crew(10)
    model.hire.fix(1)
    model.own.fix(own)
    model.bought.fix(0)
    assert solve_model(model, "highs").status == status


def test_a_variable_may_be_fixed_at_some_indices():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(3), bounds=(0, 1))
    m.y = pyo.Var(range(3), bounds=(0, 2))
    m.x[0].fix(0.5)
    m.gain = pyo.Objective(expr=sum(m.x.values()) + 10 * sum(m.y.values()), sense=pyo.maximize)
    assert solve_model(m, "highs").objective == 62.5


@pytest.mark.parametrize("limit_mw", [0, 30, 200])
@pytest.mark.parametrize("solver", ["ipopt"])
def test_ipopt_solves_an_lp_whose_angles_are_not_pinned(solver, limit_mw):
    model = gridrcm.build_model("adequacy", "rbts")
    model.less = pyo.Constraint(expr=model.generation[0] <= limit_mw)
    result = solve_model(model, solver, options={"max_iter": 100})
    assert result.status == "local_optimum"
    assert abs(result.objective - solve_model(model, "highs").objective) <= 1e-5


def test_a_file_keeps_a_tiny_coefficient_and_its_sense(tmp_path):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(write_model(one_row(1e-10, 1e12), tmp_path / "model.mps")))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(1e10)


@pytest.mark.skipif(not shutil.which("glpsol"), reason="GLPK is not installed")
def test_glpk_reads_an_mps_file(tmp_path):
    path = write_model(crew(10), tmp_path / "model.mps")
    subprocess.run(["glpsol", "--freemps", path, "-o", tmp_path / "answer"], check=True, capture_output=True)
    assert "= 11 (MINimum)" in (tmp_path / "answer").read_text()
