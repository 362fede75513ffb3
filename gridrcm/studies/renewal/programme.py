"""Which assets to replace in which year, within each year's budget."""

from typing import Any, Unpack

import numpy as np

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
from gridrcm.solvers.renewal.repricing import CostedProgramme, Costing, solve_repricing
from gridrcm.solvers.result import relative_gap
from gridrcm.studies.clock import Clock
from gridrcm.studies.renewal import tables
from gridrcm.studies.renewal.inputs import RenewalCase, read_renewal
from gridrcm.studies.renewal.result import RenewalResult
from gridrcm.studies.result import study
from gridrcm.studies.states import GridOptions

TIME_LIMIT = 30.0
# The other budgets that are tried, as shares of the given one, each with its stage of the time limit.
BUDGET_SHARES = {0.9: Stage.PLAN, 1.1: Stage.CHECK}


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
    solve, solver = _method(method, formulation, solver)
    case = read_renewal(
        source,
        clock.end(Stage.PLAN),
        components=components,
        first_year=first_year,
        years=years,
        budget=budget,
        discount_rate=discount_rate,
        lost_load_cost=lost_load_cost,
        **options,
    )
    costing = case.costing
    _name_the_unaffordable(case)
    unrenewed = _without_renewal(costing, years, clock.deadline)
    ranked = _by_each_ranking(case, clock)
    start = None
    if method == "milp":
        start = min(ranked.values(), key=lambda each: each.true_cost)
    found, solved = solve_repricing(costing, solve, case.budgets, clock.end(Stage.SEARCH), start)

    bound = None
    gap = None
    # A bound holds only for our own model, and only if no marginal outage cost depends on the programme.
    is_our_model = isinstance(solve, Milp) and solve.formulation == "years"
    if solved.bound is not None and costing.outages is None and is_our_model:
        bound = min(solved.bound, found.true_cost)
        gap = relative_gap(found.true_cost, bound)
    saving_low, saving_high = _saving_range(costing, found, unrenewed)
    return RenewalResult(
        case=case.folder.name,
        options={"first_year": case.first_year},
        status=solved.status,
        objective=found.true_cost,
        saving=unrenewed.true_cost - found.true_cost,
        saving_low=saving_low,
        saving_high=saving_high,
        lower_bound=bound,
        gap=gap,
        method=method,
        solver=solver,
        currency=case.folder.settings.text("currency"),
        discount_rate=costing.discount_rate,
        has_network=case.has_network,
        assets=tables.assets_table(case, found),
        years=tables.years_table(case, found, unrenewed),
        methods=tables.methods_table(ranked | {method: found}, unrenewed),
        budgets=tables.budgets_table(case, _at_other_budgets(case, solve, found, clock), unrenewed),
    )


def _method(name: str, formulation: str | None, solver: str | None) -> tuple[Method, str | None]:
    """The method, and the name of its solver."""
    if name == "milp":
        solver = find_solver(solver or "highs", ModelKind.MILP).name
        formulation = choose("formulation", formulation or "years", FORMULATIONS)
        return Milp(formulation, solver), solver
    if solver or formulation:
        raise InputError(f"--method {name} takes no solver or formulation")
    return METHODS[name], solver


def _name_the_unaffordable(case: RenewalCase) -> None:
    fleet = case.costing.fleet
    is_too_dear = fleet.replacement_cost > case.budgets.max()
    names = [fleet.names[asset] for asset in np.flatnonzero(is_too_dear)]
    if names:
        warn(f"These cost more than any year's budget, so no programme can replace them: {listing(names, 20)}.")


def _without_renewal(costing: Costing, years: int, deadline: float) -> CostedProgramme:
    # At a budget of 0 an asset that is free would still be replaced.
    no_money = np.full(years, -1.0)
    programme, _ = solve_repricing(costing, METHODS["oldest"], no_money, deadline)
    return programme


def _by_each_ranking(case: RenewalCase, clock: Clock) -> dict[str, CostedProgramme]:
    programmes = {}
    for name in SCORES:
        programmes[name], _ = solve_repricing(case.costing, METHODS[name], case.budgets, clock.end(Stage.PILOT))
    return programmes


def _saving_range(
    costing: Costing, found: CostedProgramme, unrenewed: CostedProgramme
) -> tuple[float | None, float | None]:
    """The 95 % range of the saving over the draws of the posterior, if there is one."""
    if costing.fleet.draws <= 1:
        return None, None
    assets = np.arange(len(costing.fleet))
    savings = np.zeros(costing.fleet.draws)
    for i, draw in enumerate(by_draw(costing.fleet, costing.discount_rate, found.lost_load)):
        by_asset = draw.costs[assets, unrenewed.years] - draw.costs[assets, found.years]
        savings[i] = by_asset.sum()
    # On a grid the draws share the answer's marginal outage costs, so they give only the spread.
    savings += unrenewed.true_cost - found.true_cost - savings.mean()
    low, high = np.quantile(savings, [0.025, 0.975])
    return float(low), float(high)


def _at_other_budgets(
    case: RenewalCase, solve: Method, found: CostedProgramme, clock: Clock
) -> dict[float, CostedProgramme]:
    """Programmes by share of the given budget. There are none if a year has no limit, or no year has any money."""
    if not np.isfinite(case.budgets).all() or not case.budgets.any():
        return {}
    programmes = {1.0: found}
    for share, stage in BUDGET_SHARES.items():
        start = found if share > 1 else None  # with less money it may not fit
        programmes[share], _ = solve_repricing(case.costing, solve, share * case.budgets, clock.end(stage), start)
    return programmes
