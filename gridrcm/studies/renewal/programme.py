"""Which assets to replace in which year, within each year's budget."""

from collections.abc import Iterator
from typing import Any, Unpack

import numpy as np
import pandas as pd

from gridrcm.cases.rows import TableSource
from gridrcm.errors import InputError, choose, listing
from gridrcm.messages import warn
from gridrcm.models.renewal.formulations import FORMULATIONS
from gridrcm.models.renewal.life_cycle import by_draw
from gridrcm.readers.renewal import Budget
from gridrcm.solvers.budget import Stage
from gridrcm.solvers.generic import ModelKind, find_solver
from gridrcm.solvers.renewal.methods import METHODS, Method
from gridrcm.solvers.renewal.milp import Milp
from gridrcm.solvers.renewal.rankings import SCORES
from gridrcm.solvers.renewal.repricing import Priced, Pricing, solve_priced
from gridrcm.solvers.result import relative_gap
from gridrcm.studies.clock import Clock
from gridrcm.studies.renewal import tables
from gridrcm.studies.renewal.inputs import RenewalCase, read_renewal
from gridrcm.studies.renewal.result import RenewalResult
from gridrcm.studies.result import study
from gridrcm.studies.states import GridOptions

TIME_LIMIT = 30.0
BUDGET_SHARES = (0.9, 1.1)


@study
def renew(
    source: Any,
    components: TableSource | None = None,
    *,
    discount_rate: float | None = None,
    budget: Budget | None = None,
    first_year: int | None = None,
    years: int = 10,
    lost_load_cost: float | None = None,
    method: str = "milp",
    formulation: str | None = None,
    solver: str | None = None,
    time_limit: float = TIME_LIMIT,
    **options: Unpack[GridOptions],
) -> RenewalResult:
    """The year in which to replace each asset, so that replacements, failures and lost load cost least.

    Args:
        source: A table of assets, a case folder or a built-in name; or a grid or a radial case whose table gives lives.
        discount_rate: The yearly rate, such as 0.04. Default: the case's; one is needed.
        budget: The most to spend on planned replacements: one sum for every year, or a list with one for each.
            Default: the case's renewal_budget, or else no limit.
        first_year: The first year of the programme. Ages are at its start. Default: next year.
        years: How many years the programme has.
        lost_load_cost: On a grid or a feeder: the value of lost load (VOLL) for a MWh. Default: the case's.
        method: 'milp', or one of the rankings 'benefit-cost', 'risk' and 'oldest'; or one that you registered.
        formulation: For milp: 'years', or one that you registered. Default: 'years'.
        solver: For milp. Default: 'highs'.

    Example:
        >>> result = gridrcm.renew("transformers40", first_year=2030, years=3)
        >>> print(result.status, result.years["year"].tolist())
        optimal [2030, 2031, 2032]
    """
    clock = Clock(time_limit)
    method = choose("method", method, METHODS)
    solve = METHODS[method]
    if method == "milp":
        solver = find_solver(solver or "highs", ModelKind.MILP).name
        solve = Milp(choose("formulation", formulation or "years", FORMULATIONS), solver)
    elif solver or formulation:
        raise InputError(f"--method {method} takes no solver or formulation")
    case = read_renewal(
        source,
        clock.end(Stage.PLAN),
        options,
        components=components,
        first_year=first_year,
        years=years,
        budget=budget,
        discount_rate=discount_rate,
        lost_load_cost=lost_load_cost,
    )
    pricing = case.pricing
    _name_the_unaffordable(case)
    unrenewed = _without_renewal(pricing, years, clock.deadline)
    ranked = {name: solve_priced(pricing, METHODS[name], case.budgets, clock.end(Stage.PILOT))[0] for name in SCORES}
    start = min(ranked.values(), key=lambda each: each.true_cost) if method == "milp" else None
    found, solved = solve_priced(pricing, solve, case.budgets, clock.end(Stage.SEARCH), start)
    saving = unrenewed.true_cost - found.true_cost
    bound = None
    if solved.bound is not None and pricing.outages is None and formulation in (None, "years"):
        bound = min(solved.bound, found.true_cost)
    low, high = _saving_range(pricing, found, unrenewed) if pricing.fleet.draws > 1 else (None, None)
    savings = {name: unrenewed.true_cost - each.true_cost for name, each in (ranked | {method: found}).items()}
    return RenewalResult(
        case=case.folder.name,
        options={"first_year": case.first_year},
        status=solved.status,
        objective=found.true_cost,
        saving=saving,
        saving_low=low,
        saving_high=high,
        lower_bound=bound,
        gap=None if bound is None else relative_gap(found.true_cost, bound),
        method=method,
        solver=solver,
        currency=case.folder.settings.text("currency"),
        discount_rate=pricing.discount_rate,
        has_network=case.has_network,
        assets=tables.assets_table(case, found),
        years=tables.years_table(case, found, unrenewed),
        methods=pd.DataFrame({"method": list(savings), "saving": list(savings.values())}),
        budgets=pd.DataFrame(
            _other_budgets(case, solve, found, unrenewed, clock),
            columns=["budget_share", "saving", "replacements", "expected_failures"],
        ),
    )


def _name_the_unaffordable(case: RenewalCase) -> None:
    fleet = case.pricing.fleet
    dear = [name for name, price in zip(fleet.names, fleet.replacement_cost, strict=True) if price > case.budgets.max()]
    if dear:
        warn(f"These cost more than any year's budget, so no programme can replace them: {listing(dear, 20)}.")


def _without_renewal(pricing: Pricing, years: int, deadline: float) -> Priced:
    """No price fits a budget below zero, not even that of an asset that is free."""
    return solve_priced(pricing, METHODS["oldest"], np.full(years, -1.0), deadline)[0]


def _saving_range(pricing: Pricing, found: Priced, unrenewed: Priced) -> tuple[float, float]:
    assets = np.arange(len(pricing.fleet))
    savings = np.array(
        [
            (draw.costs[assets, unrenewed.years] - draw.costs[assets, found.years]).sum()
            for draw in by_draw(pricing.fleet, pricing.discount_rate, found.lost_load)
        ]
    )
    # On a grid the draws share the answer's marginal outage costs, so they give only the spread.
    savings += unrenewed.true_cost - found.true_cost - savings.mean()
    low, high = np.quantile(savings, [0.025, 0.975])
    return float(low), float(high)


def _other_budgets(
    case: RenewalCase, solve: Method, found: Priced, unrenewed: Priced, clock: Clock
) -> Iterator[tuple[float, float, int, float]]:
    if not np.isfinite(case.budgets).all() or not case.budgets.any():
        return
    horizon = len(case.budgets)
    answers = {1.0: found}
    for share, stage in zip(BUDGET_SHARES, (Stage.PLAN, Stage.CHECK), strict=True):
        answers[share] = solve_priced(
            case.pricing, solve, share * case.budgets, clock.end(stage), found if share > 1 else None
        )[0]
    for share, answer in sorted(answers.items()):
        failures = float(tables.expected_failures(answer, horizon).sum())
        yield share, unrenewed.true_cost - answer.true_cost, int((answer.years < horizon).sum()), failures
