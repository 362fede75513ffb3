"""A result claims no more than was shown: it names the states it covers, and a sampled figure carries its error."""

import re
from dataclasses import replace

import numpy as np
import pytest
from grids import PAPER, RELIEF, probabilities, random_grid

import gridrcm
from gridrcm.reports.subjects import summary_of
from gridrcm.studies.clock import Clock
from gridrcm.studies.maintenance.costs import SavingCheck
from gridrcm.studies.maintenance.prepared import prepare

GRID = random_grid(3)
NET, TABLE = GRID.net(), GRID.components(repair_hours=200)
SAMPLED = {"max_states": 5, "samples": 400}
SWEEPS = {
    "frontier": ({"points": 3}, ["EENS MWh", "Total cost"]),
    "recovery_sweep": ({"scales": [1, 1.2]}, ["Total cost"]),
    "order_limit": ({"up_to": 1}, ["EENS seen", "Full cost", "Excess"]),
}


def run(study="maintain", **options):
    return getattr(gridrcm, study)(NET, TABLE, **PAPER, **options)


def headline(result):
    return " ".join(summary_of(result).lead)


def first_table(result):
    block = summary_of(result).blocks[0]
    return dict(zip((heading for heading, _ in block.headings), zip(*block.rows(99), strict=True), strict=True))


@pytest.fixture(scope="module")
def sampled():
    return run(**SAMPLED)


@pytest.mark.parametrize(
    ("options", "covers", "words"),
    [
        ({}, "all_states", "proven optimal over all states; lower bound"),
        (SAMPLED, "sample", "optimal for this sample only; this sample's lower bound"),
        ({"max_order": 1}, "order_limit", "optimal for the states within the order limit only"),
        ({"copper_plate": True}, "copper_plate", "optimal for the copper plate only"),
    ],
)
def test_a_plans_headline_and_json_say_what_is_covered(options, covers, words):
    result = run(**options)
    assert result.to_dict()["covers"] == covers
    assert words.split(";")[0] in headline(result)
    assert words in summary_of(result).method[0]
    assert "bound" not in headline(result)
    assert ("proven optimal" in headline(result)) == (covers == "all_states")
    assert ("±" in headline(result)) == (covers == "sample")


def test_the_headline_is_the_saving_on_fresh_states(sampled):
    def first_line(saving, error):
        return summary_of(replace(sampled, saving=63_000.0, saving_check=SavingCheck(saving, error, 400))).lead[0]

    assert first_line(52_040, 1_210).startswith("The plan saves 52,000 ± 1,200")
    assert "cannot be told" not in first_line(52_040, 1_210)
    assert re.match(r"The plan costs 30 ± 20 .* more than .* cannot be told from 0", first_line(-30, 20))


def test_a_plans_sampled_figures_are_shown_with_their_errors(sampled):
    names, *columns = first_table(sampled).values()
    for column in columns:
        with_error = [name.strip() for name, cell in zip(names, column, strict=True) if "±" in cell]
        assert with_error == ["Total cost", "Lost load", "EENS, MWh", "LOLP"]
    assert ["±" in label.get_text() for label in gridrcm.plot(sampled, "costs").axes[0].texts] == [True, True]


@pytest.mark.parametrize("study", SWEEPS)
def test_a_sweep_says_what_is_covered_and_shows_its_errors(study):
    options, headings = SWEEPS[study]
    whole, part = run(study, **options), run(study, **options, **SAMPLED)
    assert "over all states" in headline(whole)
    assert "±" not in headline(whole) + str(first_table(whole))
    assert "for this sample only" in headline(part)
    assert "±" in headline(part)
    assert "is proven optimal" not in headline(part)
    assert all("±" in cell for heading in headings for cell in first_table(part)[heading])
    if study != "recovery_sweep":
        assert gridrcm.plot(part).axes[0].containers
        assert not gridrcm.plot(whole).axes[0].containers


def test_a_sweep_counts_the_plans_that_it_did_not_prove():
    result = run("recovery_sweep", scales=[1, 1.2])
    cut_short = replace(result, points=result.points.assign(status=["optimal", "time_limit"]))
    assert "not proven optimal: 1 of 2" in headline(cut_short)


def test_the_costs_shown_give_no_credit_for_an_outage_that_a_budget_forces():
    def relief(**options):
        return gridrcm.maintain(RELIEF.net(), RELIEF.components(), **PAPER | options)

    cheapest = relief(lost_load_cost=0)
    result = relief(budget=0.6 * (cheapest.plan.a_level_cost + cheapest.plan.c_level_cost))
    actual, weak_line = result.components["unavailability"].to_numpy(), 1
    counted = actual.copy()
    counted[weak_line] = cheapest.components["unavailability"][weak_line]
    assert actual[weak_line] > 1.05 * counted[weak_line]
    states, shed = RELIEF.all_states()
    assert result.plan.eens_mwh == pytest.approx(8760 * probabilities(states, counted) @ shed)
    assert result.plan.total_cost == pytest.approx(result.lower_bound, rel=1e-4)


def test_the_errors_of_lolp_and_cost_match_their_scatter_about_brute_force():
    states, shed = GRID.all_states()
    scores = []
    for seed in range(25):
        with prepare(NET, TABLE, Clock(60), **PAPER, **SAMPLED, seed=seed) as ready:
            today = ready.problem.baseline
        (costs,), _ = ready.measured([(ready.problem, today)])
        chance = probabilities(states, today.on(ready.problem.cycles.unavailability))
        lolp, outage_cost = chance @ (shed > 1e-6), PAPER["lost_load_cost"] * 8760 * chance @ shed
        scores.append(
            [(costs.lolp - lolp) / costs.lolp_std_error, (costs.outage_cost - outage_cost) / costs.cost_std_error]
        )
    # The root mean square of 25 standard normals has a spread of 0.14.
    assert np.sqrt(np.mean(np.square(scores), axis=0)) == pytest.approx([1, 1], abs=0.45)


@pytest.mark.parametrize(
    ("options", "covers", "words"),
    [({}, "all_states", "proven optimum over all states"), (SAMPLED, "sample", "fastest optimum for this sample only")],
)
@pytest.mark.usefixtures("in_this_process")
def test_bench_says_what_is_covered(registries_restored, options, covers, words):
    def runs(_):
        with prepare(NET, TABLE, Clock(60), **PAPER, **options) as ready:
            found = gridrcm.SolveResult(status=gridrcm.Status.OPTIMAL, objective=1.0, covers=ready.covers)
        yield gridrcm.Run("any", "any", lambda _: found)

    gridrcm.register_problem(gridrcm.Problem("mine", ("small",), runs))
    result = gridrcm.bench("mine")
    assert result.to_dict()["runs"][0]["covers"] == covers
    assert words in headline(result)
