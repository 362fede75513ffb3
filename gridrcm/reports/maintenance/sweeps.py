"""Reports on the frontier, the recovery sweep and the order limit."""

import pandas as pd

from gridrcm.reports.maintenance.plan import amount
from gridrcm.reports.proof import verdict, verdict_on_all
from gridrcm.reports.summary import Block, Columns, Summary, estimate, figure, money, summarise
from gridrcm.studies.coverage import Coverage
from gridrcm.studies.maintenance.frontier import FrontierResult
from gridrcm.studies.maintenance.order_limit import OrderLimitResult
from gridrcm.studies.maintenance.recovery_sweep import RecoverySweepResult

PROOF: Columns = {"status": ("Status", ""), "gap": ("Gap", ".0e")}


def _estimates(table: pd.DataFrame, column: str, errors: str, digits: int = 5) -> list[str]:
    return [estimate(value, error, digits) for value, error in zip(table[column], table[errors], strict=True)]


def _flattery(covers: Coverage) -> str:
    return "Each plan is costed on the sample that chose it, which flatters it." if covers == Coverage.SAMPLE else ""


@summarise.register
def _(result: FrontierResult) -> Summary:
    covers = result.baseline.covers
    points = result.points.assign(
        eens=_estimates(result.points, "eens_mwh", "eens_std_error"),
        total=_estimates(result.points, "total_cost", "cost_std_error"),
    )
    best, cheapest, safest = points[points["is_optimum"]].iloc[0], points.iloc[0], points.iloc[-1]
    lead = [
        f"At the case's price of lost load, spend {money(figure(best.own_cost), result.currency)} a year on the "
        f"components, for an EENS of {best.eens} MWh.",
        f"The frontier runs from {cheapest.eens} MWh at {figure(cheapest.own_cost)} to "
        f"{safest.eens} MWh at {figure(safest.own_cost)}.",
        verdict_on_all(points["status"], covers),
    ]
    columns: Columns = {
        "lost_load_price": ("Price a MWh", lambda value: figure(value, 3)),
        "eens": ("EENS MWh", "s"),
        "own_cost": ("Own cost", figure),
        "total": ("Total cost", "s"),
    }
    caption = "Own cost is repairs, overhauls and services. Total cost adds lost load at the case's own price."
    caption = f"{caption} {_flattery(covers)}".rstrip()
    return Summary(
        f"Cost against EENS for {result.case}", lead, [Block("Points", points, {**columns, **PROOF}, caption)]
    )


@summarise.register
def _(result: RecoverySweepResult) -> Summary:
    points = result.points.assign(total=_estimates(result.points, "total_cost", "cost_std_error"))
    first, last = points.iloc[0], points.iloc[-1]
    lead = [
        f"From a scale of {first.scale:g} to {last.scale:g}, "
        f"the mean interval goes from {first.mean_c_interval_days:.0f} to "
        f"{last.mean_c_interval_days:.0f} days, the mean ratio from {first.mean_cycle_ratio:.1f} to "
        f"{last.mean_cycle_ratio:.1f}, "
        f"and the cost from {first.total} "
        f"to {amount(last.total_cost, last.cost_std_error, result.currency, 5)} a year.",
        verdict_on_all(points["status"], result.covers),
    ]
    columns: Columns = {
        "scale": ("Scale", ".2f"),
        "mean_c_interval_days": ("Mean interval (days)", ".1f"),
        "mean_cycle_ratio": ("Mean ratio", ".2f"),
        "mean_a_interval_days": ("Mean cycle (days)", ",.0f"),
        "total": ("Total cost", "s"),
    }
    block = Block("The plan at each scale", points, {**columns, **PROOF}, _flattery(result.covers))
    return Summary(f"Recovery sweep for {result.case}", lead, [block])


def _order_lead(result: OrderLimitResult) -> list[str]:
    last, best = result.orders.iloc[-1], result.optimum
    excess, error, measured = last.excess_cost, 0.0, ""
    if result.covers == Coverage.SAMPLE:
        excess, error = last.checked_excess_cost, last.checked_excess_std_error
        measured = ", measured on fresh states" + (" and too little to tell from 0" if abs(excess) < 2 * error else "")
    return [
        f"Planning under an order limit of {last.order} costs {amount(abs(excess), error, result.currency, 3)} a year "
        f"{'less' if excess < 0 else 'more'} than planning with none{measured}. "
        f"It claims a cost of {figure(last.claimed_cost, 6)}.",
        f"The plan with no limit costs {estimate(best.total_cost, best.cost_std_error)}, "
        f"and is {verdict(result.optimum_status, result.covers)}.",
    ]


def _percent(share: float, std_error: float) -> str:
    if pd.isna(share):
        return "–"
    return f"{estimate(100 * share, 100 * std_error, 4)}%" if std_error else f"{share:.1%}"


@summarise.register
def _(result: OrderLimitResult) -> Summary:
    orders, is_sampled = result.orders, result.covers == Coverage.SAMPLE
    shown = orders.assign(
        seen=list(map(_percent, orders["eens_share"], orders["eens_share_std_error"])),
        total=_estimates(orders, "total_cost", "cost_std_error"),
        excess=_estimates(orders, "checked_excess_cost", "checked_excess_std_error", 3)
        if is_sampled
        else orders["excess_cost"],
    )
    columns: Columns = {
        "order": ("Order", "d"),
        "states": ("States", ",d"),
        "probability_covered": ("Probability", ".2%"),
        "seen": ("EENS seen", "s"),
        "negative_sensitivities": ("Seem to help", "d"),
        "claimed_cost": ("Claimed cost", figure),
        "total": ("Full cost", "s"),
        "excess": ("Excess", lambda value: figure(value, 3)),
    }
    caption = [
        "Probability, EENS seen, and the components that seem to help by failing more are for today's practice.",
        verdict_on_all(orders["status"], Coverage.ORDER_LIMIT),
        *(["The excess is measured on fresh states."] if is_sampled else []),
    ]
    block = Block("Orders", shown, columns, " ".join(caption))
    return Summary(f"The cost of an order limit on {result.case}", _order_lead(result), [block])
