"""Reference values are for the scenario of Li et al. on RBTS Bus 6, and hold to 0.5 %."""

import itertools
from dataclasses import astuple

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from radials import random_radial

import gridrcm
from gridrcm.cases.typhoon import Forecast
from gridrcm.models.typhoon import meshes
from gridrcm.models.typhoon.ageing import Bathtub, fit_bathtub
from gridrcm.models.typhoon.wind import WindField
from gridrcm.reports.subjects import summary_of
from gridrcm.solvers.typhoon.hardening import optimise
from gridrcm.solvers.typhoon.sampling import sample_storms
from gridrcm.studies.typhoon import curves
from gridrcm.studies.typhoon.evaluation import Evaluation
from gridrcm.studies.typhoon.scenario import build_scenario

STORM = {"pressure_drop": 32, "heading": 45, "site_km": (100, 100)}


def near(expected):
    return pytest.approx(expected, rel=5e-3)


@pytest.fixture(autouse=True)
def short_curve(monkeypatch):
    monkeypatch.setattr(curves, "CURVE_POINTS", 2)


def failure(scenario):
    return pd.Series(scenario.problem.failure @ scenario.problem.weights, scenario.case.lines.frame["section"])


def test_wind_and_pole_reference():
    scenario = build_scenario("rbts-bus6")
    wind = scenario.field.at(scenario.sites, np.zeros(1), np.array([0.0, 2, 6]))
    np.testing.assert_allclose(wind.ravel(), [19.6596, 23.4980, 6.6621], atol=1e-4)
    assert scenario.peak_m_s[0] == pytest.approx(27.533, abs=0.005)
    assert scenario.exposure.poles.moment_per_v2[0] == pytest.approx(0.0409751, abs=1e-7)
    assert scenario.exposure.poles.fragility(np.array(0), np.array(30.0)) == pytest.approx(0.00103087, abs=1e-8)
    assert failure(build_scenario("rbts-bus6", time_model="periods"))["30"] == near(0.002049)


def test_plans_reference(run_json):
    answer = run_json("typhoon", "rbts-bus6")
    lines = {line["section"]: line for line in answer["lines"]}
    assert [lines[s]["failure_probability"] for s in ("30", "36", "64")] == near([0.01474, 0.01650, 0.01824])
    published = {
        "30": 1.0,
        "32": 0.59,
        "64": 0.27,
        "58": 0.27,
        "34": 0.22,
        "28": 0.22,
        "62": 0.21,
        "52": 0.18,
        "63": 0.17,
    }
    assert {s: lines[s]["vulnerability"] for s in published} == pytest.approx(published, abs=0.05)
    assert {name: (" ".join(plan["sections"]), plan["expected_cost"]) for name, plan in answer["plans"].items()} == {
        "none": ("", near(5657)),
        "load_value": ("30 32 28 34 43 64 47 62 38", near(4298)),
        "vulnerability": ("30 32 64 58 28 34 52 62 43", near(4481)),
        "optimal": ("30 32 36 37 38 39 40 62 63", near(972)),
    }
    assert answer["plans"]["none"]["expected_load_lost_mw"] == near(0.3359)
    assert answer["status"] == "optimal"
    assert answer["assumed"]["storm.speed_km_h"] == 20
    assert "storm.pressure_drop_hpa" not in answer["assumed"]


def test_generators_other_weights_and_downstream_importance():
    backed = gridrcm.typhoon("rbts-bus6", mobile_generators=True).plans
    assert (backed["load_value"].expected_cost, backed["vulnerability"].expected_cost) == near((2964, 2953))
    published = {
        "30": 1.0,
        "32": 0.57,
        "64": 0.22,
        "28": 0.20,
        "58": 0.20,
        "34": 0.19,
        "62": 0.16,
        "52": 0.16,
        "39": 0.13,
    }
    lines = gridrcm.typhoon("rbts-bus6", ahp_ratio=0.34 / 0.66).lines.set_index("section")
    assert lines["vulnerability"][list(published)].to_dict() == pytest.approx(published, abs=0.05)
    assert gridrcm.typhoon("rbts-bus6", importance="downstream").plans["load_value"].sections[:5] == (
        "36",
        "37",
        "38",
        "39",
        "40",
    )


@pytest.mark.parametrize("seed", range(6))
def test_the_peak_is_not_missed(seed):
    random = np.random.default_rng(seed)
    field = WindField(Forecast(random.uniform(20, 100), 30, 60, random.uniform(5, 80), 22), 0.6)
    sites, errors = random.uniform(0, 150, (3, 1)) * [0.5, 0.87] + random.normal(0, 15, (3, 2)), np.array([-5.0, 5])
    dense = field.at(sites, errors, np.linspace(0, field.lifetime_hours(5), 300_000)).max(axis=2)
    peaks = field.peaks(sites, errors)[0]
    assert (peaks >= dense - 1e-6).all()
    np.testing.assert_allclose(peaks, dense, rtol=1e-3)


@pytest.mark.parametrize(
    ("case", "time_model"), [("rbts-bus6", "peak"), (random_radial(1, size=12, ties=3, span=100), "periods")]
)
def test_sampling_is_within_three_standard_errors_of_quadrature(case, time_model):
    exact = gridrcm.typhoon(case, time_model=time_model, harden=2, **STORM)
    sampled = gridrcm.typhoon(case, time_model=time_model, harden=2, method="sampling", **STORM)
    assert sampled.plans["none"].load_std_error_mw <= 0.01 * sampled.plans["none"].expected_load_lost_mw
    for name in ("none", "load_value", "optimal"):
        assert (
            abs(sampled.plans[name].expected_cost - exact.plans[name].expected_cost)
            <= 3 * sampled.plans[name].cost_std_error
        )
    scores = (sampled.lines["failure_probability"] - exact.lines["failure_probability"]) / sampled.lines[
        "failure_std_error"
    ]
    assert sampled.lines["failure_std_error"].notna().all()
    assert 0 < scores.abs().max() <= 3


def lost_by_enumeration(case, chances):
    sections, lost = case["sections"], np.zeros(len(case["sections"]))
    overhead = sections.index[sections["pole_span_m"].notna()]
    for failed in map(np.array, itertools.product([False, True], repeat=len(overhead))):
        standing = sections.drop(overhead[failed])[["from_node", "to_node"]]
        graph = nx.Graph(
            [("grid", "S0"), ("grid", "S1"), *standing.to_numpy().tolist(), *case["ties"].to_numpy().tolist()]
        )
        lost += np.where(failed, chances, 1 - chances).prod() * ~sections["to_node"].isin(
            nx.node_connected_component(graph, "grid")
        )
    return lost


@pytest.mark.parametrize("seed", range(8))
def test_loss_with_ties_equals_enumeration(seed):
    case = random_radial(seed, size=8, ties=seed % 4, supplies=1 + seed % 2, span=100)
    supply = build_scenario(case, **STORM).problem.supply
    chances = np.random.default_rng(seed).choice(
        [0, 0.1, 0.35, 0.6, 1], len(supply.line_section), p=[0.1, 0.3, 0.3, 0.2, 0.1]
    )
    np.testing.assert_allclose(supply.lost(chances[:, None])[:8, 0], lost_by_enumeration(case, chances), atol=1e-12)


@pytest.mark.parametrize("seed", range(12))
def test_the_optimum_equals_brute_force(seed):
    case = random_radial(seed, size=10, ties=seed // 9, span=100)
    limit = {"harden": 3} if seed % 3 else {"budget": 4, "cost_per_km": 1}
    scenario = build_scenario(case, mobile_generators=seed % 2 == 1, **STORM, **limit)
    problem = scenario.problem
    subsets = np.array(list(itertools.product([False, True], repeat=len(problem.cost))))
    best = min(problem.loss(subset) for subset in subsets[subsets @ problem.cost <= problem.limit])
    found = optimise(problem, scenario.coarse, Evaluation(scenario).worth, 60)
    assert problem.cost @ found.hardened <= problem.limit
    assert found.objective == pytest.approx(best, rel=1e-5)
    assert found.bound == pytest.approx(best, rel=1e-4)


def test_a_dense_mesh_is_sampled_and_gets_the_same_plan(monkeypatch):
    case = random_radial(1, size=12, ties=3, span=100)
    exact = gridrcm.typhoon(case, harden=1, **STORM)
    monkeypatch.setattr(meshes, "MAX_UNCERTAIN_CHAINS", 0)
    sampled = gridrcm.typhoon(case, harden=1, **STORM)
    assert exact.status == sampled.status == "optimal"
    assert exact.plans["optimal"].sections == sampled.plans["optimal"].sections
    assert (exact.method, sampled.method) == ("quadrature", "sampling")
    assert (
        abs(sampled.plans["none"].expected_cost - exact.plans["none"].expected_cost)
        <= 3 * sampled.plans["none"].cost_std_error
    )


def test_a_higher_wind_never_lowers_a_failure_probability():
    scenarios = [build_scenario("rbts-bus6", pressure_drop=drop, forecast_error=0) for drop in range(0, 120, 8)]
    scenarios.sort(key=lambda scenario: scenario.peak_m_s[0])
    chances = np.array([failure(scenario) for scenario in scenarios])
    assert (np.diff(chances, axis=0) >= -1e-15).all()
    assert (chances[0].max(), chances[-1].min()) == (0, pytest.approx(1))


@pytest.mark.parametrize("method", ["quadrature", "sampling"])
def test_a_storm_that_misses_gives_zeros_and_ends(method):
    result = gridrcm.typhoon("rbts-bus6", site_km=(-3000, 2000), method=method)
    assert not result.lines["failure_probability"].any()
    assert {plan.expected_cost for plan in result.plans.values()} == {0}
    assert result.samples <= 10_000


def test_sampling_a_remote_risk_stops_at_its_cap(monkeypatch):
    monkeypatch.setattr("gridrcm.solvers.typhoon.sampling.MAX_STORMS", 30_000)
    scenario = build_scenario("rbts-bus6", pressure_drop=10)
    sampled = sample_storms(scenario.exposure, scenario.problem, [np.zeros(32, bool)], 0, None, 0.01)
    assert (sampled.storms, sampled.converged) == (30_000, False)


def test_more_crews_than_lines_harden_them_all_and_the_curve_falls():
    result = gridrcm.typhoon("rbts-bus6", harden=100)
    assert [len(plan.sections) for plan in result.plans.values()] == [0, 32, 32, 32]
    curve = result.curve.pivot(index="limit", columns="plan", values="expected_cost")
    assert curve["optimal"].is_monotonic_decreasing
    assert (curve["optimal"] == curve.min(axis=1)).all()
    assert curve["optimal"].iloc[-1] == 0


def test_all_that_is_missing_is_named_at_once():
    with pytest.raises(gridrcm.InputError, match=r"(?s)pole_span_m.*--pressure-drop.*--heading.*--site-km"):
        gridrcm.typhoon("rbts-bus2")


def two_lines(**columns):
    case = random_radial(0, size=2, ties=0, supplies=2)
    case["sections"] = case["sections"].assign(section=["A", "B"], length_km=1.5, **columns)
    case["load_points"] = case["load_points"].assign(average_mw=1, lost_load_cost_per_mwh=1000)
    return case


KNOWN_STORM = STORM | {"pressure_drop": 25, "forecast_error": 0}


@pytest.mark.parametrize(
    "columns", [{"pole_span_m": np.nan}, {"pole_span_m": [50, np.nan], "pole_type": ["", "concrete"]}]
)
def test_a_missing_pole_span_is_not_taken_for_a_cable(columns):
    with pytest.raises(gridrcm.InputError, match="pole_span_m"):
        gridrcm.typhoon(two_lines(**columns), **KNOWN_STORM)


@pytest.mark.parametrize("pole_type", ["", "concrete"])
def test_a_poles_wind_span_is_its_sections(pole_type):
    case = two_lines(pole_span_m=[50, 150], pole_type=pole_type)
    case["pole_types"] = pd.DataFrame({"pole_type": ["concrete"], "height_m": [10]})
    result = gridrcm.typhoon(case, harden=1, **KNOWN_STORM)
    assert result.plans["optimal"].sections == ("B",)
    assert result.lines["failure_probability"].tolist() == pytest.approx([1.1e-7, 0.191], rel=0.05)
    assert result.fragility["pole_type"].nunique() == 2


def test_a_stated_wind_span_holds():
    case = two_lines(pole_span_m=[50, 150], pole_type="concrete")
    case["pole_types"] = pd.DataFrame({"pole_type": ["concrete"], "wind_span_m": [100]})
    assert failure(build_scenario(case, **KNOWN_STORM)).tolist() == pytest.approx([0.00139, 0.00046], rel=0.01)


def test_the_headline_says_that_a_plan_costs_more_than_it_saves(run):
    shown = " ".join(run("typhoon", "rbts-bus6", "--budget", 200_000, "--cost-per-km", 20_000).stdout.split())
    assert "does not pay in this storm: it costs 197,000 CNY, 47 times the 4,158 CNY that it saves" in shown
    assert "Harden sections" not in shown


@pytest.mark.parametrize(("cost", "opening"), [(4000, "Harden sections B, for 4,000"), (5000, "The plan with")])
def test_a_count_of_lines_is_weighed_against_its_cost_too(cost, opening):
    # B saves 0.191 × 1 MW × 24 h × 1,000 a MWh, about 4,600.
    result = gridrcm.typhoon(two_lines(pole_span_m=[50, 150], hardening_cost=cost), harden=1, **KNOWN_STORM)
    assert summary_of(result).lead[0].startswith(opening)


def test_periods_that_end_before_the_peak_are_refused_with_a_count_that_works():
    with pytest.raises(gridrcm.InputError, match=r"pass --periods \d+$") as refusal:
        build_scenario("rbts-bus6", time_model="periods", periods=2)
    enough = int(str(refusal.value).split()[-1])
    assert failure(build_scenario("rbts-bus6", time_model="periods", periods=enough))["30"] == near(0.002049)


def test_the_bathtub_fit_recovers_a_known_curve():
    true, ages = Bathtub(4, 18, 2.5, 0.5, 0.005, 3), np.arange(1.0, 31)
    assert astuple(fit_bathtub(ages, 7 * true.factor(ages), None, None)) == pytest.approx(astuple(true), rel=1e-5)
    noisy = fit_bathtub(ages, np.random.default_rng(0).poisson(400 * true.factor(ages)).astype(float), 4, 18)
    np.testing.assert_allclose(noisy.factor(ages), true.factor(ages), rtol=0.1)


def test_ages_pole_types_and_sites_of_single_lines():
    case = random_radial(0, size=4, ties=0)
    own = {
        "pole_type": ["", "", "strong", ""],
        "age_years": [10, 30, 10, 10],
        "site_x_km": [None] * 3 + [900],
        "site_y_km": [None] * 3 + [-900],
    }
    case["sections"] = case["sections"].assign(pole_span_m=100, length_km=0.1, **own)
    ages = np.arange(1.0, 31)
    case["failures_by_age"] = pd.DataFrame(
        {"age_years": ages, "failures": 20 * Bathtub(4, 18, 2.5, 0.5, 0.005, 3).factor(ages)}
    )
    case["pole_types"] = pd.DataFrame({"pole_type": ["Strong"], "check_moment_knm": [90]})
    plain, old, strong, far = failure(build_scenario(case, forecast_error=0, **STORM))
    assert old == pytest.approx(4.5 * plain, rel=1e-5)
    assert far == 0 < strong < plain / 100


@pytest.mark.usefixtures("in_this_process")
def test_the_milp_joins_bench_and_scip_agrees():
    scenario = build_scenario("rbts-bus6")
    assert len(gridrcm.build_model("typhoon", "rbts-bus6").hardened) == 32
    by_scip = optimise(scenario.problem, scenario.coarse, Evaluation(scenario).worth, 60, solver="scip")
    runs = gridrcm.bench("typhoon").runs.set_index("solver")
    assert runs.loc["highs", "objective"] == pytest.approx(by_scip.objective)
    assert runs.loc["greedy", "gap"] >= runs.loc["highs", "gap"] == 0


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["rbts-bus6", "--pressure-drop", 985], "looks like a central pressure"),
        (["rbts-bus6", "--latitude", 120], "swapped"),
        (["rbts-bus6", "--budget", 10], "row 3, column 'hardening_cost'"),
        (["rbts-bus6", "--age-years", 30], "no ageing curve"),
        (["rbts-bus6", "--harden", -1], "must not be negative"),
        (["rbts-bus2"], "--pressure-drop"),
    ],
)
def test_bad_storms_are_named(run, arguments, cause):
    assert cause in run("typhoon", *arguments, code=2).stderr
