"""The table of outage states, the LP of one, and states solved by a named solver."""

import runpy
from pathlib import Path

import highspy
import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from grids import AT_PEAK, RELIEF, SmallGrid, component_table, probabilities, random_grid
from scipy import sparse
from scipy.optimize import LinearConstraint, milp

import gridrcm
from gridrcm.solvers.generic import installed_solvers
from gridrcm.studies.problems import find_problem

pytestmark = pytest.mark.usefixtures("registries_restored")
TWINS = SmallGrid([0, 50], [(0, 100)], [(0, 1, 5, 60), (0, 1, 5, 60)])


def optimum(case, formulation="angles", **options):
    return gridrcm.solve_model(gridrcm.build_model("adequacy", case, formulation, **options), "highs").objective


def names_of(small):
    return [f"{element} {index}" for element, index in small.components()[["element", "index"]].to_numpy()]


def counting_solver(name, load_share=1.0):
    """HiGHS under another name. With a `load_share` below 1 it is wrong: it serves at most that much of each load."""
    calls = []

    def solve(model, time_limit, gap):
        calls.append(model.name)
        for served in model.served.values():
            served.setub(served.ub * load_share)
        result = gridrcm.solve_model(model, "highs")
        for served in model.served.values():
            served.setub(served.ub / load_share)
        return result

    gridrcm.register_solver(name, solve, solves=["lp"])
    return calls


def with_shifter(degrees):
    net = SmallGrid([0, 100], [(0, 200)], [(0, 1, 10, 60)]).net()
    pp.create_transformer_from_parameters(net, 0, 1, 60, 100, 100, 0, 6, 0, 0, shift_degree=degrees)
    return net, component_table(("line", 0), ("trafo", 0), forced_outage_rate=0.1)


@pytest.mark.parametrize("small", [RELIEF, random_grid(3)])
def test_the_table_equals_brute_force(small):
    unavailability = np.random.default_rng(0).uniform(0.01, 0.3, small.size)
    unavailability[1] = 0
    components = small.components(forced_outage_rate=unavailability)
    table = gridrcm.outage_states(small.net(), components, max_order=None, load_scale=0.9, **AT_PEAK)
    states, shed_mw = small.all_states(0.9)
    rows = [table["out"].tolist().index(tuple(np.compress(state, names_of(small)))) for state in states]
    assert list(table) == ["out", "probability", "shed_mw"]
    assert len(table) == len(states)
    np.testing.assert_allclose(table["shed_mw"][rows], shed_mw, atol=1e-6)
    np.testing.assert_allclose(table["probability"][rows], probabilities(states, unavailability))
    assert table["probability"].is_monotonic_decreasing
    assert table.attrs == pytest.approx({"load_mw": 0.9 * sum(small.loads), "uncovered_probability": 0})


@pytest.mark.parametrize(
    ("case", "options"),
    [
        ("rbts", {"max_order": 0, "load_scale": 1.4}),
        ("rbts", {"max_order": 3}),
        ("rbts", {"max_order": 2, "shedding": "transport"}),
        ("rbts-wind", {"max_order": 2, "profiles": "none", "capacity_credit": 0.2, **AT_PEAK}),
    ],
)
def test_the_table_sums_to_adequacy_under_the_same_order_limit(case, options):
    table = gridrcm.outage_states(case, **options)
    result = gridrcm.adequacy(case, **options)
    assert 8760 * table["probability"] @ table["shed_mw"] == pytest.approx(result.eens_mwh, rel=1e-10)
    assert table["probability"][table["shed_mw"] > 0].sum() == pytest.approx(result.lolp, rel=1e-10)
    assert table.attrs["uncovered_probability"] == pytest.approx(result.uncovered_probability)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"max_order": None}, "13,077,135 states up to order 5"),
        ({"max_order": 10**9}, "set max_order to 4 or less"),
        ({"max_order": -1}, "must not be negative"),
        ({"load_scales": 2}, "did you mean 'load_scale'"),
        ({"solver": "scipp"}, "did you mean 'scip'"),
    ],
)
def test_a_table_that_cannot_be_made_is_refused(options, cause):
    with pytest.raises(gridrcm.InputError, match=cause):
        gridrcm.outage_states("rts79", **options)


def test_a_table_is_never_cut_short():
    with pytest.raises(gridrcm.NoSolutionError, match="time limit"):
        gridrcm.outage_states("rbts", time_limit=1e-9)


@pytest.mark.parametrize("formulation", ["angles", "ptdf", "transport"])
def test_the_lp_of_a_state_has_the_tables_optimum(formulation):
    small = random_grid(3)
    options = {"components": small.components(), "load_scale": 1.1, **AT_PEAK}
    table = gridrcm.outage_states(small.net(), max_order=3, shedding=formulation, **options)[::20]
    assert table["shed_mw"].nunique() > 2
    found = [optimum(small.net(), formulation, out=out, **options) for out in table["out"]]
    np.testing.assert_allclose(found, table["shed_mw"], atol=1e-6)


def test_with_profiles_a_state_is_at_the_highest_net_load():
    small = SmallGrid([100], [(0, 60), (0, 50)], [])
    profiles = {"Wind": [50, 5, 0], "load_mw": [100, 90, 70]}
    options = {
        "components": small.components(name=["Coal", "Wind"]),
        "profiles": pd.DataFrame(profiles),
    }
    table = gridrcm.outage_states(small.net(), **options)
    expected = {(): 25, ("Coal",): 85, ("Wind",): 30, ("Coal", "Wind"): 90}
    assert dict(zip(table["out"], table["shed_mw"], strict=True)) == pytest.approx(expected)
    assert (table.attrs["load_mw"], table.attrs["step"]) == (pytest.approx(90), 1)
    assert {out: optimum(small.net(), out=out, **options) for out in expected} == pytest.approx(expected)


def test_the_branch_that_is_named_is_the_one_that_is_out():
    model = gridrcm.build_model("adequacy", "rbts", out="l6 (1-3)")
    assert [branch for branch, flow in model.flow.items() if flow.ub == 0] == [5]


def test_a_users_formulation_may_tell_twin_branches_apart():
    def weak_first(network):
        model = gridrcm.formulation("adequacy", "angles")(network)
        model.flow[0].setub(10)
        return model

    gridrcm.register_formulation("adequacy", "weak", weak_first)
    options = {"components": TWINS.components(forced_outage_rate=[0, 0.1, 0.2]), **AT_PEAK}
    expected = {(): 30, ("line 0",): 0, ("line 1",): 40, ("line 0", "line 1"): 50}
    table = gridrcm.outage_states(TWINS.net(), shedding="weak", **options).query("probability > 0")
    assert dict(zip(table["out"], table["shed_mw"], strict=True)) == pytest.approx(expected)
    assert {out: optimum(TWINS.net(), "weak", out=out, **options) for out in expected} == pytest.approx(expected)
    eens_mwh = 8760 * (0.72 * 30 + 0.18 * 40 + 0.02 * 50)
    assert gridrcm.adequacy(TWINS.net(), shedding="weak", **options).eens_mwh == pytest.approx(eens_mwh)


@pytest.mark.parametrize(("degrees", "shed_mw"), [(3, 1000 * np.radians(3) - 20), (30, 0)])
def test_the_lp_frees_a_phase_shifter_only_where_it_cannot_hold(degrees, shed_mw):
    net, components = with_shifter(degrees)
    assert optimum(net, components=components) == pytest.approx(shed_mw, abs=1e-6)
    assert gridrcm.outage_states(net, components)["shed_mw"][0] == pytest.approx(shed_mw, abs=1e-6)


def test_shared_names_and_circuits_are_told_apart():
    small = SmallGrid([0, 50], [(0, 30), (0, 40)], [(0, 1, 5, 35)])
    net = small.net()
    net.line["parallel"] = 2
    options = {"components": small.components(name=["G", "G", "L"], asset=["A1", "A2", ""]), **AT_PEAK}
    table = gridrcm.outage_states(net, max_order=1, **options)
    expected = {(): 0, ("G (gen 0)",): 10, ("G (gen 1)",): 20, ("L, circuit 1",): 15, ("L, circuit 2",): 15}
    assert dict(zip(table["out"], table["shed_mw"], strict=True)) == pytest.approx(expected)
    expected |= {("L",): 50, ("A2",): 20}
    assert {out: optimum(net, out=out, **options) for out in expected} == pytest.approx(expected)
    with pytest.raises(gridrcm.InputError, match=r"'G' names several .* 'G \(gen 0\)', 'G \(gen 1\)'"):
        optimum(net, out=["G"], **options)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"out": ["L9"]}, r"unknown component 'L9'; did you mean 'L9 \(5-6\)'"),
        ({"out": [3]}, "names of components, not 3"),
        ({"load_scale": 0}, "load_scale must be above 0"),
        ({"budget": 1}, "budget"),
    ],
)
def test_a_state_that_cannot_be_built_is_refused(options, cause):
    with pytest.raises(gridrcm.InputError, match=cause):
        gridrcm.build_model("adequacy", "rbts", **options)


def test_write_model_takes_a_state(run, tmp_path):
    run("write-model", "adequacy", "rbts", tmp_path / "state.lp", "--out", "G1", "--out", "G4", "--load-scale", 1.1)
    highs = highspy.Highs()
    highs.readModel(str(tmp_path / "state.lp"))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(1.1 * 185 - 160)


def test_ptdf_keeps_no_rounding_that_could_supply_an_island():
    model = gridrcm.build_model("adequacy", "rbts", "ptdf", out=["L9 (5-6)"])
    assert gridrcm.solve_model(model, "ipopt").objective == pytest.approx(20, abs=1e-4)


@pytest.mark.parametrize("solver", ["highs", "scip", "ipopt", "glpk", "cbc"])
def test_every_lp_solver_gives_the_indices(solver):
    if solver not in installed_solvers():
        pytest.skip(f"{solver} is not installed")
    states, shed_mw = RELIEF.all_states(0.777)
    chance = probabilities(states, np.full(RELIEF.size, 0.1))
    components = RELIEF.components(forced_outage_rate=0.1)
    result = gridrcm.adequacy(RELIEF.net(), components, solver=solver, load_scale=0.777, **AT_PEAK)
    assert result.eens_mwh == pytest.approx(8760 * chance @ shed_mw, rel=1e-6)
    assert result.lolp == pytest.approx(chance @ (shed_mw > 1e-6))


@pytest.mark.parametrize("grid", ["congested", "shifted"])
def test_a_named_solver_follows_the_load_through_the_year(grid):
    small = SmallGrid([0, 40, 50], [(0, 70), (1, 25)], [(0, 2, 5, 20), (0, 1, 5, 45), (1, 2, 5, 100)])
    case = with_shifter(9) if grid == "shifted" else (small.net(), small.components(forced_outage_rate=0.1))
    options = {"load_profile": np.random.default_rng(0).uniform(0.05, 1, 24), "max_order": 1}
    named = gridrcm.adequacy(*case, solver="highs", **options)
    own = gridrcm.adequacy(*case, **options)
    assert (named.eens_mwh, named.lolp) == pytest.approx((own.eens_mwh, own.lolp))
    np.testing.assert_allclose(named.buses[["eens_mwh", "lolp"]], own.buses[["eens_mwh", "lolp"]], atol=1e-6)


def test_the_answer_is_the_named_solvers_own_even_where_a_screen_would_do():
    calls = counting_solver("half", load_share=0.5)
    case = TWINS.net(), TWINS.components(forced_outage_rate=0.1)
    result = gridrcm.adequacy(*case, solver="half", **AT_PEAK)
    supplied = 0.9 * 0.99
    assert result.eens_mwh == pytest.approx(8760 * (50 - 25 * supplied))
    assert result.buses["eens_mwh"].sum() == pytest.approx(result.eens_mwh)
    assert len(calls) == result.states == 6
    assert any("half found the load shed in every state" in note for note in result.notes)
    assert gridrcm.outage_states(*case, solver="half")["shed_mw"][0] == pytest.approx(25)


def test_a_named_solver_gets_the_sampled_states_too():
    calls = counting_solver("counted")
    case = TWINS.net(), TWINS.components(forced_outage_rate=0.2)
    own = gridrcm.adequacy(*case, **AT_PEAK)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("gridrcm.solvers.reliability.sampling.stored.PILOT_ROUNDS", 0)
        patch.setattr("gridrcm.solvers.reliability.sampling.reliefs.LEAST_DRAWS", 2)
        result = gridrcm.adequacy(*case, solver="counted", max_states=1, samples=60, **AT_PEAK)
    assert len(calls) >= result.states == 61
    assert 0 < abs(result.eens_mwh - own.eens_mwh) < 3 * result.eens_std_error


def test_saved_states_serve_only_the_solver_that_found_them(tmp_path):
    def study(solver):
        result = gridrcm.adequacy(TWINS.net(), TWINS.components(), solver=solver, states=tmp_path, **AT_PEAK)
        return result.eens_mwh, any("were reused" in note for note in result.notes)

    counting_solver("wrong", load_share=0.5)
    wrong, _ = study("wrong")
    right, is_reused = study(None)
    assert right < wrong / 10
    assert not is_reused
    assert study("highs") == (pytest.approx(right), False)
    assert study("highs") == (pytest.approx(right), True)
    with gridrcm.solver_settings({"presolve": "off"}):
        assert study("highs") == (pytest.approx(right), False)


@pytest.mark.parametrize("status", ["optimal", "feasible", "failed", "infeasible"])
def test_a_solver_that_solves_nothing_gives_no_indices(status):
    answer = gridrcm.SolveResult(status=gridrcm.Status(status), objective=0.0)
    gridrcm.register_solver("idle", lambda model, time_limit, gap: answer, solves=["lp"])
    with pytest.raises(gridrcm.NoSolutionError, match="idle"):
        gridrcm.adequacy(TWINS.net(), TWINS.components(), solver="idle")


@pytest.mark.parametrize("flags", [["--copper-plate"], ["--prices", "differences"], ["--workers", 2]])
def test_what_would_bypass_the_named_solver_is_refused(run, flags):
    assert "not apply" in run("adequacy", "rbts", "--solver", "scip", *flags, code=2).stderr


def test_bench_gives_each_solver_the_same_states():
    counting_solver("counted")
    runs = {(run.formulation, run.solver): run for run in find_problem("adequacy").runs("rbts")}
    assert {solver for _, solver in runs} >= {"screened", "highs", "scip", "counted"}
    single_outages = gridrcm.adequacy("rbts", max_order=1).eens_mwh
    for key in (("ptdf", "scip"), ("angles", "counted")):
        result = runs[key].solve(60)
        assert (result.status, result.covers) == ("optimal", "order_limit")
        assert result.objective == pytest.approx(single_outages)
        assert runs[key].variant == "single outages"
    stopped = runs["angles", "scip"].solve(1e-6)
    assert (stopped.status, stopped.objective) == ("time_limit", None)
    assert runs["angles", "screened"].solve(60).covers == "all_states"
    assert {run.variant for run in find_problem("adequacy").runs("rbts", max_order=2)} == {""}


@pytest.mark.manual
def test_the_benders_example_reaches_the_optimum_of_the_extensive_form():
    names = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "benders.py"))
    units = [(0, 40), (0, 10), (0, 20), (0, 40), (1, 5), (1, 5), (1, 20), (1, 20), (1, 20), (1, 20), (1, 40)]
    ends = [(0, 2), (1, 3), (0, 1), (2, 3), (2, 4), (0, 2), (1, 3), (3, 4), (4, 5)]
    reactances = [0.18, 0.6, 0.48, 0.12, 0.12, 0.18, 0.6, 0.12, 0.12]
    lines = [(*pair, x, 85 if pair == (0, 2) else 71) for pair, x in zip(ends, reactances, strict=True)]
    rbts = SmallGrid([0, 20, 85, 40, 20, 20], units + [(bus, 1000) for bus in range(6)], lines)
    components = gridrcm.adequacy("rbts", copper_plate=True).components["name"].tolist()
    components[11:11] = ["new"] * 6

    # The columns are each bus's new units, and then each state's own. Those end in the new outputs and the shedding.
    costs, bounds = [names["UNIT_COST"]] * 6, [(0, None)] * 6
    blocks, links, lower, upper = [], [], [], []
    for out, probability in names["states"][["out", "probability"]].to_numpy():
        cost, rows, limits, balance, loads, ranges = rbts._programme(np.ones(6), np.isin(components, out), 1.0)
        costs += [8760 * names["VOLL"] * probability * each for each in cost]
        bounds += ranges
        blocks.append(np.vstack([rows, balance, np.eye(6, len(cost), len(cost) - 12)]))
        links.append(np.vstack([np.zeros((len(rows) + 6, 6)), -names["UNIT_MW"] * np.eye(6)]))
        lower += [*[-np.inf] * len(rows), *loads, *[-np.inf] * 6]
        upper += [*limits, *loads, *[0] * 6]
    matrix = sparse.hstack([sparse.csr_array(np.vstack(links)), sparse.block_diag(blocks)])
    least, most = np.array(bounds, float).T
    whole = milp(
        costs,
        constraints=LinearConstraint(matrix, lower, upper),
        integrality=np.arange(len(costs)) < 6,
        bounds=(np.nan_to_num(least, nan=-np.inf), np.nan_to_num(most, nan=np.inf)),
        options={"mip_rel_gap": 1e-9},
    )
    assert names["cost"] == pytest.approx(whole.fun, rel=1e-6)
    assert sum(names["units"].values()) == round(whole.x[:6].sum()) > 0
