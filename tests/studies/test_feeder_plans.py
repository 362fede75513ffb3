import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from radials import fault_hours, random_radial, reached

import gridrcm
from gridrcm.cases.posterior import DRAWS, HazardDraws, Posterior
from gridrcm.readers.posterior import write_posteriors
from gridrcm.studies.bench.selection import select

REFERENCE = Path(__file__).parents[1] / "feeder_plan"
LABOUR, MOMENTARY_HOURS = 30, 1
SHORTEST, LONGEST, RATIOS = 0.5, 5, (1, 2)
LIMITS = {"budget": "spending", "max_saifi": "saifi", "max_saidi": "saidi_hours", "max_eens": "eens_mwh"}


def reference(**cells):
    case = {name: pd.read_csv(REFERENCE / f"{name}.csv") for name in ("sections", "load_points")}
    settings = {"lost_load_cost_per_mwh": 5000, "labour_cost_per_hour": 100}
    return case | {"sections": case["sections"].assign(**cells), "case": settings}


def small_case(seed):
    """Three of its seven sections are maintained. Some switching and some jobs are momentary."""
    case, random = random_radial(seed, size=7, ties=seed % 3, supplies=1 + seed % 2), np.random.default_rng(seed)
    case["sections"] = case["sections"].assign(
        c_material_cost=np.where(random.permutation(7) < 3, random.uniform(100, 900, 7), np.nan),
        a_material_cost=random.uniform(900, 2000, 7),
        repair_material_cost=100,
        c_hours=random.uniform(0.3, 2, 7),
        a_hours=random.uniform(2, 5, 7),
        live_work=random.random(7) < 0.4,
        alpha1=0.05,
        alpha2=random.uniform(0.02, 0.2, 7),
        beta=random.uniform(1.8, 3.5, 7),
        hazard_factor=1.1,
        age_factor=0.2,
        min_interval_days=365 * SHORTEST,
        max_interval_days=365 * LONGEST,
        max_cycle_ratio=RATIOS[-1],
    )
    case["load_points"] = case["load_points"].assign(
        transformer_failure_rate_per_year=0.01, transformer_repair_hours=random.uniform(0.5, 20, 7)
    )
    settings = {"labour_cost_per_hour": LABOUR, "momentary_minutes": 60 * MOMENTARY_HOURS}
    return case | {"case": settings | {"current_interval_days": 730, "current_cycle_ratio": 2}}


class ByHand:
    """Figures are rows: total_cost, spending, saifi, saidi_hours and eens_mwh."""

    names = ("total_cost", "spending", "saifi", "saidi_hours", "eens_mwh")

    def __init__(self, case):
        self.points, self.sections = case["load_points"], case["sections"]
        self.fault_hours, self.is_stranded = fault_hours(case), reached(case)[1]
        self.planned = np.flatnonzero(self.sections["c_material_cost"].notna())
        rates = (self.sections["length_km"] * self.sections["failure_rate_per_km_year"]).to_numpy()
        self.constant = 0.01 * self.outage(self.points["transformer_repair_hours"].to_numpy())
        for k in set(range(len(rates))) - set(self.planned):
            self.constant += rates[k] * self.outage(self.fault_hours[k])

    def outage(self, hours, cost=0, spending=0):
        shares = self.points["customers"] / self.points["customers"].sum() * (hours > MOMENTARY_HOURS)
        mwh = self.points["average_mw"] * hours
        lost = mwh @ self.points["lost_load_cost_per_mwh"]
        return np.array([[cost + spending + lost], [spending], [shares.sum()], [shares @ hours], [mwh.sum()]])

    def section(self, k, years, ratio):
        row = self.sections.iloc[k]
        failures, age = 0, 0
        for i in range(ratio):
            failures += 1.1**i * (row.alpha1 * years + row.alpha2 * ((age + years) ** row.beta - age**row.beta))
            age = 0.2 * (age + years)
        cycle = failures * self.outage(self.fault_hours[k], cost=100 + LABOUR * row.repair_hours)
        for jobs, hours, material in (
            (ratio - 1, row.c_hours, row.c_material_cost),
            (1, row.a_hours, row.a_material_cost),
        ):
            cycle += jobs * self.outage(
                hours * self.is_stranded[k] * (not row.live_work), spending=material + LABOUR * hours
            )
        return cycle / (ratio * years)

    def of(self, result):
        table = result.components
        rows = zip(self.planned, table["c_interval_days"] / 365, table["cycle_ratio"], strict=True)
        return dict(zip(self.names, (self.constant + sum(self.section(*row) for row in rows)).ravel(), strict=True))

    def every_plan(self, years):
        """`years` are the intervals to try: one list, or one for each section."""
        total = self.constant
        for k, own_years in zip(self.planned, np.broadcast_to(years, (3, years.shape[-1])), strict=True):
            options = np.hstack([self.section(k, own_years, ratio) for ratio in RATIOS])
            total = (total[:, :, None] + options[:, None, :]).reshape(len(total), -1)
        return dict(zip(self.names, total, strict=True))


def binding_limits(plans, keywords):
    """Each lies between the cheapest plan's figure and the lowest that the earlier limits leave."""
    meets, limits = np.ones(len(plans["total_cost"]), bool), {}
    for keyword in keywords:
        figure = plans[LIMITS[keyword]][meets]
        limits[keyword] = 1.000001 * (0.4 * figure[plans["total_cost"][meets].argmin()] + 0.6 * figure.min())
        meets &= plans[LIMITS[keyword]] <= limits[keyword]
    return limits, plans["total_cost"][meets].min()


def assert_true_and_within(result, by_hand, limits):
    true = by_hand.of(result)
    stated = vars(result.plan) | {"spending": result.plan.a_level_cost + result.plan.c_level_cost}
    assert {name: stated[name] for name in true} == pytest.approx(true, rel=1e-9)
    assert all(true[LIMITS[keyword]] <= most * (1 + 1e-6) for keyword, most in limits.items())


def test_reference_values(run_json):
    answer = run_json("maintain", REFERENCE)
    today, plan, table = answer["baseline"], answer["plan"], pd.DataFrame(answer["components"])
    figures = ("total_cost", "eens_mwh", "saidi_hours")
    assert list(map(round, map(today.get, figures), (2, 5, 5))) == [67142.69, 12.43460, 6.75524]
    assert list(map(round, map(plan.get, figures), (2, 3, 3))) == [62237.51, 11.638, 6.328]
    assert table[["name", "cycle_ratio"]].to_numpy().tolist() == [["A", 5], ["B", 5], ["C", 5]]
    assert table["c_interval_days"].round(1).tolist() == [537.5, 447.4, 515.4]
    # One job a year on each section, of 2.8 hours on average, for 700, 300 and 100 of the 700 customers.
    assert (today["planned_saifi"], today["planned_saidi_hours"]) == pytest.approx((11 / 7, 2.8 * 11 / 7))
    assert table[["saving", "saidi_hours"]].sum().tolist() == pytest.approx([answer["saving"], plan["saidi_hours"]])
    assert table["current_unavailability"][0] == pytest.approx((2.8 + 5 * table["current_failures_per_year"][0]) / 8760)
    assert answer["status"] == "optimal"


COMBINATIONS = [(), *zip(LIMITS), ("budget", "max_saifi"), ("max_saidi", "max_eens"), tuple(LIMITS)]


@pytest.mark.parametrize(("seed", "keywords"), list(enumerate(COMBINATIONS)))
def test_no_plan_in_an_enumeration_beats_the_exact_one(seed, keywords):
    case = small_case(seed)
    by_hand = ByHand(case)
    limits, least = binding_limits(by_hand.every_plan(np.geomspace(SHORTEST, LONGEST, 40)), keywords)
    found = gridrcm.maintain(case, **limits)
    assert_true_and_within(found, by_hand, limits)
    assert found.status == "optimal"
    assert found.lower_bound <= least * (1 + 1e-9)
    assert found.plan.total_cost <= least * (1 + 1e-4)
    years = np.outer(found.components["c_interval_days"] / 365, np.linspace(0.95, 1.05, 21))
    near = by_hand.every_plan(years.clip(SHORTEST, LONGEST))
    meets = np.ones(len(near["total_cost"]), bool)
    for keyword, most in limits.items():
        meets &= near[LIMITS[keyword]] <= most * (1 + 1e-9)
    assert found.plan.total_cost == pytest.approx(near["total_cost"][meets].min(), rel=1e-4)


@pytest.mark.parametrize("seed", [1, 2])
def test_the_calendar_milp_equals_an_enumeration_of_its_list(seed):
    case = small_case(seed)
    by_hand = ByHand(case)
    limits, least = binding_limits(by_hand.every_plan(np.arange(2, 21) / 4), ["max_saifi", "budget"])
    found = gridrcm.maintain(case, method="milp", calendar_days=365 / 4, presolve=False, **limits)
    assert_true_and_within(found, by_hand, limits)
    assert found.plan.total_cost == pytest.approx(least, rel=1e-4)


@pytest.fixture(scope="module")
def capped():
    """A case, a cap on SAIDI that binds, and the exact plan under it."""
    case = small_case(2)
    limits, _ = binding_limits(ByHand(case).every_plan(np.geomspace(SHORTEST, LONGEST, 10)), ["max_saidi"])
    return case, limits, gridrcm.maintain(case, **limits)


@pytest.mark.parametrize(
    "how",
    [
        {"method": "minlp"},
        {"method": "minlp", "presolve": False},
        {"method": "minlp", "formulation": "plain", "presolve": False},
        {"method": "milp", "formulation": "options"},
        {"method": "lagrangian"},
        {"method": "nlp"},
    ],
)
def test_other_methods_meet_a_cap_at_about_the_exact_cost(capped, how):
    case, limits, exact = capped
    found = gridrcm.maintain(case, **limits, **how)
    assert exact.plan.saidi_hours == pytest.approx(limits["max_saidi"])
    assert_true_and_within(found, ByHand(case), limits)
    assert found.plan.total_cost == pytest.approx(exact.plan.total_cost, rel=1e-3)


@pytest.mark.parametrize("budget", [None, 2500])
def test_a_cap_out_of_reach_names_the_lowest_index(budget):
    case = small_case(2)
    plans = ByHand(case).every_plan(np.geomspace(SHORTEST, LONGEST, 40))
    with pytest.raises(gridrcm.NoSolutionError, match="SAIFI at most 0") as refusal:
        gridrcm.maintain(case, max_saifi=0, budget=budget)
    lowest = float(str(refusal.value).split()[-1])
    enumerated = plans["saifi"][plans["spending"] <= (budget or np.inf)].min()
    assert 0.98 * enumerated <= lowest <= enumerated * (1 + 1e-4)
    assert gridrcm.maintain(case, max_saifi=1.001 * lowest, budget=budget).plan.saifi <= 1.001 * lowest


def test_a_repair_that_takes_no_time_leaves_the_cost_of_planned_work():
    case = small_case(3)
    case["sections"] = case["sections"].assign(repair_hours=0, live_work=False)
    found = gridrcm.maintain(case)
    assert_true_and_within(found, ByHand(case), {})
    assert found.plan.planned_eens_mwh > 0


@pytest.mark.parametrize("name", ["rbts-bus2", "rbts-bus6"])
def test_the_rbts_has_its_published_indices_today_and_says_what_is_assumed(name):
    published, found = gridrcm.feeders(name), gridrcm.maintain(name)
    today, system = found.baseline, published.system
    expected = (system.saifi, system.saidi_hours, system.ens_mwh)
    assert (today.saifi, today.saidi_hours, today.eens_mwh) == pytest.approx(expected, rel=1e-5)
    assert system.cic == (pytest.approx(today.outage_cost, rel=1e-5) if name == "rbts-bus6" else None)
    assert "assumed maintenance data" in [each.value for each in found.assumptions]
    assert not published.assumptions


def test_ranked_funds_feeders_in_the_order_of_rank():
    weights = {"SAIFI": 0.2, "ENS": 0.8}
    order = gridrcm.rank("rbts-bus2", weights=weights).ranking["name"].tolist()
    free = gridrcm.maintain("rbts-bus2").components.set_index("feeder")
    rises = (free["planned_cost"] - free["current_planned_cost"]).groupby("feeder").sum()
    budget = free["current_planned_cost"].sum() + rises[order[0]] + rises[order[1]] / 2
    ranked = gridrcm.maintain("rbts-bus2", method="ranked", budget=budget, weights=weights)
    table = ranked.components.set_index("feeder")
    days = table["c_interval_days"]
    assert table["feeder_rank"].sort_values().index.unique().tolist() == order
    np.testing.assert_allclose(days[order[0]], free["c_interval_days"][order[0]])
    assert (days[order[1]] < 1460).all()
    np.testing.assert_allclose(days[order[2:]], 1460)
    assert table["planned_cost"].sum() == pytest.approx(budget)
    exact = gridrcm.maintain("rbts-bus2", budget=budget)
    assert 0 < ranked.saving < exact.saving
    assert ranked.exact_bound == pytest.approx(exact.plan.total_cost, rel=1e-4)
    assert (ranked.status, ranked.lower_bound) == ("feasible", None)
    with pytest.raises(gridrcm.NoSolutionError, match="keeps today's practice"):
        gridrcm.maintain("rbts-bus2", method="ranked", budget=12_000, weights=weights)


def test_ranked_takes_the_papers_weights_and_with_one_feeder_is_exact():
    ranked, exact = (gridrcm.maintain(REFERENCE, method=method, budget=2500) for method in ("ranked", "exact"))
    assert ranked.plan.total_cost == pytest.approx(exact.plan.total_cost, rel=1e-4)
    assert any("Bahrami" in str(each.value) for each in ranked.assumptions)


def test_the_frontier_and_the_sweep_are_of_the_same_problem():
    case = small_case(4)
    best = gridrcm.maintain(case).plan
    points = gridrcm.frontier(case, points=5).points
    at_own_voll = points[points["is_optimum"]].iloc[0]
    swept = gridrcm.recovery_sweep(case, scales=[1]).points.iloc[0]
    for row in (at_own_voll, swept):
        assert (row["total_cost"], row["saidi_hours"]) == pytest.approx((best.total_cost, best.saidi_hours))
    assert points["outage_cost"].is_monotonic_decreasing
    assert points["own_cost"].is_monotonic_increasing


def test_a_posterior_beside_the_sections_is_planned_on(tmp_path):
    folder = shutil.copytree(REFERENCE, tmp_path / "case")
    values = np.array([0.3, 0.02, 2.5, 0.2, 1.1, 0])
    certain = Posterior("lines", values, HazardDraws(*np.repeat(values[:, None], DRAWS, axis=1)))
    write_posteriors({"fit-1": certain}, folder / "sections-posterior.csv")
    fit = {"format": 1, "asset": ["B"], "group": "lines", "posterior": "fit-1", "beta": 2, "rate_factor": 2}
    pd.DataFrame(fit).to_csv(folder / "sections-fitted.csv", index=False)
    found = gridrcm.maintain(folder, ageing="posterior", max_step=np.inf)
    typed = reference()
    typed["sections"].loc[1, ["alpha1", "alpha2", "hazard_factor", "age_factor"]] = 0.6, 0.04, 1.1, 0.2
    typed["sections"]["beta"] = [3, 2.5, 3]
    assert found.components["ageing"].tolist() == ["stated", "records", "stated"]
    assert found.plan.total_cost == pytest.approx(gridrcm.maintain(typed).plan.total_cost, rel=1e-4)


def test_the_prior_a_life_and_no_plan_all_keep_todays_rate():
    blank = np.nan
    case = reference(alpha1=blank, alpha2=blank, beta=blank, live_work="yes", c_material_cost=[900, 1200, blank])
    case["sections"].loc[1, ["life_beta", "life_scale_years", "age_years"]] = 3, 20, 30
    found, system = gridrcm.maintain(case), gridrcm.feeders(case).system
    assert (found.baseline.saifi, found.baseline.outage_cost) == pytest.approx((system.saifi, system.cic))
    table = found.components
    assert table[["name", "ageing"]].to_numpy().tolist() == [["A", "prior"], ["B", "life"]]
    assert (table["c_interval_days"][1], table["failures_per_year"][1]) == pytest.approx((365, 3 / 20 * 1.5**2))
    assert found.saving_range.low <= found.saving <= found.saving_range.high


def test_a_written_model_and_a_benchmark_hold_the_cap(run, tmp_path):
    exact = gridrcm.maintain(REFERENCE, max_saifi=1.98)
    model = gridrcm.build_model("maintain", REFERENCE, "options", max_saifi=1.98)
    assert gridrcm.solve_model(model, "highs").objective == pytest.approx(exact.plan.total_cost, rel=1e-3)
    assert pyo.value(sum(model.index_part["SAIFI", :])) == pytest.approx(1.98, rel=1e-3)
    run("write-model", "maintain", REFERENCE, tmp_path / "plan.lp", "--formulation", "calendar", "--max-saifi", 1.98)
    assert "SAIFI" in (tmp_path / "plan.lp").read_text()
    ((problem, _, case),) = select("maintain", "rbts-bus2")
    runs = {each.method: each for each in problem.runs(case, budget=25_000)}
    best, ranked = (runs[method].solve(10) for method in ("exact", "ranked"))
    assert (best.status, ranked.status) == ("optimal", "feasible")
    assert best.objective < ranked.objective


def test_reports_speak_of_feeders(run, tmp_path):
    folder = shutil.copytree(REFERENCE, tmp_path / "case")
    reference(district="north")["sections"].to_csv(folder / "sections.csv", index=False)
    plan = run("maintain", folder, "--max-saifi", 1.98, "--verbose").stdout
    curve = run("frontier", folder, "--points", 3, "--verbose").stdout
    assert "SAIFI goes from 2.273 to 1.980 (cap 1.98)" in plan
    assert "north" in plan
    assert "SAIDI is then 6.328 hours" in curve
    assert not re.search(r"\b(states?|bus|buses|LOLP|EENS)\b", plan + curve)


def test_with_no_customers_there_is_only_ens():
    case = reference()
    case["load_points"]["customers"] = 0
    found = gridrcm.maintain(case)
    assert (found.plan.saifi, round(found.plan.eens_mwh, 3)) == (None, 11.638)
    assert gridrcm.plot(found, "feeders").axes[1].get_xlabel() == "Added to ENS, MWh a year"
    assert gridrcm.plot(gridrcm.frontier(case, points=3)).axes[0].get_ylabel() == "ENS, MWh a year"
    with pytest.raises(gridrcm.InputError, match="has no customers"):
        gridrcm.maintain(case, max_saidi=5)


@pytest.mark.parametrize(
    ("case", "options", "cause"),
    [
        (reference(c_material_cost=np.nan), {}, "no section has a c_material_cost"),
        (reference(a_hours=[6, np.nan, 6]), {}, "row 2, column 'a_hours': is blank"),
        (reference(live_work="maybe"), {}, "unknown live_work 'maybe'"),
        (reference(current_interval_days=np.nan), {}, "column 'current_interval_days': is blank for A, B, C"),
        (reference() | {"case": {}}, {}, "lost_load_cost_per_mwh is not given"),
        (REFERENCE, {"copper_plate": True}, "copper_plate applies only to a grid"),
        (REFERENCE, {"planned_outages": "scheduled"}, "planned_outages applies only to a grid"),
        (REFERENCE, {"method": "ranked", "max_saidi": 7, "weights": "ENS=1"}, "takes a budget, and no cap"),
        (REFERENCE, {"method": "heuristic", "max_saidi": 7}, "cannot honour"),
        (REFERENCE, {"weights": "ENS=1"}, "only to --method ranked"),
        (REFERENCE, {"max_saifi": -1}, "max_saifi must not be negative"),
        ("rbts", {"max_saifi": 1}, "only to a radial case"),
        ("rbts", {"method": "ranked"}, "only to a radial case"),
    ],
)
def test_bad_input_is_named(case, options, cause):
    with pytest.raises(gridrcm.InputError, match=cause):
        gridrcm.maintain(case, **options)
