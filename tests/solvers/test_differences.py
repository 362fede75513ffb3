"""The compact LP and the outage differences of large grids, against fresh solves and the exact engine."""

from contextlib import suppress

import highspy
import numpy as np
import pandapower as pp
import psutil
import pytest
from grids import AT_PEAK, MONEY, PAPER, RELIEF, evaluator_of, random_grid

import gridrcm
from gridrcm.messages import watch_progress
from gridrcm.readers.grid import read_grid
from gridrcm.solvers.reliability.dispatch.neighbours import Thinning, neighbours
from gridrcm.solvers.reliability.dispatch.single import CompactGrid
from gridrcm.solvers.reliability.sampling.differences import StateSolver

SMALL = random_grid(5, buses=5, units=4, lines=7)
TABLE = SMALL.components(failure_rate_per_year=3, repair_hours=100, c_hours=100, a_hours=150)
LEVELS = [1, 0.8, 0.4]
DIFFERENCES = {"prices": "differences", "samples": 61, **PAPER}


def awkward_grid(seed):
    """Islands and congestion, and by turns a phase shifter, a DC line and a three-winding transformer."""
    small = random_grid(seed, buses=7, units=5, lines=8 + seed % 3)
    net, table = small.net(), small.components()
    if seed % 2:
        pp.create_transformer_from_parameters(net, 1, 4, 40, 100, 100, 0, 8, 0, 0, shift_degree=3 + seed % 7)
        table.loc[len(table)] = table.iloc[0].to_dict() | {"element": "trafo", "index": 0}
    if seed % 3 == 0:
        pp.create_dcline(net, 0, 5, 10, 0, 0, 1, 1, max_p_mw=15)
    if seed % 4 == 0:
        pp.create_transformer3w_from_parameters(net, 2, 3, 6, *[100] * 3, *[30] * 3, *[9] * 3, 0, 0, 0, 0, 0)
        table.loc[len(table)] = table.iloc[0].to_dict() | {"element": "trafo3w", "index": 0}
    return read_grid(net, table, load_profile=LEVELS)


class Solver:
    """The compact LP, or else the Pyomo model's."""

    def __init__(self, grid, is_compact=True):
        evaluator = evaluator_of(grid)
        self.groups, self.lp = evaluator.groups, CompactGrid(grid.network) if is_compact else evaluator.dispatch.lp

    def shed_mw(self, out, step):
        return next(self.lp.shed_mw([self.groups.condition(out, step)]))

    def with_neighbours(self, out, step, each, thinning=None):
        return neighbours(self.lp, self.groups.condition(out, step), self.groups.changes(out, step, each), thinning)


@pytest.mark.parametrize("seed", [*range(6), "rts79"])
def test_differences_equal_fresh_solves_of_the_pyomo_model(seed):
    is_rts = seed == "rts79"
    grid = read_grid(seed, load_scale=1.1, load_profile=LEVELS) if is_rts else awkward_grid(seed)
    compact, general = Solver(grid), Solver(grid, is_compact=False)
    each, random = np.arange(compact.groups.component_count), np.random.default_rng(0 if is_rts else seed)
    for _ in range(6):
        out, step = random.random(len(each)) < random.uniform(0, 0.3), random.choice(3)
        fresh = [general.shed_mw(out, step), *(general.shed_mw(out ^ (each == k), step) for k in each)]
        for solver in (compact, general):
            np.testing.assert_allclose(solver.with_neighbours(out, step, each).solved, fresh, atol=1e-5)


@pytest.mark.parametrize("failures", [2, 3])
def test_an_lp_that_stalls_the_dual_simplex_goes_to_another_method(failures, monkeypatch):
    compact = Solver(read_grid(RELIEF.net(), RELIEF.components(), **AT_PEAK))
    stalled, status = [highspy.HighsModelStatus.kUnknown] * failures, highspy.Highs.getModelStatus
    monkeypatch.setattr(highspy.Highs, "getModelStatus", lambda highs: stalled.pop() if stalled else status(highs))
    assert compact.shed_mw(np.zeros(4, bool), 0) == pytest.approx(60)
    assert not stalled


def test_an_outage_that_helps_has_a_negative_difference():
    compact = Solver(read_grid(RELIEF.net(), RELIEF.components(), **AT_PEAK))
    found = compact.with_neighbours(np.zeros(4, bool), 0, np.arange(4))
    np.testing.assert_allclose(found.solved, [RELIEF.shed_mw(np.arange(4) == k) for k in range(-1, 4)], atol=1e-6)
    assert found.solved[2] < found.solved[0]


def test_thinning_skips_lps_and_is_right_on_average():
    compact = Solver(awkward_grid(2))
    each = np.arange(compact.groups.component_count)
    exact = compact.with_neighbours(each == 0, 0, each).solved
    small_mw, uniforms = np.full(len(each), 60.0), (np.arange(200) + 0.5) / 200
    thinnings = (Thinning(small_mw, uniform + 0 * small_mw) for uniform in uniforms)
    found = [compact.with_neighbours(each == 0, 0, each, thinning) for thinning in thinnings]
    assert not np.allclose(found[-1].solved, exact, atol=0.1)
    mean = np.mean([guessed + weight * (solved - guessed) for guessed, solved, weight in found], axis=0)
    assert (np.abs(mean - exact) <= found[0].weight * np.abs(exact - found[0].guessed) / 200 + 1e-6).all()


@pytest.fixture
def rbts_hourly_plan():
    return gridrcm.maintain("rbts", load_profile="rts79")


@pytest.mark.parametrize(
    ("case", "options", "plan"),
    [("rts79", {}, "rts_plan"), ("rbts", {"load_profile": "rts79"}, "rbts_hourly_plan")],
)
def test_prices_lie_within_three_standard_errors_of_the_exact_engines(case, options, plan, request):
    exact = request.getfixturevalue(plan)
    found = gridrcm.maintain(case, prices="differences", samples=122, **options)
    assert (exact.status, exact.remaining_saving) == ("optimal", None)
    assert (found.status, found.covers, found.lower_bound, found.gap) == ("local_optimum", "differences", None, None)
    ours, theirs = found.components, exact.components
    assert ((ours["price"] - theirs["price"]).abs() <= 3 * ours["price_std_error"]).all()
    loss = (ours["own_cost"] - theirs["own_cost"]).sum() + theirs["price"] @ (
        ours["unavailability"] - theirs["unavailability"]
    )
    assert 0 <= loss < 1e-3 * exact.plan.total_cost
    for result in (exact, found):
        assert result.components["saving"].sum() == pytest.approx(result.saving)


@pytest.fixture(scope="module")
def truth():
    return gridrcm.adequacy(SMALL.net(), TABLE, **AT_PEAK)


def test_costs_and_the_saving_scatter_about_the_truth_as_their_errors_say(truth):
    scores = []
    for seed in range(3):
        found = gridrcm.maintain(SMALL.net(), TABLE, seed=seed, **DIFFERENCES | {"samples": 40})
        today, plan = (truth.at(found.components[c]).eens_mwh for c in ("current_unavailability", "unavailability"))
        missed = (found.baseline.eens_mwh - found.plan.eens_mwh - today + plan) * MONEY["lost_load_cost"]
        scores.append([missed / found.saving_check.std_error, (found.plan.eens_mwh - plan) / found.plan.eens_std_error])
    assert 0.3 < np.abs(scores).max() < 3.5


def test_adequacys_sensitivities_come_from_differences_too(truth):
    found = gridrcm.adequacy(SMALL.net(), TABLE, prices="differences", samples=122, **AT_PEAK).components
    for name in ("eens_sensitivity", "lolp_sensitivity"):
        missed = (found[name] - truth.components[name]).abs()
        assert missed.max() > 0
        assert (missed <= 3 * found[f"{name}_std_error"]).all()


def test_limits_the_calendar_and_sweeps_work_on_prices():
    small = random_grid(5, buses=3, units=2, lines=3)
    case = small.net(), small.components(failure_rate_per_year=3, repair_hours=100, c_hours=100, a_hours=150)
    sampled = DIFFERENCES | {"samples": 30}
    free = gridrcm.maintain(*case, **PAPER)
    budget, cap = 0.8 * (free.plan.a_level_cost + free.plan.c_level_cost), free.plan.eens_mwh * 1.1
    for options in (
        {"budget": budget},
        {"max_eens": cap},
        {"method": "milp", "time_limit": 4},
        {"shedding": "transport"},
    ):
        exact = gridrcm.maintain(*case, **PAPER, **options | {"method": "exact"}).plan
        found = gridrcm.maintain(*case, **sampled, **options)
        plan = found.plan
        assert found.lower_bound is None
        assert abs(plan.total_cost - exact.total_cost) < 4 * plan.cost_std_error + found.remaining_saving
        assert plan.a_level_cost + plan.c_level_cost <= options.get("budget", np.inf) * (1 + 1e-9)
    with pytest.raises(gridrcm.NoSolutionError, match="by sampled states, with a standard error"):
        gridrcm.maintain(*case, max_eens=cap / 2, **sampled)
    points = gridrcm.frontier(*case, points=3, **sampled).points
    assert points["own_cost"].is_monotonic_increasing
    assert (points["eens_std_error"] > 0).all()


def figures(result):
    return result.components.to_dict(), result.plan, result.saving_check, result.remaining_saving


def test_saved_states_and_a_killed_worker_change_no_number(tmp_path, monkeypatch):
    monkeypatch.setattr("gridrcm.solvers.reliability.sampling.estimator.LARGEST_BATCH", 2)
    monkeypatch.setattr("gridrcm.solvers.reliability.sampling.estimator.PILOT_STATES", 8)
    options = DIFFERENCES | {"samples": 8}  # four batches in every sample of sensitivities
    alone = gridrcm.maintain(SMALL.net(), TABLE, states=tmp_path, **options)

    def kill_workers(stage, fraction):
        for child in set(psutil.Process().children()) - others:
            with suppress(psutil.NoSuchProcess):
                if "LokyProcess" in " ".join(child.cmdline()):
                    child.kill()

    others = set(psutil.Process().children())
    with watch_progress(kill_workers):
        shared = gridrcm.maintain(SMALL.net(), TABLE, workers=2, time_limit=600, **options)
    assert any("went on in one process" in warning for warning in shared.warnings)
    assert figures(shared) == figures(alone)
    monkeypatch.setattr(StateSolver, "added_around", pytest.fail)
    assert figures(gridrcm.maintain(SMALL.net(), TABLE, states=tmp_path, **options)) == figures(alone)


@pytest.mark.usefixtures("without_figures")
def test_a_grid_whose_states_cannot_be_held_is_priced_by_differences(run, tmp_path):
    small = random_grid(1, buses=30, units=25, lines=60)
    folder = gridrcm.write_template(small.net(), tmp_path / "case")
    small.components(repair_hours=300).to_csv(folder / "components.csv", index=False)
    # A plan on dates, which a template asks for, is never more than feasible.
    options = "--planned-outages", "random", "--samples", 12, "--out", tmp_path / "out", "--verbose"
    printed = run("maintain", folder, *options).stdout
    assert "a local optimum, judged at sampled marginal outage costs" in printed
    assert "one more step could save" in printed
    assert "bound" not in printed.split("Costs")[0]


def test_components_that_time_leaves_unpriced_keep_todays_practice():
    small = random_grid(1, buses=30, units=25, lines=400)
    result = gridrcm.maintain(small.net(), small.components(repair_hours=300), time_limit=1e-3, **PAPER)
    unpriced = result.components[result.components["price"].isna()]
    assert (result.status, result.remaining_saving) == ("time_limit", None)
    assert len(unpriced) > 0
    assert (unpriced["c_interval_days"] == 365).all()
