"""Hardening where ties close loops, against every plan in every state of the lines."""

import itertools

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from radials import random_radial

import gridrcm
import gridrcm.reports.typhoon
from gridrcm.models.typhoon import diagram, meshes
from gridrcm.reports.summary import summarise
from gridrcm.solvers.typhoon import hardening
from gridrcm.studies.typhoon import curves
from gridrcm.studies.typhoon.evaluation import Evaluation
from gridrcm.studies.typhoon.scenario import build_scenario

PLACE = {"heading": 45, "site_km": (100, 100)}


@pytest.fixture(autouse=True)
def short_curve(monkeypatch):
    monkeypatch.setattr(curves, "CURVE_POINTS", 2)


def meshed(seed):
    random = np.random.default_rng(seed)
    case = random_radial(seed, size=8, ties=1 + seed % 3, supplies=1 + seed % 2, span=100)
    limit = {"harden": 1 + seed % 3} if seed % 4 < 2 else {"budget": random.uniform(1, 5), "cost_per_km": 1}
    return case, PLACE | limit | {"pressure_drop": random.uniform(8, 55), "mobile_generators": seed % 5 < 2}


def least_loss(case, problem):
    """By networkx, sharing nothing with the model but each line's failure probability."""
    sections, loads = case["sections"], case["load_points"]
    overhead = np.flatnonzero(sections["pole_span_m"].notna())
    states = np.array(list(itertools.product([False, True], repeat=len(overhead))))
    ends, ties, is_off = sections[["from_node", "to_node"]].to_numpy(), case["ties"].to_numpy().tolist(), []
    for failed in states:
        graph = nx.Graph([("grid", "S0"), ("grid", "S1"), *np.delete(ends, overhead[failed], 0).tolist(), *ties])
        fed = nx.node_connected_component(graph, "grid")
        is_off.append([node not in fed for node in ends[:, 1]])
    losses = []
    for plan in states[states @ problem.cost <= problem.limit]:
        failure, worth = problem.failure * ~plan[:, None], np.array(loads.average_mw * loads.lost_load_cost_per_mwh)
        worth[overhead[plan & problem.generators]] = 0
        losses.append(np.where(states[..., None], failure, 1 - failure).prod(axis=1) @ problem.weights @ is_off @ worth)
    return min(losses)


def solved(seed):
    case, options = meshed(seed)
    scenario = build_scenario(case, **options)
    found = hardening.optimise(scenario.problem, scenario.coarse, Evaluation(scenario).worth, 600)
    assert scenario.problem.cost @ found.hardened <= scenario.problem.limit
    return found, least_loss(case, scenario.problem)


@pytest.mark.parametrize("seed", range(20))
def test_the_plan_is_the_best_of_all(seed):
    found, least = solved(seed)
    assert (found.status, found.objective) == ("optimal", pytest.approx(least, rel=1e-6))


@pytest.mark.parametrize("seed", range(8))
def test_the_milp_alone_sees_the_ties(seed, monkeypatch):
    monkeypatch.setattr(hardening, "_best_of_all", lambda *_: None)
    found, least = solved(seed)
    assert found.status == "optimal"
    assert (found.objective, found.bound) == pytest.approx((least, least), rel=1e-4)


@pytest.mark.parametrize("seed", range(10))
def test_a_near_sighted_diagram_never_overstates_a_loss(seed, monkeypatch):
    monkeypatch.setattr(diagram, "MAX_EXACT_LINES", 0)
    monkeypatch.setattr(diagram, "NEAREST_LINES", (3 + seed % 4,))
    supply = build_scenario(random_radial(seed, 24, 5, 2, 100), pressure_drop=30, **PLACE).problem.supply
    failure = np.random.default_rng(seed).random((len(supply.line_section), 5))
    seen, true = supply.diagram.chances(failure)[supply.diagram.start], supply.lost(failure)
    assert (seen <= true + 1e-12).all()
    assert seen.any()


def test_two_lines_that_help_only_together_are_found():
    """No single exchange leads from the plan that ignores the ties, which loses 9,265."""
    sections = pd.DataFrame(
        {
            "section": [f"s{i}" for i in range(8)],
            "from_node": ["S0", "S1", "N1", "N0", "N3", "N4", "N5", "N2"],
            "to_node": [f"N{i}" for i in range(8)],
            "length_km": [1.524, 1.081, 1.846, 0.223, 1.086, 0.337, 2.917, 1.807],
            "pole_span_m": [75.05, 77.06, 71.22, 76.19, 64.9, 87.96, 78.35, 75.78],
        }
    ).assign(failure_rate_per_km_year=0.1, repair_hours=5, switching_hours=1, protection="breaker", disconnector="none")
    loads = pd.DataFrame(
        {
            "node": ["N0", "N2", "N5", "N6", "N7"],
            "average_mw": [0.782256, 1.161716, 2.174876, 3.506869, 3.215615],
            "lost_load_cost_per_mwh": [24.05266, 316.0943, 453.5978, 525.1369, 662.0029],
        }
    ).assign(load_point=range(5), customers=1)
    ties = pd.DataFrame({"node_a": ["N2", "N5"], "node_b": "N7"})
    storm = {"pressure_drop": 50.556676, "heading": 0, "site_km": (43.717399, 30)}
    case = {"sections": sections, "load_points": loads, "ties": ties}
    sections["pole_type"] = "even"
    poles = pd.DataFrame({"pole_type": ["even"], "wind_span_m": 100})
    result = gridrcm.typhoon(case, pole_types=poles, mobile_generators=True, harden=3, **storm)
    assert (result.status, result.plans["optimal"].sections) == ("optimal", ("s1", "s2", "s6"))
    assert result.plans["optimal"].expected_cost == pytest.approx(451.6, abs=0.05)
    assert summarise(result).blocks[0].rows(4)[3][0] == "Optimal"


@pytest.mark.parametrize("is_sampled", [False, True])
def test_an_unproven_plan_has_a_true_gap_and_is_not_called_optimal(is_sampled, monkeypatch):
    case, options = random_radial(1, size=12, ties=3, span=100), {"pressure_drop": 32, "harden": 2} | PLACE
    least = gridrcm.typhoon(case, **options).plans["optimal"].expected_cost
    monkeypatch.setattr(diagram, "MAX_EXACT_LINES", 0)
    monkeypatch.setattr(diagram, "NEAREST_LINES", ())
    if is_sampled:
        monkeypatch.setattr(meshes, "MAX_UNCERTAIN_CHAINS", 0)
    result = gridrcm.typhoon(case, time_limit=600, **options)
    assert result.status == "feasible"
    assert 0 < result.plans["optimal"].expected_cost * (1 - result.gap) <= least
    assert any("relaxation" in note for note in result.notes)
    summary, legend = summarise(result), gridrcm.plot(result, "loss").axes[0].get_legend_handles_labels()[1]
    plans, _, curve = summary.blocks
    assert plans.rows(4)[3][0] == curve.headings[3][0] == legend[2] == "Best found"
    assert "Not proven optimal" in legend
    assert ("± one standard error" in legend) == ("±" in summary.method[1]) == is_sampled
    assert all(("±" in cell) == is_sampled for cell in curve.rows(1)[0][1:])


def test_a_sample_without_losses_does_not_say_that_there_is_no_risk():
    summary = summarise(gridrcm.typhoon("rbts-bus6", pressure_drop=10, samples=20, harden=0))
    assert summary.lead[0] == "No load was lost in any sampled storm."
    assert summary.blocks[0].rows(1)[0][1] == summary.blocks[1].rows(1)[0][3] == "0 (not seen)"


def test_the_error_of_a_vulnerability_covers_its_distance_from_quadrature():
    case, options = random_radial(1, size=12, ties=3, span=100), {"pressure_drop": 32, "harden": 0} | PLACE
    exact, sampled = gridrcm.typhoon(case, **options), gridrcm.typhoon(case, samples=5_000, **options)
    distance = (sampled.lines["vulnerability"] - exact.lines["vulnerability"]).abs()
    assert distance.notna().all() and sampled.lines["vulnerability_std_error"].notna().all()
    assert 0.2 < (distance / sampled.lines["vulnerability_std_error"]).max() < 3
    assert all("±" in row[3] and "±" in row[5] for row in summarise(sampled).blocks[1].rows(12)[1:])
