"""Reports on the frontier, the recovery sweep and the order limit."""

import pandas as pd

from gridrcm.reports.figures import Currency, duration, estimate, estimates, figure
from gridrcm.reports.maintenance.feeders import defined_indices, main_index
from gridrcm.reports.proof import ON_DATES, is_dated, verdict, verdict_on_all
from gridrcm.reports.summary import Block, Columns, Summary, summarise
from gridrcm.solvers.reliability.coverage import Coverage
from gridrcm.solvers.result import Status
from gridrcm.studies.maintenance.costs import FeederCosts
from gridrcm.studies.maintenance.frontier import FrontierResult
from gridrcm.studies.maintenance.order_limit import OrderLimitResult
from gridrcm.studies.maintenance.recovery_sweep import RecoverySweepResult

PROOF: Columns = {"status": ("Status", ""), "gap": ("Gap", ".0e")}


def _flattery(covers: Coverage) -> str:
    return "Each plan is costed on the sample that chose it, which flatters it." if covers == Coverage.SAMPLE else ""


def _costs(table: pd.DataFrame, currency: Currency, column: str, errors: str = "", digits: int = 5) -> list[str]:
    return [currency.cell(row[column], row.get(errors, 0.0), digits) for row in table.to_dict("records")]


def _proofs(result: FrontierResult | RecoverySweepResult) -> str:
    statuses = result.points["status"]
    if is_dated(result.options):
        return ON_DATES
    if "saifi" not in result.points:
        return verdict_on_all(statuses, result.covers)
    unproven = (statuses != Status.OPTIMAL).sum()
    return f"Plans not proven optimal: {unproven} of {len(statuses)}." if unproven else "Each plan is proven optimal."


def _plans(points: pd.DataFrame, columns: Columns, caption: str, currency: Currency) -> Block:
    title = f"Plans, in {currency.yearly}" if currency.name else "Plans"
    return Block(title, points, {**columns, **PROOF}, caption, is_key=True, detail_columns=PROOF)


def _feeder_frontier(result: FrontierResult) -> Summary:
    currency, points, today = Currency.of(result.currency), result.points, result.baseline
    indices = defined_indices(today)
    key = main_index(today)
    name, unit, _ = indices[key]
    best, cheapest, safest = points[points["is_optimum"]].iloc[0], points.iloc[0], points.iloc[-1]
    lead = [
        f"At the case's value of lost load (VOLL), spend {currency.amount(best.planned_cost)} a year on services and "
        f"overhauls. {name} is then {figure(best[key], 4)}{unit}.",
        f"Today you spend {currency.number(today.a_level_cost + today.c_level_cost)}, "
        f"for {figure(getattr(today, key), 4)}{unit}. "
        f"The plans below run from {currency.number(cheapest.planned_cost)} for {figure(cheapest[key], 4)}, "
        f"to {currency.number(safest.planned_cost)} for {figure(safest[key], 4)}{unit}.",
        _proofs(result),
    ]
    columns: Columns = {
        "planned_cost": ("Spending", currency.cell),
        **({} if currency.multiple == 1 else {"budget": ("As --budget", figure)}),
        **{key: (name + unit.replace(" hours", " h"), figure) for key, (name, unit, _) in indices.items()},
        "total_cost": ("Total cost", currency.cell),
        "lost_load_price": ("VOLL, a MWh", lambda value: currency.number(value, digits=3)),
    }
    caption = (
        "Spending is on services and overhauls, which is what --budget limits. Each plan is the best at one mean "
        "VOLL, but its total cost is at the case's own. The indices include any planned interruptions."
    )
    block = _plans(points.assign(budget=points["planned_cost"]), columns, caption, currency)
    return Summary(f"{name} against spending for {result.case}", lead, [block], currency.notes)


@summarise.register
def _(result: FrontierResult) -> Summary:
    if isinstance(result.baseline, FeederCosts):
        return _feeder_frontier(result)
    currency, covers = Currency.of(result.currency), result.baseline.covers
    points = result.points.assign(
        eens=estimates(result.points["eens_mwh"], result.points["eens_std_error"], 5),
        planned=_costs(result.points, currency, "planned_cost"),
        repairs=_costs(result.points, currency, "corrective_cost"),
        total=_costs(result.points, currency, "total_cost", "cost_std_error"),
    )
    best, cheapest, safest = points[points["is_optimum"]].iloc[0], points.iloc[0], points.iloc[-1]
    today = result.baseline
    lead = [
        f"At the case's value of lost load (VOLL), spend {currency.amount(best.planned_cost)} a year on services and "
        f"overhauls, for an EENS of {best.eens} MWh.",
        f"Today you spend {currency.number(today.a_level_cost + today.c_level_cost)}, "
        f"for {estimate(today.eens_mwh, today.eens_std_error, 5)} MWh. "
        f"The plans below run from {currency.number(cheapest.planned_cost)} for {cheapest.eens} MWh, "
        f"to {currency.number(safest.planned_cost)} for {safest.eens} MWh.",
        _proofs(result),
    ]
    columns: Columns = {
        "planned": ("Planned spending", "s"),
        **({} if currency.multiple == 1 else {"planned_cost": ("As --budget", figure)}),
        "eens": ("EENS MWh", "s"),
        "repairs": ("Repairs", "s"),
        "total": ("Total cost", "s"),
        "lost_load_price": ("VOLL, a MWh", lambda value: currency.number(value, digits=3)),
    }
    caption = (
        "Planned spending is services and overhauls, which is what --budget limits. Each plan is the best at one "
        f"VOLL, but its total cost is at the case's own. {_flattery(covers)}"
    )
    block = _plans(points, columns, caption, currency)
    return Summary(f"Cost against EENS for {result.case}", lead, [block], currency.notes)


@summarise.register
def _(result: RecoverySweepResult) -> Summary:
    currency = Currency.of(result.currency)
    points = result.points.assign(total=_costs(result.points, currency, "total_cost", "cost_std_error"))
    first, last = points.iloc[0], points.iloc[-1]
    lead = [
        f"With the recovery factors scaled from {first.scale:g} to {last.scale:g}, the cost goes from "
        f"{currency.number(first.total_cost, first.cost_std_error)} to "
        f"{currency.amount(last.total_cost, last.cost_std_error)} a year.",
        f"On average, the time between services goes from {duration(first.mean_c_interval_days)} to "
        f"{duration(last.mean_c_interval_days)}, and that between overhauls from "
        f"{duration(first.mean_a_interval_days)} to {duration(last.mean_a_interval_days)}.",
        _proofs(result),
    ]
    columns: Columns = {
        "scale": ("Scale", ".2f"),
        "mean_c_interval_days": ("Service every", duration),
        "mean_a_interval_days": ("Overhaul every", duration),
        "mean_cycle_ratio": ("Ratio", ".2f"),
        "total": (currency.heading("Total cost"), "s"),
    }
    caption = "Times and ratios are means over the components. With a ratio of N, every Nth service is an overhaul."
    block = Block(
        "The plan at each scale",
        points,
        {**columns, **PROOF},
        f"{caption} {_flattery(result.covers)}",
        is_key=True,
        detail_columns=PROOF,
    )
    return Summary(f"Recovery sweep for {result.case}", lead, [block], currency.notes)


def _order_lead(result: OrderLimitResult, currency: Currency) -> list[str]:
    last, best = result.orders.iloc[-1], result.optimum
    excess, error, measured = last.excess_cost, 0.0, ""
    if result.covers == Coverage.SAMPLE:
        excess, error = last.checked_excess_cost, last.checked_excess_std_error
        measured = ", measured on fresh states" + (" and too little to tell from 0" if abs(excess) < 2 * error else "")
    return [
        f"Planning under an order limit of {last.order} costs {currency.amount(abs(excess), error, 3)} a year "
        f"{'less' if excess < 0 else 'more'} than planning with none{measured}. "
        f"It claims a cost of {currency.number(last.claimed_cost, digits=6)}.",
        f"The plan with no limit costs {currency.number(best.total_cost, best.cost_std_error, 6)}, "
        f"and is {verdict(result.optimum_status, result.covers)}.",
    ]


def _percent(share: float, std_error: float) -> str:
    if pd.isna(share):
        return "–"
    return f"{estimate(100 * share, 100 * std_error, 4)}%" if std_error else f"{share:.1%}"


@summarise.register
def _(result: OrderLimitResult) -> Summary:
    orders, is_sampled = result.orders, result.covers == Coverage.SAMPLE
    currency = Currency.of(result.currency)
    excess = ("checked_excess_cost", "checked_excess_std_error") if is_sampled else ("excess_cost", "")
    shown = orders.assign(
        seen=list(map(_percent, orders["eens_share"], orders["eens_share_std_error"])),
        claimed=_costs(orders, currency, "claimed_cost"),
        total=_costs(orders, currency, "total_cost", "cost_std_error"),
        excess=_costs(orders, currency, *excess, 3),
    )
    columns: Columns = {
        "order": ("Order", "d"),
        "states": ("States", ",d"),
        "probability_covered": ("Probability", ".2%"),
        "seen": ("EENS seen", "s"),
        "negative_sensitivities": ("Seem to help", "d"),
        "claimed": ("Claimed cost", "s"),
        "total": ("Full cost", "s"),
        "excess": ("Excess", "s"),
    }
    caption = [
        "Probability, EENS seen, and the components that seem to help by failing more are for today's practice.",
        verdict_on_all(orders["status"], Coverage.ORDER_LIMIT),
        *(["The excess is measured on fresh states."] if is_sampled else []),
    ]
    block = Block(
        f"Orders, with costs in {currency.yearly}" if currency.name else "Orders",
        shown,
        columns,
        " ".join(caption),
        is_key=True,
    )
    return Summary(
        f"The cost of an order limit on {result.case}", _order_lead(result, currency), [block], currency.notes
    )
