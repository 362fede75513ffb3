"""Renewal programmes, against reference values, quadrature and brute force."""

import itertools

import numpy as np
import pandas as pd
import pytest
from grids import SmallGrid
from scipy.integrate import quad

import gridrcm
from gridrcm.reports.subjects import summary_of

SIX = pd.DataFrame(
    {
        "asset": [f"T{i}" for i in range(1, 7)],
        "age_years": [71, 64, 58, 55, 45, 6],
        "life_beta": 3.5,
        "life_scale_years": 80,
        "replacement_cost": [100, 60, 40, 100, 50, 100],
        "failure_cost": [900, 700, 800, 400, 1500, 900],
    }
)
RATE = 0.04
LATER = None


def renew(source=SIX, *arguments, **options):
    return gridrcm.renew(source, *arguments, **{"discount_rate": RATE, "first_year": 2030, "years": 4} | options)


def years_of(result):
    rows = sorted(result.to_dict()["assets"], key=lambda row: row["asset"])
    return [row["replace_year"] and row["replace_year"] - 2030 for row in rows]


@pytest.mark.parametrize(
    ("options", "years", "objective"),
    [
        ({}, [0, 0, 0, 0, 0, LATER], 625.292),
        ({"budget": 100}, [1, 0, 0, 3, 2, LATER], 668.567),
        ({"budget": 100, "solver": "scip"}, [1, 0, 0, 3, 2, LATER], 668.567),
        ({"budget": 100, "method": "oldest"}, [0, 1, 1, 2, 3, LATER], 684.361),
        ({"budget": "60,60,60,60"}, [LATER, 0, 1, LATER, 2, LATER], 736.794),
        ({"budget": 0}, [LATER] * 6, 843.152),
    ],
)
def test_the_reference_programmes(options, years, objective):
    found = renew(**options)
    assert years_of(found) == years
    assert (found.objective, found.saving) == pytest.approx((objective, 843.152 - objective), abs=1e-3)


def costs_by_quadrature(asset, horizon):
    def chances(age, health, years):
        def cumulative(t):
            return health * ((age + t) / asset.life_scale_years) ** asset.life_beta

        def density(t):
            hazard = asset.life_beta * cumulative(t) / (age + t)
            return (1 + RATE) ** -t * hazard * np.exp(cumulative(0) - cumulative(t))

        failed = np.cumsum([0, *(quad(density, year, year + 1)[0] for year in range(years))])
        t = np.arange(years + 1)
        return failed, (1 + RATE) ** -t * np.exp(cumulative(0) - cumulative(t))

    failed, lasted = (each[1:] for each in chances(0, 1, 120))
    later = ((asset.failure_cost * failed + asset.replacement_cost * lasted) / (1 - failed - lasted)).min()
    failed, lasted = chances(asset.age_years, asset.health_factor, 120)
    costs = (asset.failure_cost + later) * failed + (asset.replacement_cost + later) * lasted
    return [*costs[:horizon], costs[horizon:].min()]


@pytest.mark.parametrize("seed", range(5))
def test_small_fleets_equal_brute_force_in_any_order_of_rows(seed):
    random = np.random.default_rng(seed)
    fleet = SIX[:5].assign(
        age_years=random.uniform(20, 70, 5),
        life_beta=random.uniform(2.5, 5, 5),
        life_scale_years=random.uniform(50, 70, 5),
        health_factor=random.choice([0.5, 1, 3], 5),
        replacement_cost=random.integers(30, 100, 5),
    )
    budgets = random.integers(50, 160, 3)
    costs = np.array([costs_by_quadrature(asset, 3) for asset in fleet.itertuples()])
    programmes = (
        years
        for years in itertools.product(range(4), repeat=5)
        if (np.bincount(years, fleet["replacement_cost"], 4)[:3] <= budgets).all()
    )
    best = min(costs[range(5), years].sum() for years in programmes)
    found = renew(fleet.sample(frac=1, random_state=seed), years=3, budget=budgets.tolist())
    assert (found.status, found.objective) == ("optimal", pytest.approx(best, rel=1e-5))
    assert found.methods["saving"].max(skipna=False) == pytest.approx(found.saving)
    assert found.budgets["saving"].is_monotonic_increasing


def simulated(found, assets, lives=40_000):
    """Each asset's failures in each year, from lives drawn one after another."""
    random = np.random.default_rng(0)
    failures = np.zeros(len(found.years))
    for asset, year in zip(assets.itertuples(), years_of(found), strict=True):
        worn = (asset.age_years / asset.life_scale_years) ** asset.life_beta
        fails = asset.life_scale_years * (worn + random.exponential(size=lives)) ** (1 / asset.life_beta)
        fails = fails[fails - asset.age_years < (len(failures) if year is None else year)] - asset.age_years
        failures += np.bincount(fails.astype(int), minlength=len(failures)) / lives
    return failures


def test_expected_failures_and_the_backlog():
    found = renew(budget=60)
    assert found.years["expected_failures"].tolist() == pytest.approx(simulated(found, SIX), abs=0.004)
    assert found.years[["backlog", "backlog_cost"]].iloc[-1].tolist() == [2, 200]
    assert "T1, T4, T6" in found.warnings[0]
    assert summary_of(found).lead[0] == "In 2030, replace 1 asset for 60: T2."


def yearly_failures(age, year, best_age, count=200):
    """By half-years of a chain over the asset's age, which shares no code with the product."""
    steps, per_year = np.arange(0, 600) / 2, 2
    chance = 1 - np.exp((steps / 80) ** 3.5 - ((steps + 0.5) / 80) ** 3.5)
    first, later, failures = 1.0, np.zeros(len(steps)), np.zeros((2, count))
    for step in range(count * per_year):
        planned = later[best_age * per_year] + first * (step == year * per_year)
        first *= step != year * per_year
        later[best_age * per_year] = 0
        later[0] += planned
        failed = first * chance[age * per_year + step] + later @ chance
        first *= 1 - chance[age * per_year + step]
        later = np.append(failed, (later * (1 - chance))[:-1])
        failures[:, step // per_year] += failed, planned
    return failures


@pytest.mark.parametrize(("voll", "budget"), [(3, None), (30, None), (300, 1000)])
def test_two_old_transformers_in_parallel_are_near_brute_force_on_the_true_eens(voll, budget):
    """Either carries the load, so only both out lose any."""
    small = SmallGrid([0, 50], [(0, 80)], [(0, 1, 10, 60), (0, 1, 11, 60)])
    ages, hours, discount = (70, 62), 4000, (1 + RATE) ** -np.arange(200)
    table = small.components(name=["G", "A", "B"])[1:].assign(
        repair_hours=hours, age_years=ages, life_beta=3.5, life_scale_years=80, replacement_cost=1000, failure_cost=1300
    )
    table = table.drop(columns="forced_outage_rate", errors="ignore")
    found = renew(small.net(), table, lost_load_cost=voll / 10, budget=budget, load_profile="none")
    best_ages = found.assets.sort_values("asset")["best_age_years"].fillna(140)
    options = [
        {year: yearly_failures(age, year, int(best)) for year in [0, 1, 2, 3, 4, 6, 8, 11, 15, 20, 30, 199]}
        for age, best in zip(ages, best_ages, strict=True)
    ]

    def true_cost(a, b):
        (failed_a, planned_a), (failed_b, planned_b) = options[0][a], options[1][b]
        lost_mwh = 8760 * 50 * failed_a * failed_b * (hours / 8760) ** 2
        during = 1300 * (failed_a + failed_b) + voll / 10 * lost_mwh
        return discount @ (1000 * (planned_a + planned_b) + during / (1 + RATE) ** 0.5)

    pairs = [pair for pair in itertools.product(*options) if not (budget and pair[0] == pair[1] < 4)]
    chosen = years_of(found)
    ours = (
        pair for pair in pairs if all(y >= 4 if own is None else y == own for y, own in zip(pair, chosen, strict=True))
    )
    best = min(itertools.starmap(true_cost, pairs))
    assert min(itertools.starmap(true_cost, ours)) <= 1.01 * best
    assert found.objective == pytest.approx(best, rel=0.02)


def test_on_a_feeder_a_failure_costs_the_load_that_waits_for_it():
    section = {"section": ["S"], "from_node": "bus", "to_node": "end", "length_km": 1, "failure_rate_per_km_year": 0.1}
    section |= {"repair_hours": 10, "switching_hours": 1, "protection": "breaker", "disconnector": "none"}
    life = SIX[:1].drop(columns="asset")
    points = pd.DataFrame({"load_point": ["L"], "node": "end", "average_mw": 2, "customers": 10})
    found = renew({"sections": pd.DataFrame(section).join(life), "load_points": points}, lost_load_cost=15)
    assert found.objective == pytest.approx(renew(SIX[:1].assign(failure_cost=900 + 2 * 10 * 15)).objective)


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        ({"replacement_cost": [1, None, 1, 1, 1, 1]}, {}, "assets.csv, row 3, column 'replacement_cost': is blank"),
        ({"failure_cost": None}, {}, "assets.csv, row 2, column 'failure_cost': is blank"),
        ({"life_beta": None, "life_scale_years": None}, {}, "assets.csv, row 2, column 'life_beta': is blank"),
        ({"age_years": None, "commissioned": 2041}, {}, "assets.csv, row 2, column 'commissioned'"),
        ({}, {"discount_rate": None}, "assets.csv: has no discount rate"),
        ({}, {"discount_rate": 4}, "write 0.04"),
        ({}, {"budget": [1, 2, 3]}, "has 3 sums, but there are 4 years"),
        ({}, {"budget": "1,000,000,000"}, "no thousands marks"),
        ({}, {"copper_plate": True}, "applies only to a grid"),
    ],
)
def test_bad_input_is_named(columns, options, message, tmp_path):
    SIX.assign(**columns).to_csv(tmp_path / "assets.csv", index=False)
    with pytest.raises(gridrcm.InputError, match=message):
        renew(tmp_path / "assets.csv", **options)


def test_it_joins_bench_and_build_model(registries_restored):
    options = {"discount_rate": RATE, "years": 4, "budget": 100}
    model = gridrcm.build_model("renew", SIX, **options)
    assert gridrcm.solve_model(model, "highs").objective == pytest.approx(668.567, abs=1e-3)
    gridrcm.register_method("nothing", lambda problem, time_limit: problem.baseline, problem="renew")
    runs = gridrcm.bench("renew", case=[SIX], methods=["nothing", "oldest", "milp"], solvers=["highs"], **options).runs
    objectives = runs.set_index("solver")["objective"].round(3).to_dict()
    assert objectives == {"nothing": 843.152, "oldest": 684.361, "highs": 668.567}


def test_the_bound_does_not_depend_on_how_the_formulation_is_spelt():
    usual, capital = (gridrcm.renew("transformers40", years=2, formulation=name) for name in ("years", "Years"))
    assert usual.lower_bound is not None
    assert capital.lower_bound == usual.lower_bound


def test_the_first_option_that_needs_a_grid_is_the_one_refused():
    with pytest.raises(gridrcm.InputError, match=r"^max_order applies only to a grid"):
        gridrcm.renew("transformers40", max_order=2, samples=5)
    with pytest.raises(gridrcm.InputError, match=r"^samples applies only to a grid"):
        gridrcm.renew("transformers40", samples=5, max_order=2)
